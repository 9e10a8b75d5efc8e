"""Cells that repeat, such as the dates and tickers of a long table, so that each is looked at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


class Coded(Sequence[str]):
    """The cells `distinct[codes]`, with `distinct` in order of first appearance."""

    def __init__(self, distinct: list[str], codes: np.ndarray) -> None:
        self.distinct, self.codes = distinct, codes

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self.distinct[code] for code in self.codes[index]]
        return self.distinct[self.codes[index]]

    def __iter__(self) -> Iterator[str]:
        return map(self.distinct.__getitem__, self.codes)


def coded(cells: Sequence[str]) -> Coded:
    if isinstance(cells, Coded):
        return cells
    known: dict[str, int] = {}
    codes = np.array([known.setdefault(cell, len(known)) for cell in cells], dtype=int)
    return Coded(list(known), codes)
