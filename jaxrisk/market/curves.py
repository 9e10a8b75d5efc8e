"""A currency's quotes by tenor, and the instruments behind them as arrays for the bootstrap."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from jaxrisk.core.pricing.curves import Curves, DiscountedSwaps
from jaxrisk.errors import InputError
from jaxrisk.market.series import Series
from jaxrisk.market.sources import Curve
from jaxrisk.market.tenors import Tenor

DAYS_PER_YEAR = 365.0
_FAR_FUTURE = 1e4


class Quoting(NamedTuple):
    """What a curve's numbers mean."""

    quotes: str
    frequency: int
    day_count: str
    deposit_day_count: str
    float_frequency: int | None = None
    """Given where the currency's other curve discounts the swaps."""

    @staticmethod
    def of(source: Curve) -> "Quoting":
        frequency, day_count = (2, "ACT/ACT") if source.quotes == "par" else (1, "30/360")
        frequency, day_count = source.frequency or frequency, source.day_count or day_count
        return Quoting(source.quotes, frequency, day_count, source.deposit_day_count, source.float_frequency)

    def __str__(self) -> str:
        coupons = f"frequency {self.frequency}, {self.day_count}"
        return {
            "zero": "zero rates (continuous, ACT/365)",
            "par": f"par yields ({coupons})",
            "deposit-swap": f"deposits under a year ({self.deposit_day_count}) and swaps ({coupons})",
        }[self.quotes]


@dataclass(frozen=True)
class CurveQuotes:
    name: str
    """The currency, and after it any floating rate that the curve projects."""
    quoting: Quoting
    series: dict[Tenor, Series]
    flat: float | None = None

    def joined(self, other: "CurveQuotes", place: str) -> "CurveQuotes":
        """Both sets of quotes as one curve: further tenors, or further dates of the same tenors."""
        if other.quoting != self.quoting or self.flat is not None or other.flat is not None:
            raise InputError(
                f"{place}: {self.name} already has a curve of another kind. Give a projection curve a name, "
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


def curve_name(currency: str, rate_index: str | None) -> str:
    return f"{currency} {rate_index}" if rate_index else currency


class Pillar(NamedTuple):
    continuous: bool
    times: np.ndarray
    accruals: np.ndarray
    resets: np.ndarray | None = None
    """The ends of the floating periods of a swap that another curve discounts."""


def pillar(tenor: Tenor, quoting: Quoting, as_of: np.datetime64) -> Pillar:
    """The instrument that starts on the valuation date and ends one tenor later."""
    today, end = int(as_of.astype(int)), int(tenor.after(as_of).astype(int))
    years = (end - today) / DAYS_PER_YEAR
    if quoting.quotes == "zero":
        return Pillar(True, np.array([years]), np.zeros(1))
    from jaxrisk.market import conventions

    def coupon_days(frequency: int) -> list[int]:
        # They count from the valuation date, so that whole periods stay whole at any month's end.
        ends = range((tenor.months - 1) % (12 // frequency) + 1, tenor.months + 1, 12 // frequency)
        return [int(Tenor(month, 0).after(as_of).astype(int)) for month in ends]

    step, resets = 12 // quoting.frequency, None
    months = tenor.months or tenor.days / 30.4
    if quoting.quotes == "deposit-swap" and months < 11.9:
        days, accruals = [end], [conventions.year_fraction(quoting.deposit_day_count, today, end)]
    elif tenor.months < step:  # a bill, which yields simple interest on actual days
        days, accruals = [end], [years]
    else:
        days = coupon_days(quoting.frequency)
        accruals = conventions.coupon_fractions(quoting.day_count, [today, *days], step, stub=tenor.months % step > 0)
        if quoting.float_frequency:
            resets = (np.array(coupon_days(quoting.float_frequency)) - today) / DAYS_PER_YEAR
    return Pillar(False, (np.array(days) - today) / DAYS_PER_YEAR, np.array(accruals), resets)


def pack(curves: list[list[Pillar]], discounted_by: Sequence[int] = ()) -> Curves | None:
    """The curves' pillars as one set of arrays. `discounted_by` gives the curve that discounts each one's swaps."""
    pillars = [each for curve in curves for each in curve]
    if not pillars:
        return None
    times, accruals = np.zeros((2, len(pillars), max(len(each.times) for each in pillars)))
    for row, each in enumerate(pillars):
        times[row, -len(each.times) :], accruals[row, -len(each.times) :] = each.times, each.accruals
    joints = [[each.times[-1] for each in curve[:-1]] for curve in curves]
    owner, swaps = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves]), None
    if dual := {row: each.resets for row, each in enumerate(pillars) if each.resets is not None}:
        swaps = DiscountedSwaps(np.full(len(pillars), -1), np.zeros((len(pillars), 1 + max(map(len, dual.values())))))
        for row, resets in dual.items():
            swaps.discount[row], swaps.resets[row, -len(resets) :] = discounted_by[owner[row]], resets
    return Curves(
        owner=owner,
        first=np.concatenate([[0.0, *inner] for inner in joints]),
        last=np.concatenate([[*inner, _FAR_FUTURE] for inner in joints]),
        continuous=np.array([each.continuous for each in pillars]),
        times=times,
        accruals=accruals,
        swaps=swaps,
    )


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
    values = np.asarray(np.where(np.isnan(old), new, old))
    return replace(first, source=source, dates=dates, values=values, rows=None, unit_stated=stated)
