"""A currency's quotes by tenor, and the instruments behind them as arrays for the bootstrap."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxrisk.core.pricing.curves import Curves
from jaxrisk.errors import InputError
from jaxrisk.market.series import Series
from jaxrisk.market.sources import Curve
from jaxrisk.market.tenors import Tenor

DAYS_PER_YEAR = 365.0


class Quoting(NamedTuple):
    """What a curve's numbers mean."""

    quotes: str
    frequency: int
    day_count: str
    deposit_day_count: str

    @staticmethod
    def of(source: Curve) -> "Quoting":
        frequency, day_count = (2, "ACT/ACT") if source.quotes == "par" else (1, "30/360")
        frequency, day_count = source.frequency or frequency, source.day_count or day_count
        return Quoting(source.quotes, frequency, day_count, source.deposit_day_count)

    def __str__(self) -> str:
        coupons = f"frequency {self.frequency}, {self.day_count}"
        return {
            "zero": "zero rates (continuous, ACT/365)",
            "par": f"par yields ({coupons})",
            "deposit-swap": f"deposits under a year ({self.deposit_day_count}) and swaps ({coupons})",
        }[self.quotes]


@dataclass(frozen=True)
class CurveQuotes:
    currency: str
    quoting: Quoting
    series: dict[Tenor, Series]
    flat: float | None = None

    def joined(self, other: "CurveQuotes", place: str) -> "CurveQuotes":
        """Both sets of quotes as one curve: further tenors, or further dates of the same tenors."""
        if other.quoting != self.quoting or self.flat is not None or other.flat is not None:
            raise InputError(
                f"{place}: {self.currency} already has a curve of another kind. A currency has one curve: "
                "remove an entry, or give both a file and the same quotes and conventions."
            )
        series = dict(self.series)
        for tenor, more in other.series.items():
            series[tenor] = _spliced(series[tenor], more) if tenor in series else more
        return replace(self, series=series)

    def tenors(self, as_of: np.datetime64) -> list[Tenor]:
        """All tenors, shortest first."""
        by_end = {tenor.after(as_of): tenor for tenor in self.series}
        for tenor in self.series.keys() - set(by_end.values()):
            raise InputError(
                f"{self.series[tenor].source}: tenors {tenor} and {by_end[tenor.after(as_of)]} end on the "
                f'same day. Add exclude = ["{tenor}"] to the curve.'
            )
        return [by_end[end] for end in sorted(by_end)]


class Pillar(NamedTuple):
    factor: int
    end: float
    continuous: bool
    times: np.ndarray
    accruals: np.ndarray


def pillar(factor: int, tenor: Tenor, quoting: Quoting, as_of: np.datetime64) -> Pillar:
    """The instrument that starts on the valuation date and ends one tenor later."""
    today, end = int(as_of.astype(int)), int(tenor.after(as_of).astype(int))
    years = (end - today) / DAYS_PER_YEAR
    if quoting.quotes == "zero":
        return Pillar(factor, years, True, np.zeros(0), np.zeros(0))
    from jaxrisk.market import conventions

    step = 12 // quoting.frequency
    months = tenor.months or tenor.days / 30.4
    if quoting.quotes == "deposit-swap" and months < 11.9:
        days, accruals = [end], [conventions.year_fraction(quoting.deposit_day_count, today, end)]
    elif tenor.months < step:  # a bill, which yields simple interest on actual days
        days, accruals = [end], [years]
    else:
        # Coupon dates count from the valuation date, so that whole periods stay whole at any month's end.
        ends = range((tenor.months - 1) % step + 1, tenor.months + 1, step)
        days = [int(Tenor(month, 0).after(as_of).astype(int)) for month in ends]
        accruals = conventions.coupon_fractions(quoting.day_count, [today, *days], step, stub=ends[0] < step)
    return Pillar(factor, years, False, (np.array(days) - today) / DAYS_PER_YEAR, np.array(accruals))


def pack(curves: list[list[Pillar]], factors: int) -> Curves | None:
    """The curves' pillars as one set of padded arrays."""
    if not curves:
        return None
    shape = (len(curves), max(len(pillars) for pillars in curves))
    coupons = max(len(each.times) for pillars in curves for each in pillars)
    factor, continuous, end = np.full(shape, factors, np.int32), np.ones(shape, bool), np.zeros(shape)
    times, accruals = np.zeros((*shape, coupons)), np.zeros((*shape, coupons))
    for row, pillars in enumerate(curves):
        end[row] = pillars[-1].end + 1 + np.arange(shape[1])  # padding: distinct ends, after the last
        for column, each in enumerate(pillars):
            factor[row, column], end[row, column], continuous[row, column] = each[:3]
            times[row, column, : len(each.times)] = each.times
            accruals[row, column, : len(each.times)] = each.accruals
    start = np.concatenate([np.zeros((shape[0], 1)), end[:, :-1]], axis=1)
    return Curves(factor, start, end, continuous, times, accruals)


def _spliced(first: Series, second: Series) -> Series:
    dates = np.union1d(first.dates, second.dates)
    old, new = np.full((2, len(dates)), np.nan)
    old[np.searchsorted(dates, first.dates)] = first.values
    new[np.searchsorted(dates, second.dates)] = second.values
    for date in dates[np.abs(old - new) > 1e-12][:1]:
        raise InputError(
            f'{second.place(date)}: "{first.name}" on {date} differs from {first.place(date)}. '
            "Keep one source for each tenor and date."
        )
    source = first.source if first.source == second.source else f"{first.source} and {second.source}"
    stated = first.unit_stated and second.unit_stated
    values = np.where(np.isnan(old), new, old)
    return replace(first, source=source, dates=dates, values=values, rows=None, unit_stated=stated)
