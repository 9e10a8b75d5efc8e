"""An outlook's figures over its model's parameters, its forecasts and its horizon."""

import os
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.outlook.outlook_figures import headline_figures
from jaxrisk.analyses.outlook.prepare_outlook import read_outlook
from jaxrisk.analyses.sweep.sweep_grid import Axis, Swept, chosen_figures, points_of
from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.vasicek.outlook_paths import Design
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.outlook import Outlook, build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import Forecast, PlanWithModel
from jaxrisk.engine.run_record import run_record
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.toml_json import checked
from jaxrisk.notes import WarningNote
from jaxrisk.programs.fixed_sizes import in_blocks
from jaxrisk.programs.workers import in_parallel
from jaxrisk.progress import step

_FIGURES = ("expected_return", "volatility", "var", "var_from_mean", "es", "probability", "lpm1", "lpm2")
_KEYWORDS = ("paths", "seed", "confidence")
_CORRELATION = re.compile("^correlation of (.+) with (.+)$")
_POINTS_AT_ONCE = 4
_PATHS_AT_ONCE = 256


@Program
def _growth(design: Design, economies: Economy, forecasts: Array, numbers: Array, rows: Array) -> Array:
    """(points, cases, horizons, portfolios, paths)"""

    def at_point(economy: Economy, forecasts: Array) -> Array:
        return design.paths(economy, forecasts, numbers).portfolios[:, rows]

    return jax.vmap(at_point)(economies, forecasts)


def sweep_plan(source: Any, axes: list[Axis], asked: Any, given: dict[str, Any]) -> Swept:
    is_file = isinstance(source, str | os.PathLike)
    if isinstance(source, pd.DataFrame) or (is_file and Path(source).suffix.lower() not in (".toml", ".json")):
        raise InputError("The sweep of a book needs its market. Add --market FILE, or give a plan's TOML file.")
    for name in given:
        if name not in _KEYWORDS:
            raise InputError(f"{name} has no effect in the sweep of a plan. Remove it, or give positions and --market.")
    figures = chosen_figures(asked, _FIGURES, ("es", "probability"))
    outlook = read_outlook(source, given)
    if outlook.portfolios.empty:
        raise InputError(f"{outlook.planned.place}: it has no portfolio to measure. Add a [[portfolio]].")
    by_name = {axis.name: axis.plain_numbers() for axis in axes}
    horizons = by_name.get("horizon", (outlook.horizons[-1],))
    outlook = _with_horizons(outlook, horizons)
    points = points_of([axis for axis in axes if axis.name != "horizon"])
    variants = [_variant(outlook, point) for point in points]
    rows = []
    for point, growth in zip(points, _growth_by_point(outlook, variants, horizons), strict=True):
        rows += [point | row for row in _figure_rows(outlook, growth, horizons)]
    table = pd.DataFrame(rows).set_index(["portfolio", "case", *by_name])[figures]
    plan = outlook.planned.plan
    notes = outlook_notes(outlook)
    for variant in variants:
        own_notes = [note for note in outlook_notes(variant) if note not in notes and isinstance(note, WarningNote)]
        notes += [WarningNote(f"{variant.planned.place}: {note}") for note in own_notes]
    if table.isna().any(axis=None):
        notes.append(WarningNote("At some points a path loses everything, and has no log return to average."))
    after = "" if len(horizons) > 1 else f" after {horizons[0]:g} years"
    subject = (
        f"The plan's portfolios of {plan.value:,.10g}{after}, at a confidence of {100 * plan.confidence:g}% "
        f"and a benchmark of {100 * plan.benchmarks[0]:g}%"
    )
    record = run_record(outlook.planned.inputs, {name: getattr(plan, name) for name in _KEYWORDS})
    return Swept(table, subject, notes, record, outlook.planned.inputs, bumps={})


def _with_horizons(outlook: Outlook, horizons: tuple[float, ...]) -> Outlook:
    """The plan's own stay, so that the paths are those of `simulate` wherever the time grid is."""
    if min(horizons) <= 0:
        raise InputError('over, "horizon": give positive years.')
    plan = outlook.planned.plan
    longer = plan.model_copy(update={"horizons": [*plan.horizons, *horizons]})
    return build_outlook(outlook.planned._replace(plan=longer))


