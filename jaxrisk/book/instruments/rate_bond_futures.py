"""Futures on interest rates and on bonds, which are priced off a curve."""

import numpy as np

from jaxrisk.book.instruments.forwards_futures import DAILY_MARGIN
from jaxrisk.book.leg_tables import Columns, Held, Legs
from jaxrisk.book.legs.cash_flows import read_curves
from jaxrisk.book.legs.fixed_coupons import COUPONS, FixedCoupons
from jaxrisk.book.legs.floating_legs import FLOATING, FloatingLeg, FloatingPeriods, pack_coupons, read_rate_types
from jaxrisk.book.legs.schedule_terms import CALENDAR
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import (
    BY_CURRENCY,
    EXACT,
    RATE_DERIVATIVES,
    UNIT,
    Column,
    Part,
    PositionType,
    Resolver,
    UnitNotionals,
)
from jaxrisk.core.pricing.forward_pricer import CurveFutureLegs, CurveFutures
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.period_rate_pricer import OvernightFutureLegs, OvernightFutures
from jaxrisk.market import date_conventions
from jaxrisk.market.day_counts import day_count_name, year_fraction
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.tenors import parse_tenor

_MOST_PER_POINT = 25_000
"""A larger multiplier is refused in the currencies below, whose units are of about a dollar's size."""
_LARGE_UNITS = ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD")


def _read_rate_future(rows: Rows, required: RequiredFactors) -> Resolver:
    start = rows.dates("expiry")
    cells = rows.defaulted("tenor", "3M")
    day_counts = rows.conventional("day_count", "money_day_count")
    calendars = rows.text("calendar", "none")
    indices = rows.text("rate_index", "")
    scale = _money_per_point(rows)
    curves = []
    ends = []
    accruals = []
    for row, place in enumerate(rows.places):
        tenor = parse_tenor(cells[row])
        if tenor is None:
            raise rows.error(row, f'tenor is "{cells[row]}". Give one like 3M.')
        calendar = date_conventions.calendar_name(calendars[row], place)
        unadjusted = np.array([tenor.after(start[row])]).astype(int)
        last_day = date_conventions.following(unadjusted, calendar, modified=True)[0]
        day_count = day_count_name(day_counts[row], place)
        accruals.append(year_fraction(day_count, int(start[row].astype(int)), int(last_day)))
        ends.append(last_day.astype("datetime64[D]"))
        required.curve(rows.currencies[row], ends[row], place)
        curves.append(required.projection(rows.currencies[row], indices[row], ends[row], place, 0))

    def resolve(history: History) -> list[Part]:
        notionals = 100 * scale / accruals
        overnight = _is_on_overnight_rate(rows, start, np.array(ends), history)
        term = rows.only(~overnight)
        term.refuse_expired(start[~overnight], history)
        term.refuse(term.is_on("fixing"), "its period has not begun, or is that of a term rate. Empty its fixing.")
        legs = Legs(rows, _pack_curve_futures)
        for row in np.flatnonzero(~overnight).tolist():
            legs.add(row, -notionals[[row]], curve=curves[row], expiry=start[row], start=start[row], end=ends[row])
        parts: list[Part] = [legs, UnitNotionals(rows.index, notionals * rows.subunit)]
        if overnight.any():
            period = (start[overnight], np.array(ends)[overnight])
            parts.append(_overnight_futures(rows.only(overnight), required, *period, -notionals[overnight], history))
        return parts

    return resolve


def _is_on_overnight_rate(rows: Rows, start: np.ndarray, end: np.ndarray, history: History) -> np.ndarray:
    """A future on a term rate ends as its period begins, so one that is held after that day is not on such a rate."""
    unstated = rows.blank("rate_type")
    has_begun = unstated & (start < history.as_of) & (end > history.as_of)
    rows.warn(has_begun, "its period has begun, so its rate_type is taken as overnight. State that, or average.")
    rows.note(
        unstated & ~has_begun & (start < history.last_valued_on),
        "no rate_type is given, so it is taken as on a term rate, and ends as its period begins.",
    )
    return has_begun | (read_rate_types(rows) != "term")


