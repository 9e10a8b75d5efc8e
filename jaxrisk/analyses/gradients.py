"""Gradients of a model's figures to its quantities and its market.

`jax.grad` through `revalue` gives the same. Here one small program serves today's value, any measure
and the worst scenarios, because for a single run compiling takes longer than computing.
"""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxrisk.analyses.model import Model
from jaxrisk.core.pricing.curves import factor_levels
from jaxrisk.core.revaluation import Book, hold, horizon_value
from jaxrisk.core.scenarios.moves import Scenarios
from jaxrisk.errors import InputError

_BLOCK = 16


class Gradient(NamedTuple):
    quantities: np.ndarray
    market: np.ndarray


# It runs a few times on a few scenarios, so optimising its machine code would cost more than it saves.
@partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
def _backward_pass(
    book: Book, quantities: Array, market: Array, scenarios: Scenarios, loadings: Array
) -> tuple[Array, Array, Array]:
    def loaded_value(quantities: Array, market: Array, moves: Array) -> Array:
        inputs = hold(book, quantities), factor_levels(book.curves, market), scenarios._replace(moves=moves)
        return (loadings * horizon_value(inputs, slice(None))).sum()

    return jax.grad(loaded_value, argnums=(0, 1, 2))(quantities, market, scenarios.moves)


class Gradients:
    def __init__(self, model: Model) -> None:
        self._model = model
        with jax.enable_x64(True):
            self._book = jax.device_put(model.book)
            today = self._book._replace(horizon=jax.device_put(np.zeros(())))
        self.of_value = Gradient(*self._run(today, np.zeros((1, len(model.market))), np.ones(1))[:2])

    def of_measure(self, loadings: np.ndarray) -> Gradient:
        """For `loadings` @ P&L. Scenarios without a loading are not visited."""
        total, active = [-loadings.sum() * part for part in self.of_value], np.flatnonzero(loadings)
        for at in range(0, len(active), _BLOCK):
            block = active[at : at + _BLOCK]
            parts = self._run(self._book, self._model.scenarios.moves[block], loadings[block])
            total = [so_far + part for so_far, part in zip(total, parts, strict=False)]
        return Gradient(*total)

    def exposures(self, moves: np.ndarray) -> np.ndarray:
        """The gradient of each scenario's P&L to its own moves, for one block of scenarios."""
        return self._run(self._book, moves, np.ones(len(moves)))[2][: len(moves)]

    def _run(self, book: Book, moves: np.ndarray, loadings: np.ndarray) -> list[np.ndarray]:
        model, padding = self._model, (0, _BLOCK - len(moves))
        scenarios = Scenarios(np.pad(moves, (padding, (0, 0)), "edge"), model.scenarios.additive)
        with jax.enable_x64(True):
            outputs = _backward_pass(book, model.quantities, model.market, scenarios, np.pad(loadings, padding))
        parts = [np.asarray(output) for output in outputs]
        for names, part in ((model.ids, parts[0]), (model.factors, parts[2][0]), (model.factors, parts[1])):
            for name in names[~np.isfinite(part)][:1]:
                raise InputError(
                    f'The gradient to "{name}" is not finite. Forward rates must stay within 400%. In a '
                    "pricer of your own, give sqrt, log and division valid inputs in both branches of a where."
                )
        return parts
