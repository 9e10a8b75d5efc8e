"""What a replay, a shock or reverse stress yields: one move of the market."""

from typing import Literal, NamedTuple

import numpy as np


class StressedMarket(NamedTuple):
    name: str
    kind: Literal["replay", "shock", "reverse"]
    steps: np.ndarray
    """(factors,): the move from today's quotes, in stress coordinates."""
    given: np.ndarray
    """(factors,): false for the factors that stay, or move by their expectation."""
    distance: float = np.nan
    """The Mahalanobis distance of the given steps, where the test has one."""
    others: str = ""
    """What the factors do that are not `given`: "stay" or "conditional"."""
    notes: tuple[str, ...] = ()
