"""The risk run: measures, contributions, sensitivities and worst scenarios of one book."""

import inspect
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from jaxrisk.analyses import arguments
from jaxrisk.analyses.attribution import ADDITIVE, TailMeasures, above_es_note, attribute
from jaxrisk.analyses.classes import risk_by_class
from jaxrisk.analyses.comparison import compare_methods, overlap
from jaxrisk.analyses.drivers import worst_scenarios
from jaxrisk.analyses.gradients import Gradients
from jaxrisk.analyses.loading import SYNTHETIC_NOTE, Loaded
from jaxrisk.analyses.model import Model, build_model
from jaxrisk.analyses.precision import check_precision, confirm_in_double
from jaxrisk.analyses.record import run_record
from jaxrisk.analyses.result import RiskResult
from jaxrisk.analyses.sensitivities import sensitivity_table
from jaxrisk.analyses.settings import Settings
from jaxrisk.analyses.valuation import position_pnl, total_pnl
from jaxrisk.book.positions import PositionsInput
from jaxrisk.core.measures.intervals import es_interval, es_standard_error, var_interval, var_standard_error
from jaxrisk.core.measures.moments import lower_partial_moment, mean, volatility
from jaxrisk.core.measures.sample import probabilities
from jaxrisk.core.scenarios.methods import MONTE_CARLO, Method
from jaxrisk.files.table import normalise
from jaxrisk.market.description import MarketInput
from jaxrisk.notes import WarningNote

First = TypeVar("First")
Second = TypeVar("Second")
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
    compare: bool = False,
    precision: str = "float64",
    **settings: Any,
) -> RiskResult:
    """VaR, ES, where they come from and what moves them, by full revaluation.

    Args:
        positions, market, settings: as for `prepare`, such as `base`, `as_of`, `horizon` and `method`.
        confidence: one level or several. Contributions and sensitivities are at the first.
        estimator: for VaR: "interpolated", "empirical" or "harrell-davis".
        es_estimator: "exact" or "interpolated".
        lpm_orders, benchmark: the lower partial moments to take of the P&L, and below what.
        group_by: columns of the positions by which the report groups.
        compare: also give VaR and ES under every other method, and a delta-normal figure.
        precision: "float64", or "float32" for GPUs and TPUs.
    """
    levels, orders = arguments.confidence_levels(confidence), arguments.finite_numbers("lpm_orders", lpm_orders)
    benchmark = arguments.finite_numbers("benchmark", [benchmark])[0]
    check_precision(precision)
    loaded = Loaded(positions, market, Settings.parse(settings, inspect.signature(risk).parameters), compare)
    model = build_model(loaded)
    model = replace(model, _context=model._context._replace(double=precision == "float64"))
    history, method, weights = model._context.history, loaded.methods[0], model.scenarios.weights
    tail = TailMeasures(levels[0], estimator, es_estimator, weights)
    chosen = {"confidence": list(levels), "estimator": estimator, "es_estimator": es_estimator, "benchmark": benchmark}
    loaded.agree_with_hosts(history, **chosen, precision=precision, compare=bool(compare))

    gradients, by_position = _side_by_side(model, lambda: Gradients(model), lambda: position_pnl(model))
    values, pnl = by_position
    whole = len(pnl) == len(model.labels)
    total = pnl.sum(axis=1) if whole else total_pnl(model)
    measures, loadings = _measure_table(tail, levels, total, overlap(method)), tail.loadings(total)
    to_var, to_es = map(gradients.of_measure, loadings)
    still = gradients.still if model._context.double else confirm_in_double(model, total, loadings)
    # Euler's allocation: a position's loss in the scenarios that set the measure, or quantity x gradient.
    shares = loadings @ pnl if whole else np.stack([to_var.quantities, to_es.quantities]) * model.quantities
    labels = loaded.positions.labels()
    held = {"type": loaded.positions.types, "currency": loaded.positions.currencies, "quantity": model.quantities}
    table = pd.DataFrame(held, labels.index)
    additive = table.assign(**dict(zip(ADDITIVE, (values, *shares + 0.0), strict=True)))
    classes, table = _side_by_side(
        model, lambda: risk_by_class(model, tail, total, still, len(pnl)), lambda: attribute(tail, pnl, additive)
    )
    worst, drivers = worst_scenarios(model, total, pnl, gradients)
    moments = [lower_partial_moment(total, benchmark, order, weights=weights) for order in orders]
    partial = [f"Stand-alone and incremental risk come from the first {len(pnl):,} scenarios, to save memory."]
    to_market = {"value": gradients.of_value.market, "var": to_var.market, "es": to_es.market}
    to_market["margin"] = gradients.of_margin
    result = RiskResult(
        base=loaded.settings.base,
        as_of=str(history.as_of),
        horizon=method.horizon,
        horizon_date=str(history.horizon_date),
        confidence=levels[0],
        method=method.name,
        synthetic=SYNTHETIC_NOTE in model.notes,
        value=float(values.sum()),
        **{name: float(measures[name].iloc[0]) for name in ("var", "es", "var_se", "es_se")},
        mean=float(mean(total, weights=weights)),
        volatility=float(volatility(total, weights=weights)),
        measures=measures,
        methods=compare_methods(model, tail, total, gradients.exposure),
        lower_partial_moments=pd.Series(moments, pd.Index(orders, name="order"), name="moment"),
        positions=table.assign(var_per_unit=to_var.quantities + 0.0, es_per_unit=to_es.quantities + 0.0),
        classes=classes,
        groups={},
        sensitivities=sensitivity_table(history.factors, to_market),
        worst=worst,
        drivers=drivers,
        factors=history.factors,
        pnl=pd.Series(total, model.labels, name="pnl"),
        weights=pd.Series(probabilities(np, weights, total), model.labels, name="weight"),
        position_pnl=pd.DataFrame(pnl, model.labels[: len(pnl)], model.ids, copy=False),
        notes=model.notes + _tail_notes(measures, total, weights, method) + partial * (not whole),
        record=run_record(loaded.inputs, loaded.record(history.as_of) | chosen, precision),
        spreads=loaded.spreads,
        _labels=labels,
        _tail=tail,
        _inputs=loaded.inputs,
    )
    return replace(result, groups={normalise(column): result.by(column) for column in arguments.names(group_by)})