def _overnight_futures(
    rows: Rows, required: RequiredFactors, start: np.ndarray, end: np.ndarray, sizes: np.ndarray, history: History
) -> Legs:
    """Their curves have been asked for."""
    floating = FloatingLeg(rows, required, start, is_ois=np.full(len(rows), True), only_period_ends=end)
    remaining = FloatingPeriods(floating, history)
    legs = Legs(rows, _pack_overnight_futures)
    for row in range(len(rows)):
        _, terms = remaining.coupons(row)
        legs.add(row, sizes[[row]], credit=-1, **terms)
    floating.fixings.note_estimates(history)
    rows.note_early_expiry(end, history)
    return legs


def _pack_overnight_futures(held: Held, terms: Columns, _history: History, _required: RequiredFactors) -> Family:
    return OvernightFutures(*held, OvernightFutureLegs(pack_coupons(terms), np.zeros(len(terms["curve"]))))


def _read_bond_future(rows: Rows, required: RequiredFactors) -> Resolver:
    delivery = rows.dates("expiry")
    bonds = FixedCoupons(rows)
    rows.refuse(delivery >= bonds.schedules.maturity, "its bond matures before the expiry. Correct the dates.")
    face = 100 * _money_per_point(rows)
    scale = face / rows.numbers("conversion_factor", positive=True)
    curves = read_curves(rows, required, bonds.schedules.last_day())

    def resolve(history: History) -> list[Part]:
        rows.refuse_expired(delivery, history)
        legs = Legs(rows, _pack_curve_futures)
        after_delivery = bonds.schedules.all_remaining(delivery)
        for row, day in enumerate(delivery):
            periods = after_delivery.of(row)
            amounts = periods.coupons(bonds.coupon[row], int(day.astype(int))) + periods.repayments
            paid = periods.payment_dates.astype("datetime64[D]")
            legs.add(row, scale[row] * amounts, curve=curves[row], expiry=day, start=paid, end=day)
        return [legs, UnitNotionals(rows.index, face * rows.subunit)]

    return resolve


def _money_per_point(rows: Rows) -> np.ndarray:
    """The multiplier. A notional in its place would make the risk hundreds of times too large, at the same value."""
    multiplier = rows.numbers("multiplier", positive=True)
    text = (
        "its multiplier looks like a notional. Give the money per point of price: a hundredth of a bond future's face "
        "value, or of a rate future's notional times its period in years."
    )
    rows.refuse((multiplier > _MOST_PER_POINT) & np.isin(rows.currencies, _LARGE_UNITS), text)
    return multiplier


def _pack_curve_futures(held: Held, terms: Columns, history: History, _: RequiredFactors) -> Family:
    legs = CurveFutureLegs(
        curve=terms["curve"],
        expiry=history.years(terms["expiry"]),
        start=history.years(terms["start"]),
        end=history.years(terms["end"]),
        reference=np.zeros(len(terms["curve"])),
    )
    return CurveFutures(*held, legs)


RATE_FUTURE = PositionType(
    ("rate_future",),
    {
        "expiry": Column("The first day of the rate's period."),
        "multiplier": Column("Money per point of price, such as 2500."),
        "tenor": Column("The length of the rate's period, such as 1M, or 13W from one IMM date to the next.", "3M"),
        "day_count": Column("The day count of the rate.", BY_CURRENCY),
        **CALENDAR,
        "rate_index": Column(
            "The name of the rate's projection curve, of its fixings, or of both.", "the currency's curve"
        ),
        "rate_type": Column(FLOATING["rate_type"].meaning, "term; overnight once its period has begun"),
        "fixing": Column("The overnight rate of the period so far.", "from the market"),
        **UNIT,
    },
    _read_rate_future,
    title="Interest-rate futures",
    quantity="contracts",
    model="The change in 100 less the forward rate in percent. A future on an overnight rate, such as SOFR, runs "
    f"through its period, and only the days to come follow the curve. {DAILY_MARGIN}",
    limits="No convexity, which shifts the price but hardly its changes.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    asset_class=RATE_DERIVATIVES,
)
BOND_FUTURE = PositionType(
    ("bond_future",),
    {
        "expiry": Column("The date of delivery."),
        "multiplier": Column("Money per point of price, such as 1000."),
        "conversion_factor": Column(
            "The conversion factor of the cheapest-to-deliver bond, whose terms the row gives."
        ),
        **COUPONS,
    },
    _read_bond_future,
    title="Bond futures",
    quantity="contracts",
    model=f"The change in that bond's forward price, over its conversion factor. {DAILY_MARGIN}",
    limits="The bond is the same in every scenario, and is financed on the currency's curve.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    asset_class=RATE_DERIVATIVES,
)
