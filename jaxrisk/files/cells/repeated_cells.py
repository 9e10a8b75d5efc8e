"""Cells that repeat, such as the dates and tickers of a long table, so that each is looked at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np


class Factorized(Sequence[str]):
    """The cells `distinct[codes]`, with `distinct` in order of first appearance."""

    def __init__(self, distinct: list[str], codes: np.ndarray) -> None:
        self.distinct = distinct
        self.codes = codes

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self.distinct[code] for code in self.codes[index]]
        return self.distinct[self.codes[index]]

    def __iter__(self) -> Iterator[str]:
        return map(self.distinct.__getitem__, self.codes)


def factorize(cells: Sequence[str]) -> Factorized:
    if isinstance(cells, Factorized):
        return cells
    code_of: dict[str, int] = {}
    codes = np.array([code_of.setdefault(cell, len(code_of)) for cell in cells], dtype=int)
    return Factorized(list(code_of), codes)
