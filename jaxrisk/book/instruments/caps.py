"""Caps, floors and floating-rate notes: floating coupons, and options on them."""

from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np

from jaxrisk.book.legs.bond_prices import PRICE, BondPrices
from jaxrisk.book.legs.credit_legs import CREDIT, Obligations
from jaxrisk.book.legs.floating_legs import FLOATING, FloatingLeg, coupon_legs, packed_coupons
from jaxrisk.book.legs.grid_arrays import rate_volatilities
from jaxrisk.book.legs.leg_tables import Columns, Held, Legs
from jaxrisk.book.legs.schedule_terms import AMORTISATION, DATES, EX_COUPON, PAYMENT_LAG
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BY_CURRENCY, EXACT, UNIT, Column, Part, PositionType, Resolver
from jaxrisk.core.pricing.floating_coupon_pricer import OptionletLegs, Optionlets
from jaxrisk.core.pricing.instrument_family import NEVER, Family
from jaxrisk.errors import InputError
from jaxrisk.market.market_history import History
from jaxrisk.market.quote_grids import Grid
from jaxrisk.market.required_factors import RequiredFactors

if TYPE_CHECKING:
    from jaxrisk.market.coupon_schedules import Periods

_PERIODS = {
    "maturity": Column("The end of the last period."),
    "frequency": Column("Periods a year, or a period such as 28D.", "its curve's, or 4"),
    "day_count": Column("The day count of the floating rate.", BY_CURRENCY),
    **FLOATING,
    **DATES,
    **PAYMENT_LAG,
    **AMORTISATION,
    **UNIT,
}


def check_lognormal(place: str, grid: Grid, rates: np.ndarray) -> None:
    if grid.source.model == "lognormal" and (lowest := rates.min(initial=np.inf)) + grid.source.shift <= 0:
        raise InputError(
            f'{place}: a forward rate is {lowest:.3%}, which the lognormal "{grid.name}" with a shift of '
            f"{grid.source.shift:g} cannot hold. Give normal volatilities, or shifted ones with their shift."
        )


class _Option(NamedTuple):
    sizes: np.ndarray
    """By period."""
    sign: float
    """1 for a caplet, and -1 for a floorlet."""
    strike: float
    stands_alone: bool
    """False for a bound on a coupon, which must see the same rate as that coupon."""


class _Optionlets:
    """Options on the coupons of the rows that are `wanted`."""

    def __init__(self, rows: Rows, required: RequiredFactors, leg: FloatingLeg, wanted: np.ndarray) -> None:
        self._places = rows.places
        self._required = required
        self._grids = {
            row: required.rate_volatility(rows.currencies[row], leg.index[row], "cap", rows.places[row])
            for row in np.flatnonzero(wanted).tolist()
        }

    def add(
        self, legs: Legs, row: int, periods: "Periods", terms: dict[str, Any], history: History, option: _Option
    ) -> None:
        grid = self._required.grids[self._grids[row]].grid
        growth = history.growth(terms["projection"], history.as_of, periods.starts, periods.ends)
        check_lognormal(self._places[row], grid, (np.expm1(growth) / periods.accruals)[terms["first_fixing"] > 0])
        own = {
            "accrual": periods.accruals,
            "sign": option.sign,
            "strike": option.strike,
            "grid": self._grids[row],
            "quoted_at": terms["end"][-1] if grid.source.instrument == "cap" else terms["last_fixing"],
            "expiry": np.where(option.stands_alone & (terms["last_fixing"] > 0), terms["last_fixing"], NEVER),
        }
        legs.add(row, option.sizes, **terms, **own)


def _optionlets(held: Held, terms: Columns, _: History, required: RequiredFactors) -> list[Family]:
    """A family for each model, so that no option is priced under both."""
    found: list[Family] = []
    models = np.array([getattr(each.grid.source, "model", "") for each in required.grids])[terms["grid"]]
    for model in np.unique(models):
        (owner, currency, size), own = jax.tree.map(itemgetter(models == model), (held, terms))
        volatilities, grid = rate_volatilities(required, own["grid"])
        option = {name: own[name] for name in ("accrual", "sign", "strike", "quoted_at", "expiry")}
        legs = OptionletLegs(packed_coupons(own), grid=grid, **option)
        found.append(Optionlets(owner, currency, size, legs, volatilities))
    return found


def _read_cap(rows: Rows, required: RequiredFactors) -> Resolver:
    strike = rows.rates("strike")
    leg = FloatingLeg(rows, required, rows.dates("start", required=False))
    options = _Optionlets(rows, required, leg, np.ones(len(rows), bool))

    def resolve(history: History) -> list[Legs]:
        legs = Legs(rows, _optionlets)
        for row, name in enumerate(rows.types):
            periods, terms = leg.coupons(row, history)
            option = _Option(periods.notionals, 1.0 if name == "cap" else -1.0, strike[row], stands_alone=True)
            options.add(legs, row, periods, terms | {"credit": -1}, history, option)
        leg.note_estimates(history)
        return [legs]

    return resolve


class _CouponRates(NamedTuple):
    """Each row's coupon rate is `spread` + `gearing` x the floating rate, within bounds that may be NaN."""

    spread: np.ndarray
    gearing: np.ndarray
    cap: np.ndarray
    floor: np.ndarray


