"""The two compiled programs of a risk run: every position's P&L, and the backward pass."""

from typing import NamedTuple

import jax
import numpy as np
from jax import Array

from jaxrisk.analyses.model import Model
from jaxrisk.core.pricing.curves import factor_levels
from jaxrisk.core.revaluation import Book, book_values, unit_horizon_values, unit_values
from jaxrisk.core.scenarios.moves import Scenarios
from jaxrisk.errors import InputError


@jax.jit
def _values_and_pnl(
    book: Book, quantities: Array, levels: Array, scenarios: Scenarios
) -> tuple[Array, Array]:
    today = unit_values(book, levels)[None]
    return today[0] * quantities, (unit_horizon_values(book, levels, scenarios) - today) * quantities[None]


def position_pnl(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Each position's value today, and its (scenarios, positions) P&L, all finite."""
    with jax.enable_x64(True):
        arrays = _values_and_pnl(model.book, model.quantities, model._context.history.today, model.scenarios)
    values, pnl = (np.asarray(array) for array in arrays)
    for row in np.flatnonzero(~np.isfinite(pnl.sum(axis=0)))[:1]:
        place = model._context.positions.table.place(row)
        if not np.isfinite(values[row]):
            raise InputError(f"{place}: its price today is {values[row]}. Check its terms and its pricer.")
        scenario = model.dates[np.argmin(np.isfinite(pnl[:, row]))]
        raise InputError(
            f"{place}: it has no finite price in the scenario of {scenario.date()}. An option needs a positive "
            "price and volatility, which additive moves may not leave it; a pricer of your own must be finite "
            "at the horizon, also past expiry."
        )
    return values + 0.0, pnl


class Gradient(NamedTuple):
    quantities: np.ndarray
    market: np.ndarray
    levels: np.ndarray
    """As `market`, but to the curves' forward rates in place of their quotes."""


@jax.jit
def _pull_back(
    book: Book, quantities: Array, market: Array, scenarios: Scenarios, today: Array, later: Array
) -> tuple[Array, Array, Array]:
    levels, through_bootstrap = jax.vjp(lambda market: factor_levels(book.curves, market), market)
    _, through_prices = jax.vjp(lambda *inputs: book_values(book, *inputs, scenarios), quantities, levels)
    to_quantities, to_levels = through_prices((today, later))
    return to_quantities, through_bootstrap(to_levels)[0], to_levels


class Gradients:
    """Gradients of any weighted sum of the book's values, each from one backward pass."""

    def __init__(self, model: Model) -> None:
        self._model = model
        with jax.enable_x64(True):
            self._inputs = jax.device_put((model.book, model.quantities, model.market, model.scenarios))

    def of(self, today: float, later: np.ndarray) -> Gradient:
        """For `today` x the value today + `later` @ the values at the horizon."""
        with jax.enable_x64(True):
            gradient = Gradient(
                *(np.asarray(part) for part in _pull_back(*self._inputs, np.float64(today), later))
            )
        for axis, part in ((self._model.factors, gradient.levels), (self._model.ids, gradient.quantities)):
            for name in axis[~np.isfinite(part)][:1]:
                raise InputError(
                    f'The gradient to "{name}" is not finite. In a pricer of your own, keep the inputs of sqrt, '
                    "log and division valid in both branches of jnp.where. Rates must stay within 400%."
                )
        return gradient

    def of_measure(self, loadings: np.ndarray) -> Gradient:
        """For `loadings` @ P&L."""
        return self.of(-loadings.sum(), loadings)
