"""Zero and fixed-coupon bonds. The quantity is the face value."""

from functools import partial

import numpy as np

from jaxrisk.book.legs.bond_prices import BondPrices
from jaxrisk.book.legs.cash_flows import CashFlowLegs, read_curves
from jaxrisk.book.legs.credit_legs import CREDIT, Obligations
from jaxrisk.book.legs.fixed_coupons import COUPONS, HELD_BOND, FixedCoupons
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BONDS, EXACT, Part, PositionType, Resolver
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    bonds = FixedCoupons(rows, is_zero=rows.has_type("zero", "bill"))
    prices = BondPrices(rows)
    curves = read_curves(rows, required, bonds.schedules.last_day())
    may_default = ~rows.blank("credit_curve")
    obligations = Obligations(rows.only(may_default), required, curves[may_default]) if may_default.any() else None

    def resolve(history: History) -> list[Part]:
        table = bonds.all_remaining(history)
        certain = CashFlowLegs(rows, curves)
        certain.pay_bonds(table.only(~may_default[table.leg]), bonds.coupon, int(history.as_of.astype(int)))
        parts: list[Part] = [certain]
        if obligations is not None:
            periods = [table.of(row) for row in np.flatnonzero(may_default).tolist()]
            parts += obligations.legs(periods, bonds.coupon[may_default], history.as_of)
        return [*parts, *prices.quotes(history, partial(bonds.terms, history.as_of))]

    return resolve


BOND = PositionType(
    ("bond", "zero", "bill"),
    {**COUPONS, **HELD_BOND, **CREDIT},
    _read,
    title="Bonds and bills",
    quantity="face value",
    model="Discounted cash flows, accrued interest included. With a credit curve, each is weighted by the chance of "
    "survival, and the recovery of face value is paid midway through the period of default.",
    limits="One coupon rate for its whole life, and no default before the horizon. A bill is a zero-coupon bond, "
    "so give its `price` and not its rate of discount.",
    accuracy=EXACT,
    sized_by_amount="on any day",
    is_linear=True,
    asset_class=BONDS,
)
