"""A small model, and plans on it."""

import numpy as np

THETA, A, SIGMA = np.array([[0.012, 0.012, 0.06], [0.6, 0.3, 0], [0.01, 0.008, 0.2]])
START = np.array([0.01, 0.03, np.log(100)])
CORRELATION = np.array([[1, 0.7, -0.2], [0.7, 1, -0.4], [-0.2, -0.4, 1]])
MODEL = {
    "factors": {
        "short": {"kind": "yield", "start": 0.01, "theta": 0.012, "a": 0.6, "sigma": 0.01, "tenor": "1Y"},
        "long": {"kind": "yield", "start": 0.03, "theta": 0.012, "a": 0.3, "sigma": 0.008, "tenor": "10Y"},
        "stocks": {"kind": "index", "start": 100, "theta": 0.06, "sigma": 0.2},
    },
    "correlation": {"short": {"long": 0.7}, "stocks": {"short": -0.2, "long": -0.4}},
}
FALL = {"name": "fall", "factor": "stocks", "start": 1, "end": 2, "log_return": -0.2}


def plan(**settings):
    return {"model": MODEL, "paths": 400, "horizons": [1, 3], "steps_per_year": 4, **settings}


def with_factor(name, **changes):
    return MODEL | {"factors": MODEL["factors"] | {name: MODEL["factors"][name] | changes}}
