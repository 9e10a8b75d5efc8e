"""A family in its most general form, and with its schedules at fixed lengths.

A book leaves out the terms that none of its legs has. Here they are put back, with values that change no price, so
that one program serves all books. Terms stay out where they would take long to compile or to run: surfaces, credit
curves, a barrier's rebate, and an American option's yield. A family that this module does not know stays as it is.
"""

from dataclasses import fields, replace
from functools import singledispatch
from typing import Any

import jax
import numpy as np

from jaxrisk.core.pricing.american_pricer import AmericanOptions
from jaxrisk.core.pricing.asian_pricer import AsianLegs
from jaxrisk.core.pricing.bermudan_pricer import SwapPeriods
from jaxrisk.core.pricing.callable_convertible_pricer import Events
from jaxrisk.core.pricing.cash_dividend_pricer import DividendLegs
from jaxrisk.core.pricing.floating_coupon_pricer import Coupons
from jaxrisk.core.pricing.grid_interpolation import Grids
from jaxrisk.core.pricing.inflation_pricer import IndexedFlows
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.overnight_weights import OvernightWeights
from jaxrisk.core.pricing.swaption_pricer import SwaptionLegs
from jaxrisk.core.pricing.underlying_market import OnUnderlyings, Underlyings
from jaxrisk.programs.fixed_sizes import filled, fixed_size, repeating_last

_EVENTS = 64
_DIVIDENDS = 16
_FIXINGS = 32
_PERIODS = 32
_FLOATING_IN_FIXED = 4
_GRID_NODES = 8
_DAYS = 512
_DAYS_OF_PERIOD = 100


def with_fixed_terms(family: Family) -> Family:
    parts = {each.name: _fixed(getattr(family, each.name)) for each in fields(family)}
    family = replace(family, **parts)
    if isinstance(family, OnUnderlyings):
        return replace(family, underlyings=_with_all_terms(family))
    if isinstance(family, IndexedFlows):
        return replace(family, base_level=_by_day(family.base_level), base_reference=_by_day(family.base_reference))
    return family


def _fixed(terms: Any) -> Any:
    """For each named tuple in `terms`."""
    if not hasattr(terms, "_fields"):
        return terms
    terms = type(terms)(*map(_fixed, terms))
    if "z_spread" in terms._fields and terms.z_spread is None:
        legs = len(jax.tree.leaves(terms)[0])
        terms = terms._replace(z_spread=np.zeros(legs))
    return _at_fixed_length(terms)


@singledispatch
def _at_fixed_length(terms: Any) -> Any:
    return terms


@_at_fixed_length.register
def _events(events: Events) -> Events:
    length = fixed_size(events.time.shape[1], _EVENTS)
    return Events(*(filled(column, length, axis=1, front=True) for column in events))


@_at_fixed_length.register
def _asian_legs(legs: AsianLegs) -> AsianLegs:
    length = fixed_size(legs.times.shape[1], _FIXINGS, ratio=2)
    return legs._replace(times=filled(legs.times, length, axis=1, front=True), past_sum=_by_day(legs.past_sum))


@_at_fixed_length.register
def _dividend_legs(legs: DividendLegs) -> DividendLegs:
    length = fixed_size(legs.ex_dates.shape[1], _DIVIDENDS)
    ex_dates, dividends = (filled(table, length, axis=1, front=True) for table in (legs.ex_dates, legs.dividends))
    return legs._replace(ex_dates=ex_dates, dividends=dividends)


@_at_fixed_length.register
def _coupons(coupons: Coupons) -> Coupons:
    return coupons._replace(accrued=_by_day(coupons.accrued))


@_at_fixed_length.register
def _overnight_weights(weights: OvernightWeights) -> OvernightWeights:
    length = fixed_size(weights.linear.shape[1], _DAYS_OF_PERIOD)
    sums = {name: repeating_last(getattr(weights, name), length, axis=1) for name in ("linear", "quadratic", "cubic")}
    return weights._replace(**sums)


@_at_fixed_length.register
def _swaption_legs(legs: SwaptionLegs) -> SwaptionLegs:
    fixed_periods = fixed_size(legs.accruals.shape[1], _PERIODS, ratio=2)
    floating_periods = legs.float_payment_times.shape[1]
    if floating_periods > 1:  # on one curve a single period stands for them all
        floating_periods = fixed_size(floating_periods, _PERIODS, ratio=2)
    return legs._replace(
        payment_times=repeating_last(legs.payment_times, fixed_periods, axis=1),
        accruals=filled(legs.accruals, fixed_periods, axis=1),
        resets=repeating_last(legs.resets, floating_periods + 1, axis=1),
        float_payment_times=repeating_last(legs.float_payment_times, floating_periods, axis=1),
    )


@_at_fixed_length.register
def _swap_periods(periods: SwapPeriods) -> SwapPeriods:
    floating_periods = fixed_size(periods.float_payments.shape[2], _FLOATING_IN_FIXED)
    periods = periods._replace(
        resets=repeating_last(periods.resets, floating_periods + 1, axis=2),
        float_payments=repeating_last(periods.float_payments, floating_periods, axis=2),
    )
    length = fixed_size(periods.exercise.shape[1], _PERIODS)
    return SwapPeriods(*(filled(table, length, axis=1, front=True) for table in periods))


@_at_fixed_length.register
def _grids(grids: Grids) -> Grids:
    """The last row and column repeat, at coordinates that go on rising. An axis of one node is not interpolated."""
    rows, points = (1 if count == 1 else fixed_size(count, _GRID_NODES, ratio=2) for count in grids.node.shape[1:])
    node = repeating_last(repeating_last(grids.node, rows, axis=1), points, axis=2)
    across = _rising(repeating_last(grids.across, rows, axis=1), points)
    return Grids(grids.factor, node, _rising(grids.expiry, rows), across)


def _rising(coordinates: np.ndarray, length: int) -> np.ndarray:
    steps_beyond = np.maximum(np.arange(length) + 1 - coordinates.shape[-1], 0)
    return repeating_last(coordinates, length, axis=-1) + steps_beyond


def _by_day(table: np.ndarray) -> np.ndarray:
    """A table with a column for each day of a backtest. On one day it has one column."""
    days = table.shape[1]
    return table if days == 1 else repeating_last(table, fixed_size(days, _DAYS), axis=1)


def _with_all_terms(family: OnUnderlyings) -> Underlyings:
    underlyings = family.underlyings
    count = len(underlyings.price_factor)
    no_curve = np.full(len(underlyings.time), -1)
    defaults: dict[str, Any] = {"pair": np.zeros((count, 2), int), "curve": no_curve}
    has_yield = underlyings.dividend_yield is not None or underlyings.foreign_curve is not None
    if has_yield or not isinstance(family, AmericanOptions):
        defaults["dividend_factor"] = np.full(count, -1)
        defaults["dividend_yield"] = np.zeros(count)
        defaults["foreign_curve"] = no_curve
    missing = {name: value for name, value in defaults.items() if getattr(underlyings, name) is None}
    return underlyings._replace(**missing)
