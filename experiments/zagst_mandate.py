"""Zagst's mandate over all weights, beside a grid of them: python -m experiments.zagst_mandate [PATHS [STEPS]]

The grid is judged in plain NumPy, on the paths of an outlook.
"""

import sys
import tomllib
from importlib.resources import files

import jax
import numpy as np

import jaxrisk
from experiments.zagst import PLAN

MANDATE = files("jaxrisk.demo") / "mandate.toml"
ASSETS = ["Bonds", "Euro Stoxx", "World"]
VARIANTS = {
    "The paper's limits": (0.025, 0.25, 0.30),
    "At most a 20% chance of a loss": (0.025, 0.25, 0.20),
    "A floor of 1%": (0.01, 0.25, 0.30),
    "A floor of 1%, and at most an 18.5% chance of under 4%": (0.01, 0.185, 0.30),
}
"""The floor on the return with the forecast, and the caps on the two probabilities."""


def asset_growth(paths: int) -> np.ndarray:
    """(cases, years, assets, paths): what 1 in each asset becomes."""
    alone = [{"name": name, "weights": {name: 1}} for name in ASSETS]
    outlook = jaxrisk.prepare_outlook(str(PLAN), paths=paths, portfolio=alone, value=1)
    with jax.enable_x64(True):
        return np.moveaxis(np.asarray(outlook.values(outlook.economy, outlook.forecasts)), 0, -1).copy()


def criteria(growth: np.ndarray, weights: np.ndarray) -> list[float]:
    """The objective, and each limit's figure in its worst year."""
    without, with_forecast = np.log(weights @ growth) / np.arange(1, 6)[:, None]
    return [
        without[-1].mean(),
        with_forecast.mean(axis=1).min(),
        (without < 0.04).mean(axis=1).max(),
        (with_forecast < 0).mean(axis=1).max(),
    ]


def simplex(steps: int) -> np.ndarray:
    return np.array([(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]) / steps


def passes(figures: np.ndarray, bounds: tuple[float, float, float]) -> np.ndarray:
    return (figures[..., 1] >= bounds[0]) & (figures[..., 2] <= bounds[1]) & (figures[..., 3] <= bounds[2])


def solve(paths: int, bounds: tuple[float, float, float]) -> jaxrisk.AllocationResult:
    limits = tomllib.loads(MANDATE.read_text("utf-8"))["limit"]
    for limit, key, bound in zip(limits, ("min", "max", "max"), bounds, strict=True):
        limit[key] = bound
    return jaxrisk.optimize(str(MANDATE), paths=paths, limit=limits)


def main() -> None:
    paths = int(sys.argv[1]) if len(sys.argv) > 1 else 40_000
    steps = int(sys.argv[2]) if len(sys.argv) > 2 else 200
    growth = asset_growth(paths)
    grid = simplex(steps)
    on_grid = np.array([criteria(growth, weights) for weights in grid])
    print(f"{paths:,} paths, and a grid of {len(grid):,} portfolios of {', '.join(ASSETS)}")
    for name, bounds in VARIANTS.items():
        result = solve(paths, bounds)
        weights = result.weights[ASSETS].to_numpy()
        ours = np.array(criteria(growth, weights))
        best = np.where(passes(on_grid, bounds), on_grid[:, 0], -np.inf).argmax()
        binding = (f"{row.Index} at {row.horizon:g}y" for row in result.limits.itertuples() if row.binds)
        print(f"\n{name}: {result.status}, and {'passes' if passes(ours, bounds) else 'FAILS'}")
        print(f"  binding: {', '.join(binding)}")
        print(f"  jaxrisk {weights.round(4)}: {ours[0]:.4%}")
        print(f"  grid    {grid[best].round(4)}: {on_grid[best, 0]:.4%}")


if __name__ == "__main__":
    main()
