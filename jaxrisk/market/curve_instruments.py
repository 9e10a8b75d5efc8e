"""What a curve's quotes mean, and the instruments behind them as arrays for the bootstrap."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import jax
import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.pricing.curve_bootstrap import Curves, DiscountedSwaps
from jaxrisk.errors import counted
from jaxrisk.market.coupon_dates import ScheduleTerms
from jaxrisk.market.coupon_schedules import ScheduleSet
from jaxrisk.market.currency_conventions import conventions_of
from jaxrisk.market.date_conventions import business_days_from, calendar_name, following
from jaxrisk.market.day_counts import day_count_name, year_fraction
from jaxrisk.market.factor_kinds import Kind
from jaxrisk.market.market_sources import BASIS_QUOTES, Curve
from jaxrisk.market.tenors import OVERNIGHT, Tenor

DAYS_PER_YEAR = 365.0
_ZERO_QUOTES = ("zero", "discount", "zero-basis")
_FAR_FUTURE = 1e4
_SHORTEST_SWAP = 0.98
"""In years: 52 weeks are a swap, and 51 a deposit."""
_SHORTEST_MODIFIED = 1 / 13
"""In years. A shorter instrument cannot be moved back off a holiday, so its end always goes forward."""


class Quoting(NamedTuple):
    """What a curve's numbers mean."""

    quotes: str
    frequency: int | None
    """Coupons a year, or how often a zero rate is compounded. None for continuous compounding."""
    day_count: str
    deposit_day_count: str = "ACT/360"
    float_frequency: int | None = None
    """Floating coupons a year, where the currency's other curve discounts the swaps."""
    spot_lag: int = 0
    calendar: str = "none"
    against: str | None = None
    """For a basis curve, the currency on the other side of its swaps."""
    defaults: frozenset[str] = frozenset()
    """The settings that the currency's conventions filled in."""

    @staticmethod
    def of(source: Curve, place: str) -> "Quoting":
        conventional = _conventional_settings(source)
        stated = _stated_settings(source, place)
        settings: dict[str, Any] = {"frequency": None, "day_count": "ACT/365"} | conventional | stated
        if source.quotes in BASIS_QUOTES:
            settings["against"] = source.against or "USD"
        return Quoting(source.quotes, **settings, defaults=frozenset(conventional.keys() - stated.keys()))

    @property
    def kind(self) -> Kind:
        return "basis" if self.against else "rate"

    def agrees_with(self, other: "Quoting") -> bool:
        return self._replace(defaults=other.defaults) == other

    def __str__(self) -> str:
        coupons = f"frequency {self.frequency}, {self.day_count}"
        compounding = coupons if self.frequency else f"continuous, {self.day_count}"
        text = {
            "zero": f"zero rates ({compounding})",
            "discount": "discount factors, which move and are bumped as zero rates (continuous, ACT/365)",
            "par": f"par yields ({coupons})",
            "deposit-swap": f"deposits under a year ({self.deposit_day_count}) and swaps ({coupons})",
            "basis": f"spreads of basis swaps against {self.against} ({coupons})",
            "zero-basis": f"spreads over zero rates, against {self.against} ({compounding})",
        }[self.quotes]
        if self.spot_lag:
            text += f", with a spot lag of {counted(self.spot_lag, 'business day')}"
        if self.calendar != "none":
            text += f", on the calendar {self.calendar}"
        return text


def _conventional_settings(source: Curve) -> dict[str, Any]:
    usual = conventions_of(source.currency)
    if source.quotes == "par":
        return {"frequency": usual.bond_frequency, "day_count": usual.bond_day_count}
    if source.quotes == "deposit-swap":
        return {
            "frequency": usual.swap_frequency,
            "day_count": usual.swap_day_count,
            "deposit_day_count": usual.money_day_count,
        }
    if source.quotes == "basis":
        return {"frequency": 4, "day_count": usual.money_day_count}
    return {}


def _stated_settings(source: Curve, place: str) -> dict[str, Any]:
    stated = {}
    for name in ("frequency", "day_count", "deposit_day_count", "float_frequency", "spot_lag", "calendar"):
        value = getattr(source, name)
        if isinstance(value, str):
            stated[name] = _standard_spelling(name, value, place)
        elif value is not None:
            stated[name] = value
    return stated


def _standard_spelling(setting: str, text: str, place: str) -> str:
    if setting == "calendar":
        return calendar_name(text, place)
    return day_count_name(text, place)


def curve_name(currency: str, rate_index: str | None) -> str:
    return f"{currency} {rate_index}" if rate_index else currency


def basis_name(currency: str) -> str:
    return f"{currency} basis"


