"""European swaptions. The quantity is the notional."""

import numpy as np

from jaxrisk.book.caps import check_lognormal
from jaxrisk.book.floating import INDEX, FloatingLeg
from jaxrisk.book.grids import rate_volatilities
from jaxrisk.book.legs import padded
from jaxrisk.book.rows import Rows
from jaxrisk.book.swaps import SIDES, SWAP_TERMS, fixed_leg
from jaxrisk.book.types import EXACT, Column, PositionType, Resolver
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.swaptions import SwaptionLegs, Swaptions
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs


def _read(rows: Rows, needs: Needs) -> Resolver:
    rows.refuse_early_exercise()
    sign, strike, expiry = -np.array(rows.choice("side", SIDES)), rows.rates("rate"), rows.dates("expiry")
    start = rows.dates("start", required=False)
    start = np.where(np.isnat(start), expiry, start)
    rows.refuse(start < expiry, "its swap starts before its expiry. Correct the dates.")
    fixed, floating = fixed_leg(rows, start), FloatingLeg(rows, needs, start, "float_")
    asked = zip(rows.currencies, floating.index, rows.places, strict=True)
    grids = np.array([needs.rate_volatility(code, index, "swaption", place) for code, index, place in asked])
    months = np.round((rows.dates("maturity") - start).astype(int) / 30.4375)

    def resolve(history: History) -> list[Family]:
        rows.refuse_expired(expiry, history)
        if history.mode == "today":
            rows.note(
                expiry <= history.horizon_date, "expires by the horizon, and is exercised on the scenario's curve."
            )
        paid, resets = [fixed.remaining(row, history.as_of) for row in range(len(rows))], []
        for row, (curve, projection) in enumerate(zip(floating.curves, floating.projections, strict=True)):
            starts, ends, _ = floating.schedules.remaining(row, history.as_of)
            resets.append(np.append(starts[0], ends[-1:] if curve == projection else ends))
            interest = np.expm1(history.growth(projection, history.as_of, starts, ends))
            values = [
                np.exp(-history.growth(curve, history.as_of, starts[:1], days)) for days in (ends, paid[row].payments)
            ]
            rate = interest @ values[0] / (paid[row].accruals @ values[1])
            check_lognormal(rows.places[row], needs.grids[grids[row]].grid, np.array([rate]))
        volatilities, grid = rate_volatilities(needs, grids)
        legs = SwaptionLegs(
            *(sign, strike, history.years(expiry), grid, months / 12, floating.curves, floating.projections),
            payments=history.years(padded(each.payments for each in paid)),
            accruals=padded((each.accruals for each in paid), 0),
            resets=history.years(padded(resets)),
        )
        return [Swaptions(rows.index, rows.currency, rows.subunit, legs, volatilities)]

    return resolve


SWAPTION = PositionType(
    ("swaption",),
    {
        "expiry": Column("a date"),
        **SWAP_TERMS,
        "day_count": Column("of the fixed coupons", "30/360"),
        "float_frequency": Column("floating coupons a year", "its curve's, or 4"),
        "start": Column("of the swap", "the expiry"),
        **INDEX,
    },
    _read,
    title="Swaptions",
    quantity="notional; negative if written",
    model="An option on the forward swap rate, times the annuity, under Bachelier's or Black's shifted model as the "
    "volatilities say. `side` is that of the swap.",
    limits="European, and settled into the swap or at its value. Volatilities go by expiry and length, "
    "without a smile.",
    accuracy=EXACT,
)
