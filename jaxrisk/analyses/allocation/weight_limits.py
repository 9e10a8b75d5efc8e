"""The limits that need no scenarios: budget, bounds, linear limits, turnover, exposures and holdings."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import Group, LinearLimit, Mandate, refuse_unknown_assets
from jaxrisk.analyses.allocation.problem_rows import Row
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.errors import InfeasibleError, InputError


def weight_bounds(mandate: Mandate, assets: list[str], place: str) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most weight of each asset."""
    refuse_unknown_assets(mandate.bounds, assets, f"{place}, bounds")
    lower = pd.Series(mandate.min_weight, assets)
    upper = pd.Series(np.inf if mandate.max_weight is None else mandate.max_weight, assets)
    for name, bounds in mandate.bounds.items():
        if bounds.min is not None:
            lower[name] = bounds.min
        if bounds.max is not None:
            upper[name] = bounds.max
    crossed = lower.index[lower > upper]
    if len(crossed):
        name = crossed[0]
        raise InputError(
            f'{place}: "{name}" must weigh at least {lower[name]:g} and at most {upper[name]:g}. Correct one.'
        )
    if mandate.least_budget > mandate.most_budget:
        raise InputError(f"{place}: budget is {mandate.budget}. Give one number, or the least and then the most.")
    return lower.to_numpy(), upper.to_numpy()


def refuse_impossible_budget(mandate: Mandate, lower: np.ndarray, upper: np.ndarray) -> None:
    least = mandate.least_budget
    most = mandate.most_budget
    if least - upper.sum() > 1e-12 * max(abs(least), 1):
        raise _budget_error("caps on the weights", upper.sum(), least, "Raise")
    if lower.sum() - most > 1e-12 * max(abs(most), 1):
        raise _budget_error("least weights", lower.sum(), most, "Lower")


def _budget_error(bounds: str, total: float, budget: float, remedy: str) -> InfeasibleError:
    return InfeasibleError(
        f"The {bounds} sum to {total:.10g}, but the budget is {budget:g}. "
        f"{remedy} them, or set the budget to {total:.10g}.",
        [{"limit": "budget", "bound": budget, "nearest": float(total)}],
    )


def weight_rows(mandate: Mandate, assets: list[str], current: np.ndarray | None, place: str) -> list[Row]:
    rows = _linear_rows(mandate, assets, place)
    if mandate.max_turnover is not None:
        if current is None:
            raise InputError(
                f"{place}: max_turnover needs today's weights. Add them, as in current = {{ A = 0.6, B = 0.4 }}."
            )
        labels = {"measure": "turnover", "description": "purchases plus sales"}
        rows.append(Row("max_turnover", distance_from(current), mandate.max_turnover, labels))
    return rows + _exposure_rows(mandate, len(assets))


def long_only_notes(mandate: Mandate, lower: np.ndarray) -> list[str]:
    if (lower < 0).any():
        return []
    effects = {"max_gross": "caps only their sum", "max_long": "caps only their sum", "max_short": "cannot bind"}
    return [
        f"No weight may be negative, so {key} {effect}. For shorts, lower min_weight."
        for key, effect in effects.items()
        if getattr(mandate, key) is not None
    ]


def _linear_rows(mandate: Mandate, assets: list[str], place: str) -> list[Row]:
    """A budget that is a range counts as a group of all the assets."""
    groups = list(mandate.group)
    if not mandate.has_fixed_budget:
        groups.append(Group(name="budget", assets=assets, min=mandate.least_budget, max=mandate.most_budget))
    rows = []
    for group in groups:
        labels = {"measure": "weight", "description": f"weight of {group.name}"}
        rows += _rows_of_sum(group, dict.fromkeys(group.assets, 1.0), labels, assets, f'{place}, group "{group.name}"')
    for limit in mandate.linear:
        labels = {"measure": "linear", "description": limit.name}
        rows += _rows_of_sum(limit, limit.coefficients, labels, assets, f'{place}, linear "{limit.name}"')
    return rows


def _rows_of_sum(
    limit: Group | LinearLimit, coefficients: dict[str, float], labels: dict[str, str], assets: list[str], place: str
) -> list[Row]:
    refuse_unknown_assets(coefficients, assets, place)
    bounds = [bound for bound in (limit.min, limit.max) if bound is not None]
    if not bounds or bounds[0] > bounds[-1]:
        raise InputError(f"{place}: give a min, a max, or a min that is no more than the max.")
    if not any(coefficients.values()):
        raise InputError(f"{place}: every coefficient is zero, so no weight changes it. Correct it.")
    by_asset = np.array([[coefficients.get(name, 0.0) for name in assets]])
    rows = []
    for side, sign, bound in (("min", -1, limit.min), ("max", 1, limit.max)):
        if bound is not None:
            name = f"{limit.name} ({side})" if len(bounds) > 1 else limit.name
            criterion = Criterion("return", -sign * by_asset)  # a sum of weights is a return in one scenario
            rows.append(Row(name, criterion, sign * bound, labels, sign))
    return rows


def _exposure_rows(mandate: Mandate, count: int) -> list[Row]:
    """Each asset has a scenario of its own. In it, a short weight is a shortfall, or a long one if it is negated."""
    identity = np.eye(count)
    limits = {
        "max_gross": (distance_from(np.zeros(count)), "gross", "long plus short weights"),
        "max_long": (Criterion("lpm1", -count * identity), "long", "long weights"),
        "max_short": (Criterion("lpm1", count * identity), "short", "short weights"),
        "max_holdings": (Criterion("holdings", identity), "holdings", "number of holdings"),
        "min_holding": (Criterion("least_holding", identity), "least_holding", "smallest holding"),
    }
    rows = []
    for key, (criterion, measure, description) in limits.items():
        bound = getattr(mandate, key)
        if bound is not None:
            labels = {"measure": measure, "description": description}
            rows.append(Row(key, criterion, float(criterion.sign * bound), labels, criterion.sign))
    return rows


def current_weights(
    mandate: Mandate, assets: list[str], holdings: pd.DataFrame | None, place: str
) -> np.ndarray | None:
    """Today's weights, from the mandate or else from a book's holdings; None if they are not known."""
    if mandate.current is not None:
        refuse_unknown_assets(mandate.current, assets, f"{place}, current")
        return np.array([mandate.current.get(name, 0.0) for name in assets])
    if holdings is None:
        return None
    values = holding_values(holdings, assets).to_numpy()
    return values / values.sum() if values.sum() > 0 else None


def holding_values(holdings: pd.DataFrame, assets: list[str]) -> pd.Series:
    return holdings.loc[assets, ["quantity", "price"]].prod(axis=1)


def distance_from(start: np.ndarray) -> Criterion:
    """The sum of the weights' absolute differences from `start`.

    Each rise and each fall of a weight is a shortfall in a scenario of its own.
    """
    identity = np.eye(len(start))
    trades = 2 * len(start) * np.concatenate([identity, -identity])
    return Criterion("lpm1", trades, None, trades @ start)
