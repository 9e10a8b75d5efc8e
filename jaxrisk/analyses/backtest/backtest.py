"""The backtest: each past day's forecast against what the book then made."""

from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.backtest.backtest_keywords import BacktestKeywords
from jaxrisk.analyses.backtest.backtest_notes import backtest_notes
from jaxrisk.analyses.backtest.backtest_result import BacktestResult
from jaxrisk.analyses.backtest.backtest_statistics import backtest_statistics
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.engine.daily_forecasts import DailyModel, Forecasts, build_daily_model, forecast
from jaxrisk.engine.devices import check_hosts_agree
from jaxrisk.engine.generators.generator_registry import choose_generators
from jaxrisk.engine.progress_bar import progress_bar
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.keywords import defaults, with_keywords
from jaxrisk.market.market_file import MarketInput

_DEFAULTS = defaults(BacktestKeywords)


@with_keywords(BacktestKeywords)
def backtest(
    positions: PositionsInput, market: MarketInput, *, progress: bool = False, **settings: Unpack[BacktestKeywords]
) -> BacktestResult:
    """Test each past day's VaR and ES, made from the data until then, against the unchanged book's P&L.

    Args:
        positions: a DataFrame or the path of a table.
        market: as for `risk`.
        progress: show a progress bar if standard error is a terminal.
        **settings

    Returns:
        A `BacktestResult`, in the base currency. VaR and ES are positive for a loss, and P&L for a gain.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 99.0, 100.0, 95.0]}, pd.bdate_range("2024-01-01", periods=4))
        >>> result = jaxrisk.backtest(pd.DataFrame({"id": ["A"], "quantity": [1]}), prices, window=2)
        >>> result.exceptions, result.daily[["var", "pnl"]].round(2).to_numpy().tolist()
        (1, [[1.0, -5.0]])
    """
    options: dict[str, Any] = {**_DEFAULTS, **settings}
    chosen = Settings.parse(settings, [*_DEFAULTS, "progress"])
    tail = TailMeasures(_one_level(options, chosen), options["estimator"], options["es_estimator"], None)
    start = argument_checks.date("start", options["start"])
    end = argument_checks.date("end", options["end"])
    constant_maturity = argument_checks.switch("constant_maturity", options["constant_maturity"])
    compare = argument_checks.switch("compare", options["compare"])

    inputs = read_inputs(positions, market, chosen, compare=compare)
    reads_as_of = end is None or constant_maturity or inputs.assembly.of_quoted_bonds
    if chosen.as_of is not None and not reads_as_of:
        raise InputError("as_of has no effect, as end closes the backtest. Remove it, or add --constant-maturity.")
    model = build_daily_model(inputs, start, end, constant_maturity=constant_maturity)
    methods = [each.name for each in model.generators]
    check_hosts_agree(chosen.devices, lambda: _record(model, tail, {"rows": model.rows.tolist(), "methods": methods}))
    return _described(model, _forecast_each(model, tail, progress), tail)


def _one_level(options: dict[str, Any], settings: Settings) -> float:
    """The confidence level, once the settings are known to suit a backtest."""
    levels = argument_checks.confidence_levels(options["confidence"])
    if len(levels) > 1 or settings.weights is not None or settings.views:
        raise InputError(
            "A backtest takes one confidence level, no views, and no weights but those of --method age-weighted."
        )
    generator = choose_generators(settings)[0]
    if generator.chosen_by is not None:
        raise InputError(
            f"An {generator.name} model is fitted on later data than a backtest may know. Choose another method."
        )
    return levels[0]


def _forecast_each(model: DailyModel, tail: TailMeasures, progress: bool) -> dict[str, Forecasts]:
    """By method. The first sets the last day, which is the last on which the book has any risk."""
    first, *others = model.generators
    with progress_bar(progress, "Backtest", len(model.rows) * len(model.generators)) as advance:
        forecasts = {first.name: forecast(model, first, tail, advance).while_at_risk()}
        at_risk = replace(model, rows=model.rows[: len(forecasts[first.name].pnl)])
        for generator in others:
            forecasts[generator.name] = forecast(at_risk, generator, tail, advance)
    return forecasts


def _described(model: DailyModel, forecasts: dict[str, Forecasts], tail: TailMeasures) -> BacktestResult:
    tables = {name: _daily_table(model, each) for name, each in forecasts.items()}
    statistics = {
        each.name: {"decay": each.decay, **backtest_statistics(forecasts[each.name], tail.confidence)}
        for each in model.generators
    }
    methods = pd.DataFrame.from_dict(statistics, orient="index").astype({"decay": float}).rename_axis("method")
    methods["rank"] = methods["quantile_loss"].rank(method="min").astype(int)
    method = model.generators[0].name
    outcomes = tables[method].index
    period = {"start": str(outcomes[0].date()), "end": str(outcomes[-1].date())}
    return BacktestResult(
        base=model.inputs.settings.base,
        start=period["start"],
        end=period["end"],
        horizon=model.inputs.settings.horizon,
        confidence=tail.confidence,
        method=method,
        synthetic=model.inputs.market.synthetic,
        days=len(outcomes),
        exceptions=statistics[method]["exceptions"],
        kupiec_p=statistics[method]["kupiec_p"],
        methods=methods,
        forecasts=tables,
        notes=backtest_notes(model, tables, tail.confidence),
        record=_record(model, tail, period),
        input_files=model.inputs.input_files,
    )


def _daily_table(model: DailyModel, forecasts: Forecasts) -> pd.DataFrame:
    rows = model.rows[: len(forecasts.pnl)]
    dates = model.history.dates
    columns = {"as_of": dates[rows]}
    for name in ("value", "var", "es", "pnl"):
        columns[name] = getattr(forecasts, name) + 0.0
    columns["exception"] = forecasts.exceptions
    return pd.DataFrame(columns, pd.DatetimeIndex(dates[rows + model.inputs.settings.horizon], name="date"))


def _record(model: DailyModel, tail: TailMeasures, period: dict[str, Any]) -> dict[str, Any]:
    constant_maturity = model.history.mode == "constant-maturity"
    as_of = model.history.as_of if constant_maturity else model.history.dates[-1]
    settings = model.inputs.settings_record(model.generators, as_of)
    options = {**period, **tail.record(), "constant_maturity": constant_maturity}
    return run_record(model.inputs.input_files, settings | options)
