"""Positions and a market, prepared as the arrays that the pure functions take."""

import os
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxrisk.analyses.loading import Loaded
from jaxrisk.analyses.machines import on_host
from jaxrisk.analyses.settings import Settings, WeightsInput
from jaxrisk.analyses.views import Reweighting, reweight
from jaxrisk.book.positions import PositionsInput
from jaxrisk.book.stops import days_of
from jaxrisk.core.numerics.arrays import AnyArray
from jaxrisk.core.numerics.blocks import Selection
from jaxrisk.core.revaluation import Book
from jaxrisk.core.scenarios.ewma import LazyScenarios, draw_all
from jaxrisk.core.scenarios.filtered import MOST_DEVIATIONS, limited_moves
from jaxrisk.core.scenarios.historical import historical_scenarios
from jaxrisk.core.scenarios.methods import ECONOMY, FILTERED, Method
from jaxrisk.core.scenarios.moves import Scenarios, ScenarioSet
from jaxrisk.core.scenarios.paths import bridged, with_paths
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.files.dialect import Dialect
from jaxrisk.files.provenance import Input
from jaxrisk.files.series import open_series
from jaxrisk.market.alignment import FEW_HOLIDAYS, MOST_MISSING
from jaxrisk.market.description import MarketInput
from jaxrisk.market.history import History, build_history
from jaxrisk.notes import WarningNote

MOST_REVALUATIONS = 500_000_000


class Context(NamedTuple):
    """What analyses need to know about a model besides its arrays."""

    history: History
    loaded: Loaded
    reweighting: Reweighting | None = None
    double: bool = True
    """Whether analyses price it in double precision."""


@dataclass(frozen=True, repr=False)
class Model:
    """The four arguments of `revalue`, in double precision, and the labels of their axes."""

    book: Book
    quantities: np.ndarray
    market: np.ndarray
    """Today's prices, exchange rates, volatilities and curve quotes."""
    scenarios: ScenarioSet
    ids: pd.Index
    factors: pd.Index
    labels: pd.Index
    """For each scenario, the date on which its move ended, or its number if it is simulated."""
    notes: list[str]
    _context: Context = field(compare=False)

    @property
    def returns(self) -> np.ndarray:
        """(window, factors): the daily moves, oldest first, as the generators take them."""
        history, loaded = self._context[:2]
        return historical_scenarios(history.levels[-loaded.settings.window - 1 :], history.additive).moves

    def __repr__(self) -> str:
        sizes = ((self.ids, "position"), (self.factors, "factor"), (self.labels, "scenario"))
        return f"Model({', '.join(counted(len(axis), noun) for axis, noun in sizes)})"


def prepare(positions: PositionsInput, market: MarketInput, **settings: Any) -> Model:
    """Read and check positions and market, and make the scenarios.

    Args:
        positions: a DataFrame or the path of a table.
        market: a DataFrame of prices, the path of a table or of a TOML file, a source such as
            `Prices` or `Curve`, or a list of these.

    Settings:
        base: the currency of all results ("USD").
        as_of: the valuation date; by default the last date of the series that the book uses.
        window: the number of past moves, which but for Monte Carlo are the scenarios (500).
        horizon: trading days to the horizon (1).
        time_decay: false prices every scenario on the valuation date.
        method: "historical", "age-weighted", "filtered" or "monte-carlo".
        decay: from 0 to 1, or "fit"; by default 0.99, 0.94 and 0.97 for the last three methods.
        scenarios, seed: the number of Monte Carlo scenarios (10,000) and their seed (0).
        antithetic, degrees_of_freedom, drift: as for `ewma_scenarios`.
        economy: an `EconomyModel`, its file or a plan, from which to draw the scenarios instead.
        weights: the scenarios' probabilities by date, in any scale, as a Series or a file.
        views: such as "mean(SPX) = -1%", which reweight the scenarios by entropy pooling.
        proxies: for a factor with a short history, the peer whose moves it borrows.
        additive: factors that move by difference, not by ratio.
        labels: columns of the positions that are only labels, though they look like terms.
        pricers: your own pricing functions, by the value of `type` that selects each.
        devices: how many share the scenarios, on each host. On a CPU they are virtual ones.
        date_order, decimal: how to read dates and numbers where a file leaves it open.
    """
    return build_model(Loaded(positions, market, Settings.parse(settings), compare=False))


def build_model(loaded: Loaded) -> Model:
    """The model under the first of the methods."""
    with on_host():
        return _build_model(loaded)


def _build_model(loaded: Loaded) -> Model:
    settings = loaded.settings
    history = build_history(loaded.needs, settings.as_of, settings.request(loaded.methods))
    history = replace(history, time_decay=bool(settings.time_decay))
    if len(history.dates) * len(loaded.positions.ids) > MOST_REVALUATIONS:
        raise InputError(
            f"{len(loaded.positions.ids):,} positions over {len(history.dates):,} dates are over the limit of "
            f"{MOST_REVALUATIONS:,} values. Shorten --window, or split the book."
        )
    book = loaded.build_book(history)
    loaded.fit_decay(history, len(history.dates) - 1)
    loaded.stop_at(days_of(book.stops, settings.horizon))
    method, notes = loaded.methods[0], [note for each in loaded.methods for note in _method_notes(history, each)]
    scenarios: ScenarioSet
    if method.name == ECONOMY:
        from jaxrisk.analyses.economy.scenarios import economy_scenarios
        from jaxrisk.economy.plan import read_plan

        planned, labels = read_plan(settings.economy, {}), _numbered(method)
        scenarios, economy_notes = economy_scenarios(planned, history, loaded.market, method.size, settings.seed)
        if book.stops is not None:
            with jax.enable_x64(True):
                scenarios = jax.device_get(bridged(scenarios, book.stops.shares))
        notes, loaded.inputs = economy_notes + notes, loaded.inputs + planned.inputs
    else:
        scenarios, labels = _scenarios(history, method)
    if settings.weights is not None and isinstance(scenarios, Scenarios):
        weights, source = _read_weights(settings.weights, labels, settings.dialect)
        scenarios = scenarios.weighted(weights)
        loaded.inputs.append(source)
    loaded.agree_with_hosts(history)
    pooled = None
    if loaded.views:
        pooled = reweight(loaded.views, history, partial(_moves_by_factor, scenarios), scenarios.weights)
        scenarios, (before, after) = scenarios.weighted(pooled.weights), pooled.effective
        notes.append(
            f"The views take the effective number of scenarios, by entropy, from {before:,.0f} to {after:,.0f}."
        )
    return Model(
        book,
        loaded.positions.quantities(book, history),
        history.factors["level"].to_numpy(float, copy=True),
        scenarios,
        pd.Index(loaded.positions.ids, name="id"),
        history.factors.index,
        labels,
        list(dict.fromkeys(loaded.notes(history) + notes)),
        Context(history, loaded, pooled),
    )


