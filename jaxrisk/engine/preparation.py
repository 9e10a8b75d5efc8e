"""From a run's inputs to its model on one valuation date."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Unpack

import jax
import numpy as np
import pandas as pd

from jaxrisk.book.book_assembly import Assembled
from jaxrisk.book.expiry_stops import stop_days_of
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.scenario_sets import ScenarioSet
from jaxrisk.engine.book_keywords import BookKeywords
from jaxrisk.engine.decay_fit import with_fitted_decay
from jaxrisk.engine.devices import check_hosts_agree, shared_among_devices
from jaxrisk.engine.generators.scenario_generator import Generated, Generator
from jaxrisk.engine.idle_factors import refuse_idle_factors
from jaxrisk.engine.model import Model, Run
from jaxrisk.engine.run_inputs import RunInputs, read_inputs
from jaxrisk.engine.scenario_views import reweight
from jaxrisk.engine.scenario_weights import read_weights
from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError
from jaxrisk.keywords import with_keywords
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_history import History, build_history
from jaxrisk.programs.draw_programs import drawn
from jaxrisk.programs.workers import on_host
from jaxrisk.progress import step

MOST_REVALUATIONS = 500_000_000


@with_keywords(BookKeywords)
def prepare(positions: PositionsInput, market: MarketInput, **settings: Unpack[BookKeywords]) -> Model:
    """Read and check positions and market, and make the scenarios.

    Args:
        positions: a DataFrame or the path of a table.
        market: a DataFrame of prices, the path of a table or of a TOML file, a source such as
            `Prices` or `Curve`, or a list of these.
        **settings

    Returns:
        A `Model` with the four arguments of `revalue`, and the labels of their axes.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 99.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> model = jaxrisk.prepare(pd.DataFrame({"id": ["A"], "quantity": [10]}), prices, window=2)
        >>> model
        Model(1 position, 1 factor, 2 scenarios)
        >>> model.scenarios.moves.round(6).tolist()
        [[-0.1], [0.1]]
    """
    return build_model(read_inputs(positions, market, Settings.parse(settings)))


@step("Building the book")
def build_model(inputs: RunInputs) -> Model:
    """The model under the first of the generators."""
    settings = inputs.settings
    with on_host():
        history = _history(inputs)
        generators, decay_notes = with_fitted_decay(inputs.generators, settings, history, len(history.dates) - 1)
        model = model_on(inputs, history, generators, decay_notes)
        if settings.weights is not None:
            model = _with_given_weights(model)
        check_hosts_agree(settings.devices, partial(model.run.record, {}))
        if inputs.views:
            model = _under_views(model)
    return model


def model_on(
    inputs: RunInputs, history: History, generators: Sequence[Generator], first_notes: Sequence[str] = ()
) -> Model:
    """The model before any given weights or views. The `generators` have their decay."""
    book, bond_spreads, rows = build_book(inputs, history)
    stops = stop_days_of(book.stops, inputs.settings.horizon)
    generators = tuple(replace(each, stops=stops, has_options=rows.has_options) for each in generators)
    history_notes = [note for each in generators for note in each.history_notes(history)]
    generated = generated_on_host(generators[0], inputs, history)
    notes = [*inputs.notes(history, first_notes), *generated.notes, *history_notes]
    return Model(
        book=book,
        quantities=inputs.positions.quantities(book, history),
        market=history.factors["level"].to_numpy(float, copy=True),
        scenarios=generated.scenarios,
        ids=pd.Index(inputs.positions.ids, name="id"),
        factors=history.factors.index,
        labels=_labels(generators[0], generated.scenarios, history),
        notes=list(dict.fromkeys(notes)),
        run=Run(inputs, history, generators, bond_spreads, rows, (*inputs.input_files, *generated.input_files)),
    )


def build_book(inputs: RunInputs, history: History, priced_on: History | None = None) -> Assembled:
    """`priced_on` is the history of the day that bonds' prices belong to, if that is another."""
    if not inputs.shares_settings:
        refuse_idle_factors(inputs.settings, history.series)
    try:
        built = inputs.positions.build(inputs.assembly, history, priced_on)
    except InputError as error:
        raise inputs.reader.with_other_faults(error) from None
    return built._replace(book=shared_among_devices(built.book, inputs.settings.devices))


def with_generator(model: Model, generator: Generator) -> Model:
    scenarios = generated_on_host(generator, model.run.inputs, model.run.history).scenarios
    return replace(model, scenarios=scenarios, labels=_labels(generator, scenarios, model.run.history))


def fresh_seed(seed: int) -> int:
    """For other draws, on which to test what the first ones chose."""
    return (seed + 1) % 2**32


def _history(inputs: RunInputs) -> History:
    history = build_history(inputs.required, inputs.settings.as_of, inputs.history_request)
    positions = len(inputs.positions.ids)
    if len(history.dates) * positions > MOST_REVALUATIONS:
        raise InputError(
            f"{positions:,} positions over {len(history.dates):,} dates are over the limit of "
            f"{MOST_REVALUATIONS:,} values. Shorten --window, or split the book."
        )
    return replace(history, time_decay=inputs.settings.time_decay)


def generated_on_host(generator: Generator, inputs: RunInputs, history: History) -> Generated:
    """With NumPy arrays, which follow the caller's precision as the rest of the model does."""

    def to_numpy(leaf: jax.Array) -> object:
        is_key = jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)
        return leaf if is_key else jax.device_get(leaf)

    generated = generator.generate(history, inputs.market)
    return generated._replace(scenarios=jax.tree.map(to_numpy, generated.scenarios))


def _labels(generator: Generator, scenarios: ScenarioSet, history: History) -> pd.Index:
    count = scenarios.shape[0]
    if generator.simulates:
        return pd.RangeIndex(1, count + 1, name="scenario")
    return pd.DatetimeIndex(history.dates[-count:], name="date")


def _with_given_weights(model: Model) -> Model:
    settings = model.run.inputs.settings
    weights, file = read_weights(settings.weights, model.labels, settings.dialect)
    run = replace(model.run, input_files=(*model.run.input_files, file))
    return replace(model, scenarios=model.scenarios.weighted(weights), run=run)


def _under_views(model: Model) -> Model:
    scenarios = model.scenarios
    views = list(model.run.inputs.views)
    pooled = reweight(views, model.run.history, partial(_moves_of_factors, scenarios), scenarios.weights)
    before, after = pooled.effective
    note = f"The views take the effective number of scenarios, by entropy, from {before:,.0f} to {after:,.0f}."
    return replace(
        model,
        scenarios=scenarios.weighted(pooled.weights),
        notes=[*model.notes, note],
        run=replace(model.run, reweighting=pooled),
    )


def _moves_of_factors(scenarios: ScenarioSet, factors: np.ndarray) -> np.ndarray:
    """(scenarios, factors) for a few factors, without drawing the others."""
    if not isinstance(scenarios, LazyScenarios):
        return np.asarray(scenarios.select(slice(None)))[:, factors]
    few = replace(
        scenarios,
        mean=scenarios.mean[factors],
        loadings=scenarios.loadings[:, factors],
        additive=scenarios.additive[factors],
    )
    with jax.enable_x64(True):
        return drawn(few, np.arange(few.size), None)[0]
