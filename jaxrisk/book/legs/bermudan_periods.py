"""A swap's periods as a Bermudan swaption enters them."""

import numpy as np

from jaxrisk.book.leg_tables import padded
from jaxrisk.core.pricing.bermudan_pricer import SwapPeriods
from jaxrisk.market.coupon_dates import LONGEST_ADJUSTMENT
from jaxrisk.market.coupon_schedules import Periods
from jaxrisk.market.market_history import History


def open_periods(
    fixed: Periods, floating: Periods, rate: float, expiry: np.datetime64, start: np.datetime64, history: History
) -> SwapPeriods:
    """Those of one swap that can still be entered. The one from its `start` is entered at `expiry`."""
    exercise = fixed.starts.copy()
    if expiry >= history.as_of:
        exercise[0] = expiry.astype(int)
    is_open = exercise >= history.as_of.astype(int)
    if expiry < history.as_of:
        is_open &= fixed.starts > start.astype(int) + LONGEST_ADJUSTMENT
    # A floating period that runs over the start of a fixed one is cut there, as exercise would start a stub.
    edges = np.union1d(np.append(floating.starts, floating.ends[-1]), fixed.starts[is_open])
    whole = np.searchsorted(floating.ends, edges[1:])
    payments = np.where(edges[1:] == floating.ends[whole], floating.payment_dates[whole], edges[1:])
    firsts = np.searchsorted(edges, fixed.starts)
    counts = np.diff(firsts, append=len(payments))
    offsets = np.minimum(np.arange(counts.max() + 1), counts[:, None])
    paid = np.minimum(firsts[:, None] + offsets[:, :-1], len(payments) - 1)
    periods = SwapPeriods(
        is_open=is_open,
        exercise=history.years(exercise),
        payment=history.years(fixed.payment_dates),
        coupon=rate * fixed.accruals,
        resets=history.years(edges[firsts[:, None] + offsets]),
        float_payments=history.years(payments[paid]),
    )
    return SwapPeriods(*(table[is_open] for table in periods))


def stacked_periods(swaps: list[SwapPeriods]) -> SwapPeriods:
    """One table, in which each swap's periods come last."""
    floating = max(swap.float_payments.shape[1] for swap in swaps)
    count = max(len(swap.exercise) for swap in swaps)

    def by_floating_period(table: np.ndarray, width: int) -> np.ndarray:
        widened = np.pad(table, ((0, 0), (0, width - table.shape[1])), "edge")
        return np.pad(widened, ((count - len(table), 0), (0, 0)))

    return SwapPeriods(
        is_open=padded((swap.is_open for swap in swaps), False, front=True),
        exercise=padded((swap.exercise for swap in swaps), 0, front=True),
        payment=padded((swap.payment for swap in swaps), 0, front=True),
        coupon=padded((swap.coupon for swap in swaps), 0, front=True),
        resets=np.stack([by_floating_period(swap.resets, floating + 1) for swap in swaps]),
        float_payments=np.stack([by_floating_period(swap.float_payments, floating) for swap in swaps]),
    )
