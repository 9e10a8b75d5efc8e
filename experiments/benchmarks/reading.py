"""Reading a clean CSV beside pandas: python -m experiments.benchmarks.reading"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks.timing import report, run

SHAPES = {
    "3,000 series x 2,500 days": (2_500, 3_000),
    "3,000 x 25,000": (25_000, 3_000),
    "30,000 x 2,500": (2_500, 30_000),
    "3,000 x 2,500 in long form, which pandas then pivots": (2_500, 3_000, True),
}


def write(path: Path, days: int, series: int, long: bool = False) -> None:
    """Prices with two decimals. A block of rows is repeated under other dates, since formatting is slow."""
    block = np.round(100 * np.exp(np.random.default_rng(0).normal(0, 0.3, (100, series))), 2).tolist()
    if long:
        header, lines = "date,ticker,close", ["\n".join(f"@,S{n},{x}" for n, x in enumerate(row)) for row in block]
    else:
        header, lines = (
            ",".join(["date", *(f"S{n}" for n in range(series))]),
            [",".join(map(str, ["@", *row])) for row in block],
        )
    with path.open("w") as file:
        print(header, file=file)
        for n, date in enumerate(pd.bdate_range(end="2025-12-31", periods=days).strftime("%Y-%m-%d")):
            print(lines[n % len(lines)].replace("@", date), file=file)


def read(reader: str, path: str) -> None:
    ours, seconds = jaxrisk.read_series, []
    for _ in range(3 if Path(path).stat().st_size < 1e8 else 1):
        start = time.perf_counter()
        frame = ours(path) if reader == "ours" else pd.read_csv(path, index_col=0, parse_dates=True)
        frame = frame.pivot(columns="ticker", values="close") if "ticker" in frame else frame
        seconds.append(time.perf_counter() - start)
    print(json.dumps({"seconds": np.median(seconds), "sum": frame.sum().sum(), "last": str(frame.index[-1])}))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for name, shape in SHAPES.items():
            write(path, *shape)
            runs = [run(sys.executable, "-m", __spec__.name, reader, path) for reader in ("ours", "pandas")]
            ours, theirs = (json.loads(each.output) for each in runs)
            assert ours["last"] == theirs["last"]
            np.testing.assert_allclose(ours["sum"], theirs["sum"], rtol=1e-12)
            memory = f"peak memory {runs[0].peak_gb:.2f} GB, pandas {runs[1].peak_gb:.2f} GB"
            report(name, ours["seconds"], "`read_csv`", theirs["seconds"], "at most 2x the time", memory)


if __name__ == "__main__":
    read(*sys.argv[1:]) if sys.argv[1:] else main()
