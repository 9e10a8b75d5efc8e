"""Every kind of mandate beside skfolio, on seeded random problems and on real returns.

    python -m experiments.portfolio_agreement [SEEDS]

Both portfolios' objectives are worked out here, in NumPy, and the table has their largest relative difference.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from skfolio import RiskMeasure
from skfolio.datasets import load_sp500_dataset, load_sp500_index
from skfolio.model_selection import WalkForward, cross_val_predict
from skfolio.optimization import BenchmarkTracker, MeanRisk, ObjectiveFunction, RiskBudgeting
from skfolio.prior import EntropyPooling

import jaxrisk

RISKS = {
    "volatility": RiskMeasure.STANDARD_DEVIATION,
    "es": RiskMeasure.CVAR,
    "cdar": RiskMeasure.CDAR,
    "lpm1": RiskMeasure.FIRST_LOWER_PARTIAL_MOMENT,
    "lpm2": RiskMeasure.SEMI_DEVIATION,
}
MOST_RETURN = ObjectiveFunction.MAXIMIZE_RETURN
COST = 2e-4


class Data(NamedTuple):
    returns: pd.DataFrame
    index: pd.Series
    """The returns to track."""

    @property
    def even(self) -> np.ndarray:
        return np.full(self.returns.shape[1], 1 / self.returns.shape[1])

    @property
    def to_sample(self) -> float:
        """skfolio divides a variance by n - 1, and we by n."""
        return np.sqrt(len(self.returns) / (len(self.returns) - 1))


class Match(NamedTuple):
    """One problem in both libraries."""

    mandate: dict[str, Any]
    theirs: Callable[[], np.ndarray]
    objective: Callable[[np.ndarray], float]
    """Of the weights."""


def risk(measure: str, returns: Any, chances: np.ndarray | None = None) -> float:
    """At 95%, and below a benchmark of 0. That of lpm2 is its root."""
    returns = np.asarray(returns)
    if measure == "volatility":
        return returns.std()
    if measure in ("lpm1", "lpm2"):
        order = int(measure[-1])
        return (np.maximum(-returns, 0) ** order).mean() ** (1 / order)
    if measure == "cdar":
        path = np.append(0, returns).cumsum()
        returns = (path - np.maximum.accumulate(path))[1:]
    order = np.argsort(returns)
    chances = np.full(len(returns), 1 / len(returns)) if chances is None else chances[order]
    in_tail = np.diff(np.minimum(chances.cumsum(), 0.05), prepend=0)
    return -(in_tail @ returns[order]) / 0.05


def fit(model: Any, *data: Any) -> Callable[[], np.ndarray]:
    return lambda: model.fit(*data).weights_


def least(measure: str, data: Data, ours: dict[str, Any] | None = None, **theirs: Any) -> Match:
    model = MeanRisk(risk_measure=RISKS[measure], **theirs)
    mandate = {"minimize": measure, **(ours or {})}
    return Match(mandate, fit(model, data.returns), lambda weights: risk(measure, data.returns @ weights))


def most_return(measure: str, data: Data) -> Match:
    cap = risk(measure, data.returns @ data.even)
    theirs = {"max_cdar": cap} if measure == "cdar" else {"max_standard_deviation": cap * data.to_sample}
    model = MeanRisk(MOST_RETURN, scale_objective=1e3, **theirs)
    mandate = {"maximize": "return", f"max_{measure}": cap}
    return Match(mandate, fit(model, data.returns), lambda weights: (data.returns @ weights).mean())


def best_ratio(measure: str, data: Data, cap: float | None = 0.3, free: float = 2e-5) -> Match:
    benchmark = -free if measure == "lpm1" else 0.0  # skfolio adds the risk-free rate to this one's
    options = {"risk_free_rate": free, "max_weights": cap or 1.0, "min_acceptable_return": benchmark}
    model = MeanRisk(ObjectiveFunction.MAXIMIZE_RATIO, RISKS[measure], **options)

    def ratio(weights: np.ndarray) -> float:
        returns = data.returns @ weights
        return (returns.mean() - free) / risk(measure, returns)

    mandate = {"maximize": "ratio", "ratio_risk": measure, "risk_free": free, "max_weight": cap}
    return Match(mandate, fit(model, data.returns), ratio)


def least_tracking_error(data: Data) -> Match:
    mandate = {"returns": data.returns.assign(index=data.index), "minimize": "tracking_error", "reference": "index"}
    model = BenchmarkTracker()
    return Match(mandate, fit(model, *data), lambda weights: risk("volatility", data.returns @ weights - data.index))


def capped_tracking_error(data: Data) -> Match:
    """skfolio's limit is on a root mean square, so it gets centred returns, and the means apart."""
    cap = 1.3 * risk("volatility", data.returns @ data.even - data.index)
    means = data.returns.mean().to_numpy()
    options = {"max_tracking_error": cap * data.to_sample, "overwrite_expected_return": lambda weights: means @ weights}
    model = MeanRisk(MOST_RETURN, scale_objective=1e3, **options)
    mandate = {"returns": data.returns.assign(index=data.index), "reference": "index", "max_tracking_error": cap}
    theirs = fit(model, data.returns - means, data.index - data.index.mean())
    return Match(mandate | {"maximize": "return"}, theirs, lambda weights: means @ weights)


