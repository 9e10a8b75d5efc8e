"""Gradients of a model's figures to its quantities and its market.

`jax.grad` through `revalue` gives the same. Here one small program serves today's value, any measure
and the worst scenarios, because for a single run compiling takes longer than computing.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import jit_recent
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.numerics.sharding import all_at_once, map_devices
from jaxrisk.core.revaluation import Book, hold, horizon_value, market_levels, settle
from jaxrisk.core.scenarios.scenario_paths import scaled, stored_paths, with_paths
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.engine.model import Model, scenarios_at
from jaxrisk.engine.padding import Padded
from jaxrisk.errors import InputError

_BLOCK = 16
"""Scenarios in each backward pass."""
_LARGE_BLOCK = 128
_MANY_SCENARIOS = 20_000
"""Beyond these, a pass takes a large block."""


class Gradient(NamedTuple):
    quantities: np.ndarray
    market: np.ndarray


class _Inputs(NamedTuple):
    """Of a backward pass, and likewise its gradients."""

    quantities: AnyArray
    market: AnyArray
    margined_at: AnyArray
    """The same market, as that on which futures last paid their margin."""
    moves: AnyArray
    paths: AnyArray | None


# It runs a few times on a few scenarios, so optimising its machine code would cost more than it saves.
@partial(jit_recent, optimise=False)
def _backward_pass(book: Book, inputs: _Inputs, additive: Array, loadings: Array) -> tuple[_Inputs, Array]:
    """The gradients of `loadings` @ values, and those values."""

    def loaded_value(inputs: Any) -> tuple[Array, Array]:
        settled = settle(book, market_levels(book, inputs.margined_at)) if book.has_futures else book
        scenarios = with_paths(Scenarios(inputs.moves, additive), inputs.paths)
        held = hold(settled, inputs.quantities)
        levels = market_levels(book, inputs.market)
        values = map_devices(
            all_at_once, horizon_value, len(inputs.moves), (held, levels, scenarios), book.shape.devices
        )
        return (loadings * values).sum(), values

    return jax.grad(loaded_value, has_aux=True)(inputs)


class Gradients:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._block = _LARGE_BLOCK if len(model.labels) > _MANY_SCENARIOS else _BLOCK
        self._padded = Padded(model.book, model.quantities, self._block)
        with jax.enable_x64(model.run.is_double):
            self._book = jax.device_put(self._padded.book)
            today = self._book._replace(horizon=jax.device_put(np.zeros(())))
        unmoved = scaled(self._scenarios(np.zeros(1, int)), np.zeros(self._block))
        gradients, values = self._run(today, unmoved, np.ones(1))
        _, values_at_horizon = self._run(self._book, unmoved, np.zeros(1))
        self.time_pnl = float(values_at_horizon[0] - values[0])
        """The P&L if time passes and nothing moves."""
        self.of_value = _to_todays_inputs(gradients)
        self.of_margin = -np.asarray(gradients.margined_at)
        """The gradient to the market of the margin that futures would receive, which keeps their value at zero."""
        self.exposure = np.asarray(gradients.moves[0])
        """The gradient of today's value to each factor's move."""

    def of_measure(self, loadings: np.ndarray) -> Gradient:
        """For `loadings` @ P&L. Scenarios without a loading are not visited."""
        total = [-loadings.sum() * part for part in self.of_value]
        active = np.flatnonzero(loadings)
        for at in range(0, len(active), self._block):
            block = active[at : at + self._block]
            gradients, _ = self._run(self._book, self._scenarios(block), loadings[block])
            total = [so_far + part for so_far, part in zip(total, _to_todays_inputs(gradients), strict=True)]
        return Gradient(*total)

    def effects(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves of a few scenarios, and each move times the book's exposure to it halfway through."""
        scenarios = self._scenarios(index)
        halfway = scaled(scenarios, np.full(self._block, 0.5))
        gradients, _ = self._run(self._book, halfway, np.ones(len(index)))
        effects = scenarios.moves * gradients.moves
        paths = stored_paths(scenarios)
        if paths is not None and gradients.paths is not None:
            effects += (paths * gradients.paths).sum(axis=1)
        return np.asarray(scenarios.moves[: len(index)]), np.asarray(effects[: len(index)])

    def _scenarios(self, index: np.ndarray) -> Scenarios:
        return scenarios_at(self._model, np.pad(index, (0, self._block - len(index)), "edge"))

    def _run(self, book: Book, scenarios: Scenarios, loadings: np.ndarray) -> tuple[_Inputs, np.ndarray]:
        model = self._model
        padded = self._padded
        market = padded.factors(model.market, 1)
        paths = stored_paths(scenarios)
        inputs = _Inputs(
            padded.quantities,
            market,
            market,
            padded.factors(scenarios.moves),
            None if paths is None else padded.factors(paths),
        )
        additive = padded.factors(scenarios.additive, True)
        with jax.enable_x64(model.run.is_double):
            outputs = _backward_pass(book, inputs, additive, np.pad(loadings, (0, self._block - len(loadings))))
        found, values = jax.tree.map(lambda output: np.asarray(output, float), outputs)
        gradients = _Inputs(found.quantities[: len(model.ids)], *jax.tree.map(padded.without_idle_factors, found[1:]))
        _refuse_infinite(model.ids, gradients.quantities)
        _refuse_infinite(model.factors, gradients.moves[0])
        _refuse_infinite(model.factors, gradients.market)
        return gradients, values


def _to_todays_inputs(gradients: _Inputs) -> Gradient:
    """Another market today would also be the one on which margin was paid."""
    return Gradient(np.asarray(gradients.quantities), np.asarray(gradients.market + gradients.margined_at))


def _refuse_infinite(names: pd.Index, gradient: AnyArray) -> None:
    infinite = names[~np.isfinite(gradient)]
    if len(infinite):
        raise InputError(
            f'The gradient to "{infinite[0]}" is not finite. Forward rates must stay within 400%. In a '
            "pricer of your own, give sqrt, log and division valid inputs in both branches of a where."
        )
