"""Notionals that change from date to date, as the column `notional_schedule` gives them."""

import numpy as np

from jaxrisk.book.legs.dated_numbers import dated_numbers
from jaxrisk.book.position_rows import Rows
from jaxrisk.market.coupon_dates import LONGEST_ADJUSTMENT
from jaxrisk.market.coupon_schedules import Periods
from jaxrisk.market.market_history import History
from jaxrisk.market.tenors import Tenor

_LEAST_USUAL_SHARE = 0.002
_MOST_USUAL_SHARE = 10
"""A schedule whose shares of the quantity all lie beyond one of these is likely in another unit."""
_REMEDY = "Give the face value of this holding that is left from each date on."


class Notionals:
    """For the rows that have a schedule, the notional from each date on as a share of the quantity."""

    def __init__(self, rows: Rows, maturity: np.ndarray, *, may_grow: bool) -> None:
        self._rows = rows
        self._may_grow = may_grow
        self._shares: dict[int, dict[np.datetime64, float]] = {}
        cells = rows.text("notional_schedule", "")
        if not any(cells):
            return
        quantities = rows.numbers("quantity", np.nan)
        suspect = np.zeros(len(rows), bool)
        like_repayments = np.zeros(len(rows), bool)
        for row, cell in enumerate(cells):
            place = f"{rows.places[row]}: notional_schedule"
            amounts = dated_numbers(cell, place, "2027-06-30:800000;2028-06-30:500000", percent_signs=False)
            if amounts:
                shares = self._checked_shares(row, amounts, quantities[row], maturity[row])
                self._shares[row] = dict(zip(amounts, shares.tolist(), strict=True))
                suspect[row] = _is_far_from_quantity(shares)
                like_repayments[row] = _looks_like_instalments(shares)
        rows.warn(suspect, "its notional_schedule is far from its quantity. Both are read as amounts of money.")
        rows.warn(
            like_repayments,
            "its notional_schedule looks like equal repayments, but is read as the notional left from each date on.",
        )

    @property
    def changing_rows(self) -> list[int]:
        return list(self._shares)

    def change(self, row: int) -> bool:
        return row in self._shares

    def check_outstanding(self, row: int, history: History) -> None:
        """Raise if a bond's notional in force, or a later one, exceeds its quantity.

        Earlier ones may exceed it, as a quantity may be the notional of the last valuation date.
        """
        if self._may_grow or not self.change(row):
            return
        today = history.last_valued_on
        shares = self._shares[row]
        in_force_since = max((date for date in shares if date <= today), default=today)
        for date, share in shares.items():
            if date >= in_force_since and share > 1:
                cause = f"its notional_schedule rises to {share:g} times its quantity on {date}"
                raise self._rows.error(row, f"{cause}. {_REMEDY}")

    def by_period(self, row: int, periods: Periods, length: Tenor) -> np.ndarray:
        """The share that is outstanding in each of `periods`, whose regular `length` a message names."""
        boundaries = np.append(periods.starts, periods.ends[-1])
        notionals = np.ones(len(boundaries))
        for date, share in self._shares[row].items():
            distances = np.abs(boundaries - date.astype(int))
            if distances.min() > LONGEST_ADJUSTMENT and date.astype(int) > boundaries[0]:
                nearest = np.datetime64(int(boundaries[distances.argmin()]), "D")
                raise self._rows.error(
                    row,
                    f"its notional_schedule changes on {date}, inside a period of {length}. "
                    f"Give a coupon date such as {nearest}, or split the position into one row for each maturity.",
                )
            notionals[distances.argmin() :] = share
        if not notionals[:-1].any():
            raise self._rows.error(row, "its notional_schedule leaves nothing outstanding. Remove the row.")
        return notionals[:-1]

    def _checked_shares(
        self, row: int, amounts: dict[np.datetime64, float], quantity: float, maturity: np.datetime64
    ) -> np.ndarray:
        rows = self._rows
        if not abs(quantity) > 0:
            raise rows.error(row, "a notional_schedule needs the notional before its first date. Give it as quantity.")
        if min(amounts.values()) < 0 < quantity:
            raise rows.error(
                row, "its notional_schedule is negative. Give the notional that is left from each date on."
            )
        if max(amounts) > maturity or amounts.get(maturity):
            raise rows.error(
                row,
                "its notional_schedule has a notional from its maturity on. Give the notional that is left from each "
                "date on, and not the repayments.",
            )
        shares = np.abs(np.array([*amounts.values()]) / quantity)
        if not self._may_grow and (np.diff(shares) > 0).any():
            raise rows.error(row, f"its notional_schedule rises. {_REMEDY}")
        return shares


def _looks_like_instalments(shares: np.ndarray) -> bool:
    """Whether one amount is repeated, no more often than the quantity could repay it."""
    is_repeated = len(shares) > 1 and (shares == shares[0]).all()
    return bool(is_repeated and 0 < shares.sum() <= 1 + 1e-9)


def _is_far_from_quantity(shares: np.ndarray) -> bool:
    outstanding = shares[shares > 0]
    if not len(outstanding):
        return False
    return outstanding.max() < _LEAST_USUAL_SHARE or outstanding.min() > _MOST_USUAL_SHARE
