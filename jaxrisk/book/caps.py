"""Caps, floors and floating-rate notes: floating coupons, and options on them."""

from operator import itemgetter
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from jaxrisk.book.credit import CREDIT, Obligations
from jaxrisk.book.floating import FLOATING, FloatingLeg, coupon_legs, packed_coupons
from jaxrisk.book.grids import rate_volatilities
from jaxrisk.book.legs import Columns, Held, Legs
from jaxrisk.book.payments import CALENDAR
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import EXACT, UNIT, Column, PositionType, Resolver
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.floating import OptionletLegs, Optionlets
from jaxrisk.errors import InputError
from jaxrisk.market.grids import Grid
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

if TYPE_CHECKING:
    from jaxrisk.market.conventions import Periods

_PERIODS = {
    "maturity": Column("a date"),
    "frequency": Column("periods a year", "its curve's, or 4"),
    "day_count": Column("of those", "ACT/360"),
    **FLOATING,
    **CALENDAR,
    **UNIT,
}


def check_lognormal(place: str, grid: Grid, rates: np.ndarray) -> None:
    if grid.source.model == "lognormal" and (lowest := rates.min(initial=np.inf)) + grid.source.shift <= 0:
        raise InputError(
            f'{place}: a forward rate is {lowest:.3%}, which the lognormal "{grid.name}" with a shift of '
            f"{grid.source.shift:g} cannot hold. Give normal volatilities, or shifted ones with their shift."
        )


class _Optionlets:
    """Options on the coupons of the rows that are `wanted`."""

    def __init__(self, rows: Rows, needs: Needs, leg: FloatingLeg, wanted: np.ndarray) -> None:
        self._places, self._needs = rows.places, needs
        self._grids = {
            row: needs.rate_volatility(rows.currencies[row], leg.index[row], "cap", rows.places[row])
            for row in np.flatnonzero(wanted)
        }

    def add(
        self, legs: Legs, row: Any, periods: "Periods", terms: dict[str, Any], history: History, *option: float
    ) -> None:
        """`option` is the size, the sign (1 for a caplet) and the strike."""
        (size, sign, strike), grid = option, self._needs.grids[self._grids[row]].grid
        growth = history.growth(terms["projection"], history.as_of, periods.starts, periods.payments)
        check_lognormal(self._places[row], grid, (np.expm1(growth) / periods.accruals)[terms["first_fixing"] > 0])
        quoted_at = terms["end"][-1] if grid.source.instrument == "cap" else terms["last_fixing"]
        own = {
            "accrual": periods.accruals,
            "sign": sign,
            "strike": strike,
            "grid": self._grids[row],
            "quoted_at": quoted_at,
        }
        legs.add(row, np.full(len(periods.starts), size), **terms, **own)


def _optionlets(held: Held, terms: Columns, _: History, needs: Needs) -> list[Family]:
    """A family for each model, so that no option is priced under both."""
    found: list[Family] = []
    models = np.array([getattr(each.grid.source, "model", "") for each in needs.grids])[terms["grid"]]
    for model in np.unique(models):
        (owner, currency, size), own = jax.tree.map(itemgetter(models == model), (held, terms))
        volatilities, grid = rate_volatilities(needs, own["grid"])
        legs = OptionletLegs(packed_coupons(own), own["accrual"], own["sign"], own["strike"], grid, own["quoted_at"])
        found.append(Optionlets(owner, currency, size, legs, volatilities))
    return found


def _read_cap(rows: Rows, needs: Needs) -> Resolver:
    strike, leg = rows.rates("strike"), FloatingLeg(rows, needs, rows.dates("start", required=False))
    options = _Optionlets(rows, needs, leg, np.ones(len(rows), bool))

    def resolve(history: History) -> list[Legs]:
        legs = Legs(rows, _optionlets)
        for row, name in enumerate(rows.types):
            periods, terms = leg.coupons(row, history)
            options.add(
                legs, row, periods, terms | {"credit": -1}, history, 1.0, 1.0 if name == "cap" else -1.0, strike[row]
            )
        leg.note_estimates(history)
        return [legs]

    return resolve


def _read_floater(rows: Rows, needs: Needs) -> Resolver:
    reverse = np.array([name in ("reverse_floater", "inverse_floater") for name in rows.types])
    spread, coupon, gearing = rows.rates("spread", 0.0), rows.rates("coupon", np.nan), rows.numbers("gearing", 1.0)
    rows.refuse(
        reverse & (np.isnan(coupon) | (gearing <= 0)),
        "a reverse floater pays coupon less gearing x rate. Give the coupon, and a gearing above zero.",
    )
    rows.refuse(
        ~reverse & (np.nan_to_num(coupon) != 0),
        "a floater has no fixed coupon. Give its spread, and the running period's rate under fixing.",
    )
    rows.refuse(gearing == 0, "with a gearing of 0 it does not float. Use type bond.")
    spread, gearing = spread + np.nan_to_num(coupon), np.where(reverse, -gearing, gearing)
    cap, floor = rows.rates("cap", np.nan), rows.rates("floor", np.nan)
    floor = np.where(reverse & np.isnan(floor), 0, floor)
    rows.refuse(cap <= floor, "its cap is not above its floor. Correct one, or empty it.")
    leg = FloatingLeg(rows, needs, rows.dates("issue_date", required=False))
    obligations, options = (
        Obligations(rows, needs, leg.curves),
        _Optionlets(rows, needs, leg, ~np.isnan(cap) | ~np.isnan(floor)),
    )

    def resolve(history: History) -> list[Legs]:
        coupons, optionlets, fixed = coupon_legs(rows), Legs(rows, _optionlets), []
        for row, slope in enumerate(gearing):
            periods, terms = leg.coupons(row, history)
            terms["credit"] = obligations.credit[row]
            coupons.add(row, np.full(len(periods.starts), slope), **terms)
            fixed.append((periods, spread[row] * periods.accruals + (periods.payments == periods.payments[-1])))
            for held, bound in ((-1.0, cap[row]), (1.0, floor[row])):
                if not np.isnan(bound):
                    option = (held * abs(slope), -held * np.sign(slope), (bound - spread[row]) / slope)
                    options.add(optionlets, row, periods, terms, history, *option)
        leg.note_estimates(history)
        return [coupons, optionlets, *obligations.legs(fixed)]

    return resolve


CAP = PositionType(
    ("cap", "floor"),
    {"strike": Column("a rate"), "start": Column("of the first period that counts", "it is running"), **_PERIODS},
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
        "spread": Column("added to the coupon rate", "0"),
        "gearing": Column("multiplies the floating rate", "1"),
        "coupon": Column("the rate from which a reverse floater takes the floating one", "required for those"),
        "cap": Column("on the coupon rate", "none"),
        "floor": Column("under it", "none, or 0 for a reverse floater"),
        "issue_date": Column("cuts the first period short", "it is running"),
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
