"""The risk run: measures, contributions, sensitivities and worst scenarios of one book."""

import inspect
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses import arguments
from jaxrisk.analyses.attribution import TailMeasures, attribute
from jaxrisk.analyses.drivers import worst_scenarios
from jaxrisk.analyses.gradients import Gradients
from jaxrisk.analyses.model import prepare
from jaxrisk.analyses.record import run_record
from jaxrisk.analyses.result import RiskResult
from jaxrisk.analyses.sensitivities import sensitivity_table
from jaxrisk.analyses.valuation import position_pnl
from jaxrisk.book.positions import PositionsInput
from jaxrisk.core.measures.intervals import es_interval, var_interval
from jaxrisk.core.measures.moments import lower_partial_moment, mean, volatility
from jaxrisk.core.measures.sample import probabilities
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.table import normalise
from jaxrisk.market.description import MarketInput

_THIN_TAIL = 4.5


def risk(
    positions: PositionsInput,
    market: MarketInput,
    *,
    confidence: float | Iterable[float] = 0.99,
    estimator: str = "interpolated",
    es_estimator: str = "exact",
    lpm_orders: float | Iterable[float] = (0, 1, 2),
    benchmark: float = 0.0,
    group_by: str | Iterable[str] = ("type", "currency"),
    **settings: Any,
) -> RiskResult:
    """VaR, ES, where they come from and what moves them, by full revaluation in double precision.

    Args:
        positions, market, settings: as for `prepare`, such as `base`, `as_of`, `window` and `horizon`.
        confidence: one level or several. Contributions and sensitivities are at the first.
        estimator: for VaR: "interpolated", "empirical" or "harrell-davis".
        es_estimator: "exact" or "interpolated".
        lpm_orders, benchmark: the lower partial moments to take of the P&L, and below what.
        group_by: columns of the positions by which the report groups.
    """
    known = {**inspect.signature(risk).parameters, **inspect.signature(prepare).parameters}
    for name in settings.keys() - known.keys():
        raise InputError(f'risk() has no setting "{name}". {suggest(name, known)}')
    levels, orders = (
        arguments.confidence_levels(confidence),
        arguments.finite_numbers("lpm_orders", lpm_orders),
    )
    benchmark = arguments.finite_numbers("benchmark", [benchmark])[0]
    model = prepare(positions, market, **settings)
    context, weights = model._context, model.scenarios.weights
    tail = TailMeasures(levels[0], estimator, es_estimator, weights)

    with ThreadPoolExecutor(1) as pool:  # the two programs compile side by side
        compiling = pool.submit(Gradients, model)
        values, pnl = position_pnl(model)
    gradients = compiling.result()
    total = pnl.sum(axis=1)
    measures = _measure_table(tail, levels, total, context.settings["horizon"])
    to_var, to_es = (gradients.of_measure(loadings) for loadings in tail.loadings(total))
    labels = context.positions.labels()
    table = labels[["type", "currency"]].assign(quantity=model.quantities)
    table = table.join(attribute(tail, total, pnl, values, model.ids))
    worst, drivers = worst_scenarios(model, total, pnl, gradients)
    chosen = {
        "confidence": list(levels),
        "estimator": estimator,
        "es_estimator": es_estimator,
        "benchmark": benchmark,
    }
    moments = [lower_partial_moment(total, benchmark, order, weights=weights) for order in orders]
    result = RiskResult(
        base=context.settings["base"],
        as_of=context.settings["as_of"],
        horizon=context.settings["horizon"],
        horizon_date=str(context.history.horizon_date),
        confidence=levels[0],
        synthetic=context.synthetic,
        value=float(values.sum()),
        var=float(measures["var"].iloc[0]),
        es=float(measures["es"].iloc[0]),
        mean=float(mean(total, weights=weights)),
        volatility=float(volatility(total, weights=weights)),
        measures=measures,
        lower_partial_moments=pd.Series(moments, pd.Index(orders, name="order"), name="moment"),
        positions=table.assign(var_per_unit=to_var.quantities + 0.0, es_per_unit=to_es.quantities + 0.0),
        groups={},
        sensitivities=sensitivity_table(
            context.history.factors,
            {"value": gradients.of_value.market, "var": to_var.market, "es": to_es.market},
        ),
        worst=worst,
        drivers=drivers,
        factors=context.history.factors,
        pnl=pd.Series(total, model.dates, name="pnl"),
        weights=pd.Series(probabilities(np, weights, total), model.dates, name="weight"),
        position_pnl=pd.DataFrame(pnl, model.dates, model.ids, copy=False),
        notes=model.notes + _tail_notes(measures, total, weights, context.settings["horizon"]),
        record=run_record(context.inputs, context.settings | chosen),
        _labels=labels,
        _tail=tail,
        _inputs=context.inputs,
    )
    return replace(result, groups={normalise(column): result.by(column) for column in arguments.names(group_by)})


def _measure_table(tail: TailMeasures, levels: tuple[float, ...], pnl: np.ndarray, overlap: int) -> pd.DataFrame:
    rows = []
    for level in levels:
        at_level = replace(tail, confidence=level)
        row: dict[str, float] = {}
        for name, figure, interval in zip(("var", "es"), at_level.of(pnl), (var_interval, es_interval), strict=True):
            low, high = interval(pnl, level, tail.weights, overlap)
            row |= {name: figure, f"{name}_low": min(low, figure), f"{name}_high": max(high, figure)}
        rows.append(row | dict(zip(("upside", "expected_upside"), at_level.of(-pnl), strict=True)))
    return pd.DataFrame(rows, pd.Index(levels, name="confidence"))


def _tail_notes(measures: pd.DataFrame, pnl: np.ndarray, weights: np.ndarray | None, horizon: int) -> list[str]:
    """Warnings where the scenarios say little about the tail that is asked for."""
    notes, effective = [], 1 / (probabilities(np, weights, pnl) ** 2).sum()
    if weights is not None:
        notes.append(f"With their weights, the {len(pnl):,} scenarios count as {effective:,.0f} equal ones.")
    if horizon > 1:
        notes.append(f"The {horizon}-day moves overlap, so one event appears in up to {horizon} scenarios.")
    for level, var, es in measures[["var", "es"]].itertuples():
        if var - es > 1e-9 * abs(es):
            notes.append(
                f"At {100 * level:g}% VaR exceeds ES, because its estimator draws on a large loss of small weight. "
                "The empirical estimator never does."
            )
        if level < 0.5:
            notes.append(
                f"A confidence of {level:g} is below the median. For the worst {level:.0%}, use {1 - level:g}."
            )
        elif (size := (1 - level) * effective) < _THIN_TAIL:
            notes.append(
                f"At {100 * level:g}% the tail holds only {size:.2g} scenarios. VaR and ES cannot exceed the worst "
                "one, so they and their intervals may understate the risk; lengthen the window."
            )
    return notes
