"""The time to a 99% ES with a standard error of 1%: importance sampling beside plain draws. And the shortcut by QR."""

from collections.abc import Callable
from functools import partial

import jax
import numpy as np

import jaxrisk
from experiments.benchmarks import big_book, monte_carlo
from experiments.benchmarks.timing import Case, Contest, Peer, Timed, scratch, timed
from experiments.steered_draws import Estimate, books, estimate

_ERROR = 0.01
_STEERED = 256
"""One block of scenarios, which is the least that a run prices."""


def _contest(model: jaxrisk.Model, name: str, plain_es: Callable[[int], Callable[[], float]], finer: int) -> Contest:
    """`plain_es` prepares a run on so many plain draws. An error that is `finer` times as small takes its square."""

    def plain(_: Estimate) -> Timed:
        sizing = estimate(model, importance_sampling=True, size=10_000)
        count = round(sizing.plain_draws * (sizing.es_se / sizing.es / _ERROR) ** 2, -3)
        return timed(plain_es(int(count)), finer**2)

    def check(ours: Estimate, theirs: float) -> None:
        assert ours.es_se <= _ERROR / finer * ours.es
        np.testing.assert_allclose(ours.es, theirs, rtol=4 * _ERROR)

    ours = partial(estimate, model, importance_sampling=True, size=_STEERED * finer**2)
    return Contest(ours, [Peer(name, plain, check, 20 if finer == 1 else None)])


def papers_size(_: int) -> Contest:
    model = monte_carlo.stock_book(method="monte-carlo")
    returns = np.ascontiguousarray(model.returns)
    exposure = model.quantities * model.market

    def in_numpy(count: int) -> Callable[[], float]:
        return partial(monte_carlo.numpy_es, returns, exposure, count, monte_carlo.own_draws())

    return _contest(model, "NumPy, plain draws", in_numpy, finer=1)


def benchmark_book(finer: int, _: int) -> Contest:
    folder = scratch()
    big_book.write(folder)
    prepare = partial(
        jaxrisk.prepare, folder / "positions.csv", folder / "market.toml", window=1000, method="monte-carlo"
    )

    def compiled(count: int) -> Callable[[], float]:
        model = prepare(scenarios=count)
        inputs = jax.device_put((model.book, model.quantities, model.market, model.scenarios))
        es = jax.jit(lambda *inputs: jaxrisk.expected_shortfall(jaxrisk.revalue(*inputs), 0.99))
        return partial(es.lower(*inputs).compile(), *inputs)

    return _contest(prepare(), "our plain draws, compiled", compiled, finer)


def shortcut(_: int) -> Contest:
    book = books()["20 stocks"]
    model = jaxrisk.prepare(book.positions, book.market, scenarios=2_000_000, **book.settings)

    def check(ours: Estimate, theirs: Estimate) -> None:
        np.testing.assert_allclose(ours.es, theirs.es, atol=4 * np.hypot(ours.es_se, theirs.es_se))

    return Contest(partial(estimate, model, qr=True), [Peer("our plain draws", lambda _: estimate(model), check)])


CASES = [
    Case("Importance sampling, ES to 1% on 3,000 factors", papers_size),
    Case("Importance sampling, ES to 1% on the benchmark book", partial(benchmark_book, 1)),
    Case("Importance sampling, the same to 0.25%", partial(benchmark_book, 4)),
    Case("QR, 2,000,000 scenarios of 20 stocks to ES", shortcut),
]