def _variant(outlook: Outlook, point: dict[str, float]) -> Outlook:
    """The outlook at one point of the grid, checked as a plan and a model that a user wrote are."""
    place = ", ".join(["over", *(f"{name} = {number:g}" for name, number in point.items())])
    planned = outlook.planned._replace(place=place)
    parameters = planned.model.parameters
    parameter_names = [f"{parameter} of {of}" for parameter, of in parameters.index]
    forecast_names = [f"forecast of {name}" for name in outlook.forecast_table.index]
    vector = parameters.to_numpy(copy=True)
    for written, number in point.items():
        name = written if written in parameter_names else _CORRELATION.sub(r"correlation of \2 with \1", written)
        if name in parameter_names:
            vector[parameter_names.index(name)] = number
        elif name in forecast_names:
            planned = _with_forecast(planned, forecast_names.index(name), number)
        else:
            known = ["horizon", *forecast_names, *parameter_names]
            raise InputError(f'over: the plan has no input "{written}". {suggest(written, known)}')
    if (vector != parameters.to_numpy()).any():
        try:
            model = planned.model.with_parameters(vector)
        except InputError as error:
            raise InputError(str(error).replace("with_parameters", place)) from None
        if not np.allclose(model.parameters, vector, rtol=0, atol=1e-9):
            raise InputError(f"{place}: no valid correlation matrix has that entry. Make the range smaller.")
        planned = planned._replace(model=EconomyModel.from_dict(model.to_dict()))  # which checks the units
    variant = build_outlook(planned)
    if not variant.forecasts.index.equals(outlook.forecasts.index):
        raise InputError(f"{place}: other forecasts follow from the rest there than in the plan. Leave that value out.")
    return variant


def _with_forecast(planned: PlanWithModel, at: int, number: float) -> PlanWithModel:
    """The number takes the place of the level or the return that the plan states."""
    forecasts = list(planned.plan.forecast)
    terms = forecasts[at].model_dump(by_alias=True, exclude_none=True)
    (key,) = terms.keys() & {"level", "return", "log_return"}
    forecasts[at] = checked(Forecast, terms | {key: number}, planned.place)
    return planned._replace(plan=planned.plan.model_copy(update={"forecast": forecasts}))


def _growth_by_point(outlook: Outlook, variants: list[Outlook], horizons: tuple[float, ...]) -> Iterator[np.ndarray]:
    """For each variant, (cases, horizons, portfolios, paths): what 1 has become."""
    paths = outlook.planned.plan.paths
    rows = outlook.rows(np.array(horizons))
    inputs = [(variant.economy, variant.forecasts.to_numpy()) for variant in variants]

    def of_points(block: np.ndarray) -> np.ndarray:
        stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *(inputs[at] for at in block))

        def of_paths(numbers: np.ndarray) -> np.ndarray:
            with jax.enable_x64(True):
                return np.asarray(_growth(outlook.design, *stacked, numbers, rows))

        return np.concatenate(list(in_parallel(of_paths, in_blocks(paths, _PATHS_AT_ONCE))), axis=-1)[..., :paths]

    with step("Simulating the grid", len(variants)) as advance:
        for block in in_blocks(len(variants), _POINTS_AT_ONCE):
            growth = of_points(block)[: len(set(block))]
            if not np.isfinite(growth).all():
                raise InputError("over: at some point a path is not finite. Make the range smaller.")
            yield from growth
            advance(len(growth))


def _figure_rows(outlook: Outlook, growth: np.ndarray, horizons: tuple[float, ...]) -> Iterator[dict[str, Any]]:
    plan = outlook.planned.plan
    axes = product(enumerate(outlook.portfolios), enumerate(outlook.cases), enumerate(horizons))
    for (portfolio_at, portfolio), (case_at, case), (horizon_at, horizon) in axes:
        figures = headline_figures(plan, growth[case_at, horizon_at, portfolio_at], horizon)
        yield {"portfolio": portfolio, "case": case, "horizon": horizon} | figures