def risk_budgets(measure: str, data: Data, *, equal: bool = False) -> Match:
    """The objective is the risk of the weights once they are scaled to a geometric mean of 1."""
    budgets = data.even if equal else np.linspace(1, 3, len(data.even)) * data.even / 2
    ours = {"risk_parity": True} if equal else {"risk_budgets": pd.Series(budgets, data.returns.columns)}
    model = RiskBudgeting(RISKS[measure], risk_budget=budgets)
    return Match(
        {"minimize": measure, **ours},
        fit(model, data.returns),
        lambda weights: risk(measure, data.returns @ weights) / np.exp(budgets @ np.log(weights)),
    )


def with_costs(measure: str, data: Data) -> Match:
    model = MeanRisk(risk_measure=RISKS[measure], transaction_costs=COST, previous_weights=data.even)
    return Match(
        {"minimize": measure, "trading_cost": COST, "current": pd.Series(data.even, data.returns.columns)},
        fit(model, data.returns),
        lambda weights: risk(measure, data.returns @ weights - COST * np.abs(weights - data.even).sum()),
    )


def long_and_short(side: str, data: Data) -> Match:
    cap = {f"max_{side}": 1.05 if side == "long" else 0.05}
    return least("es", data, {"min_weight": -0.5, "max_weight": 1, **cap}, min_weights=-0.5, **cap)


def linear_limit(data: Data) -> Match:
    loadings = np.linspace(-1, 2, len(data.even))
    limit = {"name": "loading", "coefficients": pd.Series(loadings, data.returns.columns), "min": 1.2}
    return least("es", data, {"linear": [limit]}, left_inequality=-loadings[None], right_inequality=np.array([-1.2]))


def holdings(data: Data, ours: dict[str, Any], **theirs: Any) -> Match:
    return least("es", data, ours, solver="SCIPY", solver_params={"scipy_options": {"mip_rel_gap": 1e-9}}, **theirs)


def views(data: Data) -> Match:
    name = data.returns.columns[0]
    prior = EntropyPooling(mean_views=[f"{name} == -0.001"])
    model = MeanRisk(risk_measure=RISKS["es"], prior_estimator=prior)

    def es_under_their_probabilities(weights: np.ndarray) -> float:
        return risk("es", data.returns @ weights, model.prior_estimator_.return_distribution_.sample_weight)

    mandate = {"minimize": "es", "views": f"mean({name}) = -0.1%"}
    return Match(mandate, fit(model, data.returns), es_under_their_probabilities)


