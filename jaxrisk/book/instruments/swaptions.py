"""European swaptions. The quantity is the notional."""

import numpy as np

from jaxrisk.book.instruments.caps import check_lognormal
from jaxrisk.book.instruments.swaps import SIDES, SWAP_TERMS, fixed_leg
from jaxrisk.book.legs.floating_legs import INDEX, FloatingLeg
from jaxrisk.book.legs.grid_arrays import rate_volatilities
from jaxrisk.book.legs.leg_tables import padded
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Column, PositionType, Resolver
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.swaption_pricer import SwaptionLegs, Swaptions
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    rows.refuse_early_exercise()
    sign = -np.array(rows.choice("side", SIDES))
    strike = rows.rates("rate")
    expiry = rows.dates("expiry")
    start = rows.dates("start", required=False)
    start = np.where(np.isnat(start), expiry, start)
    rows.refuse(start < expiry, "its swap starts before its expiry. Correct the dates.")
    fixed = fixed_leg(rows, required, start)
    floating = FloatingLeg(rows, required, start, "float_")
    floating.schedules.leave_stubs_to(fixed)
    asked = zip(rows.currencies, floating.index, rows.places, strict=True)
    grids = np.array([required.rate_volatility(code, index, "swaption", place) for code, index, place in asked])
    months = np.round((fixed.maturity - start).astype(int) / 30.4375)

    def resolve(history: History) -> list[Family]:
        rows.refuse_expired(expiry, history)
        today = history.as_of
        rows.note_early_expiry(expiry, history)
        coupons = [fixed.remaining(row, today) for row in range(len(rows))]
        resets, float_payments = [], []
        for row, (curve, projection) in enumerate(zip(floating.curves, floating.projections, strict=True)):
            periods = floating.schedules.remaining(row, today)
            telescopes = curve == projection and not fixed.terms[row].payment_lag
            kept = slice(-1 if telescopes else 0, None)
            resets.append(np.append(periods.starts[0], periods.ends[kept]))
            float_payments.append(periods.payments[kept])
            interest = np.expm1(history.growth(projection, today, periods.starts, periods.ends))
            float_discounts = np.exp(-history.growth(curve, today, periods.starts[:1], periods.payments))
            fixed_discounts = np.exp(-history.growth(curve, today, periods.starts[:1], coupons[row].payments))
            rate = interest @ float_discounts / (coupons[row].accruals @ fixed_discounts)
            check_lognormal(rows.places[row], required.grids[grids[row]].grid, np.array([rate]))
        volatilities, grid = rate_volatilities(required, grids)
        legs = SwaptionLegs(
            sign=sign,
            strike=strike,
            expiry=history.years(expiry),
            grid=grid,
            length=months / 12,
            curve=floating.curves,
            projection=floating.projections,
            payments=history.years(padded(each.payments for each in coupons)),
            accruals=padded((each.accruals for each in coupons), 0),
            resets=history.years(padded(resets)),
            float_payments=history.years(padded(float_payments)),
        )
        return [Swaptions(rows.index, rows.currency, rows.subunit, legs, volatilities)]

    return resolve


SWAPTION = PositionType(
    ("swaption",),
    {
        "expiry": Column("The date of exercise."),
        **SWAP_TERMS,
        "start": Column("The start of the swap.", "the expiry"),
        **INDEX,
    },
    _read,
    title="Swaptions",
    quantity="notional; negative if written",
    model="An option on the forward swap rate, times the annuity, under Bachelier's or Black's shifted model as the "
    "volatilities say. `side` is that of the swap.",
    limits="European, on a constant notional, and settled into the swap or at its value. Volatilities go by expiry "
    "and length, without a smile.",
    accuracy=EXACT,
)
