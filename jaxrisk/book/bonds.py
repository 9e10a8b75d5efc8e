"""Zero and fixed-coupon bonds. The quantity is the face value."""

from typing import TYPE_CHECKING

import numpy as np

from jaxrisk.book.credit import CREDIT, Obligations
from jaxrisk.book.legs import Legs
from jaxrisk.book.payments import CALENDAR, Schedules, read_curves, read_frequency
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import EXACT, UNIT, Column, PositionType, Resolver
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

if TYPE_CHECKING:
    from jaxrisk.market.conventions import Periods

COUPONS = {
    "coupon": Column("a year; a zero has none"),
    "maturity": Column("a date"),
    "frequency": Column("coupons a year", "2"),
    "day_count": Column("of the coupons", "ACT/ACT"),
    "issue_date": Column("cuts the first period short", "it is running"),
    **CALENDAR,
    **UNIT,
}


class FixedCoupons:
    """The terms of a bond in each row."""

    def __init__(self, rows: Rows) -> None:
        zero = np.array([name == "zero" for name in rows.types])
        coupon, frequency = rows.rates("coupon", np.nan), read_frequency(rows, "frequency", 2)
        zero |= frequency == 0
        rows.refuse(~zero & np.isnan(coupon), "a bond needs coupon. Fill it in, or use type zero.")
        self.coupon, self.frequency = np.nan_to_num(coupon), np.where(zero, 1, frequency)
        rows.refuse(
            zero & (self.coupon != 0), "it has a coupon but is set to pay none. Use type bond, and give its frequency."
        )
        for column, default in (("frequency", "2 coupons a year"), ("day_count", "ACT/ACT")):
            unstated = np.array([not cell for cell in rows.text(column, "")])
            rows.note(unstated & (self.coupon != 0), f"no {column} is given, so it is taken as {default}.")
        issue, day_counts = rows.dates("issue_date", required=False), rows.text("day_count", "ACT/ACT")
        self.schedules = Schedules(rows, issue, self.frequency, day_counts, adjust_accruals=False)

    def remaining(self, row: int, as_of: np.datetime64) -> tuple["Periods", np.ndarray]:
        """The periods that are paid after `as_of`, and what each pays on a face of 1, with the redemption."""
        periods = self.schedules.remaining(row, as_of)
        amounts = self.coupon[row] * periods.accruals
        amounts[-1] += 1
        return periods, amounts


def _read(rows: Rows, needs: Needs) -> Resolver:
    bonds = FixedCoupons(rows)
    obligations = Obligations(rows, needs, read_curves(rows, needs, bonds.schedules.last_day()))

    def resolve(history: History) -> list[Legs]:
        return obligations.legs([bonds.remaining(row, history.as_of) for row in range(len(rows))])

    return resolve


BOND = PositionType(
    ("bond", "zero"),
    {**COUPONS, **CREDIT},
    _read,
    title="Bonds",
    quantity="face value",
    model="Discounted payments, accrued interest included. With a credit curve, each is weighted by the chance of "
    "survival, and the recovery of face value is paid midway through the period of default.",
    limits="No amortisation, and no default before the horizon.",
    accuracy=EXACT,
    worth="steady",
)
