"""The GJR-GARCH(1,1) variance (Glosten, Jagannathan and Runkle, 1993), fitted by Student-t likelihood.

The mean is taken as zero. Series lie on the last axis, and each is fitted alone. A date that is not observed adds
nothing to the likelihood, and leaves the variance as it is.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.special import digamma, gammaln

from jaxrisk.core.numerics.linear_recurrence import by_date, in_runs, recur
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.scenarios.volatility_filter import USUAL_DECAY

FEWEST_MOVES = 100
_FIRST_MOVES = 75
"""Their squares, with weights that fall by `USUAL_DECAY`, start the variance."""
_LEAST_DEGREES = 2.05
_MOST_STEPS = 300
_DATES_A_LOG = 8
_LEAST_GAIN = 1e-7
"""In log likelihood. A fit has converged once a full step promises less."""

# The search is in a box: omega over the mean square, the persistence, the share of it that is due to the last move,
# the share of that which is due to falls, and one over the degrees of freedom.
_LOWEST = (1e-8, 0.0, 0.0, 0.0, 1 / 500)
_HIGHEST = (10.0, 1.0, 1.0, 1.0, 1 / _LEAST_DEGREES)
_START = (0.03, 0.97, 0.08, 0.65, 1 / 7)


class Status(IntEnum):
    CONVERGED = 0
    NEVER_MOVES = 1
    TOO_SHORT = 2
    NOT_CONVERGED = 3
    NO_VARIANCE = 4
    """The degrees of freedom are at their bound, as when a series is pegged or stale."""


class Garch(NamedTuple):
    """Tomorrow's variance is omega + (alpha, and gamma after a fall) x today's move squared + beta x today's."""

    omega: AnyArray
    alpha: AnyArray
    gamma: AnyArray
    beta: AnyArray

    def next_variance(self, variance: AnyArray, move: AnyArray) -> AnyArray:
        return self.omega + (self.alpha + self.gamma * (move < 0)) * move**2 + self.beta * variance

    def variances(self, moves: Array, observed: Array) -> Array:
        """(dates + 1, series): each date's from the dates before it, and last tomorrow's."""
        past, tomorrow = self._in_runs(in_runs(moves), in_runs(observed), _early_square(moves, observed))
        return jnp.concatenate([by_date(past, len(moves)), tomorrow[None]])

    def _in_runs(self, moves: Array, observed: Array, early_square: Array) -> tuple[Array, Array]:
        first = self.omega + (self.alpha + self.gamma / 2 + self.beta) * early_square
        for_all_dates = Garch(*(jnp.asarray(each)[None, None] for each in self))
        news = jnp.where(observed, for_all_dates.next_variance(0.0, moves), 0)
        return recur(first, jnp.where(observed, for_all_dates.beta, 1), news)


_EXPONENTIAL = Garch(omega=0.0, alpha=1 - USUAL_DECAY, gamma=0.0, beta=USUAL_DECAY)


class GarchFit(NamedTuple):
    """Each field is (series,). Where the status is not `CONVERGED`, the model is the exponential filter."""

    model: Garch
    degrees_of_freedom: AnyArray
    log_likelihood: AnyArray
    status: AnyArray


class _Point(NamedTuple):
    """Of the search, with series on the first axis."""

    place: Array
    """(series, 5)"""
    log_likelihood: Array
    slope: Array
    information: Array
    """(series, 5, 5): Fisher's."""


def fit_garch(moves: Array, observed: Array) -> GarchFit:
    """For (dates, series) moves in double precision, by Fisher's scoring with a damped step."""
    count = observed.sum(axis=0)
    mean_square = jnp.where(observed, moves**2, 0).sum(axis=0) / jnp.maximum(count, 1)
    never_moves = mean_square == 0
    unit_square = jnp.where(never_moves, 1, mean_square)
    standardised = jnp.where(observed, moves / jnp.sqrt(unit_square)[None], 0)
    best, is_converged = _search(standardised, observed, skipped=never_moves | (count < FEWEST_MOVES))

    failures = [never_moves, count < FEWEST_MOVES, best.place[:, -1] >= _HIGHEST[-1], ~is_converged]
    status = jnp.select(failures, [Status.NEVER_MOVES, Status.TOO_SHORT, Status.NO_VARIANCE, Status.NOT_CONVERGED])
    fitted = _model_at(best.place)
    fitted = fitted._replace(omega=fitted.omega * unit_square)
    model = Garch(*(jnp.where(status == Status.CONVERGED, *both) for both in zip(fitted, _EXPONENTIAL, strict=True)))
    log_likelihood = best.log_likelihood - count * jnp.log(unit_square) / 2
    return GarchFit(model, 1 / best.place[:, -1], log_likelihood, status)