def walk_forward_difference(data: Data, window: int = 200, rebalance: int = 50) -> float:
    """Of the ES on each refit's window."""
    ours = jaxrisk.optimize(data.returns, minimize="es", walk_forward=window, rebalance=rebalance).walk_forward
    folds = WalkForward(rebalance, window, reduce_test=True)
    theirs = cross_val_predict(MeanRisk(risk_measure=RISKS["es"]), data.returns, cv=folds)
    differences = []
    for n, (weights, portfolio) in enumerate(zip(ours.weights.to_numpy(), theirs.portfolios, strict=True)):
        past = data.returns[n * rebalance :][:window]
        differences.append(abs(risk("es", past @ weights) / risk("es", past @ portfolio.weights) - 1))
    return max(differences)


MATCHES: dict[str, Callable[[Data], Match]] = {
    "least volatility": partial(least, "volatility"),
    "least CDaR": partial(least, "cdar"),
    "least tracking error": least_tracking_error,
    "a limit on volatility": partial(most_return, "volatility"),
    "a limit on CDaR": partial(most_return, "cdar"),
    "a limit on tracking error": capped_tracking_error,
    **{f"best ratio to {measure}": partial(best_ratio, measure) for measure in RISKS},
    **{f"risk parity under {measure}": partial(risk_budgets, measure, equal=True) for measure in ("volatility", "es")},
    **{f"risk budgets under {measure}": partial(risk_budgets, measure) for measure in ("volatility", "es")},
    **{f"trading costs under {measure}": partial(with_costs, measure) for measure in ("es", "cdar")},
    **{f"a limit on {side} weights": partial(long_and_short, side) for side in ("long", "short")},
    "a linear limit": linear_limit,
    "a number of holdings": partial(holdings, ours={"max_holdings": 3}, cardinality=3),
    "a least holding": partial(holdings, ours={"min_holding": 0.15}, threshold_long=0.15),
    "a view": views,
}


def difference(name: str, data: Data) -> float:
    match = MATCHES[name](data)
    theirs = match.theirs()
    result = jaxrisk.optimize({"returns": data.returns} | match.mandate)
    assert result.status == "optimal", (name, result.status)
    return abs(match.objective(result.weights.to_numpy()) / match.objective(theirs) - 1)


def random_data(seed: int, scenarios: int = 400, assets: int = 10) -> Data:
    """Fat-tailed, with two common factors. Each asset's mean is positive."""
    rng = np.random.default_rng(seed)
    factors = rng.standard_t(4, (scenarios, 2))
    shocks = factors @ rng.normal(0.6, 0.5, (2, assets))
    shocks += rng.standard_t(4, (scenarios, assets)) * rng.uniform(0.3, 2, assets)
    returns = 0.006 * (shocks - shocks.mean(axis=0)) + rng.uniform(1e-4, 1e-3, assets)
    frame = pd.DataFrame(returns, pd.bdate_range("2020-01-01", periods=scenarios), [f"A{n}" for n in range(assets)])
    return Data(frame, frame @ rng.dirichlet(np.ones(assets)) + 0.002 * rng.standard_normal(scenarios))


def real_data(last_year: int) -> Data:
    """20 stocks and the S&P 500, over the 750 days up to the end of a year."""
    returns = load_sp500_dataset().join(load_sp500_index()).pct_change()[: str(last_year)][-750:]
    return Data(returns.drop(columns="SP500"), returns["SP500"])


def main(seeds: int) -> None:
    samples = {
        "random": [random_data(seed) for seed in range(seeds)],
        "real": [real_data(year) for year in (1999, 2010, 2022)],
    }
    checks = {name: partial(difference, name) for name in MATCHES} | {"walk-forward refits": walk_forward_difference}
    print(f"{'':32}{'random':>9}{'real':>9}")
    for name, check in checks.items():
        print(f"{name:32}" + "".join(f"{max(map(check, each)):9.1e}" for each in samples.values()), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 20)
