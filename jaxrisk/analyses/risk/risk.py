"""The risk run: measures, contributions, sensitivities and worst scenarios of one book."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.limits.fund_rules import HORIZON, fund_rule, under_rule
from jaxrisk.analyses.risk.attribution import attribute_to_positions_and_classes
from jaxrisk.analyses.risk.key_rates import key_rates
from jaxrisk.analyses.risk.measure_tables import lower_partial_moments, measure_table, tail_notes
from jaxrisk.analyses.risk.method_comparison import compare_methods
from jaxrisk.analyses.risk.risk_keywords import RiskKeywords
from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.analyses.risk.sensitivity_table import cross_gamma, jump_notes, sensitivity_table
from jaxrisk.analyses.risk.volatility_regime import volatility_notes
from jaxrisk.analyses.risk.worst_scenarios import worst_scenarios
from jaxrisk.analyses.risk.yardsticks import measured_against, read_yardsticks, with_second_books
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.book.unpriced_rows import coverage_in_words, uncovered_share, unpriced_table
from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.engine.devices import check_hosts_agree, side_by_side
from jaxrisk.engine.exposures import exposure_lines, exposure_table
from jaxrisk.engine.full_revaluation import Revaluation, revalue_with_gradients
from jaxrisk.engine.greek_sums import by_position
from jaxrisk.engine.greeks import RowGreeks, row_greeks
from jaxrisk.engine.model import Model, in_precision, tail_measures
from jaxrisk.engine.precision import check_precision
from jaxrisk.engine.preparation import build_model
from jaxrisk.engine.priced_book import PricedBook
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.steering.steered_model import steered
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.keywords import defaults, with_keywords
from jaxrisk.market.market_file import MarketInput
from jaxrisk.notes import SYNTHETIC_NOTE, WarningNote

_DEFAULTS = defaults(RiskKeywords)


@with_keywords(RiskKeywords)
def risk(positions: PositionsInput, market: MarketInput, **settings: Unpack[RiskKeywords]) -> RiskResult:
    """VaR, ES, where they come from and what moves them, by full revaluation; with greeks and the use of limits.

    Args:
        positions: a DataFrame or the path of a table.
        market: a DataFrame of prices, the path of a table or of a TOML file, a source such as
            `Prices` or `Curve`, or a list of these.
        **settings

    Returns:
        A `RiskResult`, in the base currency. VaR and ES are positive for a loss, and P&L for a gain.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 99.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> result = jaxrisk.risk(pd.DataFrame({"id": ["A"], "quantity": [10]}), prices, confidence=0.5)
        >>> round(result.value, 2), round(result.var, 2)
        (990.0, 99.0)
    """
    rule = fund_rule(settings.get("preset"))
    given = settings if rule is None else under_rule(rule, settings, HORIZON)
    options: dict[str, Any] = {**_DEFAULTS, **given}
    levels = argument_checks.confidence_levels(options["confidence"])
    orders = argument_checks.finite_numbers("lpm_orders", options["lpm_orders"])
    (benchmark,) = argument_checks.finite_numbers("benchmark", [options["benchmark"]])
    compare = argument_checks.switch("compare", options["compare"])
    wants_greeks = argument_checks.switch("greeks", options["greeks"])
    extras = {name for name in ("cross_gamma", "uncertainty") if argument_checks.switch(name, options[name])}
    yardsticks = read_yardsticks(options, positions, rule)
    check_precision(options["precision"])

    others = {keyword: options[keyword] for keyword in ("reference", "trades") if options[keyword] is not None}
    parsed = Settings.parse(given, _DEFAULTS)
    inputs = read_inputs(positions, market, parsed, compare=compare, shares_settings=bool(others))
    model = steered(in_precision(build_model(inputs), options["precision"]), levels)
    model, yardsticks = with_second_books(model, yardsticks, others)
    tail = tail_measures(model, levels[0], options)
    chosen = {**tail.record(), "confidence": list(levels), "benchmark": benchmark, **yardsticks.record()}
    check_hosts_agree(inputs.settings.devices, lambda: model.run.record(chosen | {"compare": compare}))

    greeks, revaluation = side_by_side(
        model.book, lambda: row_greeks(model) if wants_greeks else None, lambda: revalue_with_gradients(model, tail)
    )
    measures = measure_table(tail, levels, revaluation.pnl, model.run.generator.overlap)
    moments = lower_partial_moments(revaluation.pnl, benchmark, orders, tail.weights)
    result = _described(model, revaluation, tail, measures, moments, model.run.record(chosen))
    if greeks is not None:
        result = _with_greeks(result, greeks)
    result = _with_extras(result, extras, model, revaluation)
    book = PricedBook(model, revaluation.values, revaluation.pnl, revaluation.position_pnl, greeks)
    groups = {normalise(column): result.by(column) for column in argument_checks.names(options["group_by"])}
    return measured_against(replace(result, groups=groups, _book=book), book, yardsticks)


def _with_greeks(result: RiskResult, greeks: RowGreeks) -> RiskResult:
    return replace(
        result,
        greeks=by_position(greeks.table, result.positions.index),
        exposures=exposure_table(exposure_lines(greeks.table, result.base)),
        notes=result.notes + greeks.notes,
        _row_greeks=greeks.table,
    )


def _with_extras(result: RiskResult, extras: set[str], model: Model, revaluation: Revaluation) -> RiskResult:
    if "cross_gamma" in extras:
        result = replace(result, cross_gamma=cross_gamma(model))
    if "uncertainty" in extras:
        from jaxrisk.analyses.risk.model_uncertainty import model_uncertainty  # the economy's modules are slow to load

        found = model_uncertainty(model, revaluation, result._tail)
        result = replace(result, uncertainty=found, notes=result.notes + found.notes)
    return result


def _described(
    model: Model,
    revaluation: Revaluation,
    tail: TailMeasures,
    measures: pd.DataFrame,
    moments: pd.Series,
    record: dict[str, Any],
) -> RiskResult:
    run = model.run
    pnl = revaluation.pnl
    contributions, by_class = attribute_to_positions_and_classes(model, revaluation, tail)
    worst, drivers, worst_pnl = worst_scenarios(model, revaluation)
    sensitivities = sensitivity_table(run.history.factors, revaluation)
    headline = measures.iloc[0]
    notes = model.notes + tail_notes(measures, pnl, tail, run.generator) + volatility_notes(model, revaluation)
    notes += jump_notes(model)
    unpriced = unpriced_table(run.inputs.positions.unpriced)
    if len(unpriced):
        share = uncovered_share(unpriced, contributions["value"])
        notes.insert(0, WarningNote(coverage_in_words(len(unpriced), share)))
    held_scenarios = len(revaluation.position_pnl)
    if not revaluation.covers_all_scenarios:
        notes.append(
            f"Stand-alone and incremental risk come from the first {held_scenarios:,} scenarios, to save memory."
        )
    return RiskResult(
        base=run.inputs.settings.base,
        as_of=str(run.history.as_of),
        horizon=run.generator.horizon,
        horizon_date=str(run.history.horizon_date),
        confidence=tail.confidence,
        method=run.generator.name,
        synthetic=SYNTHETIC_NOTE in model.notes,
        value=float(revaluation.values.sum()),
        var=float(headline["var"]),
        es=float(headline["es"]),
        var_se=float(headline["var_se"]),
        es_se=float(headline["es_se"]),
        mean=float(mean(pnl, weights=tail.weights)),
        volatility=float(volatility(pnl, weights=tail.weights)),
        measures=measures,
        methods=compare_methods(model, tail, pnl, revaluation.gradients.exposure),
        lower_partial_moments=moments,
        positions=contributions,
        classes=by_class,
        groups={},
        sensitivities=sensitivities,
        key_rates=key_rates(run.history, sensitivities),
        worst=worst,
        drivers=drivers,
        factors=run.history.factors,
        pnl=pd.Series(pnl, model.labels, name="pnl"),
        weights=pd.Series(probabilities(np, tail.weights, pnl), model.labels, name="weight"),
        position_pnl=pd.DataFrame(revaluation.position_pnl, model.labels[:held_scenarios], model.ids, copy=False),
        notes=notes,
        record=record,
        unpriced=unpriced,
        spreads=run.bond_spreads,
        input_files=list(run.input_files),
        _labels=run.inputs.positions.labels(),
        _tail=tail,
        _worst_pnl=worst_pnl,
    )
