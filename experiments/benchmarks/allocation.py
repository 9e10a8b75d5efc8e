"""Portfolio choice beside skfolio: python -m experiments.benchmarks.allocation

Both sides go from a DataFrame of returns to weights.
"""

import json
import sys
import time

import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks.timing import race, report, run

SCENARIOS, ASSETS, POINTS = 20_000, 100, 20
NAMES = {"es": "ES", "lpm1": "lower partial moment of order 1", "lpm2": "lower partial moment of order 2"}


def fat_tailed(scenarios: int, assets: int) -> pd.DataFrame:
    """Five common factors and each asset's own, all Student-t with four degrees of freedom."""
    rng = np.random.default_rng(0)
    loadings, own, means = rng.normal(0.4, 0.4, (5, assets)), rng.uniform(0.7, 2, assets), rng.uniform(0, 1e-3, assets)
    returns = rng.standard_t(4, (scenarios, assets))
    returns *= 0.006 * own
    returns += rng.standard_t(4, (scenarios, 5)) @ (0.006 * loadings) + means
    return pd.DataFrame(returns, columns=[f"A{n}" for n in range(assets)], copy=False)


def risk_of(returns: np.ndarray, measure: str) -> float:
    if measure == "es":
        return -np.sort(returns)[: len(returns) // 20].mean()
    return (np.maximum(-returns, 0) ** int(measure[-1])).mean()


def skfolio(returns: pd.DataFrame, measure: str, **options: object) -> tuple[float, np.ndarray]:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    name = {"es": "CVAR", "lpm1": "FIRST_LOWER_PARTIAL_MOMENT", "lpm2": "SEMI_VARIANCE"}[measure]
    start = time.perf_counter()
    weights = MeanRisk(risk_measure=RiskMeasure[name], min_acceptable_return=0.0, **options).fit(returns).weights_
    return time.perf_counter() - start, weights


def alone(scenarios: int, assets: int, measure: str, frontier: int = 0, rounds: int = 3) -> dict:
    """In a process of its own, so that the first call compiles everything."""
    process = run(sys.executable, "-m", __spec__.name, scenarios, assets, measure, frontier, rounds)
    return json.loads(process.output) | {"peak": process.peak_gb}


def measure_once(scenarios: int, assets: int, measure: str, frontier: int, rounds: int) -> None:
    returns, optimize = fat_tailed(scenarios, assets), jaxrisk.optimize
    timing = race(rounds, ours=lambda: optimize(returns, minimize=measure, frontier=frontier))["ours"]
    points = timing.result.frontier
    figures = {"floors": points["bound"].iloc[:, 0].tolist(), "risks": points["objective"].tolist()} if frontier else {}
    print(
        json.dumps(
            {"first": timing.first, "seconds": timing.median, "weights": timing.result.weights.tolist()} | figures
        )
    )


def main() -> None:
    small, large = (alone(scenarios, 200, "es", rounds=1) for scenarios in (20_000, 200_000))
    target = "under 3 GB, about 10x"
    growth = f"{large['seconds'] / small['seconds']:.1f}x the time of 20,000; peak memory {large['peak']:.2f} GB"
    print(f"| Least ES, 200,000 scenarios x 200 assets | {large['seconds']:.3g} s | | | {target} | {growth} |")
    returns = fat_tailed(SCENARIOS, ASSETS)
    for measure, name in NAMES.items():
        ours, (seconds, weights) = alone(SCENARIOS, ASSETS, measure), skfolio(returns, measure)
        risks = [risk_of(returns.to_numpy() @ each, measure) for each in (ours["weights"], weights)]
        np.testing.assert_allclose(*risks, rtol=1e-6)
        cold = f"first call {ours['first']:.1f} s: {seconds / ours['first']:.1f}x faster"
        report(f"Least {name}", ours["seconds"], "skfolio", seconds, "30x; 5x on the first call", cold)
    ours = alone(SCENARIOS, ASSETS, "es", POINTS, rounds=1)
    # At the last point one asset is all that meets the floor, and skfolio needs a little room.
    seconds, weights = skfolio(returns, "es", min_return=np.array(ours["floors"]) * (1 - 1e-9))
    np.testing.assert_allclose(ours["risks"], [risk_of(returns.to_numpy() @ each, "es") for each in weights], rtol=1e-5)
    report(
        f"A frontier of {POINTS} points",
        ours["seconds"],
        "skfolio",
        seconds,
        "30x",
        f"first call {ours['first']:.1f} s",
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        measure_once(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3], int(sys.argv[4]), int(sys.argv[5]))
    else:
        main()
