"""A prepared model: the arrays that the pure functions take, their labels, and what they were made from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxrisk.book.book_rows import BookRows
from jaxrisk.core.revaluation import Book
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_paths import stored_paths, with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios, ScenarioSet
from jaxrisk.engine.book_keywords import Precision
from jaxrisk.engine.generators.generator_registry import refuse_idle_estimators
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.run_inputs import RunInputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.scenario_views import Reweighting
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import counted
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.market_history import History
from jaxrisk.programs.block_markets import Markets
from jaxrisk.programs.draw_programs import drawn

_SCENARIOS_AT_ONCE = 2_048


@dataclass(frozen=True)
class Run:
    """What analyses need to know about a model besides its arrays."""

    inputs: RunInputs
    history: History
    generators: tuple[Generator, ...]
    """Those of the inputs, with their stops and any fitted decay."""
    bond_spreads: pd.DataFrame
    rows: BookRows
    input_files: tuple[InputFile, ...]
    reweighting: Reweighting | None = None
    precision: Precision = "float64"
    """That in which analyses price the model."""

    @property
    def generator(self) -> Generator:
        return self.generators[0]

    @property
    def is_double(self) -> bool:
        return self.precision == "float64"

    def settings_record(self) -> dict[str, Any]:
        return self.inputs.settings_record(self.generators, self.history.as_of)

    def record(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """A result's record. `options` are the analysis's own settings."""
        return run_record(list(self.input_files), {**self.settings_record(), **options}, self.precision)


@dataclass(frozen=True, repr=False)
class Model:
    """The four arguments of `revalue`, in double precision, and the labels of their axes. `prepare` makes one.

    Attributes:
        book: the instruments, with every name, date and convention resolved to arrays.
        quantities: (positions,), negative for a short.
        market: (factors,): today's prices, exchange rates, volatilities and curve quotes.
        scenarios: the factors' moves over the horizon, with their `weights` if those are not equal.
        ids: the name of each position.
        factors: the name of each factor.
        labels: for each scenario, the date on which its move ended, or its number if it is simulated.
        notes: every fill, proxy, assumption and suspect number.
        run: what the model was made from. It serves jaxrisk's analyses, and may change in any release.
    """

    book: Book
    quantities: np.ndarray
    market: np.ndarray
    scenarios: ScenarioSet
    ids: pd.Index
    factors: pd.Index
    labels: pd.Index
    notes: list[str]
    run: Run = field(compare=False)

    @property
    def returns(self) -> np.ndarray:
        """(window, factors): the daily moves, oldest first, as the generators take them."""
        history = self.run.history
        return historical_scenarios(history.levels[-self.run.inputs.settings.window - 1 :], history.additive).moves

    def __repr__(self) -> str:
        sizes = ((self.ids, "position"), (self.factors, "factor"), (self.labels, "scenario"))
        return f"Model({', '.join(counted(len(axis), noun) for axis, noun in sizes)})"


def in_precision(model: Model, precision: Precision) -> Model:
    return replace(model, run=replace(model.run, precision=precision))


def tail_measures(model: Model, confidence: float, estimators: Mapping[str, Any]) -> TailMeasures:
    """Those of the model's generator. `estimators` holds the two keywords that name them."""
    refuse_idle_estimators(model.run.generators, estimators)
    plain = TailMeasures(confidence, estimators["estimator"], estimators["es_estimator"], model.scenarios.weights)
    return model.run.generator.measures(plain)


def at_once(model: Model) -> Model:
    """The model whose scenarios happen on the valuation date, as a shock does."""
    return replace(model, book=model.book._replace(horizon=np.zeros(()), stops=None))


def scenarios_at(model: Model, index: np.ndarray) -> Scenarios:
    """Those scenarios as arrays, with their paths if the book has stops, and without weights."""
    scenarios = model.scenarios
    shares = None if model.book.stops is None else model.book.stops.shares
    with jax.enable_x64(model.run.is_double):
        if isinstance(scenarios, LazyScenarios):
            moves, paths = drawn(scenarios, index, shares)
        else:
            moves = np.asarray(scenarios.select(index), float)
            paths = None if shares is None else np.asarray(scenarios.path(index, shares), float)
    return with_paths(Scenarios(moves, scenarios.additive), paths)


def scenario_chunks(model: Model, index: np.ndarray) -> Iterator[tuple[slice, Scenarios]]:
    """The same for as many at a time as memory allows, each time with the part of `index` that they are."""
    for start in range(0, len(index), _SCENARIOS_AT_ONCE):
        chunk = slice(start, start + _SCENARIOS_AT_ONCE)
        yield chunk, scenarios_at(model, index[chunk])


def move_scales(model: Model) -> np.ndarray:
    """(factors,): the change in each level for a move of 1."""
    return np.where(model.scenarios.additive, 1, model.run.history.today)


def markets_under(model: Model, scenarios: Scenarios) -> Markets:
    """The market at the horizon in each of those scenarios."""
    scales = move_scales(model)
    paths = stored_paths(scenarios)
    path_changes = None if paths is None else paths * scales
    return Markets(model.run.history.today, scenarios.moves * scales, float(model.book.horizon), path_changes)
