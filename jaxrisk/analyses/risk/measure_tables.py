"""The measures of a book's P&L at each confidence level, and the notes on how far its scenarios bear them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.core.measures.moments import lower_partial_moment
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.tail_measures import THIN_TAIL, TailMeasures, above_es_note
from jaxrisk.notes import WarningNote


def measure_table(tail: TailMeasures, levels: tuple[float, ...], pnl: np.ndarray, overlap: int) -> pd.DataFrame:
    rows = [_measures(replace(tail, confidence=level), pnl, overlap) for level in levels]
    return pd.DataFrame(rows, pd.Index(levels, name="confidence"))


def _measures(tail: TailMeasures, pnl: np.ndarray, overlap: int) -> dict[str, float]:
    var, es = tail.of(pnl)
    (var_low, es_low), (var_high, es_high), (var_se, es_se) = tail.sampling(pnl, overlap)
    upside, expected_upside = tail.of(-pnl)
    return {
        "var": var,
        "var_low": min(var_low, var),
        "var_high": max(var_high, var),
        "es": es,
        "es_low": min(es_low, es),
        "es_high": max(es_high, es),
        "upside": upside,
        "expected_upside": expected_upside,
        "var_se": var_se,
        "es_se": es_se,
    }


def lower_partial_moments(
    pnl: np.ndarray, benchmark: float, orders: tuple[float, ...], weights: np.ndarray | None
) -> pd.Series:
    moments = [lower_partial_moment(pnl, benchmark, order, weights=weights) for order in orders]
    return pd.Series(moments, pd.Index(orders, name="order"), name="moment")


def tail_notes(measures: pd.DataFrame, pnl: np.ndarray, tail: TailMeasures, generator: Generator) -> list[str]:
    notes = tail.weight_notes(pnl)
    more_scenarios = "draw more scenarios" if generator.simulates else "lengthen the window"
    remedy = tail.remedy or more_scenarios
    step = generator.step
    if step > 1:
        notes.append(f"The {step}-day moves overlap, so one event appears in up to {step} scenarios.")
    notes += generator.pnl_notes(pnl)
    for level, var, es in measures[["var", "es"]].itertuples():
        notes += above_es_note(level, var, es)
        at_level = replace(tail, confidence=level)
        in_tail = (1 - level) * at_level.equivalent_count(pnl)
        if level < 0.5:
            text = f"A confidence of {level:g} is below the median. For the worst {level:.0%}, use {1 - level:g}."
            notes.append(WarningNote(text))
        elif in_tail < THIN_TAIL and at_level.extrapolates(pnl):
            notes.append(
                f"At {100 * level:g}% the tail holds only {in_tail:.2g} scenarios. VaR and ES come from a Pareto law "
                "for the worst tenth, and their intervals show how little is known so far out."
            )
        elif in_tail < THIN_TAIL:
            text = (
                f"At {100 * level:g}% the tail holds only {in_tail:.2g} scenarios. VaR and ES cannot exceed the "
                f"worst one, so they and their intervals may understate the risk; {remedy}."
            )
            notes.append(WarningNote(text))
    return notes
