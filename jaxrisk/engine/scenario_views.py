"""Views on factors' moves, which reweight any set of scenarios."""

import re
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.scenarios.entropy_pooling import Pooled, entropy_pooling
from jaxrisk.engine.shock_sizes import SIZE, Size, read_size
from jaxrisk.errors import InfeasibleError, InputError, suggest
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.factor_kinds import ON_CURVES
from jaxrisk.market.market_history import History
from jaxrisk.programs.fixed_sizes import filled, fixed_size, repeating_last

_SCENARIOS = 1_024
_VIEW = re.compile(
    rf"\s*(mean|vol|volatility|probability|prob|p)\s*\((.+)\)\s*(<=?|>=?|==?)\s*({SIZE})\s*", re.IGNORECASE
)
_EVENT = re.compile(rf"(.+?)\s*([<>])=?\s*({SIZE})\s*", re.IGNORECASE)
_EXAMPLES = '"mean(SPX) = -1%", "volatility(SPX) >= 2%" or "probability(SPX < -3%) = 5%"'
_MEASURES = {"m": "mean", "v": "volatility", "p": "probability"}
"""By their first letter."""
_SIGNS = {"<": 1.0, "=": 0.0, ">": -1.0}

FactorMoves = Callable[[np.ndarray], np.ndarray]
"""From some factors' places to their (scenarios, factors) moves."""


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


class _Variable(NamedTuple):
    """What a view is about."""

    values: np.ndarray
    """(scenarios,)"""
    target: float
    unit: str


def parse_views(texts: Iterable[str]) -> list[View]:
    return [_parse_view(text) for text in dict.fromkeys(texts)]


def _parse_view(text: str) -> View:
    unreadable = InputError(f'The view "{text}" cannot be read. Write it like {_EXAMPLES}.')
    match = _VIEW.fullmatch(str(text))
    if not match:
        raise unreadable
    word, subject, relation, target = match.groups()
    measure = _MEASURES[word[0].lower()]
    if measure != "probability":
        return View(text, measure, subject.strip(), relation[0], target)
    event = _EVENT.fullmatch(subject)
    if not event:
        raise unreadable
    factor, side, threshold = event.groups()
    return View(text, measure, factor.strip(), relation[0], target, side, threshold)


def reweight(views: list[View], history: History, moves: FactorMoves, prior: np.ndarray | None) -> Reweighting:
    """The weights nearest to the prior, by relative entropy, under which the views hold."""
    variables = [_variable(view, history, moves) for view in views]
    values = np.column_stack([variable.values for variable in variables])
    targets = np.array([variable.target for variable in variables])
    prior = np.full(len(values), 1 / len(values)) if prior is None else prior / prior.sum()
    is_volatility = np.array([view.measure == "volatility" for view in views])
    weights = _posterior(views, values, targets, is_volatility, prior)

    def figures(weights: np.ndarray) -> np.ndarray:
        means = weights @ values
        return np.where(is_volatility, np.sqrt(weights @ (values - means) ** 2), means)

    columns = {
        "target": targets,
        "before": figures(prior),
        "after": figures(weights),
        "unit": [variable.unit for variable in variables],
    }
    table = pd.DataFrame(columns, pd.Index([view.text for view in views], name="view"))
    return Reweighting(prior, weights, table, (_effective_count(prior), _effective_count(weights)))


def _effective_count(weights: np.ndarray) -> float:
    positive = weights[weights > 0]
    return float(np.exp(-positive @ np.log(positive)))


def _posterior(
    views: list[View], values: np.ndarray, targets: np.ndarray, is_volatility: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """A volatility is taken about the mean under the other views, and that mean is then held."""
    signs = np.array([_SIGNS[view.relation] for view in views])
    is_linear = ~is_volatility
    weights = prior
    if is_linear.any():
        weights = _pooled(views, values[:, is_linear], targets[is_linear], signs[is_linear], prior)
    if not is_volatility.any():
        return weights
    means = weights @ values[:, is_volatility]
    squares = values.copy()
    squares[:, is_volatility] = (values[:, is_volatility] - means) ** 2
    all_values = np.column_stack([squares, values[:, is_volatility]])
    all_targets = np.append(np.where(is_volatility, targets**2, targets), means)
    all_signs = np.append(signs, np.zeros(len(means)))
    return _pooled(views, all_values, all_targets, all_signs, prior)


@partial(Program, effort=0)
def _pool(values: Array, targets: Array, prior: Array, at_most: Array) -> Pooled:
    return entropy_pooling(values, targets, weights=prior, at_most=at_most)


def _pooled(
    views: list[View], values: np.ndarray, targets: np.ndarray, signs: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    flips = np.where(signs < 0, -1, 1)
    count = fixed_size(len(values), _SCENARIOS, ratio=2)  # the further scenarios have no weight
    with jax.enable_x64(True):
        pooled = _pool(repeating_last(values * flips, count), targets * flips, filled(prior, count), signs != 0)
    if not pooled.converged:
        named = " and ".join(f'"{view.text}"' for view in views)
        raise InfeasibleError(
            f"No weights on these {len(values):,} scenarios give {named}. Views are on moves over the horizon, not "
            "over a year. Make them milder or fewer, or use more scenarios, as with --method monte-carlo."
        )
    return np.asarray(pooled.weights)[: len(values)]


def _variable(view: View, history: History, moves: FactorMoves) -> _Variable:
    place = f'The view "{view.text}"'
    factors = history.factors
    name = "".join(parse_pair(view.factor) or view.factor)
    if name not in factors.index:
        raise InputError(f'{place}: there is no factor "{view.factor}". {suggest(view.factor, factors.index)}')
    size = read_size(view.threshold or view.target, factors.loc[name, "kind"], place)
    change = _change(factors.index.get_loc(name), size, history, moves)
    if view.measure == "probability":
        happens = change < size.number if view.side == "<" else change > size.number
        return _Variable(happens.astype(float), _probability(view.target, place), "share")
    if view.measure == "volatility" and size.number <= 0:
        raise InputError(f"{place}: a volatility is above zero. Correct its sign.")
    return _Variable(change, size.number, "share" if size.relative else "difference")


def _probability(text: str, place: str) -> float:
    match = re.fullmatch(r"([\d.]+)\s*(%?)", text)
    if match:
        probability = float(match[1]) / 100 if match[2] else float(match[1])
        if 0 <= probability <= 1:
            return probability
    raise InputError(f"{place}: a probability lies from 0 to 100%. Write it like 5%.")


def _change(factor: int, size: Size, history: History, moves: FactorMoves) -> np.ndarray:
    """Of the factor's quote in each scenario. For a curve's tenor, that of the zero rate."""
    kind, level, additive = history.factors.iloc[factor][["kind", "level", "additive"]]
    curves = history.curves
    if kind in ON_CURVES and curves is not None:
        first_rate = len(history.factors) - len(curves.owner)
        pillar = factor - first_rate
        up_to_pillar = np.flatnonzero(curves.owner[: pillar + 1] == curves.owner[pillar])
        lengths = curves.times[up_to_pillar, -1] - curves.first[up_to_pillar]
        return moves(first_rate + up_to_pillar) @ lengths / curves.times[pillar, -1]
    change = moves(np.array([factor]))[:, 0]
    if not additive:
        change = change * history.today[factor]
    if kind == "correlation":  # it is the odds that move
        change = 1 - 1 / (1 + history.today[factor] + change) - level
    return change / abs(level) if size.relative else change
