"""Every position's value and P&L."""

import jax
import numpy as np
from jax import Array

from jaxrisk.analyses.model import Model
from jaxrisk.core.revaluation import Book, unit_horizon_values, unit_values
from jaxrisk.core.scenarios.moves import Scenarios
from jaxrisk.errors import InputError


@jax.jit
def _values_and_pnl(book: Book, quantities: Array, levels: Array, scenarios: Scenarios) -> tuple[Array, Array]:
    today = unit_values(book, levels)
    # Positions come first in memory, which makes sorting each one's scenarios several times faster.
    pnl = (unit_horizon_values(book, levels, scenarios).T - today[:, None]) * quantities[:, None]
    return today * quantities, pnl


def position_pnl(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """Each position's value today, and its (scenarios, positions) P&L, all finite."""
    with jax.enable_x64(True):
        arrays = _values_and_pnl(model.book, model.quantities, model._context.history.today, model.scenarios)
    values, pnl = (np.asarray(array).T for array in arrays)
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
