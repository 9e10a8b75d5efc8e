"""Gradients of a model's figures to its quantities and its market.

`jax.grad` through `revalue` gives the same. Here one small program serves today's value, any measure
and the worst scenarios, because for a single run compiling takes longer than computing.
"""

from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxrisk.analyses.model import Model, moves_of
from jaxrisk.analyses.padding import Padded
from jaxrisk.core.numerics.compiling import jit_recent
from jaxrisk.core.numerics.devices import all_at_once, map_devices
from jaxrisk.core.revaluation import Book, hold, horizon_value, market_levels
from jaxrisk.core.scenarios.moves import Scenarios
from jaxrisk.errors import InputError

_BLOCK, _LARGE_BLOCK, _LARGE = 16, 128, 20_000
"""Scenarios in each backward pass; and the same where there are more than so many in all."""


class Gradient(NamedTuple):
    quantities: np.ndarray
    market: np.ndarray


# It runs a few times on a few scenarios, so optimising its machine code would cost more than it saves.
@partial(jit_recent, optimise=False)
def _backward_pass(
    book: Book, quantities: Array, market: Array, scenarios: Scenarios, loadings: Array
) -> tuple[Array, ...]:
    """The three gradients, and last the value in each scenario."""

    def loaded_value(quantities: Array, market: Array, moves: Array) -> tuple[Array, Array]:
        inputs = hold(book, quantities), market_levels(book, market), scenarios._replace(moves=moves)
        values = map_devices(all_at_once, horizon_value, len(moves), inputs, book.shape.devices)
        return (loadings * values).sum(), values

    gradients, values = jax.grad(loaded_value, argnums=(0, 1, 2), has_aux=True)(quantities, market, scenarios.moves)
    return (*gradients, values)


class Gradients:
    def __init__(self, model: Model) -> None:
        self._model, self._block = model, _LARGE_BLOCK if len(model.labels) > _LARGE else _BLOCK
        self._padded = Padded(model.book, model.quantities, self._block)
        with jax.enable_x64(model._context.double):
            self._book = jax.device_put(self._padded.book)
            today = self._book._replace(horizon=jax.device_put(np.zeros(())))
        still = np.zeros((self._block, len(model.market)))
        *gradient, exposures, values = self._run(today, still, np.ones(1))
        self.still = float(self._run(self._book, still, np.zeros(1))[3][0] - values[0])
        """The P&L if time passes and nothing moves."""
        self.of_value = Gradient(*gradient)
        self.exposure = exposures[0]
        """The gradient of today's value to each factor's move."""

    def of_measure(self, loadings: np.ndarray) -> Gradient:
        """For `loadings` @ P&L. Scenarios without a loading are not visited."""
        total, active = [-loadings.sum() * part for part in self.of_value], np.flatnonzero(loadings)
        for at in range(0, len(active), self._block):
            block = active[at : at + self._block]
            parts = self._run(self._book, self._moves(block), loadings[block])
            total = [so_far + part for so_far, part in zip(total, parts, strict=False)]
        return Gradient(*total)

    def effects(self, index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The moves of a few scenarios, and each move times the book's exposure to it halfway through."""
        moves = self._moves(index)
        effects = moves * self._run(self._book, moves / 2, np.ones(len(index)))[2]
        return moves[: len(index)], effects[: len(index)]

    def _moves(self, index: np.ndarray) -> np.ndarray:
        return moves_of(self._model, np.pad(index, (0, self._block - len(index)), "edge"))

    def _run(self, book: Book, moves: np.ndarray, loadings: np.ndarray) -> list[np.ndarray]:
        model, padded, loadings = self._model, self._padded, np.pad(loadings, (0, self._block - len(loadings)))
        market, scenarios = (
            padded.factors(model.market, 1),
            padded.scenarios(Scenarios(moves, model.scenarios.additive)),
        )
        with jax.enable_x64(model._context.double):
            outputs = _backward_pass(book, padded.quantities, market, scenarios, loadings)
        to_quantities, *to_factors, values = (np.asarray(output, float) for output in outputs)
        parts = [to_quantities[: len(model.ids)], *map(padded.own_factors, to_factors), values]
        for names, part in ((model.ids, parts[0]), (model.factors, parts[2][0]), (model.factors, parts[1])):
            for name in names[~np.isfinite(part)][:1]:
                raise InputError(
                    f'The gradient to "{name}" is not finite. Forward rates must stay within 400%. In a '
                    "pricer of your own, give sqrt, log and division valid inputs in both branches of a where."
                )
        return parts