def scenarios_at(model: Model, index: np.ndarray | slice) -> Scenarios:
    """Those scenarios as arrays, with their paths if the book has stops, and without weights."""
    scenarios = model.scenarios.weighted(None)
    shares = None if model.book.stops is None else model.book.stops.shares
    with jax.enable_x64(model._context.double):
        select = _select_drawn if isinstance(scenarios, LazyScenarios) else _select
        moves, paths = jax.tree.map(lambda each: np.asarray(each, float), select(scenarios, index, shares))
    return with_paths(Scenarios(moves, scenarios.additive), paths)


def _select(scenarios: ScenarioSet, index: Selection, shares: AnyArray | None) -> tuple[AnyArray, AnyArray | None]:
    return scenarios.select(index), None if shares is None else scenarios.path(index, shares)


_select_drawn = jax.jit(_select)


def _moves_by_factor(scenarios: ScenarioSet, factors: np.ndarray) -> np.ndarray:
    """(scenarios, factors) for a few factors, without drawing the others."""
    if isinstance(scenarios, Scenarios):
        return scenarios.moves[:, factors]
    assert isinstance(scenarios, LazyScenarios)
    own = {name: getattr(scenarios, name)[..., factors] for name in ("mean", "loadings", "additive")}
    with jax.enable_x64(True):
        return np.asarray(draw_all(replace(scenarios, **own)))


def with_method(model: Model, method: Method) -> Model:
    scenarios, labels = _scenarios(model._context.history, method)
    return replace(model, scenarios=scenarios, labels=labels)


def _scenarios(history: History, method: Method) -> tuple[ScenarioSet, pd.Index]:
    with jax.enable_x64(True):
        scenarios = method.scenarios(history.levels, history.observed, history.additive)
    if isinstance(scenarios, Scenarios):
        return jax.device_get(scenarios), pd.DatetimeIndex(history.dates[-len(scenarios.moves) :], name="date")
    # NumPy leaves follow the caller's precision, as the rest of the model does. A random key cannot be one.
    leaves = {name: jax.device_get(value) for name, value in vars(scenarios).items() if name != "key"}
    return replace(scenarios, **leaves), _numbered(method)  # type: ignore[type-var]


def _numbered(method: Method) -> pd.Index:
    return pd.RangeIndex(1, method.size + 1, name="scenario")


def _method_notes(history: History, method: Method) -> list[str]:
    """Raise or warn where a method's weighting makes more of the data than it can bear."""
    if method.name == FILTERED:
        span = method.lead + method.window + method.step
        daily = historical_scenarios(history.levels[-span:], history.additive).moves
        with jax.enable_x64(True):
            limited = np.asarray(limited_moves(daily, method.decay, history.additive, history.observed[1 - span :]))
        names = history.factors.index[limited[1 - method.window - method.step :].any(axis=0)]
        text = f"a jump after a calm or stale stretch is rescaled to no more than {MOST_DEVIATIONS} deviations."
        return [WarningNote(f"{listing(names)}: {text}")] if len(names) else []
    if method.decay is None:
        return []
    stale = np.argmax(history.observed[::-1], axis=0)
    for factor in np.flatnonzero((stale > FEW_HOLIDAYS) & (1 - method.decay**stale > MOST_MISSING))[:1]:
        series = history.series[factor]
        raise InputError(
            f'{series.source}: "{series.name}" lacks its last {stale[factor]} moves, which the {method.name} method '
            f"weights most. Update the file, or value the book with --as-of {history.dates[-stale[factor] - 1]}."
        )
    return []


def _read_weights(weights: WeightsInput, dates: pd.DatetimeIndex, dialect: Dialect) -> tuple[np.ndarray, Input]:
    if not isinstance(weights, (pd.Series, pd.DataFrame, str, os.PathLike)):
        raise InputError("weights are matched to scenarios by date. Give a Series with dates as its index.")
    file, record = open_series(weights, "weights", dialect)
    if file.frame.shape[1] != 1:
        raise InputError(f"{file.source} has {file.frame.shape[1]} series. Give dates and one column of weights.")
    values = file.frame.iloc[:, 0].reindex(dates).to_numpy()
    for date in dates[~(values >= 0)][:1]:
        raise InputError(
            f"{file.source}: the weight for {date.date()} is missing or negative. Give one of zero or more "
            f"for every scenario date from {dates[0].date()} to {dates[-1].date()}."
        )
    if not values.any():
        raise InputError(f"{file.source}: every weight in the window is zero. Make at least one positive.")
    return values / values.sum(), record
