"""The space that stress tests move a market in: its quotes, transformed so that any move keeps them valid."""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from functools import cached_property
from typing import NamedTuple, TypeVar

import jax
import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace
from jaxrisk.core.scenarios.ewma_monte_carlo import age_weights
from jaxrisk.core.scenarios.scenario_sets import odds
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.errors import InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.long_history import quotes_on
from jaxrisk.market.market_history import History

Value = TypeVar("Value")
_RANK = 1e-7
"""Directions in which factors vary by less than this share of the largest are rounding."""


class Axes(NamedTuple):
    """A step is a difference, or the log of a ratio of levels, or of a correlation's odds."""

    today: AnyArray
    additive: AnyArray
    correlation: AnyArray

    def moved(self, steps: AnyArray) -> AnyArray:
        """(n, factors): today's quotes after these steps."""
        xp, (today, additive, correlation) = namespace(steps), (each[None] for each in self)
        grown = today * xp.exp(xp.where(additive, 0, steps))
        return xp.where(additive, today + steps, grown / xp.where(correlation, 1 - today + grown, 1))

    def steps(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """NaN where a quote is not valid."""
        with np.errstate(all="ignore"):
            first, last = (np.where(self.correlation, odds(each), each) for each in (before, after))
            ratio = np.where((first > 0) & (last > 0), np.log(last / first), np.nan)
            return np.where(self.additive | (first == last), after - before, ratio)


class Space:
    """With the normal law, of mean zero, that the window gives the steps over the horizon."""

    def __init__(self, history: History, method: Generator, held: np.ndarray) -> None:
        self.history, self._method, self.held, factors = history, method, held, history.factors
        self.axes = Axes(
            factors["level"].to_numpy(float), history.additive, (factors["kind"] == "correlation").to_numpy()
        )

    @cached_property
    def loadings(self) -> np.ndarray:
        """(rank, factors): the steps for one deviation along each of some independent directions."""
        quotes = quotes_on(self.history.series, self.history.dates[-self._method.window - 1 :])
        daily = self.axes.steps(quotes[:-1], quotes[1:])
        with jax.enable_x64(True):
            weights = np.asarray(age_weights(len(daily), 1.0 if self._method.decay is None else self._method.decay))
        unbiased = self._method.horizon / max(1 - weights @ weights, 1e-12)
        spread = np.sqrt(weights * unbiased)[:, None] * (daily - weights @ daily)
        scale = np.linalg.norm(spread, axis=0)
        _, sizes, directions = np.linalg.svd(spread / np.where(scale > 0, scale, 1), full_matrices=False)
        return (sizes[:, None] * directions * scale)[sizes > _RANK * sizes.max(initial=0)]

    def expected(self, steps: np.ndarray) -> tuple[np.ndarray, float]:
        """`steps` with each NaN replaced by its expectation given the others, and the distance of those others.

        The distance is infinite if the window never moved them in that way.
        """
        given, loadings = ~np.isnan(steps), self.loadings
        scale = np.linalg.norm(loadings[:, given], axis=0)
        scale = np.where(scale > 0, scale, np.inf)
        known, wanted = (loadings[:, given] / scale).T, steps[given] / scale
        point = np.linalg.lstsq(known, wanted, rcond=_RANK)[0]
        reached = np.allclose(known @ point, wanted, atol=1e-6) and not steps[given][np.isinf(scale)].any()
        return np.where(given, steps, point @ loadings), float(np.linalg.norm(point)) if reached else np.inf

    def matching(
        self, given: Mapping[str, Value], place: str, whole_classes: bool = False
    ) -> Iterable[tuple[str, np.ndarray, Value]]:
        """Each key with the factors that it names, the widest first, so that narrower ones overrule them."""
        series, found = self.history.series, []
        for key, value in given.items():
            tests = (
                [each.name == key or _same_pair(each.name, key) for each in series],
                [each.group == key or (each.kind == "rate" and each.group[:3] == key) for each in series],
                [fnmatchcase(each.name, key) for each in series],
                [
                    each.risk_class == key.casefold()
                    and (whole_classes or each.kind not in ("dividend", "correlation"))
                    for each in series
                ],
            )
            width = next((n for n, test in enumerate(tests) if any(test)), None)
            if width is None:
                known = dict.fromkeys(
                    name for each in series for name in (each.name, each.group, each.risk_class) if name
                )
                raise InputError(f'{place}: "{key}" is no factor, curve or class of this book. {suggest(key, known)}')
            found.append(((-sum(tests[width]), -width), key, np.flatnonzero(tests[width]), value))
        return [each[1:] for each in sorted(found, key=lambda each: each[0])]


def _same_pair(name: str, key: str) -> bool:
    """Written either way round."""
    pair = parse_pair(key)
    return pair is not None and parse_pair(name) in (pair, pair[::-1])
