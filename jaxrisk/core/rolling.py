"""A book's forecast and actual P&L on many past days at once."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.core.numerics.blocks import Selection, map_blocks
from jaxrisk.core.numerics.devices import all_at_once, map_devices
from jaxrisk.core.revaluation import Book, hold, horizon_value, settle, unit_values
from jaxrisk.core.scenarios.historical import historical_scenarios
from jaxrisk.core.scenarios.methods import Method
from jaxrisk.core.scenarios.moves import Scenarios


class Days(NamedTuple):
    """A block of forecast days that lie one horizon apart."""

    levels: AnyArray
    """(dates, factors): from the start of the first day's history to the last day's horizon."""
    observed: AnyArray
    """(dates - 1, factors)"""
    age: AnyArray
    """(days,): the years by which the book's instruments have aged."""
    horizon: AnyArray
    """(days,): the years to each horizon date."""


@jax.jit
def forecast_days(
    book: Book, quantities: Array, amounts: Array | None, method: Method, additive: Array, days: Days
) -> tuple[Array, Array, Array]:
    """Each day's value and actual P&L, (days,), and its P&L in each scenario.

    Where `amounts` is not NaN, a position is that much money on each day. A method that replays history
    is priced on all the block's moves at once, as one matrix product: day n's own scenarios are then
    the `window` columns from n x horizon on. Devices share the days.
    """
    step, count = method.horizon, days.age.shape[0]
    span = days.levels.shape[0] - count * step

    def some_days(inputs: tuple[Any, ...], selection: Selection) -> tuple[Array, Array, Array]:
        book, quantities, amounts, method, additive, days = inputs
        shared = historical_scenarios(days.levels[:-step], additive, step) if method.replays else None

        def one_day(start: Array, age: Array, horizon: Array) -> tuple[Array, Array, Array]:
            today, later = days.levels[start + span - 1], days.levels[start + span - 1 + step]
            aged = book._replace(families=tuple(family.aged(age) for family in book.families), horizon=horizon)
            aged = settle(aged, today)
            held = hold(aged, quantities if amounts is None else _quantities(aged, today, quantities, amounts))
            value, actual = jax.vmap(_marked, (None, 0, 0))(held, jnp.stack([today, later]), jnp.stack([0, horizon]))
            scenarios = shared or method.scenarios(
                jax.lax.dynamic_slice_in_dim(days.levels, start, span),
                jax.lax.dynamic_slice_in_dim(days.observed, start, span - 1),
                additive,
            )
            pnl = map_blocks(horizon_value, scenarios.shape[0], (held, today, scenarios)) - value
            return value, actual - value, pnl

        return jax.vmap(one_day)(*(each[selection] for each in (step * jnp.arange(count), days.age, days.horizon)))

    inputs = (book, quantities, amounts, method, additive, days)
    return map_devices(all_at_once, some_days, count, inputs, book.shape.devices)


def _quantities(book: Book, levels: Array, quantities: Array, amounts: Array) -> Array:
    units = unit_values(book, levels)
    worthless = jnp.abs(units) < 1e-12
    return jnp.where(jnp.isnan(amounts), quantities, jnp.where(worthless, 0, amounts / jnp.where(worthless, 1, units)))


def _marked(held: Book, levels: Array, elapsed: Array) -> Array:
    """The value on the market that was quoted `elapsed` years on, whose pillars count from that day."""
    curves = held.curves
    if curves is not None:
        curves = curves._replace(
            first=jnp.where(curves.first > 0, curves.first + elapsed, 0), last=curves.last + elapsed
        )
    still = Scenarios(jnp.zeros_like(levels)[None], jnp.ones(levels.shape, bool))
    return horizon_value((held._replace(curves=curves, horizon=elapsed), levels, still), slice(None))[0]
