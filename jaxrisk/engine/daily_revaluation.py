"""A book's forecast and actual P&L on many past days at once."""

from functools import partial
from operator import itemgetter
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.numerics.scenario_blocks import Selection, map_blocks
from jaxrisk.core.numerics.sharding import all_at_once, map_devices
from jaxrisk.core.pricing.curve_bootstrap import Curves
from jaxrisk.core.pricing.hazard_bootstrap import CreditCurves
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.core.revaluation import Book, hold, horizon_value, settle, unit_values
from jaxrisk.core.scenarios.scenario_paths import Stops, with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios, ScenarioSet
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


class _Block(NamedTuple):
    """The arrays of `forecast_days`."""

    book: Book
    quantities: Array
    amounts: Array | None
    generator: Generator
    additive: Array
    days: Days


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
    is priced on all the block's moves at once, as one matrix product, and `by_days_window` then picks each
    day's scenarios. Devices share the days.
    """
    step = generator.horizon
    count = (len(days.marks.time) - 1) // step

    def some_days(block: _Block, selection: Selection) -> tuple[Array, Array, Array]:
        replayed = None
        if block.generator.replays:
            all_dates = Window(block.days.levels, block.days.observed, block.additive)
            replayed = block.generator.weighted_scenarios(all_dates)
        starts = step * jnp.arange(count)
        return jax.vmap(partial(_one_day, block, replayed, ageing=ageing, time_decay=time_decay))(starts[selection])

    block = _Block(book, quantities, amounts, generator, additive, days)
    return map_devices(all_at_once, some_days, count, block, book.shape.devices)


def by_days_window(pnl: np.ndarray, generator: Generator) -> np.ndarray:
    """(days, scenarios) from the P&L of `forecast_days`. Day n of a replay has the window from n x horizon on."""
    if not generator.replays:
        return pnl
    days = np.arange(len(pnl))
    windows = np.lib.stride_tricks.sliding_window_view(pnl, generator.window, axis=1)
    return windows[days, generator.horizon * days]


def _one_day(
    block: _Block, replayed: ScenarioSet | None, start: Array, *, ageing: bool, time_decay: bool
) -> tuple[Array, Array, Array]:
    """`start` counts dates from the block's first forecast."""
    generator = block.generator
    marks = jax.tree.map(lambda dated: _rows(dated, start, generator.horizon + 1), block.days.marks)
    if not ageing:
        marks = marks._replace(time=marks.time - marks.time[0])
    today = jax.tree.map(itemgetter(0), marks)
    aged = _on_day(block.book, today, today.time)
    quantities = block.quantities
    if block.amounts is not None:
        quantities = _quantities(aged, today.levels, quantities, block.amounts)
    stops = _stops(generator, marks.time - today.time)

    if ageing:
        value, actual = _outcome_by_day(block.book, quantities, marks, has_stops=bool(generator.stops))
    else:
        value, actual = _outcome_at_once(aged._replace(stops=stops), quantities, marks, generator.stops)

    scenarios = replayed or generator.weighted_scenarios(_window(block, start))
    if time_decay:
        aged = aged._replace(horizon=marks.time[-1] - today.time, stops=stops)
    at_horizon = map_blocks(horizon_value, scenarios.shape[0], (hold(aged, quantities), today.levels, scenarios))
    return value, actual, at_horizon - value


def _window(block: _Block, start: Array) -> Window:
    span = block.generator.span
    return Window(_rows(block.days.levels, start, span), _rows(block.days.observed, start, span - 1), block.additive)


def _rows(array: AnyArray, start: Array, count: int) -> Array:
    return jax.lax.dynamic_slice_in_dim(array, start, count)


def _on_day(book: Book, mark: Marks, known_until: Array) -> Book:
    """The book as it is on that date, once its margin is paid, with all that is fixed by the time `known_until`."""
    families = tuple(family.aged(mark.time, known_until) for family in book.families)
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
