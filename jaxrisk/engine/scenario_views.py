"""Views on factors' moves, which reweight any set of scenarios."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.scenarios.entropy_pooling import entropy_pooling
from jaxrisk.engine.shock_sizes import SIZE, Size, read_size
from jaxrisk.errors import InfeasibleError, InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History

_VIEW = re.compile(
    rf"\s*(mean|vol|volatility|probability|prob|p)\s*\((.+)\)\s*(<=?|>=?|==?)\s*({SIZE})\s*", re.IGNORECASE
)
_EVENT = re.compile(rf"(.+?)\s*([<>])=?\s*({SIZE})\s*", re.IGNORECASE)
_EXAMPLES = '"mean(SPX) = -1%", "volatility(SPX) >= 2%" or "probability(SPX < -3%) = 5%"'


class View(NamedTuple):
    text: str
    measure: str
    """mean, volatility or probability"""
    factor: str
    relation: str
    target: str
    side: str = ""
    threshold: str = ""


class Reweighting(NamedTuple):
    prior: np.ndarray
    weights: np.ndarray
    table: pd.DataFrame
    """By view: its `target`, the figure `before` and `after`, and their `unit`."""
    effective: tuple[float, float]
    """The effective number of scenarios, before and after."""


def parse_views(texts: Iterable[str]) -> list[View]:
    views = []
    for text in dict.fromkeys(texts):
        match = _VIEW.fullmatch(str(text))
        measure = {"m": "mean", "v": "volatility", "p": "probability"}[match[1][0].lower()] if match else ""
        event = _EVENT.fullmatch(match[2]) if match and measure == "probability" else None
        if not match or (measure == "probability" and not event):
            raise InputError(f'The view "{text}" cannot be read. Write it like {_EXAMPLES}.')
        factor, *condition = event.groups() if event else (match[2],)
        views.append(View(text, measure, factor.strip(), match[3][0], match[4], *condition))
    return views


def reweight(
    views: list[View], history: History, moves: Callable[[np.ndarray], np.ndarray], prior: np.ndarray | None
) -> Reweighting:
    """`moves` gives some factors' moves. A volatility is taken about the mean under the other views."""
    read = [_variable(view, history, moves) for view in views]
    values, targets = np.column_stack([each[0] for each in read]), np.array([each[1] for each in read])
    prior = np.full(len(values), 1 / len(values)) if prior is None else prior / prior.sum()
    spread = np.array([view.measure == "volatility" for view in views])
    signs = np.array([{"<": 1.0, "=": 0.0, ">": -1.0}[view.relation] for view in views])
    weights = _pooled(views, values[:, ~spread], targets[~spread], signs[~spread], prior) if not spread.all() else prior
    if spread.any():
        means = weights @ values[:, spread]
        squares = values.copy()
        squares[:, spread] = (values[:, spread] - means) ** 2
        terms = np.column_stack([squares, values[:, spread]]), np.append(np.where(spread, targets**2, targets), means)
        weights = _pooled(views, *terms, np.append(signs, np.zeros(len(means))), prior)

    def figures(weights: np.ndarray) -> np.ndarray:
        return np.where(spread, np.sqrt(weights @ (values - weights @ values) ** 2), weights @ values)

    columns = {
        "target": targets,
        "before": figures(prior),
        "after": figures(weights),
        "unit": [each[2] for each in read],
    }
    before, after = (float(np.exp(-each[each > 0] @ np.log(each[each > 0]))) for each in (prior, weights))
    return Reweighting(
        prior, weights, pd.DataFrame(columns, pd.Index([view.text for view in views], name="view")), (before, after)
    )


def _pooled(
    views: list[View], values: np.ndarray, targets: np.ndarray, signs: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    flips = np.where(signs < 0, -1, 1)
    with jax.enable_x64(True):
        pooled = entropy_pooling(values * flips, targets * flips, weights=prior, at_most=signs != 0)
    if not pooled.converged:
        named = " and ".join(f'"{view.text}"' for view in views)
        raise InfeasibleError(
            f"No weights on these {len(values):,} scenarios give {named}. Views are on moves over the horizon, not "
            "over a year. Make them milder or fewer, or use more scenarios, as with --method monte-carlo."
        )
    return np.asarray(pooled.weights)


def _variable(view: View, history: History, moves: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, float, str]:
    """What the view is about in each scenario, the view's target, and the unit of both."""
    place, factors = f'The view "{view.text}"', history.factors
    name = "".join(parse_pair(view.factor) or view.factor)
    if name not in factors.index:
        raise InputError(f'{place}: there is no factor "{view.factor}". {suggest(view.factor, factors.index)}')
    size = read_size(view.threshold or view.target, factors.loc[name, "kind"], place)
    change = _change(factors.index.get_loc(name), size, history, moves)
    if view.measure != "probability":
        if view.measure == "volatility" and size.number <= 0:
            raise InputError(f"{place}: a volatility is above zero. Correct its sign.")
        return change, size.number, "share" if size.relative else "difference"
    chance = re.fullmatch(r"([\d.]+)\s*(%?)", view.target)
    if not chance or not 0 <= (target := float(chance[1]) / (100 if chance[2] else 1)) <= 1:
        raise InputError(f"{place}: a probability lies from 0 to 100%. Write it like 5%.")
    return (change < size.number if view.side == "<" else change > size.number).astype(float), target, "share"


def _change(factor: int, size: Size, history: History, moves: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Of the factor's quote in each scenario. For a curve's tenor, that of the zero rate."""
    (kind, level, additive), curves = history.factors.iloc[factor][["kind", "level", "additive"]], history.curves
    if kind == "rate" and curves is not None:
        first = len(history.factors) - len(curves.owner)
        own = np.flatnonzero(curves.owner[: factor - first + 1] == curves.owner[factor - first])
        return moves(first + own) @ (curves.times[own, -1] - curves.first[own]) / curves.times[own[-1], -1]
    change = moves(np.array([factor]))[:, 0] * (1 if additive else history.today[factor])
    if kind == "correlation":
        change = 1 - 1 / (1 + history.today[factor] + change) - level
    return change / abs(level) if size.relative else change
