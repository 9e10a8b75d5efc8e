"""Reading a clean CSV beside pandas."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import jaxrisk
from experiments.benchmarks.timing import Case, Contest, Peer, scratch

DAYS, SERIES = 2_500, 3_000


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


def contest(long: bool, scale: int) -> Contest:
    path, read = scratch() / "prices.csv", jaxrisk.read_series
    write(path, DAYS // (10 if long else 1) * scale, SERIES, long)

    def theirs(_: object) -> pd.DataFrame:
        frame = pd.read_csv(path, index_col=0, parse_dates=True)
        return frame.pivot(columns="ticker", values="close") if long else frame

    def check(ours: pd.DataFrame, theirs: pd.DataFrame) -> None:
        np.testing.assert_array_equal(ours.index, theirs.index)
        np.testing.assert_allclose(ours, theirs[ours.columns], rtol=1e-12)

    return Contest(lambda: read(path), [Peer("`read_csv`", theirs, check, 0.5)])


CASES = [
    Case("Reading 3,000 series x 2,500 days", partial(contest, False), "days"),
    Case("Reading 3,000 series x 250 days in long form", partial(contest, True), "days"),
]
