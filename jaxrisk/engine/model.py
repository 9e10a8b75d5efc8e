"""A prepared model: the arrays that the pure functions take, their labels, and what they were made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.numerics.scenario_blocks import Selection
from jaxrisk.core.revaluation import Book
from jaxrisk.core.scenarios.ewma_monte_carlo import LazyScenarios
from jaxrisk.core.scenarios.historical_moves import historical_scenarios
from jaxrisk.core.scenarios.scenario_paths import with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios, ScenarioSet
from jaxrisk.engine.book_keywords import Precision
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.run_inputs import RunInputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.scenario_views import Reweighting
from jaxrisk.errors import counted
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.market_history import History


@dataclass(frozen=True)
class Run:
    """What analyses need to know about a model besides its arrays."""

    inputs: RunInputs
    history: History
    generators: tuple[Generator, ...]
    """Those of the inputs, with their stops and any fitted decay."""
    bond_spreads: pd.DataFrame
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


def at_once(model: Model) -> Model:
    """The model whose scenarios happen on the valuation date, as a shock does."""
    return replace(model, book=model.book._replace(horizon=np.zeros(())))


def scenarios_at(model: Model, index: np.ndarray | slice) -> Scenarios:
    """Those scenarios as arrays, with their paths if the book has stops, and without weights."""
    scenarios = model.scenarios.weighted(None)
    shares = None if model.book.stops is None else model.book.stops.shares
    select = _select_drawn if isinstance(scenarios, LazyScenarios) else _select
    with jax.enable_x64(model.run.is_double):
        moves, paths = jax.tree.map(lambda each: np.asarray(each, float), select(scenarios, index, shares))
    return with_paths(Scenarios(moves, scenarios.additive), paths)


def _select(scenarios: ScenarioSet, index: Selection, shares: AnyArray | None) -> tuple[AnyArray, AnyArray | None]:
    paths = None if shares is None else scenarios.path(index, shares)
    return scenarios.select(index), paths


_select_drawn = jax.jit(_select)
