"""How a portfolio stands against its mandate, on the scenarios that chose it and on fresh ones."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.problem_rows import LABELS, Measure, Row
from jaxrisk.analyses.allocation.risk_budgets import budget_shares
from jaxrisk.analyses.allocation.ruin import LEAST_RETURN_WITH_A_LOG, is_ruined
from jaxrisk.analyses.allocation.weight_limits import holding_values
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.measures.sampling_intervals import es_standard_error, var_standard_error
from jaxrisk.solvers.risk_parity import risk_shares
from jaxrisk.solvers.solution import Solution

_FRESH_COLUMNS = ["fresh", "fresh_se"]
_ALL = np.ones(1)
"""The weights of a portfolio that is taken as one asset, so that its returns are formed only once."""


def portfolio_figures(formulation: Formulation, weights: np.ndarray) -> pd.DataFrame:
    """Every measure on the objective's terms. CDaR is there if it is the objective, as not all scenarios are a path."""
    mandate = formulation.mandate
    names = ["return", "es", "var", "lpm0", "lpm1", "lpm2", "volatility"]
    if mandate.reference is not None:
        names.append("tracking_error")
    if mandate.objective_measure == "cdar":
        names.append("cdar")
    held = formulation.criterion(formulation.objective).returns @ weights
    if formulation.costs is not None:
        held -= formulation.costs.of(weights)
    records = []
    for name in names:
        (measure,) = formulation.measures(mandate.unbounded_limit(name))
        criterion = replace(formulation.criterion(measure), returns=held[:, None], costs=None)
        figures = {"value": _value_unless_ruined(criterion, _ALL), "se": _standard_error(criterion, _ALL)}
        records.append(measure.labels() | figures | _fresh_figures(formulation, measure, weights))
    if mandate.maximize == "ratio":
        records.append(_ratio_record(formulation, weights))
    return pd.DataFrame(records, columns=[*LABELS, "value", "se", *_FRESH_COLUMNS]).set_index("measure")


def objective_description(formulation: Formulation) -> str:
    risk = formulation.objective.describe()
    mandate = formulation.mandate
    if mandate.maximize != "ratio":
        return risk
    if mandate.ratio_risk == "lpm2":
        risk = f"the root of the {risk}"
    return f"ratio of {'active' if mandate.ratio_risk == 'tracking_error' else 'excess'} return to {risk}"


def _ratio_record(formulation: Formulation, weights: np.ndarray) -> dict[str, Any]:
    """Its standard error counts only that of the mean, which is by far the larger."""
    problem = formulation.problem()
    measures = [row.measure for row in formulation.rows[:2] if row.measure is not None]
    record = formulation.objective.labels() | {"measure": "ratio", "description": objective_description(formulation)}
    cases = {("value", "se"): False}
    if formulation.objective_source.simulates:
        cases["fresh", "fresh_se"] = True
    for (value, error), fresh in cases.items():
        risk, mean = (formulation.criterion(measure, fresh=fresh) for measure in measures)
        per_unit_of_mean = float(problem.objective_at(np.array([risk.value(weights), 1.0])))
        record[value] = per_unit_of_mean * mean.value(weights)
        record[error] = per_unit_of_mean * _standard_error(mean, weights)
    return record


def limit_figures(formulation: Formulation, solution: Solution, binds: np.ndarray) -> pd.DataFrame:
    """A row for each limit and horizon."""
    records = []
    for n, row in enumerate(formulation.rows):
        if np.isinf(row.bound):
            continue
        signed_value = row.criterion.sign * row.criterion.value(solution.weights)
        value = row.sign * signed_value + 0.0  # the sum turns -0.0 into 0.0
        figures = {
            "value": value,
            "use": _share_used(row, value),
            "binds": binds[n],
            "shadow_price": solution.shadow_prices[n],
        }
        records.append(row.stated() | figures | _fresh_figures(formulation, row.measure, solution.weights))
    columns = ["limit", *LABELS, "side", "bound", "value", "use", "binds", "shadow_price", *_FRESH_COLUMNS]
    table = pd.DataFrame(records, columns=columns).set_index("limit")
    table["binds"] = table["binds"].astype(bool)  # also if there are no rows
    return table


def holding_figures(formulation: Formulation, solution: Solution) -> pd.DataFrame:
    """A row for each asset. For a book, it has the quantities that keep the book's value."""
    weights = solution.weights
    index = pd.Index(formulation.assets, name="asset")
    table = pd.DataFrame({"weight": weights, "min": formulation.lower, "max": formulation.upper}, index)
    on_bound = np.stack([weights == formulation.lower, weights == formulation.upper])
    lower_prices, upper_prices = solution.bound_prices * on_bound
    table["shadow_price"] = np.abs(lower_prices - upper_prices)
    if formulation.mandate.has_parity:
        table["risk_budget"] = budget_shares(formulation)
        table["risk_share"] = risk_shares(formulation.rows[0].criterion, weights, budget_shares(formulation))
    if formulation.current is not None:
        table["current"] = formulation.current
    holdings = formulation.objective_source.holdings
    if holdings is not None:
        book_value = holding_values(holdings, formulation.assets).sum()
        if book_value > 0:
            table["quantity"] = book_value * table["weight"] / holdings["price"]
            table["trade"] = table["quantity"] - holdings["quantity"]
    return table.replace(np.inf, np.nan)


def _share_used(row: Row, value: float) -> float:
    """The value over a cap, or a floor over the value; NaN where the signs make that meaningless."""
    bound = row.stated_bound
    if not (bound > 0 and value >= 0):
        return np.nan
    return value / bound if row.sign > 0 else bound / value


def _fresh_figures(formulation: Formulation, measure: Measure | None, weights: np.ndarray) -> dict[str, float]:
    """Empty unless the scenarios are simulated."""
    criterion = formulation.fresh_criterion(measure)
    if criterion is None:
        return {}
    return {"fresh": _value_unless_ruined(criterion, weights), "fresh_se": _standard_error(criterion, weights)}


def _value_unless_ruined(criterion: Criterion, weights: np.ndarray) -> float:
    if is_ruined(criterion, weights, LEAST_RETURN_WITH_A_LOG):
        return np.nan
    return float(criterion.value(weights))


def _standard_error(criterion: Criterion, weights: np.ndarray) -> float:
    """The standard error of the criterion's value, for independent scenarios. Drawdowns are not, so CDaR has none."""
    if criterion.measure == "cdar":
        return np.nan
    excess = criterion.excess(weights)
    if criterion.measure == "es":
        return es_standard_error(excess, criterion.confidence, criterion.probabilities, 1)
    if criterion.measure == "var":
        return var_standard_error(excess, criterion.confidence, criterion.probabilities, 1)
    chances = criterion.chances()
    terms = excess
    if criterion.measure == "volatility":
        terms = (excess - chances @ excess) ** 2 / (2 * criterion.value(weights) or 1)
    elif criterion.measure != "return":
        order = int(criterion.measure.removeprefix("lpm"))
        terms = (excess < 0) * np.abs(excess) ** order
    return float(np.linalg.norm(chances * (terms - chances @ terms)))
