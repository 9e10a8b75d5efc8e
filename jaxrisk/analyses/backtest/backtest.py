"""The backtest: each past day's forecast against what the book then made."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.backtest.backtest_keywords import BacktestKeywords
from jaxrisk.analyses.backtest.backtest_notes import forecast_notes
from jaxrisk.analyses.backtest.backtest_result import BacktestResult
from jaxrisk.analyses.backtest.backtest_statistics import actual_statistics, backtest_statistics, score_comparison
from jaxrisk.analyses.backtest.changing_book import ChangingBook, changing_book
from jaxrisk.analyses.backtest.pnl_attribution import attribution_notes, pnl_attribution
from jaxrisk.analyses.backtest.supplied_pnl import SuppliedPnl, read_supplied_pnl
from jaxrisk.analyses.backtest.tested_days import TestedDays, unchanged_book
from jaxrisk.analyses.limits.fund_rules import FundRule, fund_rule, under_rule
from jaxrisk.analyses.limits.fund_tests import check_history, exception_count
from jaxrisk.book.dated_holdings import Holdings, dated_holdings
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.engine.daily_forecasts import DailyModel, Forecasts, build_daily_model
from jaxrisk.engine.devices import check_hosts_agree
from jaxrisk.engine.generators.generator_registry import choose_generators, refuse_idle_estimators
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.table_files import opening_once
from jaxrisk.keywords import defaults, with_keywords
from jaxrisk.market.backtest_history import Period
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_file import MarketInput

_DEFAULTS = defaults(BacktestKeywords)


class _Request(NamedTuple):
    """The keywords once they are checked."""

    settings: Settings
    tail: TailMeasures
    period: Period
    constant_maturity: bool
    compare: bool
    progress: bool


@with_keywords(BacktestKeywords)
def backtest(
    positions: PositionsInput, market: MarketInput, *, progress: bool = False, **settings: Unpack[BacktestKeywords]
) -> BacktestResult:
    """Test each past day's VaR and ES, made from the data until then, against the unchanged book's P&L.

    Args:
        positions: a DataFrame or the path of a table. For a book that changes, it has a column `date`, or is
            the path of a folder with a file for each date.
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
    rule = fund_rule(settings.get("preset"))
    given = settings if rule is None else under_rule(rule, settings, horizon=1)
    options: dict[str, Any] = {**_DEFAULTS, **given}
    chosen = Settings.parse(given, [*_DEFAULTS, "progress"])
    tail = TailMeasures(_one_level(options, chosen), options["estimator"], options["es_estimator"], None)
    period = Period(argument_checks.date("start", options["start"]), argument_checks.date("end", options["end"]))
    constant_maturity = argument_checks.switch("constant_maturity", options["constant_maturity"])
    compare = argument_checks.switch("compare", options["compare"])
    request = _Request(chosen, tail, period, constant_maturity, compare, progress)

    supplied = _supplied_pnl(options, chosen)
    files = [Path(positions)] if isinstance(positions, str | os.PathLike) else []
    with opening_once(files):
        dated = dated_holdings(positions, chosen.dialect, chosen.labels)
        if dated.by_date:
            model, days = _of_dated_holdings(dated.by_date, market, request)
        else:
            model, days = _of_one_book(positions, market, request)
    result = _described(model, days._replace(notes=dated.notes + days.notes), supplied, tail)
    return result if rule is None else _under_rule(result, model, rule)


def _under_rule(result: BacktestResult, model: DailyModel, rule: FundRule) -> BacktestResult:
    history_notes = check_history(rule, model.history, model.generators[0], model.rows[0])
    count, notes = exception_count(rule, result.daily)
    return replace(result, preset=count, notes=result.notes + history_notes + notes)


def _of_one_book(positions: PositionsInput, market: MarketInput, request: _Request) -> tuple[DailyModel, TestedDays]:
    settings, tail, (start, end), constant_maturity, compare, progress = request
    inputs = read_inputs(positions, market, settings, compare=compare)
    reads_as_of = end is None or constant_maturity or inputs.assembly.has_quotes
    if settings.as_of is not None and not reads_as_of:
        raise InputError("as_of has no effect, as end closes the backtest. Remove it, or add --constant-maturity.")
    model = build_daily_model(inputs, start, end, constant_maturity=constant_maturity)
    planned = {"rows": model.rows.tolist(), "methods": [each.name for each in model.generators]}
    check_hosts_agree(settings.devices, lambda: _record(model, tail, inputs.input_files, planned))
    return model, unchanged_book(model, tail, progress)


