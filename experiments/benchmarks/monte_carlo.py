"""Weighted Monte Carlo at the paper's size, beside NumPy: python -m experiments.benchmarks.monte_carlo"""

import json
import sys
import time
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks.timing import race, report, run
from jaxrisk.core.measures.intervals import es_standard_error

SCENARIOS, DATES, FACTORS, DECAY = 10_000, 1_000, 3_000, 0.97
_BLOCK = 1_000


def stock_book() -> jaxrisk.Model:
    random = np.random.default_rng(1)
    steps = 0.006 * random.standard_t(5, (DATES + 1, 1)) + 0.01 * random.standard_t(5, (DATES + 1, FACTORS))
    names = [f"S{n}" for n in range(FACTORS)]
    prices = pd.DataFrame(
        100 * np.exp(np.cumsum(steps, axis=0)), pd.bdate_range("2021-01-01", periods=DATES + 1), names
    )
    return jaxrisk.prepare(
        pd.DataFrame({"id": names, "quantity": random.integers(-50, 200, FACTORS)}), prices, window=DATES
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


def papers_size(model: jaxrisk.Model) -> None:
    our_draws = np.asarray(jaxrisk.lazy_ewma_scenarios(jax.random.key(0), model.returns, SCENARIOS).draws(slice(None)))
    es = jax.jit(lambda *inputs: jaxrisk.expected_shortfall(jax_pnl(*inputs, SCENARIOS), 0.99))
    product = jax.jit(lambda draws, loadings: jax.lax.map(lambda block: (block @ loadings).max(), draws))
    contenders, expected = {}, {}
    for dtype in ("float64", "float32"):
        returns, exposure = np.ascontiguousarray(model.returns, dtype), (model.quantities * model.market).astype(dtype)
        inputs = jax.device_put((model.book, model.quantities.astype(dtype), model.market.astype(dtype), returns))
        blocks = jnp.asarray(our_draws.reshape(-1, _BLOCK, DATES), dtype)
        contenders |= {
            f"jax {dtype}": lambda inputs=inputs: es(*inputs),
            f"numpy {dtype}": lambda given=(returns, exposure): numpy_es(*given, SCENARIOS, own_draws()),
            f"product {dtype}": lambda given=(blocks, inputs[-1]): product(*given),
        }
        expected[dtype] = numpy_es(returns, exposure, SCENARIOS, lambda at: our_draws[at : at + _BLOCK])
    times = race(9, **contenders)
    for dtype, tolerance, target in (("float64", 1e-10, "1.5x"), ("float32", 1e-4, "3x")):
        ours = times[f"jax {dtype}"]
        np.testing.assert_allclose(ours.result, expected[dtype], rtol=tolerance)
        extra = f"first call {ours.first:.1f} s; bare product {times[f'product {dtype}'].median / ours.median:.0%}"
        report(
            f"10,000 scenarios to ES, {dtype}",
            ours.median,
            f"NumPy {dtype}",
            times[f"numpy {dtype}"].median,
            target,
            extra,
        )
    report("The same in float32", times["jax float32"].median, "NumPy float64", times["numpy float64"].median, "3x")


def million() -> None:
    """Runs as a process of its own, so that its peak memory is its own."""
    model = stock_book()
    inputs = jax.device_put((model.book, model.quantities, model.market, model.returns))

    def es(*inputs: jax.Array) -> tuple[jax.Array, jax.Array]:
        pnl = jax_pnl(*inputs, 1_000_000)
        return jaxrisk.expected_shortfall(pnl, 0.99), pnl

    start = time.perf_counter()
    compiled = jax.jit(jax.value_and_grad(es, argnums=1, has_aux=True)).lower(*inputs).compile()
    ready = time.perf_counter()
    (value, pnl), gradient = jax.device_get(compiled(*inputs))
    seconds = time.perf_counter() - ready
    np.testing.assert_allclose(gradient @ model.quantities, value, rtol=1e-9)
    error = es_standard_error(pnl, 0.99, None, 1)
    print(json.dumps({"es": float(value), "error": error, "seconds": seconds, "compiling": ready - start}))


def main() -> None:
    process = run(sys.executable, "-m", "experiments.benchmarks.monte_carlo", "million")
    ours, model = json.loads(process.output), stock_book()
    papers_size(model)
    start = time.perf_counter()
    theirs = numpy_es(np.ascontiguousarray(model.returns), model.quantities * model.market, 1_000_000, own_draws())
    seconds = time.perf_counter() - start
    np.testing.assert_allclose(ours["es"], theirs, atol=4 * np.sqrt(2) * ours["error"])
    extra = f"peak memory {process.peak_gb:.2f} GB; compiling {ours['compiling']:.1f} s"
    report(
        "1,000,000 scenarios to ES and 3,000 gradients",
        ours["seconds"],
        "NumPy, ES alone",
        seconds,
        "under 2 GB",
        extra,
    )


if __name__ == "__main__":
    with jax.enable_x64(True):
        million() if sys.argv[1:] == ["million"] else main()
