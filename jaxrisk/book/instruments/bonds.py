"""Zero and fixed-coupon bonds. The quantity is the face value."""

from jaxrisk.book.legs.bond_prices import BondPrices
from jaxrisk.book.legs.cash_flows import read_curves
from jaxrisk.book.legs.credit_legs import CREDIT, Obligations
from jaxrisk.book.legs.fixed_coupons import COUPONS, HELD_BOND, FixedCoupons
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Part, PositionType, Resolver
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    bonds = FixedCoupons(rows, is_zero=rows.has_type("zero"))
    prices = BondPrices(rows)
    curves = read_curves(rows, required, bonds.schedules.last_day())
    obligations = Obligations(rows, required, curves)

    def resolve(history: History) -> list[Part]:
        periods = [bonds.remaining(row, history) for row in range(len(rows))]
        quotes = prices.quotes(history, lambda row: bonds.accrued(row, history.as_of))
        return [*obligations.legs(periods, bonds.coupon, history.as_of), *quotes]

    return resolve


BOND = PositionType(
    ("bond", "zero"),
    {**COUPONS, **HELD_BOND, **CREDIT},
    _read,
    title="Bonds",
    quantity="face value",
    model="Discounted cash flows, accrued interest included. With a credit curve, each is weighted by the chance of "
    "survival, and the recovery of face value is paid midway through the period of default.",
    limits="One coupon rate for its whole life, and no default before the horizon.",
    accuracy=EXACT,
    sized_by_amount="on any day",
    is_linear=True,
)
