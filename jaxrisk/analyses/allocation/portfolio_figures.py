"""How a portfolio stands against its mandate, on the scenarios that chose it and on fresh ones."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.problem_formulation import Formulation, Measure
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.measures.sampling_intervals import es_standard_error, var_standard_error
from jaxrisk.solvers.solution import Answer

LABELS = ["measure", "description", "source", "horizon", "horizon_unit", "forecasts", "log", "confidence", "benchmark"]
_FRESH = ["fresh", "fresh_se"]


def standard_error(criterion: Criterion, weights: np.ndarray) -> float:
    """Of the criterion's value, for independent scenarios."""
    excess, chances = criterion.excess(weights), criterion.chances()
    if criterion.measure in ("es", "var"):
        error = es_standard_error if criterion.measure == "es" else var_standard_error
        return error(excess, criterion.confidence, criterion.probabilities, 1)
    terms = excess if criterion.measure == "return" else (excess < 0) * np.abs(excess) ** int(criterion.measure[-1])
    return float(np.linalg.norm(chances * (terms - chances @ terms)))


def fresh_figures(form: Formulation, measure: Measure | None, weights: np.ndarray) -> dict[str, float]:
    """Empty unless the scenarios are simulated."""
    if measure is None or not form.sources[measure.source].simulated:
        return {}
    criterion = form.criterion(measure, fresh=True)
    return {"fresh": _finite(criterion, weights), "fresh_se": standard_error(criterion, weights)}


def portfolio_figures(form: Formulation, weights: np.ndarray) -> pd.DataFrame:
    """Every measure on the objective's own terms."""
    rows = []
    for name in ("return", "es", "var", "lpm0", "lpm1", "lpm2"):
        (measure,) = form.measures(form.mandate.aim(name))
        criterion = form.criterion(measure)
        figures = {"value": _finite(criterion, weights), "se": standard_error(criterion, weights)}
        rows.append(measure.labels() | figures | fresh_figures(form, measure, weights))
    return pd.DataFrame(rows, columns=[*LABELS, "value", "se", *_FRESH]).set_index("measure")


def limit_figures(form: Formulation, answer: Answer, binds: np.ndarray) -> pd.DataFrame:
    rows, weights = [], answer.weights
    for n, row in enumerate(form.rows):
        if np.isinf(row.bound):
            continue
        signed = row.criterion.sign * row.criterion.value(weights)
        value, bound = row.sign * signed + 0.0, row.sign * row.bound
        used, allowed = (value, bound)[:: row.sign]
        figures = {
            "value": value,
            "use": used / allowed if bound > 0 and value >= 0 else np.nan,
            "binds": binds[n],
            "shadow_price": answer.prices[n],
        }
        rows.append(row.stated() | figures | fresh_figures(form, form.of_rows.get(n), weights))
    columns = ["limit", *LABELS, "side", "bound", "value", "use", "binds", "shadow_price", *_FRESH]
    return pd.DataFrame(rows, columns=columns).astype({"binds": bool}).set_index("limit")


def holding_figures(form: Formulation, answer: Answer) -> pd.DataFrame:
    weights = answer.weights
    table = pd.DataFrame({"weight": weights, "min": form.lower, "max": form.upper}, pd.Index(form.assets, name="asset"))
    on_bound = np.stack([weights == form.lower, weights == form.upper])
    table["shadow_price"] = np.abs([1, -1] @ (answer.bound_prices * on_bound))
    if form.current is not None:
        table["current"] = form.current
    if (book := form.main.holdings) is not None and (value := book.loc[form.assets].prod(axis=1).sum()) > 0:
        table["quantity"] = value * table["weight"] / book["price"]
        table["trade"] = table["quantity"] - book["quantity"]
    return table.replace(np.inf, np.nan)


def is_ruined(criterion: Criterion, weights: np.ndarray) -> bool:
    """Whether it is a moment of the log return, and some scenario loses everything."""
    if criterion.log_years is None or criterion.measure == "lpm0":
        return False
    return bool((criterion.returns @ weights <= -1)[criterion.chances() > 0].any())


def _finite(criterion: Criterion, weights: np.ndarray) -> float:
    return np.nan if is_ruined(criterion, weights) else float(criterion.value(weights))
