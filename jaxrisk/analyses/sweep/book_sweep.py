"""A book's figures over moves of today's market, and over the settings of its scenarios."""

from collections.abc import Mapping
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.risk.measure_tables import tail_notes
from jaxrisk.analyses.sweep.market_points import MarketPoints
from jaxrisk.analyses.sweep.sweep_grid import Axis, Swept, chosen_figures, points_of
from jaxrisk.core.measures.moments import lower_partial_moment, mean, volatility
from jaxrisk.engine.book_keywords import EstimatorKeywords
from jaxrisk.engine.model import Model, tail_measures
from jaxrisk.engine.preparation import build_model
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.keywords import defaults
from jaxrisk.market.market_data import MarketData

_SETTINGS = ("decay", "horizon", "window", "confidence", "degrees_of_freedom")
_WHOLE_SETTINGS = ("horizon", "window")
_OF_TODAY = ("pnl", "slope", "value")
_OF_SCENARIOS = ("var", "es", "mean", "volatility", "lpm0", "lpm1", "lpm2")
_MEASURING = {"confidence": 0.99, **defaults(EstimatorKeywords)}
_SCENARIO_SETTINGS = (
    *("horizon", "time_decay", "method", "decay", "scenarios", "seed", "antithetic", "degrees_of_freedom", "drift"),
    *("economy", "weights", "views"),
)


def sweep_book(positions: Any, market: Any, axes: list[Axis], asked: Any, given: dict[str, Any]) -> Swept:
    of_settings = [axis for axis in axes if axis.name in _SETTINGS]
    of_market = [axis for axis in axes if axis.name not in _SETTINGS]
    figures = chosen_figures(asked, _OF_TODAY + _OF_SCENARIOS, ("var", "es") if of_settings else ("pnl", "slope"))
    _refuse_idle(given, of_settings, of_market, figures)
    data = MarketData(market, _settings(given).dialect)
    market_points = points_of(of_market)
    tables = []
    notes: list[str] = []
    for chosen in points_of(of_settings):
        options = _MEASURING | given | {name: _as_setting(name, number) for name, number in chosen.items()}
        model = build_model(read_inputs(positions, data, _settings(options)))
        markets = MarketPoints(model, of_market, market_points)
        columns, figure_notes = _figures(model, markets, figures, options)
        tables.append(pd.DataFrame(market_points).assign(**columns, **chosen))
        notes += model.notes + markets.notes + figure_notes
    run = model.run
    record = run.record({name: options[name] for name in _MEASURING})
    subject = f"The book in {run.inputs.settings.base} on {run.history.as_of}"
    if set(figures) & {"var", "es"} and "confidence" not in chosen:
        subject += f", at a confidence of {100 * options['confidence']:g}%"
    points = pd.concat(tables).set_index([axis.name for axis in axes]).sort_index()
    return Swept(points, subject, notes, record, list(run.input_files), markets.bumps)


def _settings(options: Mapping[str, Any]) -> Settings:
    return Settings.parse({name: value for name, value in options.items() if name not in _MEASURING})


def _as_setting(name: str, number: float) -> float:
    return int(number) if name in _WHOLE_SETTINGS and number.is_integer() else number


def _figures(
    model: Model, markets: MarketPoints, figures: list[str], options: Mapping[str, Any]
) -> tuple[dict[str, np.ndarray], list[str]]:
    """A column for each at those markets, and the notes on them."""
    notes: list[str] = []
    columns = markets.ladder() if set(figures) & set(_OF_TODAY) else {}
    if set(figures) & set(_OF_SCENARIOS):
        (confidence,) = argument_checks.confidence_levels([options["confidence"]])
        tail = tail_measures(model, confidence, options)
        pnls = markets.scenario_pnls()
        first = next(pnls)
        measures = pd.DataFrame([_measures(tail, pnl) for pnl in chain([first], pnls)])
        columns |= measures.to_dict("series")
        notes += tail_notes(measures.head(1).set_axis([confidence]), first, tail, model.run.generator)
    shown = [name for figure in figures for name in columns if name.split(" of ")[0] == figure]
    return {name: np.asarray(columns[name]) + 0.0 for name in shown}, notes


def _measures(tail: TailMeasures, pnl: np.ndarray) -> dict[str, float]:
    var, es = tail.of(pnl)
    moments = {f"lpm{order}": lower_partial_moment(pnl, 0.0, order, weights=tail.weights) for order in range(3)}
    others = {"mean": mean(pnl, weights=tail.weights), "volatility": volatility(pnl, weights=tail.weights)}
    return {name: float(figure) for name, figure in ({"var": var, "es": es} | others | moments).items()}


def _refuse_idle(given: dict[str, Any], of_settings: list[Axis], of_market: list[Axis], figures: list[str]) -> None:
    for name in ("paths", "devices"):
        if name in given:
            raise InputError(f"{name} has no effect in the sweep of a book. Remove it.")
    for axis in of_settings:
        axis.plain_numbers()
        if axis.name in given:
            raise InputError(f"{axis.name} is given both as a setting and in over. Remove one.")
    if "slope" in figures and not of_market:
        raise InputError("figures: a slope is that of an input of the market, and over has none. Remove it.")
    chosen = [axis.name for axis in of_settings]
    idle = []
    if not set(figures) & set(_OF_SCENARIOS):
        idle += chosen + _settings(given).changed(_SCENARIO_SETTINGS)
    if not set(figures) & {"var", "es"}:
        idle += [name for name, usual in _MEASURING.items() if name in chosen or given.get(name, usual) != usual]
    if idle:
        raise InputError(f"{idle[0]} has no effect on {figures[0]}. Remove it, or add --figure var,es.")
