"""Weighted Monte Carlo at the paper's size, beside NumPy."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks.timing import Case, Contest, Peer, timed
from jaxrisk.core.measures.sampling_intervals import es_standard_error

SCENARIOS, DATES, FACTORS, DECAY = 10_000, 1_000, 3_000, 0.97
_BLOCK = 1_000


def stock_book(**settings: Any) -> jaxrisk.Model:
    random = np.random.default_rng(1)
    steps = 0.006 * random.standard_t(5, (DATES + 1, 1)) + 0.01 * random.standard_t(5, (DATES + 1, FACTORS))
    names = [f"S{n}" for n in range(FACTORS)]
    prices = pd.DataFrame(
        100 * np.exp(np.cumsum(steps, axis=0)), pd.bdate_range("2021-01-01", periods=DATES + 1), names
    )
    return jaxrisk.prepare(
        pd.DataFrame({"id": names, "quantity": random.integers(-50, 200, FACTORS)}), prices, window=DATES, **settings
    )


def jax_pnl(book: object, quantities: jax.Array, market: jax.Array, returns: jax.Array, count: int) -> jax.Array:
    return jaxrisk.revalue(book, quantities, market, jaxrisk.lazy_ewma_scenarios(jax.random.key(0), returns, count))


def numpy_es(returns: np.ndarray, exposure: np.ndarray, count: int, draw: Callable[[int], np.ndarray]) -> float:
    """The same work in blocks, in place, and in the dtype of `returns`."""
    weights = DECAY ** np.arange(DATES - 1, -1, -1)
    weights = (weights / weights.sum()).astype(returns.dtype)
    loadings = np.log1p(returns)
    mean = weights @ loadings
    loadings -= mean
    loadings *= np.sqrt(weights)[:, None]
    pnl, moves = np.empty(count, returns.dtype), np.empty((_BLOCK, FACTORS), returns.dtype)
    for at in range(0, count, _BLOCK):
        np.matmul(draw(at).astype(returns.dtype, copy=False), loadings, out=moves)
        moves += mean
        pnl[at : at + _BLOCK] = np.expm1(moves, out=moves) @ exposure
    return -float(np.partition(pnl, count // 100)[: count // 100].mean())


def own_draws() -> Callable[[int], np.ndarray]:
    """Single precision draws, as ours are, from NumPy's fastest generator."""
    random = np.random.Generator(np.random.SFC64(0))
    return lambda _: random.standard_normal((_BLOCK, DATES), np.float32)


def papers_size(dtype: str, scale: int) -> Contest:
    model, count = stock_book(), SCENARIOS * scale
    returns, exposure = np.ascontiguousarray(model.returns, dtype), (model.quantities * model.market).astype(dtype)
    inputs = jax.device_put((model.book, model.quantities.astype(dtype), model.market.astype(dtype), returns))
    es = jax.jit(lambda *inputs: jaxrisk.expected_shortfall(jax_pnl(*inputs, count), 0.99))

    def check(ours: Any, _: object) -> None:
        draws = np.asarray(jaxrisk.lazy_ewma_scenarios(jax.random.key(0), model.returns, count).draws(slice(None)))
        expected = numpy_es(returns, exposure, count, lambda at: draws[at : at + _BLOCK])
        np.testing.assert_allclose(ours, expected, rtol=1e-10 if dtype == "float64" else 1e-4)

    return Contest(
        lambda: es(*inputs),
        [Peer(f"NumPy {dtype}", lambda _: numpy_es(returns, exposure, count, own_draws()), check)],
    )


def million(_: int) -> Contest:
    model = stock_book()
    inputs = jax.device_put((model.book, model.quantities, model.market, model.returns))

    def es(*inputs: jax.Array) -> tuple[jax.Array, jax.Array]:
        pnl = jax_pnl(*inputs, 1_000_000)
        return jaxrisk.expected_shortfall(pnl, 0.99), pnl

    def check(ours: Any, theirs: float) -> None:
        (value, pnl), gradient = jax.device_get(ours)
        np.testing.assert_allclose(gradient @ model.quantities, value, rtol=1e-9)
        np.testing.assert_allclose(value, theirs, atol=4 * np.sqrt(11) * es_standard_error(pnl, 0.99, None, 1))

    tenth = partial(
        numpy_es, np.ascontiguousarray(model.returns), model.quantities * model.market, 100_000, own_draws()
    )
    both = jax.jit(jax.value_and_grad(es, argnums=1, has_aux=True))
    return Contest(lambda: both(*inputs), [Peer("NumPy, ES alone", lambda _: timed(tenth, 10), check)])


CASES = [
    Case("Monte Carlo, 10,000 scenarios to ES", partial(papers_size, "float64"), "scenarios"),
    Case("Monte Carlo, the same in float32", partial(papers_size, "float32"), "scenarios"),
    Case("Monte Carlo, a million scenarios to ES and 3,000 gradients", million, once=True),
]
