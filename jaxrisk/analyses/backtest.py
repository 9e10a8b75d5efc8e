"""The backtest: each past day's forecast against what the book then made."""

import inspect
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses import arguments
from jaxrisk.analyses.attribution import TailMeasures
from jaxrisk.analyses.loading import Loaded
from jaxrisk.analyses.progress import progress_bar
from jaxrisk.analyses.record import records, run_record
from jaxrisk.analyses.scoring import Forecasts, daily_marks, forecast, score
from jaxrisk.analyses.settings import Settings
from jaxrisk.book.positions import PositionsInput
from jaxrisk.book.stops import stop_days
from jaxrisk.core.pricing.spot import Cash, Spot
from jaxrisk.core.revaluation import Book
from jaxrisk.errors import InputError, counted
from jaxrisk.files.provenance import Input
from jaxrisk.market.description import MarketInput
from jaxrisk.market.history import History, assemble, last_date
from jaxrisk.market.rolling import rolling_history
from jaxrisk.notes import HasNotes, WarningNote

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class BacktestResult(HasNotes):
    """`exceptions`, `kupiec_p` and `daily` are those of `method`, which leads `methods` and `forecasts`."""

    base: str
    start: str
    end: str
    horizon: int
    confidence: float
    method: str
    synthetic: bool
    days: int
    exceptions: int
    kupiec_p: float
    methods: pd.DataFrame
    """By method: exceptions, the tests, and its `rank` by quantile loss."""
    forecasts: dict[str, pd.DataFrame]
    """By method, and in each by the date of the outcome: the forecast and the actual P&L."""
    notes: list[str]
    record: dict[str, Any]
    _inputs: list[Input] = field(compare=False)

    @property
    def daily(self) -> pd.DataFrame:
        return self.forecasts[self.method]

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        scalars = ("base", "start", "end", "horizon", "confidence", "synthetic", "days")
        methods = records(self.methods)
        return {
            "format": "jaxrisk.backtest",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in scalars},
            **methods[0],
            "methods": methods,
            "daily": records(self.daily),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return (
            f"BacktestResult({'synthetic market, ' * self.synthetic}{self.method}, {self.start} to {self.end}: "
            f"{counted(self.exceptions, 'exception')} in {counted(self.days, 'forecast')}, "
            f"Kupiec p {self.kupiec_p:.3f})"
        )


def backtest(
    positions: PositionsInput,
    market: MarketInput,
    *,
    start: arguments.DateInput | None = None,
    end: arguments.DateInput | None = None,
    confidence: float = 0.99,
    estimator: str = "interpolated",
    es_estimator: str = "exact",
    compare: bool = False,
    constant_maturity: bool = False,
    progress: bool = False,
    **settings: Any,
) -> BacktestResult:
    """Test each past day's VaR and ES, made from the data until then, against the unchanged book's P&L.

    Args:
        positions, market, settings: as for `prepare`, such as `method`, `window` and `horizon`.
        start, end: the first and last outcome; by default as many as the history allows.
        confidence, estimator, es_estimator: as for `risk`, at one level.
        compare: test all methods, and rank them.
        constant_maturity: instruments keep the time to run that they have on `as_of`, and do not age.
        progress: show a progress bar if standard error is a terminal.
    """
    chosen, levels = (
        Settings.parse(settings, inspect.signature(backtest).parameters),
        arguments.confidence_levels(confidence),
    )
    if len(levels) > 1 or chosen.weights is not None or chosen.views:
        raise InputError(
            "A backtest takes one confidence level, no views, and no weights but those of --method age-weighted."
        )
    if chosen.economy is not None:
        raise InputError("An economy model is fitted on later data than a backtest may know. Choose another method.")
    tail = TailMeasures(levels[0], estimator, es_estimator, None)
    first, last = arguments.date("start", start), arguments.date("end", end)
    loaded = Loaded(positions, market, chosen, compare)
    loaded.positions.refuse_amounts_of_derivatives()
    if chosen.as_of is not None and end is not None and not constant_maturity and not loaded.assembly.of_quoted_bonds:
        raise InputError("as_of has no effect, as end closes the backtest. Remove it, or add --constant-maturity.")
    request = chosen.request(loaded.methods)
    history, rows = rolling_history(
        loaded.needs, request, first, last, chosen.as_of, constant_maturity=constant_maturity
    )
    book = loaded.build_book(history, _day_of_prices(loaded, history))
    loaded.stop_at(_stop_days(book, history, rows, chosen.horizon))
    marks = daily_marks(history, loaded.needs, rows[0])
    loaded.agree_with_hosts(
        history, rows=rows.tolist(), constant_maturity=bool(constant_maturity), compare=bool(compare)
    )
    loaded.fit_decay(history, rows[0])
    scores: dict[str, dict[str, Any]] = {}
    tables, asked = {}, len(rows)
    with progress_bar(progress, "Backtest", len(rows) * len(loaded.methods)) as advance:
        for method in loaded.methods:
            forecasts = forecast(
                book, loaded.positions, history, marks, rows, method, tail, advance, time_decay=bool(chosen.time_decay)
            )
            _check_finite(forecasts, history.dates[rows], method.name)
            forecasts = forecasts if scores else forecasts.while_at_risk()
            rows = rows[: len(forecasts.pnl)]
            outcomes = pd.DatetimeIndex(history.dates[rows + chosen.horizon], name="date")
            scores[method.name] = {"decay": method.decay, **score(forecasts, levels[0])}
            columns = {name: getattr(forecasts, name) + 0.0 for name in ("value", "var", "es", "pnl")}
            columns = {"as_of": history.dates[rows], **columns, "exception": forecasts.exceptions}
            tables[method.name] = pd.DataFrame(columns, outcomes)
    notes = loaded.notes(history) + _notes(loaded, book, history.mode, history.as_of, len(rows) * (1 - levels[0]))
    if len(rows) < asked:
        notes.append(f"The book has no risk after {outcomes[-1].date()}, so the backtest ends there.")
    for name, daily in tables.items():
        if above := int((daily["var"] - daily["es"] > 1e-9 * daily["es"].abs()).sum()):
            notes.append(
                f"The {name} VaR exceeds its ES on {counted(above, 'day')}; the empirical estimator never does."
            )
    methods = pd.DataFrame.from_dict(scores, orient="index").astype({"decay": float}).rename_axis("method")
    options = {"confidence": levels[0], "estimator": estimator, "es_estimator": es_estimator}
    period = {"start": str(outcomes[0].date()), "end": str(outcomes[-1].date())}
    record = loaded.record(history.as_of if constant_maturity else history.dates[-1])
    return BacktestResult(
        base=chosen.base,
        start=period["start"],
        end=period["end"],
        horizon=chosen.horizon,
        confidence=levels[0],
        method=chosen.method,
        synthetic=loaded.market.synthetic,
        days=len(rows),
        exceptions=scores[chosen.method]["exceptions"],
        kupiec_p=scores[chosen.method]["kupiec_p"],
        methods=methods.assign(rank=methods["quantile_loss"].rank(method="min").astype(int)),
        forecasts=tables,
        notes=notes,
        record=run_record(loaded.inputs, record | period | options | {"constant_maturity": bool(constant_maturity)}),
        _inputs=loaded.inputs,
    )


