"""Daily forecasts from a backtest's scenarios, and the tests of them."""

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxrisk.analyses.attribution import TailMeasures
from jaxrisk.book.credit import credit_curves_by_date
from jaxrisk.book.positions import Positions
from jaxrisk.core.measures import coverage
from jaxrisk.core.measures.tail import Ranking
from jaxrisk.core.revaluation import Book
from jaxrisk.core.rolling import Days, Marks, forecast_days
from jaxrisk.core.scenarios.methods import Method
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

_MOST_DAYS = 125
_MOST_CELLS = 30_000_000
"""Days x scenarios x factors in one block."""


class Forecasts(NamedTuple):
    """All by day but the last two, which pool the days' tails for the test of ES."""

    value: np.ndarray
    pnl: np.ndarray
    var: np.ndarray
    es: np.ndarray
    severities: np.ndarray
    chances: np.ndarray

    @property
    def exceptions(self) -> np.ndarray:
        # A book without risk has a P&L and a VaR of rounding errors, which must not count.
        return -self.pnl > self.var + 1e-13 * np.abs(self.value)

    def while_at_risk(self) -> "Forecasts":
        """Without the days at the end on which all that was risky has expired: they would pass for successes."""
        risky = np.flatnonzero(np.abs(self.es) + np.abs(self.pnl) > 1e-13 * np.abs(self.value))
        end = risky[-1] + 1 if len(risky) else None
        return self._replace(value=self.value[:end], pnl=self.pnl[:end], var=self.var[:end], es=self.es[:end])


def forecast(
    book: Book,
    positions: Positions,
    history: History,
    marks: Marks,
    rows: np.ndarray,
    method: Method,
    tail: TailMeasures,
    advance: Callable[[int], object],
    *,
    time_decay: bool,
) -> Forecasts:
    """The forecasts made on `rows` of the history. Every block of days runs the same compiled program."""
    amounts = None if np.isnan(positions.amount).all() else positions.amount
    parts = []
    with jax.enable_x64(True):
        fixed = jax.device_put((book, np.nan_to_num(positions.quantity), amounts, method, history.additive))
        weights = jax.device_get(method.weights(method.window))
        for count, days in _blocks(history, marks, rows, method):
            block = forecast_days(*fixed, days, ageing=history.mode == "ageing", time_decay=time_decay)
            value, actual, pnl = (np.asarray(array)[:count] for array in block)
            if method.replays:
                windows = np.lib.stride_tricks.sliding_window_view(pnl, method.window, axis=1)
                pnl = windows[np.arange(count), method.horizon * np.arange(count)]
            ranking = Ranking(np, pnl.T, weights)
            var, es = tail.of_ranking(ranking)
            losses, chances = ranking.tail(tail.confidence)
            counts = (chances > 0) & (es > 0)
            parts.append((value, actual, var, es, (losses / np.where(es > 0, es, 1))[counts], chances[counts]))
            advance(count)
    return Forecasts(*map(np.concatenate, zip(*parts, strict=True)))


def daily_marks(history: History, needs: Needs, first_row: int) -> Marks:
    """From the first forecast's row on. An ageing book meets each date's own instruments, as a risk run would."""
    dates = history.dates[first_row:]
    marks = Marks(history.years(dates), history.levels[first_row:], None, None)
    if history.mode != "ageing" or history.curve_history is None:
        return marks
    curves, forwards = history.curve_history.by_date(dates)
    levels = np.hstack([marks.levels[:, : -forwards.shape[1]], forwards])
    return Marks(marks.time, levels, curves, credit_curves_by_date(needs, dates))


def _blocks(history: History, marks: Marks, rows: np.ndarray, method: Method) -> Iterator[tuple[int, Days]]:
    """Blocks of one shape, each after the number of its days that are not padding."""
    step, dates = method.horizon, history.dates
    span = method.lead + method.window + method.step
    cells_a_day = max(span, 1024) * (len(history.factors) + 128) * (1 + len(method.stops))
    size = min(_MOST_DAYS, _MOST_CELLS // cells_a_day, len(rows))
    if method.replays:
        size = min(size, method.window // (2 * step))
    size = max(size, 1)
    for at in range(0, len(rows), size):
        # Rows before the history's start, which a warm-up may ask for, and after its end count as no move.
        wanted = np.arange(rows[at] + 1 - span, rows[at] + 1 + (size - 1) * step)
        inside = (wanted[1:] > 0) & (wanted[1:] < len(dates))
        observed = history.observed[np.clip(wanted[:-1], 0, len(dates) - 2)] & inside[:, None]
        levels = history.levels[np.clip(wanted, 0, len(dates) - 1)]
        marked = np.minimum(at * step + np.arange(size * step + 1), len(marks.time) - 1)
        yield min(size, len(rows) - at), Days(levels, observed, jax.tree.map(itemgetter(marked), marks))


def score(forecasts: Forecasts, confidence: float) -> dict[str, Any]:
    _, pnl, var, es, severities, chances = forecasts
    exceptions, recent = forecasts.exceptions, forecasts.exceptions[-coverage.BASEL_DAYS :]
    rate, clustering = coverage.kupiec(exceptions, confidence), coverage.christoffersen(exceptions)
    es_z, es_p = coverage.acerbi_szekely(pnl, var, es, confidence, severities, chances)
    return {
        "exceptions": int(exceptions.sum()),
        "expected_exceptions": round(len(pnl) * (1 - confidence), 9),
        "kupiec_p": coverage.chi_square_p(rate, 1),
        "independence_p": coverage.chi_square_p(clustering, 1),
        "conditional_coverage_p": coverage.chi_square_p(rate + clustering, 2),
        "recent_exceptions": int(recent.sum()),
        "traffic_light": coverage.traffic_light(int(recent.sum()), len(recent), confidence),
        "es_z": es_z,
        "es_p": es_p,
        "quantile_loss": coverage.quantile_loss(pnl, var, confidence),
        "mean_var": float(var.mean()),
    }
