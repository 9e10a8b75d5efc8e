"""Each past day's scenarios, from the history up to that day alone, and the book's values in them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.scenario_paths import stored_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.generators.scenario_generator import Generator, Window
from jaxrisk.market.market_history import History
from jaxrisk.programs.daily_programs import Moves
from jaxrisk.programs.draw_programs import drawn
from jaxrisk.programs.workers import in_parallel

_DRAWN_AT_ONCE = 1_536


def values_in_scenarios(
    price: Callable[[Moves], np.ndarray], generator: Generator, history: History, rows: np.ndarray, first_row: int
) -> np.ndarray:
    """(days, scenarios): `price` of the scenarios of each of those rows of the history, which lie a horizon apart.

    A generator that replays history is priced on all the days' moves at once, which for stocks is one matrix product.
    `first_row` is that of the backtest's first forecast, from which the days between fits count.
    """
    lead_of_last = rows[-1] - rows[0]
    with jax.enable_x64(True):
        if generator.replays and lead_of_last <= generator.window:
            shared: Any = generator.weighted_scenarios(_window(history, rows[-1], generator.span + lead_of_last))
            values = price(_stacked([shared]))
            windows = np.lib.stride_tricks.sliding_window_view(values, generator.window, axis=1)
            return windows[np.arange(len(rows)), rows - rows[0]]
        daily_windows = [_window(history, row, generator.span) for row in rows]
        days = zip(_as_fitted(generator, history, rows, first_row), daily_windows, strict=True)
        by_day: list[Any] = list(in_parallel(lambda day: day[0].weighted_scenarios(day[1]), days))
        if isinstance(by_day[0], LazyScenarios):
            return np.hstack([price(moves) for moves in _drawn(by_day, generator)])
        return price(_stacked(by_day))


def _as_fitted(generator: Generator, history: History, rows: np.ndarray, first_row: int) -> list[Generator]:
    """For each row, the generator with the parameters of the last fit by then."""
    if generator.refit is None:
        return [generator] * len(rows)
    fitted_on, fit_of_row = np.unique(rows - (rows - first_row) % generator.refit, return_inverse=True)
    fitted = generator.fitted([_window(history, row, generator.span) for row in fitted_on])
    return [fitted[number] for number in fit_of_row]


def _window(history: History, last_row: int, dates: int) -> Window:
    """Rows before the history's start, which a warm-up may ask for, count as no move."""
    first_row = last_row + 1 - dates
    if first_row >= 0:
        return Window(history.levels[first_row : last_row + 1], history.observed[first_row:last_row], history.additive)
    rows = np.arange(first_row, last_row + 1)
    observed = history.observed[np.maximum(rows[:-1], 0)] & (rows[:-1, None] >= 0)
    return Window(history.levels[np.maximum(rows, 0)], observed, history.additive)


def _stacked(by_day: Sequence[Scenarios]) -> Moves:
    days = [Moves(each.moves, stored_paths(each)) for each in by_day]
    return jax.tree.map(lambda *tables: np.stack(tables), *days)


def _drawn(by_day: Sequence[LazyScenarios], generator: Generator) -> Iterator[Moves]:
    """The days share their draws, and so are drawn as one set of scenarios with the factors of all of them."""
    joined = replace(
        by_day[0],
        mean=np.concatenate([each.mean for each in by_day]),
        loadings=np.hstack([each.loadings for each in by_day]),
        additive=np.concatenate([each.additive for each in by_day]),
    )
    shares = np.array(generator.stops) / generator.horizon if generator.stops else None

    def split(table: np.ndarray) -> np.ndarray:
        return np.moveaxis(table.reshape(*table.shape[:-1], len(by_day), -1), -2, 0)

    for start in range(0, joined.size, _DRAWN_AT_ONCE):
        index = np.arange(start, min(start + _DRAWN_AT_ONCE, joined.size))
        yield jax.tree.map(split, Moves(*drawn(joined, index, shares)))