def _read_coupon_rates(rows: Rows) -> _CouponRates:
    reverse = np.array([name in ("reverse_floater", "inverse_floater") for name in rows.types])
    spread = rows.rates("spread", 0.0)
    coupon = rows.rates("coupon", np.nan)
    gearing = rows.numbers("gearing", 1.0)
    rows.refuse(
        reverse & (np.isnan(coupon) | (gearing <= 0)),
        "a reverse floater pays coupon less gearing x rate. Give the coupon, and a gearing above zero.",
    )
    rows.refuse(
        ~reverse & (np.nan_to_num(coupon) != 0),
        "a floater has no fixed coupon. Give its spread, and the running period's rate under fixing.",
    )
    rows.refuse(gearing == 0, "with a gearing of 0 it does not float. Use type bond.")
    cap = rows.rates("cap", np.nan)
    floor = rows.rates("floor", np.nan)
    floor = np.where(reverse & np.isnan(floor), 0, floor)
    rows.refuse(cap <= floor, "its cap is not above its floor. Correct one, or empty it.")
    return _CouponRates(spread + np.nan_to_num(coupon), np.where(reverse, -gearing, gearing), cap, floor)


def _accrued(leg: FloatingLeg, rates: _CouponRates, row: int, history: History) -> tuple[float, float]:
    """For a quantity of 1: the face value that is outstanding, and the interest that has accrued on it."""
    today = int(history.as_of.astype(int))
    periods, terms = leg.coupons(row, history)
    schedule = leg.schedules.schedule(row, history.as_of)
    fractions = schedule.accrued_fractions(today)
    running = fractions != 0
    starts, ends = periods.starts[running], periods.ends[running]
    # An overnight rate is the average of its period so far.
    fixed_over = schedule.year_fractions(starts, np.minimum(ends, today) if leg.overnight[row] else ends)
    floating = np.expm1(terms["accrued"][running, 0]) / fixed_over
    rate = rates.spread[row] + rates.gearing[row] * floating
    bounded = np.fmax(np.fmin(rate, rates.cap[row]), rates.floor[row])
    return periods.notionals[0], bounded @ (periods.notionals * fractions)[running]


def _read_floater(rows: Rows, required: RequiredFactors) -> Resolver:
    rates = _read_coupon_rates(rows)
    prices = BondPrices(rows)
    leg = FloatingLeg(rows, required, rows.dates("issue_date", required=False), may_grow=False)
    obligations = Obligations(rows, required, leg.curves)
    options = _Optionlets(rows, required, leg, ~np.isnan(rates.cap) | ~np.isnan(rates.floor))

    def resolve(history: History) -> list[Part]:
        coupons = coupon_legs(rows)
        optionlets = Legs(rows, _optionlets)
        remaining = []
        for row, gearing in enumerate(rates.gearing):
            periods, terms = leg.coupons(row, history)
            terms["credit"] = obligations.credit[row]
            notionals = np.where(terms["ex_date"] > 0, periods.notionals, 0)
            coupons.add(row, gearing * notionals, **terms)
            remaining.append(periods)
            for held, bound in ((-1.0, rates.cap[row]), (1.0, rates.floor[row])):
                if not np.isnan(bound):
                    strike = (bound - rates.spread[row]) / gearing
                    option = _Option(held * abs(gearing) * notionals, -held * np.sign(gearing), strike, False)
                    options.add(optionlets, row, periods, terms, history, option)
        quotes = prices.quotes(history, lambda row: _accrued(leg, rates, row, history))
        leg.note_estimates(history)
        return [coupons, optionlets, *obligations.legs(remaining, rates.spread, history.as_of), *quotes]

    return resolve


CAP = PositionType(
    ("cap", "floor"),
    {
        "strike": Column("The rate above which a cap pays, or below which a floor does."),
        "start": Column("The start of the first period that counts.", "it is running"),
        **_PERIODS,
    },
    _read_cap,
    title="Caps and floors",
    quantity="notional",
    model="An option on each period's rate, under Bachelier's or Black's shifted model as the volatilities say. The "
    "variance of an overnight rate fades through its period (Lyashenko and Mercurio).",
    limits="Where a scenario takes a lognormal rate to its shift or below, the option is worth its payoff.",
    accuracy=EXACT,
)
FLOATER = PositionType(
    ("floater", "frn", "reverse_floater", "inverse_floater"),
    {
        **_PERIODS,
        "spread": Column("What is added to the coupon rate.", "0"),
        "gearing": Column("What multiplies the floating rate.", "1"),
        "coupon": Column("The rate from which a reverse floater takes the floating one.", "required for those"),
        "cap": Column("The highest coupon rate.", "none"),
        "floor": Column("The lowest coupon rate.", "none, or 0 for a reverse floater"),
        "issue_date": Column("The date from which interest accrues.", "the running period is a full one"),
        **EX_COUPON,
        **PRICE,
        **CREDIT,
    },
    _read_floater,
    title="Floaters and reverse floaters",
    quantity="face value",
    model="Projected coupons and the redemption, with caplets and floorlets for their bounds, and credit as for bonds.",
    limits="A cap or a floor needs cap volatilities. No rate that is set in arrears, and no swap rate as the index.",
    accuracy=EXACT,
    worth="steady",
)