class Pillar(NamedTuple):
    """The instrument behind a quote. Times are years from the valuation date."""

    start: float
    times: np.ndarray
    """The times of its cash flows."""
    accruals: np.ndarray
    """The year fraction over which the quoted rate accrues for each cash flow."""
    zero_years: float = 0.0
    """For a zero rate, the year fraction that it applies to."""
    compounding: float = 0.0
    """For a zero rate, the years in a compounding period, or 0 if it is continuous."""
    resets: np.ndarray | None = None
    """The start and the ends of the floating periods of a swap that another curve discounts."""
    is_basis_swap: bool = False


def pillar(tenor: Tenor, quoting: Quoting, as_of: np.datetime64) -> Pillar:
    """The instrument that is quoted on the valuation date."""
    return pillars([tenor], quoting, as_of)[0]


def pillars(tenors: Sequence[Tenor], quoting: Quoting, as_of: np.datetime64) -> list[Pillar]:
    """The instruments of one curve that are quoted on the valuation date."""
    today = int(as_of.astype(int))
    instruments = {}
    with_coupons = {}
    for tenor in tenors:
        start, due = _span(tenor, quoting, as_of)
        if _pays_coupons(tenor, quoting):
            with_coupons[tenor] = _coupon_terms(tenor, quoting, start, due)
        else:
            instruments[tenor] = _single_cash_flow(quoting, today, start, _business_day(due, quoting.calendar))
    if with_coupons:
        instruments.update(zip(with_coupons, _bonds_or_swaps([*with_coupons.values()], quoting, today), strict=True))
    return [instruments[tenor] for tenor in tenors]


def _pays_coupons(tenor: Tenor, quoting: Quoting) -> bool:
    if quoting.quotes in _ZERO_QUOTES:
        return False
    if quoting.quotes == "basis":
        return True
    if quoting.quotes == "deposit-swap":
        return not tenor.start_months and tenor.years >= _SHORTEST_SWAP
    assert quoting.frequency is not None
    return tenor.years >= 1 / quoting.frequency


def _single_cash_flow(quoting: Quoting, today: int, start: int, end: int) -> Pillar:
    instrument = Pillar(_years(start, today), np.array([_years(end, today)]), np.zeros(1))
    if quoting.quotes in _ZERO_QUOTES:
        compounding = 1 / quoting.frequency if quoting.frequency else 0.0
        return instrument._replace(zero_years=year_fraction(quoting.day_count, start, end), compounding=compounding)
    is_bill = quoting.quotes == "par"  # it earns simple interest on actual days
    accrual = year_fraction("ACT/365" if is_bill else quoting.deposit_day_count, start, end)
    return instrument._replace(accruals=np.array([accrual]))


