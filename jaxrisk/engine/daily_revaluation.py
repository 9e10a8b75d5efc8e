"""A book's forecast and actual P&L on many past days at once."""

from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.numerics.scenario_blocks import Selection, map_blocks
from jaxrisk.core.numerics.sharding import all_at_once, map_devices
from jaxrisk.core.pricing.curve_bootstrap import Curves
from jaxrisk.core.pricing.hazard_bootstrap import CreditCurves
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.core.revaluation import Book, hold, horizon_value, settle, unit_values
from jaxrisk.core.scenarios.scenario_paths import Stops, with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.generators.scenario_generator import Generator, Window


class Marks(NamedTuple):
    """The market as a risk run sees it on each date, from a block's first forecast to its last outcome."""

    time: AnyArray
    """(dates,): years from the book's valuation date."""
    levels: AnyArray
    """(dates, factors), with the forward rates of each date's own instruments."""
    curves: Curves | None
    credit: CreditCurves | None
    """Those instruments, with dates on a first axis. None where the book's own serve throughout."""


class Days(NamedTuple):
    """A block of forecast days that lie one horizon apart."""

    levels: AnyArray
    """(dates, factors): from the start of the first day's history to the last day."""
    observed: AnyArray
    """(dates - 1, factors)"""
    marks: Marks


@jax.jit(static_argnames=("ageing", "time_decay"))
def forecast_days(
    book: Book,
    quantities: Array,
    amounts: Array | None,
    generator: Generator,
    additive: Array,
    days: Days,
    *,
    ageing: bool,
    time_decay: bool,
) -> tuple[Array, Array, Array]:
    """Each day's value and actual P&L, (days,), and its P&L in each scenario.

    Where `amounts` is not NaN, a position is that much money on each day. A generator that replays history
    is priced on all the block's moves at once, as one matrix product: day n's own scenarios are then
    the `window` columns from n x horizon on. Devices share the days.
    """
    step = generator.horizon
    count = (len(days.marks.time) - 1) // step
    span = len(days.levels) - (count - 1) * step

    def some_days(inputs: tuple[Any, ...], selection: Selection) -> tuple[Array, Array, Array]:
        book, quantities, amounts, generator, additive, days = inputs
        shared = generator.scenarios(Window(days.levels, days.observed, additive)) if generator.replays else None

        def one_day(start: Array) -> tuple[Array, Array, Array]:
            marks = jax.tree.map(lambda each: jax.lax.dynamic_slice_in_dim(each, start, step + 1), days.marks)
            if not ageing:
                marks = marks._replace(time=marks.time - marks.time[0])
            today = jax.tree.map(itemgetter(0), marks)
            aged = _on_day(book, today, today.time)
            sizes = quantities if amounts is None else _quantities(aged, today.levels, quantities, amounts)
            stops = _stops(generator, marks.time - today.time)
            if ageing:
                value, actual = _outcome_by_day(book, sizes, marks, has_stops=bool(generator.stops))
            else:
                value, actual = _outcome_at_once(aged._replace(stops=stops), sizes, marks, generator.stops)
            levels = jax.lax.dynamic_slice_in_dim(days.levels, start, span)
            observed = jax.lax.dynamic_slice_in_dim(days.observed, start, span - 1)
            scenarios = shared or generator.scenarios(Window(levels, observed, additive))
            if time_decay:
                aged = aged._replace(horizon=marks.time[-1] - today.time, stops=stops)
            later = map_blocks(horizon_value, scenarios.shape[0], (hold(aged, sizes), today.levels, scenarios))
            return value, actual, later - value

        return jax.vmap(one_day)((step * jnp.arange(count))[selection])

    inputs = (book, quantities, amounts, generator, additive, days)
    return map_devices(all_at_once, some_days, count, inputs, book.shape.devices)


def _on_day(book: Book, mark: Marks, seen: Array) -> Book:
    """The book as it is on that date, once its margin is paid, with all that is fixed by the time `seen`."""
    families = tuple(family.aged(mark.time, seen) for family in book.families)
    aged = book._replace(families=families, horizon=jnp.zeros_like(mark.time), stops=None)
    return settle(_on_instruments(aged, mark), mark.levels)


def _on_instruments(book: Book, mark: Marks) -> Book:
    return book._replace(curves=mark.curves or book.curves, credit=mark.credit or book.credit)


def _stops(generator: Generator, elapsed: Array) -> Stops | None:
    """`elapsed` is the time to each date of the horizon, from zero on."""
    if not generator.stops:
        return None
    days = jnp.array(generator.stops)
    return Stops(days.astype(elapsed.dtype) / generator.horizon, elapsed[days + 1] - DAY)


def _quantities(book: Book, levels: Array, quantities: Array, amounts: Array) -> Array:
    units = unit_values(book, levels)
    worthless = jnp.abs(units) < 1e-12
    bought = jnp.where(worthless, 0, amounts / jnp.where(worthless, 1, units))
    return jnp.where(jnp.isnan(amounts), quantities, bought)


def _outcome_by_day(book: Book, quantities: Array, marks: Marks, *, has_stops: bool) -> tuple[Array, Array]:
    """The first value, and the sum of each day's P&L: barriers, expiries and fixings then count as they came."""

    def value(first: int | Array, last: int | Array) -> Array:
        """On the date `last`, of what was held on the date `first`, with the cash paid in between."""
        before = jax.tree.map(itemgetter(first), marks)
        after = jax.tree.map(itemgetter(last), marks)
        elapsed = after.time - before.time
        aged = _on_instruments(_on_day(book, before, after.time), after)
        if not has_stops:
            return _marked(aged, quantities, after.levels, elapsed)
        # What expires between two market dates pays on the earlier one's close.
        stops = Stops(jnp.zeros_like(elapsed)[None], elapsed[None] - DAY)
        return _marked(aged._replace(stops=stops), quantities, after.levels, elapsed, before.levels[None])

    days = jnp.arange(len(marks.time) - 1)
    before, after = jax.vmap(value)(jnp.tile(days, 2), jnp.concatenate([days, days + 1])).reshape(2, -1)
    return before[0], (after - before).sum()


def _outcome_at_once(book: Book, quantities: Array, marks: Marks, stops: tuple[int, ...]) -> tuple[Array, Array]:
    """The same for a book that keeps its terms, and whose fixings and barriers therefore have no history."""
    path = marks.levels[jnp.array(stops)] if stops else None

    def value(date: Array) -> Array:
        return _marked(book, quantities, marks.levels[date], marks.time[date], path)

    before, after = jax.vmap(value)(jnp.array([0, len(marks.time) - 1]))
    return before, after - before


def _marked(book: Book, quantities: Array, levels: Array, elapsed: Array, path: Array | None = None) -> Array:
    """The value on the market that was quoted `elapsed` years on, whose pillars count from that day.

    `path` is (stops, factors): the levels at the book's stops.
    """
    curves = book.curves
    if curves is not None:
        first = jnp.where(curves.first > 0, curves.first + elapsed, 0)
        curves = curves._replace(first=first, last=curves.last + elapsed)
    held = hold(book._replace(curves=curves, horizon=elapsed), quantities)
    unmoved = Scenarios(jnp.zeros_like(levels)[None], jnp.ones(levels.shape, bool))
    if path is not None:
        unmoved = with_paths(unmoved, (path - levels[None])[None])
    return horizon_value((held, levels, unmoved), slice(None))[0]
