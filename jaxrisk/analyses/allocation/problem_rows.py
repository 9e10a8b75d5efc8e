"""The rows of a mandate's problem, and how results and messages describe them."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from jaxrisk.analyses.allocation.mandate import MEASURES_BY_TERM, Limit
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.errors import InputError

LABELS = ["measure", "description", "source", "horizon", "horizon_unit", "forecasts", "log", "confidence", "benchmark"]
"""The columns of a result's table that say what was measured."""


@dataclass(frozen=True)
class Measure:
    """One measure on one set of scenarios."""

    limit: Limit
    source: str
    horizon: float | None
    horizon_unit: str

    @property
    def log(self) -> bool:
        return self.limit.log and self.reads("log")

    def reads(self, term: str) -> bool:
        return self.limit.measure in MEASURES_BY_TERM[term]

    def describe(self) -> str:
        limit = self.limit
        subject = "log return" if self.log else "return"
        if self.log and self.horizon_unit == "y":
            subject += " per year"
        below = f"{subject} below {100 * limit.benchmark:.6g}%"
        level = f"at {100 * limit.confidence:.6g}%"
        if self.horizon_unit == "y":
            level += ", of the simple return over the whole horizon"
        descriptions = {
            "return": f"expected {subject}",
            "es": f"ES {level}",
            "var": f"VaR {level}",
            "lpm0": f"probability of a {below}",
            "lpm1": f"mean shortfall of the {below}",
            "lpm2": f"mean squared shortfall of the {below}",
            "volatility": "volatility",
            "tracking_error": "tracking error",
            "cdar": f"CDaR {level}",
            "excess_return": "expected excess return",
        }
        description = descriptions[limit.measure]
        return f"{description} with the forecasts" if limit.forecasts else description

    def labels(self) -> dict[str, Any]:
        return {
            "measure": self.limit.measure,
            "description": self.describe(),
            "source": self.source,
            "horizon": self.horizon,
            "horizon_unit": self.horizon_unit or None,
            "forecasts": self.limit.forecasts,
            "log": self.log,
            "confidence": self.limit.confidence if self.reads("confidence") else None,
            "benchmark": self.limit.benchmark if self.reads("benchmark") else None,
        }


class Row(NamedTuple):
    """One criterion of the problem."""

    name: str
    """The name of its limit, which may have a row for each of several horizons."""
    criterion: Criterion
    bound: float
    """As the problem has it: the most that the criterion's signed value may be."""
    labels: dict[str, Any]
    sign: int = 1
    """Turns that bound and value into the user's: -1 for a floor."""
    measure: Measure | None = None
    """None for a limit on the weights alone, which needs no scenarios."""

    @property
    def stated_bound(self) -> float:
        return self.sign * self.bound

    def stated(self) -> dict[str, Any]:
        """The limit as the user gave it: a row of a result's table."""
        side = "max" if self.sign > 0 else "min"
        return {"limit": self.name, **self.labels, "side": side, "bound": self.stated_bound}


def check_bound(measure: str, bound: float, place: str) -> None:
    if measure == "lpm0" and not 0 <= bound <= 1:
        raise InputError(f"{place}: the bound is {bound:g}. Give a probability from 0 to 1, such as 0.05 for 5%.")
    if measure in ("lpm1", "lpm2") and bound < 0:
        raise InputError(f"{place}: the bound is {bound:g}. Give zero or more.")
    if measure in ("volatility", "tracking_error", "cdar", "least_holding") and bound <= 0:
        raise InputError(f"{place}: the bound is {bound:g}. Give more than zero.")
    if measure == "holdings" and (bound < 1 or bound % 1):
        raise InputError(f"{place}: the bound is {bound:g}. Give a whole number from 1 up.")


def signed_bound(limit: Limit, mandate_place: str) -> float:
    """The limit's bound as a cap, which for a floor on the return is its negative."""
    place = f'{mandate_place}, limit "{limit.name or limit.measure}"'
    is_floor = limit.measure == "return"
    side, other_side = ("min", "max") if is_floor else ("max", "min")
    bound = getattr(limit, side)
    if bound is None or getattr(limit, other_side) is not None:
        raise InputError(f"{place}: a limit on {limit.measure} has a {side}, and no {other_side}. Correct it.")
    check_bound(limit.measure, bound, place)
    return -bound if is_floor else bound
