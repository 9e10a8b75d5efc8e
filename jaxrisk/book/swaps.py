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
        last = (history.last_valuation or history.as_of).astype(int)
        for row, sign in enumerate(side):
            fixed, floating = (leg.remaining(row, history.as_of) for leg in legs)
            payments.add(row, fixed.payments, sign * rate[row] * fixed.accruals)
            # These periods are fixed by the last valuation date. Until then they are their two notionals.
            starts, ends, accruals = (array[floating.starts <= last] for array in floating)
            coupons = fixing[row] * accruals
            if len(starts) and (history.mode == "ageing" or np.isnan(fixing[row])):
                estimated[row], coupons = True, _past_coupons(rows.places[row], curves[row], starts, ends, history)
            payments.add(row, ends, -sign * coupons, since=starts)
            _add_notionals(payments, row, sign, starts[starts > today], ends[starts > today])
            # Of the later ones, those paid before the horizon stop earning then, so they do not cancel.
            starts, ends = floating.starts[floating.starts > last], floating.payments[floating.starts > last]
            apart = np.append(ends[:-1] < horizon, True)[: len(ends)]
            _add_notionals(payments, row, sign, starts[np.roll(apart, 1)], ends[apart])
        cause = "no fixing is given, so the running floating coupon is"
        cause = "each floating coupon is" if history.mode == "ageing" else cause
        rows.note(estimated, f"{cause} read off its start date's curve.")
        return payments

    return resolve


def _add_notionals(payments: Payments, row: int, sign: float, starts: np.ndarray, ends: np.ndarray) -> None:
    payments.add(row, starts, np.full(len(starts), -sign), settled=ends)
    payments.add(row, ends, np.full(len(ends), sign), until=starts)


def _past_coupons(place: str, curve: int, starts: np.ndarray, ends: np.ndarray, history: History) -> np.ndarray:
    first, last = starts.astype("datetime64[D]"), ends.astype("datetime64[D]")
    if history.mode == "constant-maturity":  # the curve of that date lies in most forecasts' future
        raise InputError(f"{place}: at constant maturity, give the rate that was set on {first[0]} under fixing.")
    growth = np.array([history.past_growth(curve, *period) for period in zip(first, last, strict=True)])
    if np.isnan(growth[0]):
        remedy = "Give that rate under fixing" if history.mode == "today" else "Lengthen --window"
        raise InputError(
            f"{place}: its floating rate was fixed on {first[0]}, before the window's first date "
            f"{history.dates[0]}. {remedy}."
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
