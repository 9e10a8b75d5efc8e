"""Which overnight fixings a period takes, under a lookback, a lockout or an average, and for how many days each."""

from typing import NamedTuple

import numpy as np

from jaxrisk.book.leg_tables import Columns, padded
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.market.coupon_schedules import Periods
from jaxrisk.market.date_conventions import business_days_from
from jaxrisk.market.market_history import History

OBSERVATION = {
    "lookback": Column("Business days by which each overnight fixing is older than the day that it counts for.", "0"),
    "observation_shift": Column("With yes, a lookback's fixings count for their own number of days.", "no"),
    "lockout": Column("The last business days of a period, which repeat the overnight fixing before them.", "0"),
}
_MOST_DAYS = 20
_YES = ("yes", "y", "true", "1")


class Observed(NamedTuple):
    """The fixings of one period, by each of its business days. Days are counted since 1970."""

    day: np.ndarray
    fixing: np.ndarray
    """The date of the fixing that the day takes."""
    length: np.ndarray
    """The days that this fixing is quoted for."""
    weight: np.ndarray
    """The days that it counts for."""

    def running_sums(self, by_fixing: np.ndarray) -> np.ndarray:
        """Until each calendar day from the first fixing on, with each number spread over its fixing's own days."""
        origin = self.fixing[0]
        steps = np.zeros(self.fixing[-1] + self.length[-1] - origin + 1)
        np.add.at(steps, self.fixing - origin, by_fixing / self.length)
        np.add.at(steps, self.fixing + self.length - origin, -by_fixing / self.length)
        by_day = np.cumsum(steps[:-1])
        return np.append(0, np.cumsum(by_day))


class ObservationRules:
    """Those of each row.

    Attributes:
        apply: by row, whether its rate is anything but the plain compounding of each day's own fixing.
    """

    def __init__(self, rows: Rows, overnight: np.ndarray, is_average: np.ndarray) -> None:
        self.is_average = is_average
        self._lookback = _business_days(rows, "lookback", overnight)
        self._lockout = _business_days(rows, "lockout", overnight)
        self._is_shifted = rows.is_on("observation_shift")
        says_yes = np.isin([cell.casefold() for cell in rows.text("observation_shift", "")], _YES)
        rows.refuse(
            self._is_shifted & (~says_yes | (self._lookback == 0)),
            f"{rows.named('observation_shift')} is yes or no. Give its business days under {rows.named('lookback')}.",
        )
        self.apply = is_average | (self._lookback > 0) | (self._lockout > 0)

    def observed(self, row: int, start: int, end: int, calendar: str) -> Observed:
        """A lockout that is as long as the period repeats its first fixing."""
        days = np.arange(start, end)
        last_business_days = business_days_from(days + 1, -1, calendar)
        own_fixing, first, weight = np.unique(last_business_days, return_index=True, return_counts=True)
        fixing = business_days_from(own_fixing, -self._lookback[row], calendar)
        length = business_days_from(fixing, 1, calendar) - fixing
        if self._is_shifted[row]:
            weight = length
        last_free = max(len(fixing) - 1 - self._lockout[row], 0)
        taken = np.minimum(np.arange(len(fixing)), last_free)
        return Observed(days[first], fixing[taken], length[taken], weight)

    def terms(
        self, row: int, periods: Periods, observed: list[Observed], growths: list[np.ndarray], history: History
    ) -> Columns:
        """Those of `Coupons` and of its `OvernightWeights` that go by the fixings. `growths` are of the known ones."""
        starts = history.years(np.array([each.fixing[0] for each in observed]))
        ends = history.years(np.array([each.fixing[-1] + each.length[-1] for each in observed]))
        coefficients = (_coefficients(each, is_average=self.is_average[row]) for each in observed)
        linear, quadratic, cubic = map(padded, zip(*coefficients, strict=True))
        return {
            **dict.fromkeys(("start", "first_fixing", "accrues_from", "origin"), starts),
            **dict.fromkeys(("end", "last_fixing", "known_from"), ends),
            "accrued": padded(_by_valuation_day(*each, history) for each in zip(observed, growths, strict=True)),
            "linear": linear,
            "quadratic": quadratic,
            "cubic": cubic,
            "is_average": np.full(len(observed), self.is_average[row]),
            "scale": (periods.ends - periods.starts) / np.array([each.weight.sum() for each in observed]),
        }


def _business_days(rows: Rows, column: str, overnight: np.ndarray) -> np.ndarray:
    days = np.zeros(len(rows), int)
    is_stated = rows.is_on(column)
    if is_stated.any():
        days[is_stated] = rows.only(is_stated).whole_numbers(column, 0, most=_MOST_DAYS)
    rows.refuse(
        ~overnight & (days > 0),
        f"a term rate has no {rows.named(column)}. Set {rows.named('rate_type')} to overnight, or give "
        f"{rows.named('fixing_days')}.",
    )
    return days


def _coefficients(observed: Observed, *, is_average: bool) -> list[np.ndarray]:
    """The running sums of those of the first three powers of the forward rate."""
    share = observed.weight / observed.length
    years = observed.length * DAY
    if is_average:
        series = (share, share / 2, share / 6)
    else:
        series = (share, share * (1 - share) / 2, share * (1 - share) * (1 - 2 * share) / 6)
    return [observed.running_sums(term * years**power) for power, term in enumerate(series, start=1)]


def _by_valuation_day(observed: Observed, growths: np.ndarray, history: History) -> np.ndarray:
    """The growth that is fixed on each valuation day from the first fixing on, until all of it is."""
    sums = observed.running_sums(growths)
    days = history.valuation_days.astype(int) - observed.fixing[0]
    if days[-1] < 0:
        return np.zeros(1)
    return sums[np.unique(np.clip(days, 0, len(sums) - 1))]
