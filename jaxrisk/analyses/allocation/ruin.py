"""Portfolios that lose so much in some scenario that their log return is of no use."""

import numpy as np

from jaxrisk.core.allocation.convex_terms import LEAST_GROWTH
from jaxrisk.core.allocation.portfolio_criteria import Criterion

LEAST_RETURN_WITH_A_LOG = np.nextafter(-1.0, 0.0)
"""For reporting given weights: any return above -100% has a logarithm, however large the loss."""
LEAST_RETURN_TO_OPTIMISE = LEAST_GROWTH - 1
"""For choosing weights: below this the solver stops following the logarithm, so an optimum there is not a true one."""


def is_ruined(criterion: Criterion, weights: np.ndarray, least_return: float) -> bool:
    """Whether the criterion is a moment of the log return, and some possible scenario returns less than allowed.

    A shortfall probability only compares the return with its benchmark, so it needs no logarithm.
    """
    if criterion.log_years is None or criterion.measure == "lpm0":
        return False
    is_too_low = criterion.simple_return(weights) < least_return
    return bool(is_too_low[criterion.chances() > 0].any())
