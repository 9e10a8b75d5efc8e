"""The stress run: each test of a plan, under full revaluation."""

import json
from typing import Any, Unpack

from jaxrisk import argument_checks
from jaxrisk.analyses.stress.historical_replays import replayed_market
from jaxrisk.analyses.stress.hypothetical_shocks import shocked_market
from jaxrisk.analyses.stress.idle_stress_settings import refuse_idle_settings
from jaxrisk.analyses.stress.reverse_stress import reverse_stress
from jaxrisk.analyses.stress.risk_under_views import RiskUnderViews, risk_under_views
from jaxrisk.analyses.stress.stress_coordinates import StressCoordinates
from jaxrisk.analyses.stress.stress_keywords import StressKeywords
from jaxrisk.analyses.stress.stress_plan import PlanInput, StressPlan, StressRequest, read_stress_plan
from jaxrisk.analyses.stress.stress_result import StressResult
from jaxrisk.analyses.stress.stressed_periods import StressedPeriods, stressed_periods
from jaxrisk.analyses.stress.stressed_pnl import StressedPnl, stressed_pnl
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.engine.generators.generator_registry import refuse_second_stage
from jaxrisk.engine.model import Model, Run
from jaxrisk.engine.preparation import build_model
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.keywords import defaults, with_keywords
from jaxrisk.market.long_history import full_length_series
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_series import Series

_DEFAULTS = defaults(StressKeywords)
_KNOWN_NAMES = [*_DEFAULTS, "positions", "market", "plan", *StressPlan.model_fields]


@with_keywords(StressKeywords)
def stress(
    positions: PositionsInput, market: MarketInput, plan: PlanInput = None, **settings: Unpack[StressKeywords]
) -> StressResult:
    """Stress tests of a book: replays, shocks, reverse stress, stressed VaR and ES, liquidity horizons and views.

    With no test asked for, it finds the worst loss within 3 standard deviations, the worst year, and ES by liquidity
    horizon. A setting that none of the tests uses is an error.

    `replay`, `shock`, `loss`, `distance` and `views` each take one value or a list. A replay is "START:END", or a
    dict with `start`, `end` and perhaps `name` and `others`. A shock is like {"SPX": "-20%", "USD": "+100bp"}, or a
    dict with that under `moves`, and perhaps `name` and `others`.

    Args:
        positions: a DataFrame or the path of a table.
        market: a DataFrame of prices, the path of a table or of a TOML file, a source such as
            `Prices` or `Curve`, or a list of these.
        plan: the path of a TOML file, or a dict, whose keys are the keywords from `replay` to `since`, and `views`.
            Lists and dicts that are given as keywords add to the plan's, and other values overrule it.
        **settings

    Returns:
        A `StressResult`, in the base currency. VaR and ES are positive for a loss, and P&L for a gain.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 99.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> book = pd.DataFrame({"id": ["A"], "quantity": [10]})
        >>> result = jaxrisk.stress(book, prices, replay="2024-01-01:2024-01-02", shock={"A": "-20%"})
        >>> round(result.value, 2), result.scenarios["pnl"].round(2).to_dict()
        (990.0, {'2024-01-01 to 2024-01-02': -99.0, 'A -20%': -198.0})
    """
    request = read_stress_plan(plan, settings)
    tests = request.tests
    place = request.place
    book_settings = Settings.parse({**settings, "views": tests.views}, _KNOWN_NAMES)
    refuse_second_stage(book_settings.method, "A stress test")
    tail = _tail_measures({**_DEFAULTS, **settings})
    refuse_idle_settings(tests, book_settings, tail, place)

    shocked_names = {name: place for shock in tests.shock for name in shock.moves}
    model = build_model(read_inputs(positions, market, book_settings, watched=shocked_names))
    coordinates = StressCoordinates(model.run)
    series = _long_series(model.run) if tests.needs_long_history else []

    replayed = [replayed_market(replay, tests.others, series, coordinates, place) for replay in tests.replay]
    shocked = [shocked_market(shock, tests.others, coordinates, book_settings.base, place) for shock in tests.shock]
    searched, search_notes = reverse_stress(tests, model, coordinates)
    markets = [*replayed, *shocked, *searched]
    pnl = stressed_pnl(markets, model, coordinates.axes, place)
    periods = stressed_periods(request, model, series, tail)
    under_views = risk_under_views(model, tail)

    market_notes = [note for stressed in markets for note in stressed.notes]
    notes = [*model.notes, *request.reading_notes, *search_notes, *periods.notes, *under_views.notes, *market_notes]
    return _described(request, model, tail, pnl, periods, under_views, notes)


def _tail_measures(options: dict[str, Any]) -> TailMeasures:
    (confidence,) = argument_checks.confidence_levels([options["confidence"]])
    return TailMeasures(confidence, options["estimator"], options["es_estimator"], None)


def _long_series(run: Run) -> list[Series]:
    """The factors over all their history, and not only the window."""
    inputs = run.inputs
    return full_length_series(inputs.required, run.history, inputs.history_request, inputs.is_held(run.history))


def _described(
    request: StressRequest,
    model: Model,
    tail: TailMeasures,
    pnl: StressedPnl,
    periods: StressedPeriods,
    under_views: RiskUnderViews,
    notes: list[str],
) -> StressResult:
    run = model.run
    input_files = [*run.input_files, *request.input_files]
    plan_record = json.loads(request.tests.model_dump_json(fallback=str))
    return StressResult(
        base=run.inputs.settings.base,
        as_of=str(run.history.as_of),
        horizon=run.inputs.settings.horizon,
        confidence=tail.confidence,
        synthetic=run.inputs.market.synthetic,
        value=pnl.value,
        scenarios=pnl.scenarios,
        moves=pnl.moves,
        positions=pnl.positions,
        classes=pnl.classes,
        windows=periods.windows,
        rolling=periods.rolling,
        liquidity=periods.liquidity,
        liquidity_horizons=periods.liquidity_horizons,
        views=under_views.views,
        reweighted=under_views.reweighted,
        notes=notes,
        record=run_record(input_files, {**run.settings_record(), **tail.record(), "plan": plan_record}),
        input_files=input_files,
    )
