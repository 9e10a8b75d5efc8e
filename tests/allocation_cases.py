"""Returns, a market and a reference programme that the tests of solvers, portfolio choice and hedges share."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

import jaxrisk

R4 = pd.DataFrame([(-0.04, 0.02), (0.02, -0.02), (0.01, 0.01), (0.03, 0.01)], columns=["A", "B"])
_RNG = np.random.default_rng(5)
RETURNS = pd.DataFrame(
    _RNG.standard_t(4, (200, 5)) * [0.01, 0.015, 0.02, 0.03, 0.04] + [0.001, 0.003, 0.005, 0.009, 0.012],
    columns=[*"ABCDE"],
)

_MOVES = np.random.default_rng(3).standard_t(5, (301, 3)) @ [[1, 0.7, 0.3], [0, 0.6, 0.1], [0, 0, 1]] / 100
PRICES = pd.DataFrame(100 * np.exp(_MOVES.cumsum(axis=0)), pd.bdate_range(end="2024-06-28", periods=301), [*"ABC"])
MARKET = [PRICES, jaxrisk.Curve(pd.DataFrame({"1Y": 0.03}, PRICES.index), currency="USD", quotes="zero")]
PUT = {
    "id": "put",
    "type": "option",
    "underlying": "A",
    "right": "put",
    "strike": PRICES["A"].iloc[-1],
    "expiry": "2024-12-20",
}


def least_es(pnl, offset, confidence, bounds, budget=None, cost=0.0):
    count, n = pnl.shape
    objective = np.r_[cost + np.zeros(n), 1, np.full(count, 1 / count / (1 - confidence))]
    equal = {} if budget is None else {"A_eq": [np.r_[np.ones(n), np.zeros(1 + count)]], "b_eq": [budget]}
    box = [*bounds, (None, None), *[(0, None)] * count]
    return linprog(objective, -np.c_[pnl, np.ones(count), np.eye(count)], offset + np.zeros(count), bounds=box, **equal)
