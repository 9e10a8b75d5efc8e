"""The speed of a risk run beside QuantLib and NumPy: python -m experiments.benchmarks.risk"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import jax
import numpy as np

import jaxrisk
from experiments.benchmarks import big_book, numpy_revaluation
from experiments.benchmarks.timing import race, report, run


def commands(folder: Path) -> dict:
    """Whole processes, from files to results. Returns the QuantLib script's output."""
    python, out = sys.executable, folder / "out"
    pairs = [
        (run(python, "-m", "jaxrisk", "demo", "--out", out), run(python, "-c", "import jax, pandas")) for _ in range(5)
    ]
    demo, imports = (statistics.median(each.seconds for each in runs) for runs in zip(*pairs, strict=True))
    report("`jaxrisk demo`", demo, "`import jax, pandas`", imports, "at most 6x the time")
    files = folder / "positions.csv", "--market", folder / "market.toml"
    ours = run(python, "-m", "jaxrisk", "risk", *files, "--window", big_book.SCENARIOS, "--out", out)
    theirs = run(python, "-m", "experiments.benchmarks.quantlib_script", folder)
    result, expected = json.loads((out / "result.json").read_text()), json.loads(theirs.output)
    np.testing.assert_allclose([result["var"], result["es"]], [expected["var"], expected["es"]], rtol=1e-8)
    memory = f"peak memory {ours.peak_gb:.2f} GB"
    report("Files to report", ours.seconds, "QuantLib script", theirs.seconds, "6x, under 2 GB", memory)
    return expected


def kernels(folder: Path, quantlib: dict) -> None:
    model = jaxrisk.prepare(folder / "positions.csv", folder / "market.toml", window=big_book.SCENARIOS)
    inputs = jax.device_put((model.book, model.quantities, model.market, model.scenarios))
    levels = model._context.history.today
    scenarios = model.scenarios._replace(moves=np.asfortranarray(model.scenarios.moves))  # as suits NumPy

    def es(*inputs: object) -> jax.Array:
        return jaxrisk.expected_shortfall(jaxrisk.revalue(*inputs), 0.99)

    alone, with_gradients = jax.jit(es), jax.jit(jax.value_and_grad(es, argnums=(1, 2)))
    times = race(
        20,
        jax=lambda: jaxrisk.revalue(*inputs),
        numpy=lambda: numpy_revaluation.revalue(model.book, model.quantities, levels, scenarios),
    )
    times |= race(40, alone=lambda: alone(*inputs), gradients=lambda: with_gradients(*inputs))
    ours, gradients = times["jax"], times["gradients"]
    for peer in (quantlib["pnl"], times["numpy"].result):
        np.testing.assert_allclose(ours.result, peer, rtol=0, atol=1e-8 * quantlib["es"])
    np.testing.assert_allclose(gradients.result[1][0] @ model.quantities, quantlib["es"], rtol=1e-8)
    first = f"first call {ours.first:.1f} s"
    report("Compiled revaluation", ours.median, "QuantLib loop", quantlib["loop_seconds"], "200x", first)
    report("Compiled revaluation", ours.median, "NumPy", times["numpy"].median, "3x")
    what = f"ES and its {len(model.ids) + len(model.factors):,} gradients"
    first = f"first call {gradients.first:.1f} s"
    report(what, gradients.median, "ES alone", times["alone"].median, "at most 1.3x the time", first)


def main() -> None:
    with tempfile.TemporaryDirectory() as temporary, jax.enable_x64(True):
        folder = Path(temporary)
        big_book.write(folder)
        kernels(folder, commands(folder))


if __name__ == "__main__":
    main()
