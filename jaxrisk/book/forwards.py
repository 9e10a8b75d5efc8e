"""Forwards and futures on prices, currencies, interest rates and bonds."""

import numpy as np

from jaxrisk.book.bonds import COUPONS, FixedCoupons
from jaxrisk.book.legs import Columns, Held, Legs
from jaxrisk.book.payments import read_curves
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import EXACT, Column, PositionType, Resolver
from jaxrisk.book.underlyings import CARRY, OnPrices
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.forwards import CurveFutureLegs, CurveFutures, ForwardLegs, Forwards, FutureLegs, Futures
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs
from jaxrisk.market.tenors import parse_tenor

_MOST_PER_POINT, _LARGE_UNITS = 25_000, ("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD")
_MARGIN = "Margin is paid daily, so it is worth nothing today, and only its P&L is exposed to its currency."


def _read_forward(rows: Rows, needs: Needs) -> Resolver:
    strike, scale = rows.numbers("strike", positive=True), rows.scale()
    prices = OnPrices(rows, needs, rows.dates("expiry"), volatile=False)

    def resolve(history: History) -> list[Family]:
        underlyings, terms = prices.resolve(history, strike)
        return [Forwards(rows.index, rows.currency, scale, ForwardLegs(terms), underlyings)]

    return resolve


def _read_future(rows: Rows, needs: Needs) -> Resolver:
    scale, zero = rows.scale(), np.zeros(len(rows))
    prices = OnPrices(rows, needs, rows.dates("expiry"), volatile=False, margined=True)
    unstated = [not cell for cell in rows.text("underlying_type", "")]
    rows.note(unstated, "no underlying_type is given, so the series is taken as a spot price, not as the future's own.")

    def resolve(history: History) -> list[Family]:
        underlyings, terms = prices.resolve(history, zero)
        return [Futures(rows.index, rows.currency, scale, FutureLegs(terms, zero), underlyings)]

    return resolve


def _read_rate_future(rows: Rows, needs: Needs) -> Resolver:
    from jaxrisk.market import conventions

    start, cells = rows.dates("expiry"), rows.text("tenor", "3M")
    tenors, day_counts = [parse_tenor(cell) for cell in cells], rows.text("day_count", "ACT/360")
    rows.refuse([not tenor for tenor in tenors], lambda row: f'tenor is "{cells[row]}". Give one like 3M.')
    end = np.array([tenor.after(date) for tenor, date in zip(tenors, start, strict=True) if tenor])
    scale, curves = _per_point(rows), []
    for code, index, date, day_count, place in zip(
        rows.currencies, rows.text("rate_index", ""), end, day_counts, rows.places, strict=True
    ):
        conventions.check_names(place, day_count)
        needs.curve(code, date, place)
        curves.append(needs.projection(code, index, date, place, 0))

    def resolve(history: History) -> list[Legs]:
        rows.refuse_expired(start, history)
        legs = Legs(rows, _curve_futures)
        for row, (first, last) in enumerate(zip(start, end, strict=True)):
            accrual = conventions.year_fraction(day_counts[row], first.astype(int), last.astype(int))
            legs.add(
                row, np.array([-100 * scale[row] / accrual]), curve=curves[row], expiry=first, start=first, end=last
            )
        return [legs]

    return resolve


def _read_bond_future(rows: Rows, needs: Needs) -> Resolver:
    delivery, bonds = rows.dates("expiry"), FixedCoupons(rows)
    rows.refuse(delivery >= rows.dates("maturity"), "its bond matures before the expiry. Correct the dates.")
    scale = 100 * _per_point(rows) / rows.numbers("conversion_factor", positive=True)
    curves = read_curves(rows, needs, bonds.schedules.last_day())

    def resolve(history: History) -> list[Legs]:
        rows.refuse_expired(delivery, history)
        legs = Legs(rows, _curve_futures)
        for row, day in enumerate(delivery):
            periods, amounts = bonds.remaining(row, day)
            paid = periods.payments.astype("datetime64[D]")
            legs.add(row, scale[row] * amounts, curve=curves[row], expiry=day, start=paid, end=day)
        return [legs]

    return resolve


def _per_point(rows: Rows) -> np.ndarray:
    """A contract's notional in place of this would make its risk hundreds of times too large, at the same value."""
    multiplier = rows.numbers("multiplier", positive=True)
    text = (
        "its multiplier looks like a notional. Give the money per point of price: a hundredth of a bond future's face "
        "value, or of a rate future's notional times its period in years."
    )
    rows.refuse((multiplier > _MOST_PER_POINT) & np.isin(rows.currencies, _LARGE_UNITS), text)
    return multiplier


def _curve_futures(held: Held, terms: Columns, history: History, _: Needs) -> Family:
    times = (history.years(terms[name]) for name in ("expiry", "start", "end"))
    return CurveFutures(*held, CurveFutureLegs(terms["curve"], *times, np.zeros(len(held[0]))))  # type: ignore[call-arg]


FORWARD = PositionType(
    ("forward", "fx_forward"),
    {"strike": Column("the agreed price or exchange rate"), "expiry": Column("the date of delivery"), **CARRY},
    _read_forward,
    title="Forwards",
    quantity="units bought; on a pair such as EURUSD, units of its first currency",
    model="The spot less its yield to delivery, less the discounted strike. A currency yields its own curve.",
    limits="Each currency discounts on its own curve, with no cross-currency basis.",
    accuracy=EXACT,
    worth="unfunded",
    on_prices=True,
)
FUTURE = PositionType(
    ("future", "futures"),
    {"expiry": Column("a date"), **CARRY},
    _read_future,
    title="Futures on indices, stocks, commodities and currencies",
    quantity="contracts",
    model=f"The change in the forward price, or in the series itself if that is the future's price. {_MARGIN}",
    limits="No convexity. A series of rolled contracts must be adjusted for its rolls. A commodity's storage cost is "
    "a negative yield.",
    accuracy=EXACT,
    worth="unfunded",
    on_prices=True,
)
RATE_FUTURE = PositionType(
    ("rate_future",),
    {
        "expiry": Column("the first day of the rate's period"),
        "multiplier": Column("money per point of price, such as 2500"),
        "tenor": Column("the length of that period", "3M"),
        "day_count": Column("of the rate", "ACT/360"),
        "rate_index": Column("the curve that projects it", "the currency's curve"),
    },
    _read_rate_future,
    title="Interest-rate futures",
    quantity="contracts",
    model=f"The change in 100 less the forward rate in percent. {_MARGIN}",
    limits="No convexity, which shifts the price but hardly its changes. The rate's period must not have begun.",
    accuracy=EXACT,
    worth="unfunded",
)
BOND_FUTURE = PositionType(
    ("bond_future",),
    {
        "expiry": Column("the date of delivery"),
        "multiplier": Column("money per point of price, such as 1000"),
        "conversion_factor": Column("of the bond that is cheapest to deliver, whose terms follow"),
        **COUPONS,
    },
    _read_bond_future,
    title="Bond futures",
    quantity="contracts",
    model=f"The change in that bond's forward price, over its conversion factor. {_MARGIN}",
    limits="The bond is the same in every scenario, and is financed on the currency's curve.",
    accuracy=EXACT,
    worth="unfunded",
)