def _of_dated_holdings(
    holdings: list[Holdings], market: MarketInput, request: _Request
) -> tuple[DailyModel, TestedDays]:
    settings, tail, period, constant_maturity, compare, progress = request
    if settings.as_of is not None or constant_maturity:
        raise InputError(
            "Dated holdings have their own dates, so as_of and constant_maturity have no effect. Remove them, "
            "and set the period with --start and --end."
        )
    book = ChangingBook(holdings, MarketData(market, settings.dialect), settings, compare)
    model, days = changing_book(book, period, tail, progress)
    check_hosts_agree(settings.devices, lambda: _record(model, tail, days.input_files, {"days": len(days.ends_on)}))
    return model, days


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
    refuse_idle_estimators(choose_generators(settings, compare=bool(options["compare"])), options)
    return levels[0]


def _supplied_pnl(options: dict[str, Any], settings: Settings) -> dict[str, SuppliedPnl]:
    """By keyword, for those that are given."""
    if options["front_office_pnl"] is not None and settings.horizon > 1:
        raise InputError("The attribution test compares single days. Remove front_office_pnl, or use --horizon 1.")
    given = [keyword for keyword in ("actual_pnl", "front_office_pnl") if options[keyword] is not None]
    return {keyword: read_supplied_pnl(options[keyword], keyword, settings.dialect) for keyword in given}


def _described(
    model: DailyModel, days: TestedDays, supplied: dict[str, SuppliedPnl], tail: TailMeasures
) -> BacktestResult:
    settings = model.inputs.settings
    method = model.generators[0].name
    own_pnl = days.forecasts[method].pnl
    other_pnl = {name: each.over(days.made_on, days.ends_on, settings.horizon) for name, each in supplied.items()}
    tables = {name: _daily_table(days, forecasts, other_pnl) for name, forecasts in days.forecasts.items()}
    methods = _method_table(model, days, tables, tail.confidence)

    notes = days.notes + forecast_notes(tables, tail.confidence)
    for name, each in supplied.items():
        notes += each.notes + each.doubts(other_pnl[name], own_pnl, settings.base)
    attribution = None
    if "front_office_pnl" in other_pnl:
        attribution = pnl_attribution(own_pnl, other_pnl["front_office_pnl"])
        notes += attribution_notes(attribution["days"])

    input_files = [*days.input_files, *(each.record for each in supplied.values())]
    period = {"start": str(days.ends_on[0]), "end": str(days.ends_on[-1])}
    return BacktestResult(
        base=settings.base,
        start=period["start"],
        end=period["end"],
        horizon=settings.horizon,
        confidence=tail.confidence,
        method=method,
        synthetic=model.inputs.market.synthetic,
        days=len(days.ends_on),
        exceptions=int(methods["exceptions"].iloc[0]),
        kupiec_p=float(methods["kupiec_p"].iloc[0]),
        methods=methods,
        forecasts=tables,
        notes=list(dict.fromkeys(notes)),
        record=_record(model, tail, input_files, period, days.ends_on[-1]),
        input_files=input_files,
        attribution=attribution,
    )


def _daily_table(days: TestedDays, forecasts: Forecasts, other_pnl: dict[str, np.ndarray]) -> pd.DataFrame:
    columns = {"as_of": days.made_on}
    for name in ("value", "var", "es", "pnl"):
        columns[name] = getattr(forecasts, name) + 0.0
    columns["exception"] = forecasts.exceptions
    columns |= other_pnl
    if "actual_pnl" in other_pnl:
        columns["actual_exception"] = forecasts.exceeded_by(other_pnl["actual_pnl"])
    return pd.DataFrame(columns, pd.DatetimeIndex(days.ends_on, name="date"))


def _method_table(
    model: DailyModel, days: TestedDays, tables: dict[str, pd.DataFrame], confidence: float
) -> pd.DataFrame:
    statistics = {}
    for generator in model.generators:
        name = generator.name
        statistics[name] = {"decay": generator.decay, **backtest_statistics(days.forecasts[name], confidence)}
        if "actual_exception" in tables[name]:
            statistics[name] |= actual_statistics(tables[name]["actual_exception"].to_numpy(), confidence)
    methods = pd.DataFrame.from_dict(statistics, orient="index").astype({"decay": float}).rename_axis("method")
    methods["rank"] = methods["quantile_loss"].rank(method="min").astype(int)
    if len(methods) > 1:
        methods = methods.join(score_comparison(days.forecasts, confidence))
    return methods


def _record(
    model: DailyModel,
    tail: TailMeasures,
    files: list[InputFile],
    period: dict[str, Any],
    last_outcome: np.datetime64 | None = None,
) -> dict[str, Any]:
    """`model` may be that of the first of several holdings, whose history ends before the `last_outcome`."""
    constant_maturity = model.history.mode == "constant-maturity"
    last_date = model.history.dates[-1]
    as_of = model.history.as_of if constant_maturity else max(last_date, last_outcome or last_date)
    settings = model.inputs.settings_record(model.generators, as_of)
    for generator in model.generators:
        if generator.refit:
            settings["refit"] = generator.refit
    options = {**period, **tail.record(), "constant_maturity": constant_maturity}
    return run_record(files, settings | options)