def _coupon_terms(tenor: Tenor, quoting: Quoting, start: int, due: int) -> ScheduleTerms:
    assert quoting.frequency is not None
    terms = ScheduleTerms(start, due, Tenor(12 // quoting.frequency, 0), quoting.day_count, quoting.calendar)
    if quoting.quotes in ("deposit-swap", "basis"):
        return terms._replace(adjust_accruals=True)
    if tenor.months:  # a par yield belongs to no real bond, so its coupons fall on the valuation date's day
        return terms._replace(roll_day=np.datetime64(start, "D").item().day)
    return terms


def _bonds_or_swaps(fixed_legs: list[ScheduleTerms], quoting: Quoting, today: int) -> list[Pillar]:
    fixed = ScheduleSet(fixed_legs, today).table
    instruments = []
    for leg, terms in enumerate(fixed_legs):
        coupons = fixed.of(leg)
        instruments.append(Pillar(_years(terms.start, today), _years(coupons.payment_dates, today), coupons.accruals))
    if quoting.quotes == "basis":
        return [instrument._replace(is_basis_swap=True) for instrument in instruments]
    if not quoting.float_frequency:
        return instruments
    period = Tenor(12 // quoting.float_frequency, 0)
    floating = ScheduleSet([terms._replace(period=period, day_count="ACT/360") for terms in fixed_legs], today).table
    for leg, instrument in enumerate(instruments):
        resets = np.append(instrument.start, _years(floating.of(leg).ends, today))
        instruments[leg] = instrument._replace(resets=resets)
    return instruments


def _years(days: Any, today: int) -> Any:
    """Years from `today` to one day or to an array of them."""
    return (days - today) / DAYS_PER_YEAR


def _span(tenor: Tenor, quoting: Quoting, as_of: np.datetime64) -> tuple[int, int]:
    """The instrument's first day, and its last before holidays move it. An overnight rate has no spot lag."""
    start = as_of
    if quoting.spot_lag and tenor != OVERNIGHT:
        days = business_days_from(np.array([as_of]).astype(int), quoting.spot_lag, quoting.calendar)
        start = days.astype("datetime64[D]")[0]
    elif quoting.calendar != "none":
        start = np.datetime64(_business_day(int(as_of.astype(int)), quoting.calendar, modified=False), "D")
    if tenor.start_months:
        first_day = Tenor(tenor.start_months, 0).after(start)
        start = np.datetime64(_business_day(int(first_day.astype(int)), quoting.calendar), "D")
        tenor = Tenor(tenor.months - tenor.start_months, 0)
    end = int(tenor.after(start).astype(int))
    if tenor.years < _SHORTEST_MODIFIED:
        end = _business_day(end, quoting.calendar, modified=False)
    return int(start.astype(int)), end


def _business_day(day: int, calendar: str, *, modified: bool = True) -> int:
    if calendar == "none":
        return day
    return int(following(np.array([day]), calendar, modified=modified)[0])


def pack(curves: list[list[Pillar]], discounted_by: Sequence[int] = ()) -> Curves | None:
    """The curves' pillars as one set of arrays. `discounted_by` gives the curve that discounts each one's swaps."""
    instruments = [instrument for curve in curves for instrument in curve]
    if not instruments:
        return None
    shape = (len(instruments), max(len(instrument.times) for instrument in instruments))
    times = np.zeros(shape)
    accruals = np.zeros(shape)
    for row, instrument in enumerate(instruments):
        count = len(instrument.times)
        times[row, -count:] = instrument.times
        accruals[row, -count:] = instrument.accruals
    # A curve's forward rate changes at the end of each of its instruments but the last.
    knots_by_curve = [[instrument.times[-1] for instrument in curve[:-1]] for curve in curves]
    owner = np.repeat(np.arange(len(curves)), [len(curve) for curve in curves])
    return Curves(
        owner=owner,
        first=np.concatenate([[0.0, *knots] for knots in knots_by_curve]),
        last=np.concatenate([[*knots, _FAR_FUTURE] for knots in knots_by_curve]),
        start=np.array([instrument.start for instrument in instruments]),
        zero_years=np.array([instrument.zero_years for instrument in instruments]),
        compounding=np.array([instrument.compounding for instrument in instruments]),
        times=times,
        accruals=accruals,
        swaps=_discounted_swaps(instruments, owner, discounted_by),
        over=_curves_beneath(instruments, owner, discounted_by),
    )


def _curves_beneath(instruments: list[Pillar], owner: np.ndarray, discounted_by: Sequence[int]) -> np.ndarray | None:
    is_basis_swap = [instrument.is_basis_swap for instrument in instruments]
    if not any(is_basis_swap):
        return None
    return np.where(is_basis_swap, np.array(discounted_by)[owner], -1)


def _discounted_swaps(
    instruments: list[Pillar], owner: np.ndarray, discounted_by: Sequence[int]
) -> DiscountedSwaps | None:
    resets_by_row = {row: swap.resets for row, swap in enumerate(instruments) if swap.resets is not None}
    if not resets_by_row:
        return None
    width = max(map(len, resets_by_row.values()))
    swaps = DiscountedSwaps(np.full(len(instruments), -1), np.zeros((len(instruments), width)))
    for row, resets in resets_by_row.items():
        swaps.discount[row] = discounted_by[owner[row]]
        swaps.resets[row] = np.pad(resets, (width - len(resets), 0), "edge")
    return swaps


def stack(daily: Sequence[Curves]) -> Curves:
    """The same pillars on many dates, along a new first axis. A tenor in days may have a coupon more on some."""
    coupons = max(curves.times.shape[1] for curves in daily)
    resets = max((curves.swaps.resets.shape[1] for curves in daily if curves.swaps is not None), default=0)
    padded = [_padded(curves, coupons, resets) for curves in daily]
    return jax.tree.map(lambda *arrays: np.stack(arrays), *padded)


def _padded(curves: Curves, coupons: int, resets: int) -> Curves:
    swaps = curves.swaps
    if swaps is not None:
        swaps = swaps._replace(resets=_widened(swaps.resets, resets, "edge"))
    times = _widened(curves.times, coupons, "constant")
    accruals = _widened(curves.accruals, coupons, "constant")
    return curves._replace(times=times, accruals=accruals, swaps=swaps)


def _widened(table: AnyArray, width: int, mode: Literal["constant", "edge"]) -> AnyArray:
    """`table` with further columns on its left."""
    if table.shape[1] == width:
        return table
    return np.pad(table, ((0, 0), (width - table.shape[1], 0)), mode)
