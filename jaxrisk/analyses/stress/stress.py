"""The stress run: each test of a plan, under full revaluation."""

import inspect
import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.stress.idle_stress_settings import refuse_idle_settings
from jaxrisk.analyses.stress.reverse_stress import Search
from jaxrisk.analyses.stress.shocks_replays import Stressed, replayed, shocked
from jaxrisk.analyses.stress.stress_coordinates import Space
from jaxrisk.analyses.stress.stress_plan import MOST_DISTANCE, PlanInput, StressPlan, read_stress_plan
from jaxrisk.analyses.stress.stress_result import StressResult
from jaxrisk.analyses.stress.stressed_periods import past_years
from jaxrisk.analyses.stress.stressed_pnl import revalued
from jaxrisk.book.positions import PositionsInput
from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.engine.model import Model
from jaxrisk.engine.preparation import build_model
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.scenario_pnl import total_pnl
from jaxrisk.engine.settings import DEFAULTS, Settings
from jaxrisk.engine.tail_measures import TailMeasures, above_es_note
from jaxrisk.market.long_history import whole_series
from jaxrisk.market.market_file import MarketInput

_USUAL = {"distance": [3.0], "worst_window": True, "liquidity": True}


def stress(
    positions: PositionsInput,
    market: MarketInput,
    plan: PlanInput = None,
    *,
    confidence: float = 0.99,
    estimator: str = "interpolated",
    es_estimator: str = "exact",
    **settings: Any,
) -> StressResult:
    """Stress tests of a book. With none asked for: the worst loss within 3 deviations, the worst year, and liquidity.

    Args:
        positions, market, settings: as for `prepare`. A setting that none of the tests uses is an error.
        plan: the path of a TOML file, or a dict, with the keys below. They may also be given as keywords.
        confidence, estimator, es_estimator: as for `risk`, at one level.

    Keys:
        replay: periods, each "START:END" or a dict with `start`, `end` and perhaps `name` and `others`.
        shock: scenarios, each like {"SPX": "-20%", "USD": "+100bp"}, or a dict with those under `moves`.
        others: "stay" or "conditional": what the factors do that have no move of their own.
        loss: amounts, for the most plausible move that loses each.
        distance: numbers of standard deviations, for the worst loss within each.
        worst_window, liquidity: whether to find stressed VaR and ES, and ES under the Basel liquidity horizons.
        liquidity_horizons: days by factor, curve or class, in place of the usual ones.
        since: the first date of the history that those two search.
        views: such as "mean(SPX) = -1%", under which the scenarios are reweighted.
    """
    own = {name: settings.pop(name) for name in StressPlan.model_fields.keys() & settings.keys()}
    asked, place, inputs, file_notes = read_stress_plan(plan, own)
    tests = asked.model_copy(update=_USUAL) if asked.is_empty else asked
    chosen = Settings.parse(
        settings | {"views": tests.views}, [*DEFAULTS, *inspect.signature(stress).parameters, *StressPlan.model_fields]
    )
    tail = TailMeasures(argument_checks.confidence_levels([confidence])[0], estimator, es_estimator, None)
    refuse_idle_settings(tests, chosen, tail, place)
    shocked_factors = {key: place for shock in tests.shock for key in shock.moves}
    loaded = read_inputs(positions, market, chosen, watched=shocked_factors)
    model = build_model(loaded)
    history, notes = model.run.history, [*model.notes, *file_notes]
    instant, space = (
        replace(model, book=model.book._replace(horizon=np.zeros(()))),
        Space(history, model.run.generator, loaded.is_held(history)),
    )
    looks_back = tests.replay or tests.worst_window or tests.liquidity or tests.liquidity_horizons
    series = whole_series(loaded.required, history, loaded.history_request, space.held) if looks_back else []

    stressed = [replayed(each, tests.others, series, space, place) for each in tests.replay]
    stressed += [shocked(each, tests.others, space, chosen.base, place) for each in tests.shock]
    stressed += _reversed(tests, instant, space, notes)
    value, tables = revalued(stressed, instant, space, place)
    tables |= past_years(tests, asked.is_empty, (model, instant), series, space, tail, place, notes)
    reweighted = _under_views(model, tail, notes)
    record = model.run.settings_record() | {
        "confidence": tail.confidence,
        "estimator": estimator,
        "es_estimator": es_estimator,
    }
    return StressResult(
        base=chosen.base,
        as_of=str(history.as_of),
        horizon=chosen.horizon,
        confidence=tail.confidence,
        synthetic=loaded.market.synthetic,
        value=value,
        **tables,
        **reweighted,
        notes=notes + [note for each in stressed for note in each.notes],
        record=run_record(
            [*model.run.input_files, *inputs], record | {"plan": json.loads(tests.model_dump_json(fallback=str))}
        ),
        input_files=[*model.run.input_files, *inputs],
    )


def _reversed(tests: StressPlan, instant: Model, space: Space, notes: list[str]) -> list[Stressed]:
    if not tests.distance and not tests.loss:
        return []
    search, found = Search(instant, space), []
    points = {f"worst within {each:g} deviations": search.worst(each)[1] for each in tests.distance}
    for name, point in (points | {f"likeliest loss {each:,.10g}": search.nearest(each) for each in tests.loss}).items():
        if point is None:
            notes.append(f"There is no {name}: no move within {MOST_DISTANCE:g} deviations was found to lose so much.")
        else:
            steps = point @ space.loadings
            found.append(Stressed(name, "reverse", steps, np.ones(len(steps), bool), float(np.linalg.norm(point))))
    return found


def _under_views(model: Model, tail: TailMeasures, notes: list[str]) -> dict[str, Any]:
    pooled, rows = model.run.reweighting, {}
    if pooled is not None:
        pnl = total_pnl(model)
        for name, weights, effective in zip(
            ("before", "after"), (pooled.prior, pooled.weights), pooled.effective, strict=True
        ):
            moments = (float(each(pnl, weights=weights)) for each in (mean, volatility))
            rows[name] = [*replace(tail, weights=weights).of(pnl), *moments, effective]
        notes += above_es_note(tail.confidence, *rows["after"][:2])
    columns = ["var", "es", "mean", "volatility", "effective_scenarios"]
    views = pd.DataFrame(index=pd.Index([], name="view")) if pooled is None else pooled.table
    return {"views": views, "reweighted": pd.DataFrame(list(rows.values()), pd.Index(rows, name="weights"), columns)}
