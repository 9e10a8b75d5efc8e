"""Fixed-for-floating swaps, projected and discounted on one curve. The quantity is the notional.

A floating coupon that is not fixed yet is worth the notional at the period's start less the notional
at its end. Over adjoining periods these cancel, so a swap reduces to a few known payments.
"""

import numpy as np

from jaxrisk.book.payments import Payments, Schedules, read_curves, read_frequency
from jaxrisk.book.rows import PositionType, Resolver, Rows
from jaxrisk.errors import InputError
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

_SIDES = {"receive": 1.0, "pay": -1.0, "receiver": 1.0, "payer": -1.0}


def _read(rows: Rows, needs: Needs) -> Resolver:
    rows.refuse(
        ~np.isnan(rows.numbers("amount", np.nan)),
        "a swap's value does not tell its size. Give the notional under quantity, and leave amount empty.",
    )
    side, rate, fixing = rows.choice("side", _SIDES), rows.rates("rate"), rows.rates("fixing", np.nan)
    start, legs = rows.dates("start", required=False), []
    for prefix, usual, day_count in (("", 1, "30/360"), ("float_", 4, "ACT/360")):
        frequency = read_frequency(rows, f"{prefix}frequency", usual)
        rows.refuse(frequency == 0, f"{prefix}frequency is 0. Give the payments a year.")
        day_counts = rows.text(f"{prefix}day_count", day_count)
        legs.append(Schedules(rows, start, frequency, day_counts, adjust_accruals=True))
    # A past fixing is read off the curve over a whole period, which may be longer than the time left.
    curves = read_curves(rows, needs, legs[0].last_day(), least_months=12 // frequency * np.isnan(fixing))

    def resolve(history: History) -> Payments:
        payments, estimated = Payments(rows, curves), np.zeros(len(rows), bool)
        today, horizon = history.as_of.astype(int), history.horizon_date.astype(int)
        for row in range(len(rows)):
            fixed, floating = (leg.remaining(row, history.as_of) for leg in legs)
            payments.add(row, fixed.payments, side[row] * rate[row] * fixed.accruals)
            starts, ends, accruals = floating
            if starts[0] <= today:
                coupon = fixing[row] * accruals[0]
                if np.isnan(coupon):
                    estimated[row], coupon = (
                        True,
                        _estimated_coupon(rows, row, curves[row], floating, history),
                    )
                payments.add(row, ends[:1], np.array([-side[row] * coupon]))
                starts, ends = starts[1:], ends[1:]
            # Coupons paid before the horizon stop earning when they are paid, so they do not cancel.
            apart = np.append(ends[:-1] < horizon, True)[: len(ends)]
            starts, ends = starts[np.roll(apart, 1)], ends[apart]
            payments.add(row, starts, np.full(len(starts), -side[row]), settled=ends)
            payments.add(row, ends, np.full(len(ends), side[row]))
        rows.note(
            estimated,
            "no fixing is given, so the running floating coupon is read off its start date's curve.",
        )
        return payments

    return resolve


def _estimated_coupon(rows: Rows, row: int, curve: int, floating: tuple[np.ndarray, ...], history: History) -> float:
    start, end = (np.datetime64(int(days[0]), "D") for days in floating[:2])
    growth = history.past_growth(curve, start, end)
    if np.isnan(growth):
        raise InputError(
            f"{rows.places[row]}: its floating rate was fixed on {start}, before the window's first date "
            f"{history.dates[0]}. Give that rate under fixing."
        )
    return growth - 1


SWAP = PositionType(
    ("swap",),
    (
        *("side", "rate", "maturity", "start", "fixing", "calendar", "unit"),
        *("frequency", "day_count", "float_frequency", "float_day_count"),
    ),
    _read,
)
