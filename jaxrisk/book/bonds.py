"""Zero and fixed-coupon bonds without credit risk. The quantity is the face value."""

import numpy as np

from jaxrisk.book.payments import Payments, Schedules, read_curves, read_frequency
from jaxrisk.book.rows import PositionType, Resolver, Rows
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs


def _read(rows: Rows, needs: Needs) -> Resolver:
    zero = np.array([name == "zero" for name in rows.types])
    coupon, frequency = rows.rates("coupon", np.nan), read_frequency(rows, "frequency", 2)
    zero |= frequency == 0
    rows.refuse(~zero & np.isnan(coupon), "a bond needs coupon. Fill it in, or use type zero.")
    coupon = np.nan_to_num(coupon)
    rows.refuse(zero & (coupon != 0), "it has a coupon but is set to pay none. Use type bond, and give its frequency.")
    for column, default in (("frequency", "2 coupons a year"), ("day_count", "ACT/ACT")):
        unstated = np.array([not cell for cell in rows.text(column, "")])
        rows.note(unstated & (coupon != 0), f"no {column} is given, so it is taken as {default}.")
    issue, day_counts = rows.dates("issue_date", required=False), rows.text("day_count", "ACT/ACT")
    schedules = Schedules(rows, issue, np.where(zero, 1, frequency), day_counts, adjust_accruals=False)
    curves = read_curves(rows, needs, schedules.last_day())

    def resolve(history: History) -> Payments:
        payments = Payments(rows, curves)
        for row in range(len(rows)):
            periods = schedules.remaining(row, history.as_of)
            amounts = coupon[row] * periods.accruals
            amounts[-1] += 1
            payments.add(row, periods.payments[amounts != 0], amounts[amounts != 0])
        return payments

    return resolve


BOND = PositionType(
    ("bond", "zero"),
    ("coupon", "maturity", "frequency", "day_count", "issue_date", "calendar", "unit"),
    _read,
)
