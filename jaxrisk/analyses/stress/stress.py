"""The stress run: each test of a plan, under full revaluation."""

import inspect
import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses import arguments
from jaxrisk.analyses.attribution import TailMeasures, above_es_note
from jaxrisk.analyses.loading import Loaded
from jaxrisk.analyses.model import Model, build_model
from jaxrisk.analyses.record import run_record
from jaxrisk.analyses.settings import Settings
from jaxrisk.analyses.stress.idle import refuse_idle_settings
from jaxrisk.analyses.stress.moves import Stressed, replayed, shocked
from jaxrisk.analyses.stress.plan import MOST_DISTANCE, PlanInput, StressPlan, read_stress_plan
from jaxrisk.analyses.stress.result import StressResult
from jaxrisk.analyses.stress.revalued import revalued
from jaxrisk.analyses.stress.reverse import Search
from jaxrisk.analyses.stress.space import Space
from jaxrisk.analyses.stress.years import past_years
from jaxrisk.analyses.valuation import total_pnl
from jaxrisk.book.positions import PositionsInput
from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.market.description import MarketInput
from jaxrisk.market.past import whole_series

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
        settings | {"views": tests.views}, [*inspect.signature(stress).parameters, *StressPlan.model_fields]
    )
    tail = TailMeasures(arguments.confidence_levels([confidence])[0], estimator, es_estimator, None)
    refuse_idle_settings(tests, chosen, tail, place)
    loaded = Loaded(positions, market, chosen, compare=False)
    for key in dict.fromkeys(key for shock in tests.shock for key in shock.moves):
        loaded.needs.watch(key, place)
    model = build_model(loaded)
    history, notes = model._context.history, [*model.notes, *file_notes]
    instant, space = (
        replace(model, book=model.book._replace(horizon=np.zeros(()))),
        Space(history, loaded.methods[0], loaded.held(history)),
    )
    looks_back = tests.replay or tests.worst_window or tests.liquidity or tests.liquidity_horizons
    series = whole_series(loaded.needs, history, chosen.request(loaded.methods), space.held) if looks_back else []

    stressed = [replayed(each, tests.others, series, space, place) for each in tests.replay]
    stressed += [shocked(each, tests.others, space, chosen.base, place) for each in tests.shock]
    stressed += _reversed(tests, instant, space, notes)
    value, tables = revalued(stressed, instant, space, place)
    tables |= past_years(tests, asked.is_empty, (model, instant), series, space, tail, place, notes)
    reweighted = _under_views(model, tail, notes)
    record = loaded.record(history.as_of) | {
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
        record=run_record(loaded.inputs + inputs, record | {"plan": json.loads(tests.model_dump_json(fallback=str))}),
        _inputs=loaded.inputs + inputs,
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
    pooled, rows = model._context.reweighting, {}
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
