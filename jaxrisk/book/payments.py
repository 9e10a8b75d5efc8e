"""What bonds and swaps share: their coupon schedules, and the packing of payments into buckets."""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from jaxrisk.book.legs import Columns, Held, Legs
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import Column
from jaxrisk.core.pricing.cashflows import BUCKET_WIDTH, Buckets, CashFlows, FlowLegs
from jaxrisk.core.pricing.dated import DatedFlows, DatedLegs
from jaxrisk.core.pricing.family import Family
from jaxrisk.errors import InputError
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

if TYPE_CHECKING:
    from jaxrisk.market.conventions import Periods

CALENDAR = {"calendar": Column("the holidays that move its dates", "none")}
_ALWAYS = -100_000
_FREQUENCIES = {"annual": 1, "semiannual": 2, "semi-annual": 2, "quarterly": 4, "monthly": 12}
_FREQUENCIES |= {spelling: n for n in (0, 1, 2, 3, 4, 6, 12) for spelling in (f"{n}", f"{n}.0", f"{n},0")}


def read_frequency(rows: Rows, column: str, default: np.ndarray | int, least: int = 0) -> np.ndarray:
    """Payments a year."""
    usual = np.broadcast_to(default, len(rows)).tolist()
    words = [word.casefold() or str(own) for word, own in zip(rows.text(column, ""), usual, strict=True)]
    rows.refuse(
        [_FREQUENCIES.get(word, -1) < least for word in words],
        lambda row: f'{column} cannot be "{words[row]}". Give the payments a year: 1, 2, 3, 4, 6 or 12.',
    )
    return np.array([_FREQUENCIES[word] for word in words])


def read_curves(rows: Rows, needs: Needs, until: np.ndarray, least_months: np.ndarray | int = 0) -> np.ndarray:
    """Each row's curve, which must reach `until` and be at least `least_months` long."""
    asked = zip(rows.currencies, until, rows.places, np.broadcast_to(least_months, len(rows)).tolist(), strict=True)
    return np.array([needs.curve(*terms) for terms in asked])


class Schedules:
    """The coupon periods of one leg of each row. Rows with equal terms share the work."""

    def __init__(
        self,
        rows: Rows,
        start: np.ndarray,
        frequency: np.ndarray,
        day_counts: list[str],
        *,
        adjust_accruals: bool,
    ) -> None:
        from jaxrisk.market import conventions

        self._rows, self._start, self._maturity = rows, start, rows.dates("maturity")
        self._terms = list(zip(frequency.tolist(), day_counts, rows.text("calendar", "none"), strict=True))
        for place, (_, day_count, calendar) in zip(rows.places, self._terms, strict=True):
            conventions.check_names(place, day_count, calendar)
        rows.refuse(
            start + np.timedelta64(4 * adjust_accruals, "D") >= self._maturity,
            lambda row: f"it starts on {start[row]}, which leaves no time to its maturity. Correct the dates.",
        )
        self._periods = cache(lambda *terms: conventions.periods(conventions.Leg._make((*terms, adjust_accruals))))

    def last_day(self) -> np.ndarray:
        """The maturities, with room for a payment to move past holidays where there is a calendar."""
        return self._maturity + np.array(
            [0 if calendar == "none" else 10 for *_, calendar in self._terms], "timedelta64[D]"
        )

    def remaining(self, row: int, as_of: np.datetime64) -> "Periods":
        """The periods that are paid after `as_of`."""
        frequency, today = self._terms[row][0], int(as_of.astype(int))
        # Periods roll back from maturity, so any start before the running period gives the same ones.
        start = today - 366 // frequency - 20
        if not np.isnat(self._start[row]):
            start = max(start, int(self._start[row].astype(int)))
        end = int(self._maturity[row].astype(int))
        periods = self._periods(start, end, *self._terms[row]) if end > today - 10 else None
        if periods is None or periods.payments[-1] <= today:
            raise InputError(
                f"{self._rows.places[row]}: it matures on {self._maturity[row]}, and pays nothing after the "
                f"valuation date {as_of}. Remove the row, correct the date, or set --as-of."
            )
        return type(periods)(*(array[periods.payments > today] for array in periods))


class Payments(Legs):
    """Known payments. Days are counted since 1970."""

    def __init__(self, rows: Rows, curves: np.ndarray) -> None:
        super().__init__(rows, _cash_flows)
        self._curves = curves

    def pay(
        self,
        row: int,
        days: np.ndarray,
        amounts: np.ndarray,
        *,
        settled: np.ndarray | None = None,
        since: np.ndarray | None = None,
        until: np.ndarray | None = None,
    ) -> None:
        """`amounts` due on `days`; with `settled`, each earns the curve's rate until that later day.

        A payment counts on valuation dates from `since`, and before `until` or else its own day.
        """
        settled, until = (days if given is None else given for given in (settled, until))
        since = _ALWAYS if since is None else since  # type: ignore[assignment]
        self.add(row, amounts, curve=self._curves[row], time=days, settled=settled, since=since, until=until)


def _cash_flows(held: Held, terms: Columns, history: History, _needs: Needs) -> Family:
    """All payments as one family, so that they net against each other."""
    (owner, currency, amounts), curve = held, terms["curve"]
    times = [history.years(terms[name]) for name in DatedLegs._fields[1:]]
    if history.mode != "today":
        return DatedFlows(owner, currency, amounts, DatedLegs(curve, *times))
    time, settled = times[0], np.minimum(times[1], history.years(history.horizon_date))
    rate_factor = history.rate_factor(curve, time)
    # A rate belongs to one curve and currency. Payments settled before the horizon are kept apart by day.
    keys = [rate_factor, (time // BUCKET_WIDTH).astype(int), np.unique(settled, return_inverse=True)[1]]
    code = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
    _, first, bucket = np.unique(code, return_index=True, return_inverse=True)
    earliest, latest = time[first], time[first]
    np.minimum.at(earliest, bucket, time)
    np.maximum.at(latest, bucket, time)
    centre = (earliest + latest) / 2
    buckets = Buckets(curve[first], rate_factor[first] - len(history.factors), currency[first], centre, settled[first])
    return CashFlows(owner, currency, amounts, FlowLegs(bucket, time - centre[bucket]), buckets)