def _side_by_side(model: Model, first: Callable[[], First], second: Callable[[], Second]) -> tuple[First, Second]:
    """Compiling takes one core. Several devices must meet their programs in one order, and so take turns."""
    if model.book.shape.devices:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        running, other = pool.submit(first), second()
    return running.result(), other


def _measure_table(tail: TailMeasures, levels: tuple[float, ...], pnl: np.ndarray, overlap: int) -> pd.DataFrame:
    rows = []
    for level in levels:
        at_level, sample = replace(tail, confidence=level), (pnl, level, tail.weights, overlap)
        intervals = var_interval(*sample), es_interval(*sample)
        row = {"var_se": var_standard_error(*sample), "es_se": es_standard_error(*sample)}
        for name, figure, (low, high) in zip(("var", "es"), at_level.of(pnl), intervals, strict=True):
            row |= {name: figure, f"{name}_low": min(low, figure), f"{name}_high": max(high, figure)}
        rows.append(row | dict(zip(("upside", "expected_upside"), at_level.of(-pnl), strict=True)))
    table = pd.DataFrame(rows, pd.Index(levels, name="confidence"))
    return table[[*table.columns[2:], *table.columns[:2]]]


def _tail_notes(measures: pd.DataFrame, pnl: np.ndarray, weights: np.ndarray | None, method: Method) -> list[str]:
    """Warnings where the scenarios say little about the tail that is asked for."""
    notes, effective = [], 1 / (probabilities(np, weights, pnl) ** 2).sum()
    remedy = "draw more scenarios" if method.simulates else "lengthen the window"
    if weights is not None:
        notes.append(f"With their weights, the {len(pnl):,} scenarios count as {effective:,.0f} equal ones.")
        remedy = "weight them more evenly"
    if method.step > 1:
        notes.append(f"The {method.step}-day moves overlap, so one event appears in up to {method.step} scenarios.")
    if method.name == MONTE_CARLO and (method.decay or 0) < 0.8:
        text = f"At a decay of {method.decay:g}, a few days decide the volatility, and at 0 there is none."
        notes.append(WarningNote(text))
    if method.name == MONTE_CARLO and method.drift and abs(pnl.mean()) > 0.25 * pnl.std() > 0:
        notes.append(
            WarningNote(
                f"The mean P&L is {pnl.mean() / pnl.std():+.2f} times its volatility, and shifts VaR and ES by as "
                "much. It carries the recent trend over the whole horizon; --no-drift leaves that out."
            )
        )
    for level, var, es in measures[["var", "es"]].itertuples():
        notes += above_es_note(level, var, es)
        if level < 0.5:
            notes.append(
                WarningNote(
                    f"A confidence of {level:g} is below the median. For the worst {level:.0%}, use {1 - level:g}."
                )
            )
        elif (size := (1 - level) * effective) < _THIN_TAIL:
            notes.append(
                WarningNote(
                    f"At {100 * level:g}% the tail holds only {size:.2g} scenarios. VaR and ES cannot exceed the worst "
                    f"one, so they and their intervals may understate the risk; {remedy}."
                )
            )
    return notes