def _day_of_prices(loaded: Loaded, history: History) -> History | None:
    """Bonds' prices are those of the valuation date, as in a risk run, whichever period is tested."""
    if not loaded.assembly.of_quoted_bonds:
        return None
    settings = loaded.settings
    as_of = history.as_of if history.mode == "constant-maturity" else settings.as_of or last_date(loaded.needs)
    return assemble(loaded.needs, as_of, settings.request(loaded.methods))


def _stop_days(book: Book, history: History, rows: np.ndarray, horizon: int) -> tuple[int, ...]:
    if not history.is_daily:
        return ()
    dates = history.dates[rows[:, None] + np.arange(horizon + 1)]
    valued_on = history.as_of if history.mode == "ageing" else dates[:, :1]
    return stop_days(book, (dates - valued_on).astype(int), ended_today=history.mode == "ageing")


def _check_finite(forecasts: Forecasts, made: np.ndarray, method: str) -> None:
    for day in made[~np.isfinite(forecasts.pnl + forecasts.var + forecasts.es)][:1]:
        raise InputError(
            f"A position has no finite price in the forecast made on {day}, or in its outcome. "
            f"To name it, run jaxrisk risk with --as-of {day} --method {method}."
        )


def _notes(loaded: Loaded, book: Book, mode: str, as_of: np.datetime64, expected: float) -> list[str]:
    notes, horizon = [], loaded.settings.horizon
    if not all(isinstance(family, (Spot, Cash)) for family in book.families):
        notes.append(
            "Instruments age: each day they have the time left that their dates give, and drop out once they end."
            if mode == "ageing"
            else f"Instruments keep the time to run that they have on {as_of}. Strikes stay as given."
        )
    if len(loaded.spreads):
        notes.append("A bond with a price keeps that day's spread on every day, in forecasts and outcomes alike.")
    if not loaded.settings.time_decay:
        notes.append("Forecasts hold the date still. Outcomes are what the book made, and so include its time decay.")
    if not np.isnan(loaded.positions.amount).all():
        notes.append("A position given by amount is reset to that amount on each forecast day.")
    if horizon > 1:
        notes.append(f"Forecasts are {horizon} days apart, so that their outcomes do not overlap.")
    if expected < 2:
        text = f"Only {expected:.2g} exceptions are expected, so the tests can tell little. Start earlier."
        notes.append(WarningNote(text))
    return notes