def _model_at(place: Array) -> Garch:
    omega, persistence, of_move, of_falls, _ = jnp.moveaxis(place, -1, 0)
    both_signs = 2 * persistence * of_move
    return Garch(omega, both_signs * (1 - of_falls), both_signs * (2 * of_falls - 1), persistence * (1 - of_move))


def _early_square(moves: Array, observed: Array) -> Array:
    rank = jnp.cumsum(observed, axis=0)
    weights = jnp.where(observed & (rank <= _FIRST_MOVES), jnp.exp(jnp.log(USUAL_DECAY) * rank), 0)
    return (weights * moves**2).sum(axis=0) / jnp.maximum(weights.sum(axis=0), 1e-30)


class _Search(NamedTuple):
    best: _Point
    candidate: Array
    damping: Array
    is_done: Array
    steps: Array | int


def _search(moves: Array, observed: Array, *, skipped: Array) -> tuple[_Point, Array]:
    """The best point of each series, and whether it converged. One that has is left alone while others go on."""
    early_square = _early_square(moves, observed)
    series = moves.shape[1]
    runs = (in_runs(moves), in_runs(observed))

    def improve(search: _Search) -> _Search:
        tried = _evaluate(search.candidate, *runs, early_square)
        is_better = (tried.log_likelihood > search.best.log_likelihood) & ~search.is_done
        best = jax.vmap(_chosen)(is_better, tried, search.best)
        damping = jnp.where(is_better, search.damping / 3, jnp.maximum(5 * search.damping, 1e-4))
        candidate, gain = jax.vmap(_step)(best, damping)
        is_done = search.is_done | (gain < _LEAST_GAIN)
        return _Search(best, candidate, damping, is_done, search.steps + 1)

    def is_unfinished(search: _Search) -> Array:
        return ~search.is_done.all() & (search.steps < _MOST_STEPS)

    start = jnp.tile(jnp.array(_START), (series, 1))
    nowhere = _Point(start, jnp.full(series, -jnp.inf), jnp.zeros((series, 5)), jnp.zeros((series, 5, 5)))
    last = jax.lax.while_loop(is_unfinished, improve, _Search(nowhere, start, jnp.full(series, 1e-3), skipped, 0))
    return last.best, last.is_done & jnp.isfinite(last.best.log_likelihood)


def _chosen(is_first: Array, first: _Point, second: _Point) -> _Point:
    return jax.tree.map(lambda one, other: jnp.where(is_first, one, other), first, second)


def _step(point: _Point, damping: Array) -> tuple[Array, Array]:
    """The next place of one series, and what it promises. A coordinate that presses on its bound stays there."""
    lowest = jnp.array(_LOWEST)
    highest = jnp.array(_HIGHEST)
    diagonal = jnp.diag(point.information)
    damped = point.information + jnp.diag(damping * diagonal + 1e-6)

    def with_held(is_held: Array, held_steps: Array) -> Array:
        """The best step of the other coordinates."""
        matrix = jnp.where(is_held[:, None], jnp.eye(len(is_held)), damped)
        return _solved(matrix, jnp.where(is_held, held_steps, point.slope))

    presses = ((point.place <= lowest) & (point.slope < 0)) | ((point.place >= highest) & (point.slope > 0))
    step = with_held(presses, jnp.zeros_like(point.place))
    gain = (point.slope * step).sum() / 2
    within = jnp.clip(point.place + step, lowest, highest)
    step = with_held(presses | (within != point.place + step), within - point.place)
    return jnp.clip(point.place + step, lowest, highest), gain


