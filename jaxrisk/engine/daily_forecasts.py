"""A book prepared for many past days, and its forecasts and outcomes on them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.book.book_rows import BookRows
from jaxrisk.book.expiry_stops import stop_days
from jaxrisk.book.legs.credit_legs import credit_curves_by_date
from jaxrisk.core.revaluation import Book
from jaxrisk.engine.daily_revaluation import Days, Marks, forecast_pricings, outcomes
from jaxrisk.engine.daily_scenarios import values_in_scenarios
from jaxrisk.engine.decay_fit import with_fitted_decay
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.preparation import build_book
from jaxrisk.engine.run_inputs import RunInputs
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.market.backtest_history import rolling_history
from jaxrisk.market.market_history import History, assemble, last_date
from jaxrisk.programs.block_sizes import daily_sizing
from jaxrisk.programs.daily_book import DailyBook, on_every_day
from jaxrisk.programs.workers import in_parallel

_ROUNDING = 1e-13
"""Of the book's value."""


@dataclass(frozen=True)
class DailyModel:
    inputs: RunInputs
    history: History
    book: Book
    bond_spreads: pd.DataFrame
    by_row: BookRows
    rows: np.ndarray
    """Those of the history on which forecasts are made."""
    marks: Marks
    """From the first of those rows on."""
    generators: tuple[Generator, ...]
    notes: list[str]


class Forecasts(NamedTuple):
    """All by day but the last two, which pool the days' tails for the test of ES."""

    value: np.ndarray
    pnl: np.ndarray
    var: np.ndarray
    es: np.ndarray
    severities: np.ndarray
    tail_probabilities: np.ndarray

    @property
    def exceptions(self) -> np.ndarray:
        return self.exceeded_by(self.pnl)

    def exceeded_by(self, pnl: np.ndarray) -> np.ndarray:
        # A book without risk has a P&L and a VaR of rounding errors, which must not count.
        return -pnl > self.var + _ROUNDING * np.abs(self.value)

    @property
    def is_at_risk(self) -> np.ndarray:
        return np.abs(self.es) + np.abs(self.pnl) > _ROUNDING * np.abs(self.value)

    def while_at_risk(self) -> "Forecasts":
        """Without the days at the end on which all that was risky has expired: they would pass for successes."""
        risky = np.flatnonzero(self.is_at_risk)
        end = risky[-1] + 1 if len(risky) else None
        return self._replace(value=self.value[:end], pnl=self.pnl[:end], var=self.var[:end], es=self.es[:end])


def build_daily_model(
    inputs: RunInputs, start: np.datetime64 | None, end: np.datetime64 | None, *, constant_maturity: bool
) -> DailyModel:
    """For the outcomes from `start` to `end`."""
    settings = inputs.settings
    inputs.positions.refuse_amounts_of_derivatives()
    history, rows = rolling_history(
        inputs.required, inputs.history_request, start, end, settings.as_of, constant_maturity=constant_maturity
    )
    return daily_model_on(inputs, history, rows)


def daily_model_on(inputs: RunInputs, history: History, rows: np.ndarray) -> DailyModel:
    """For the forecasts on those rows of the history."""
    settings = inputs.settings
    book, spreads, by_row = build_book(inputs, history, _day_of_prices(inputs, history))
    generators, decay_notes = with_fitted_decay(inputs.generators, settings, history, rows[0])
    stops = _stop_days(book, history, rows, settings.horizon)
    generators = tuple(replace(each, stops=stops, has_options=by_row.has_options) for each in generators)
    marks = _daily_marks(inputs, book, history, rows[0])
    notes = inputs.notes(history, decay_notes)
    return DailyModel(inputs, history, book, spreads, by_row, rows, marks, generators, notes)


def forecast(
    model: DailyModel, generator: Generator, tail: TailMeasures, advance: Callable[[int], object]
) -> Forecasts:
    """Every block of days runs the same compiled programs. `advance` is told the days that each one adds."""
    history = model.history
    positions = model.inputs.positions
    scenario_count = generator.record().get("scenarios", generator.window)
    book = DailyBook(model.book, daily_sizing(model.book, len(model.rows), scenario_count, len(generator.stops)))
    weights_of = cache(generator.weights)  # all blocks have one count

    def of_block(start: int) -> tuple[np.ndarray, ...]:
        rows = model.rows[start : start + book.sizing.days]
        days = Days(model.marks, rows - model.rows[0], generator.horizon, generator.stops, history.mode == "ageing")
        actual = outcomes(book, days, np.nan_to_num(positions.quantity), positions.amount)
        pricings = forecast_pricings(days, history.additive, time_decay=model.inputs.settings.time_decay)
        price = partial(book.values, pricings, actual.quantities)
        values = values_in_scenarios(price, generator, history, rows, model.rows[0])
        pnl = values - actual.value[:, None]
        figures = generator.measures(replace(tail, weights=weights_of(pnl.shape[1]))).with_severities(pnl.T)
        advance(len(rows))
        return actual.value, actual.pnl, *figures

    starts = range(0, len(model.rows), book.sizing.days)
    # With several families, the cores are already shared among those.
    is_one_family = len(model.book.families) == 1 and not model.book.shape.devices
    parts = list(in_parallel(of_block, starts, wanted=is_one_family and generator.replays))
    forecasts = Forecasts(*map(np.concatenate, zip(*parts, strict=True)))
    _refuse_infinite(forecasts, model.history.dates[model.rows], generator.name)
    return forecasts


def _refuse_infinite(forecasts: Forecasts, made_on: np.ndarray, method: str) -> None:
    days = made_on[~np.isfinite(forecasts.pnl + forecasts.var + forecasts.es)]
    if len(days):
        raise InputError(
            f"A position has no finite price in the forecast made on {days[0]}, or in its outcome. "
            f"To name it, run jaxrisk risk with --as-of {days[0]} --method {method}."
        )


def _day_of_prices(inputs: RunInputs, history: History) -> History | None:
    """Quoted prices are those of the valuation date, as in a risk run, whichever period is tested."""
    if not inputs.assembly.has_quotes:
        return None
    as_of = inputs.settings.as_of or last_date(inputs.required)
    if history.mode == "constant-maturity":
        as_of = history.as_of
    return assemble(inputs.required, as_of, inputs.history_request)


def _stop_days(book: Book, history: History, rows: np.ndarray, horizon: int) -> tuple[int, ...]:
    if not history.is_daily:
        return ()
    dates = history.dates[rows[:, None] + np.arange(horizon + 1)]
    ageing = history.mode == "ageing"
    valued_on = history.as_of if ageing else dates[:, :1]
    return stop_days(book, (dates - valued_on).astype(int), ended_today=ageing)


def _daily_marks(inputs: RunInputs, book: Book, history: History, first_row: int) -> Marks:
    """An ageing book meets each date's own instruments, as a risk run would."""
    dates = history.dates[first_row:]
    levels = history.levels[first_row:]
    if history.mode != "ageing" or history.curve_history is None:
        return Marks(history.years(dates), levels, *on_every_day((book.curves, book.credit), len(dates)))
    curves, forwards = history.curve_history.by_date(dates)
    levels = np.hstack([levels[:, : -forwards.shape[1]], forwards])
    return Marks(history.years(dates), levels, curves, credit_curves_by_date(inputs.required, dates))
