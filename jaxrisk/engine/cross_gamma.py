"""The second derivatives of a book's value to today's quotes."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.revaluation import Book, held_value, hold, market_levels, settle
from jaxrisk.engine.model import Model
from jaxrisk.errors import InputError
from jaxrisk.progress import step

_MOST_FACTORS = 10_000


@step("Differentiating twice")
def value_hessian(model: Model) -> np.ndarray:
    """(factors, factors), in double precision. The value includes the margin that futures would receive."""
    if len(model.factors) > _MOST_FACTORS:
        raise InputError(f"cross_gamma takes {_MOST_FACTORS:,} factors, and this book has more. Run it on a part.")
    book = model.book._replace(shape=replace(model.book.shape, devices=None))
    with jax.enable_x64(True):
        hessian = np.asarray(_hessian(book, model.quantities, model.market))
    infinite = model.factors[~np.isfinite(hessian).all(axis=0)]
    if len(infinite):
        raise InputError(
            f'The second derivative to "{infinite[0]}" is not finite. Give a pricer of your own two finite '
            "derivatives, or run without cross_gamma."
        )
    return (hessian + hessian.T) / 2


def _rows_of_hessian(book: Book, quantities: Array, market: Array) -> Array:
    held = hold(settle(book, market_levels(book, market)), quantities)
    gradient = jax.grad(lambda quotes: held_value(held, market_levels(book, quotes)))
    _, along = jax.linearize(gradient, market)
    return jax.lax.map(along, jnp.eye(len(market), dtype=market.dtype))


_hessian = Program(_rows_of_hessian, effort=1)