def _solved(matrix: Array, target: Array) -> Array:
    """By Gauss-Jordan without pivots, which a positive diagonal allows, and which needs no call to LAPACK."""
    rows = jnp.column_stack([matrix, target])
    for pivot in range(len(target)):
        unit_row = rows[pivot] / rows[pivot, pivot]
        rows = jnp.where(
            jnp.arange(len(target))[:, None] == pivot, unit_row[None], rows - jnp.outer(rows[:, pivot], unit_row)
        )
    return rows[:, -1]


def _evaluate(place: Array, moves: Array, observed: Array, early_square: Array) -> _Point:
    """For moves in runs. The density is Student's, with a squared scale of the variance times (nu - 2) / nu."""
    model = _model_at(place)
    degrees = 1 / place[:, -1]
    variances, _ = model._in_runs(moves, observed, early_square)
    squares = moves**2
    ones = observed.astype(moves.dtype)

    # The variance's derivatives to omega, alpha, gamma and beta follow the same recurrence as it does.
    direct = jnp.stack([ones, squares, squares * (moves < 0), ones * variances], axis=2)
    first = jnp.stack([jnp.ones_like(early_square), early_square, early_square / 2, early_square])
    rises, _ = recur(first, jnp.where(observed, model.beta[None, None], 1)[:, :, None], direct)

    ratios = squares / (variances * (degrees - 2)[None, None])
    scores = ((degrees + 1)[None, None] * ratios / (1 + ratios) - 1) / 2
    terms = jnp.concatenate([rises / variances[:, :, None], ones[:, :, None], scores[:, :, None]], axis=2)
    products = jnp.einsum("drik,drjk->kij", terms * ones[:, :, None], terms)
    surprises = _sum_of_logs(1 + ratios)
    log_variances = _sum_of_logs(jnp.where(observed, variances, 1))
    constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2) - jnp.log(jnp.pi * (degrees - 2)) / 2
    log_likelihood = products[:, 4, 4] * constant - log_variances / 2 - (degrees + 1) * surprises / 2
    return _Point(place, log_likelihood, *jax.vmap(_in_the_box)(place, products, surprises))


def _sum_of_logs(runs: Array) -> Array:
    """Over the dates. A logarithm costs more than all else that a date needs, so it is taken of products."""
    return jnp.log(math.prod(jnp.split(runs, _DATES_A_LOG))).sum(axis=(0, 1))


def _in_the_box(place: Array, products: Array, surprises: Array) -> tuple[Array, Array]:
    """One series' slope and information in the coordinates of the search (Lange, Little and Taylor, 1989).

    `products` is (6, 6): sums of products of the log variance's four derivatives, of 1, and of the score to it.
    """
    degrees = 1 / place[-1]
    count = products[4, 4]
    # The log of the squared scale moves with the degrees of freedom too.
    factors = jnp.ones(5).at[-1].set(2 / (degrees * (degrees - 2)))
    sums = factors * products[:5, 4]
    squares = jnp.outer(factors, factors) * products[:5, :5]
    at_fixed_scale = count * (digamma((degrees + 1) / 2) - digamma(degrees / 2)) / 2 - surprises / 2
    slope = (factors * products[:5, 5]).at[-1].add(at_fixed_scale + products[4, 5] / degrees)

    only_degrees = jnp.eye(5)[-1]
    cross = jnp.outer(sums, only_degrees) / ((degrees + 1) * (degrees + 3))
    # This is within 1% of the difference of trigamma functions that it stands for, and only shapes the step.
    of_degrees = 3.5 / (degrees**2 * (degrees + 1) * (degrees + 2.75))
    information = (
        degrees / (2 * (degrees + 3)) * squares - cross - cross.T + count * of_degrees * jnp.diag(only_degrees)
    )
    jacobian = jax.jacfwd(lambda place: jnp.stack([*_model_at(place), 1 / place[-1]]))(place)
    return slope @ jacobian, jacobian.T @ information @ jacobian
