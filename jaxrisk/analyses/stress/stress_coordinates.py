"""The coordinates that stress tests move a market in: its quotes, transformed so that any move keeps them valid."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from jaxrisk.core.scenarios.ewma_monte_carlo import decaying_weights
from jaxrisk.core.scenarios.scenario_sets import odds
from jaxrisk.engine.model import Run
from jaxrisk.market.long_history import quotes_on
from jaxrisk.market.market_history import History

_RANK_TOLERANCE = 1e-7
"""Directions in which factors vary by less than this share of the largest are rounding."""


class Axes(NamedTuple):
    """Converts between quotes and steps. Each field is (factors,).

    A step is a difference if the factor is `additive`, a change in log odds if it is a `correlation`, and otherwise
    a log return.
    """

    today: np.ndarray
    additive: np.ndarray
    correlation: np.ndarray

    @staticmethod
    def of(history: History) -> "Axes":
        factors = history.factors
        return Axes(factors["level"].to_numpy(float), history.additive, (factors["kind"] == "correlation").to_numpy())

    def moved(self, steps: np.ndarray) -> np.ndarray:
        """(markets, factors): today's quotes after these steps."""
        grown = self.today * np.exp(np.where(self.additive, 0, steps))
        divisor = np.where(self.correlation, 1 - self.today + grown, 1)
        return np.where(self.additive, self.today + steps, grown / divisor)

    def slopes(self, quotes: np.ndarray) -> np.ndarray:
        """(markets, factors): the derivative of each of those quotes to its step."""
        by_ratio = np.where(self.correlation, quotes * (1 - quotes), quotes)
        return np.where(self.additive, 1, by_ratio)

    def steps(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """The steps from some quotes to others. They are NaN where a quote is not valid."""
        with np.errstate(all="ignore"):
            first = np.where(self.correlation, odds(before), before)
            last = np.where(self.correlation, odds(after), after)
            log_ratio = np.where((first > 0) & (last > 0), np.log(last / first), np.nan)
            return np.where(self.additive | (first == last), after - before, log_ratio)


class Conditional(NamedTuple):
    steps: np.ndarray
    """(factors,): the given steps, and for the other factors their expectation given those."""
    distance: float
    """The Mahalanobis distance of the given steps. It is infinite if the window never moved them in that way."""


class StressCoordinates:
    """A run's axes, and the normal law, of mean zero, that its window gives the steps over the horizon."""

    def __init__(self, run: Run) -> None:
        self.history = run.history
        self.held = run.inputs.is_held(run.history)
        self.axes = Axes.of(run.history)
        self._generator = run.generator

    @cached_property
    def loadings(self) -> np.ndarray:
        """(rank, factors): the steps for one standard deviation along each of some independent directions."""
        root = self._covariance_root()
        deviations = np.linalg.norm(root, axis=0)
        standardised = root / np.where(deviations > 0, deviations, 1)
        _, singular_values, directions = np.linalg.svd(standardised, full_matrices=False)
        significant = singular_values > _RANK_TOLERANCE * singular_values.max(initial=0)
        return (singular_values[:, None] * directions * deviations)[significant]

    def conditional(self, steps: np.ndarray) -> Conditional:
        """`steps` is NaN for the factors whose step is not given."""
        given = ~np.isnan(steps)
        given_loadings = self.loadings[:, given]
        deviations = np.linalg.norm(given_loadings, axis=0)
        deviations = np.where(deviations > 0, deviations, np.inf)  # which leaves a constant factor out of the fit
        design = (given_loadings / deviations).T
        target = steps[given] / deviations
        point = np.linalg.lstsq(design, target, rcond=_RANK_TOLERANCE)[0]

        moves_a_constant = steps[given][np.isinf(deviations)].any()
        is_spanned = np.allclose(design @ point, target, atol=1e-6) and not moves_a_constant
        distance = float(np.linalg.norm(point)) if is_spanned else np.inf
        return Conditional(np.where(given, steps, point @ self.loadings), distance)

    def _covariance_root(self) -> np.ndarray:
        """(window, factors): the centred daily steps, scaled so that `root.T @ root` is the horizon's covariance."""
        quotes = quotes_on(self.history.series, self.history.dates[-self._generator.window - 1 :])
        daily_steps = self.axes.steps(quotes[:-1], quotes[1:])
        decay = self._generator.decay
        weights = decaying_weights(len(daily_steps), 1.0 if decay is None else float(decay))
        unbiased_horizon = self._generator.horizon / max(1 - weights @ weights, 1e-12)
        centred = daily_steps - weights @ daily_steps
        return np.sqrt(weights * unbiased_horizon)[:, None] * centred
