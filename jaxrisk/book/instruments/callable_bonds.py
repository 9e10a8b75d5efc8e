"""Callable and puttable bonds. The quantity is the face value."""

import numpy as np

from jaxrisk.book.legs.bond_events import ROLL_BACK, BondsWithRights, sorted_by_events
from jaxrisk.book.legs.credit_legs import CREDIT
from jaxrisk.book.legs.exercise_rights import RIGHTS
from jaxrisk.book.legs.fixed_coupons import COUPONS, HELD_BOND
from jaxrisk.book.legs.short_rates import SHORT_RATE, ShortRates
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BONDS, Part, PositionType, Resolver
from jaxrisk.core.pricing.callable_convertible_pricer import CallableBonds, CallableLegs
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    terms = BondsWithRights(rows, required)
    rows.refuse(terms.has_no_rights, "it has no call_date, put_date or schedule of them. Give one, or use type bond.")
    short_rates = ShortRates(rows, required)

    def resolve(history: History) -> list[Part]:
        bonds = terms.bonds(history)
        model, volatilities = short_rates.resolve(history, np.asarray(bonds.curve), terms.maturity)
        legs = CallableLegs(bonds, model)
        family = CallableBonds(*sorted_by_events(rows, rows.subunit, bonds, legs), volatilities)
        return [family, *terms.quotes(history, in_subunit=True)]

    return resolve


CALLABLE = PositionType(
    ("callable", "puttable", "callable_bond", "puttable_bond"),
    {
        **COUPONS,
        **HELD_BOND,
        **RIGHTS,
        **SHORT_RATE,
        **CREDIT,
    },
    _read,
    title="Callable and puttable bonds",
    quantity="face value",
    model=f"Hull and White's short rate, fitted to the curve. {ROLL_BACK} The volatility is set in each scenario so "
    "that the swap from the first exercise to maturity has about its quoted one. Credit is as for bonds. A right that "
    "falls before the horizon is exercised on the scenario's curve.",
    limits="Fixed coupons, and no notice period. Spreads are not random in the model, so they add nothing to the "
    "option's time value.",
    accuracy="QuantLib's tree of 700 steps, to 1e-4 of face; with one exercise date the closed form, to 1e-5.",
    sized_by_amount="on any day",
    asset_class=BONDS,
)
