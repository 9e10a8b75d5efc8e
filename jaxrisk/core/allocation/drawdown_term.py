"""Conditional drawdown at risk (CDaR) inside the interior-point method, with its dates eliminated.

It is the ES of the drawdowns (Chekhlov, Uryasev and Zabarankin). Each date has a drawdown and a shortfall, and four
slacks: of the shortfall over the drawdown less the threshold, of the shortfall over zero, of the drawdown over the
last one plus the loss, and of the drawdown over zero.

The third links each date to the last, so in Newton's system the drawdowns are a chain of springs. It is eliminated
from the first date on, by joining springs in series and in parallel, which subtracts no stiffness from another.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.convex_terms import Term
from jaxrisk.core.allocation.drawdowns import drawdowns
from jaxrisk.core.allocation.term_variables import Curvature, Point, Residual
from jaxrisk.core.allocation.weighted_gram import gram
from jaxrisk.core.numerics.safe_arrays import dot

_FIRST_LINK_SLACK = 0.1
"""At the start, as a share of a drawdown's slack over zero. A link carries the pull of many dates."""


class Chain(NamedTuple):
    """(dates,): the springs at one iterate."""

    share: Array
    """The share of a change in the drawdown that the shortfall takes up."""
    compliance: Array
    """How far the shortfall moves for a unit of force on it."""
    to_threshold: Array
    """The stiffness between the drawdown and the threshold."""
    to_past: Array
    """The stiffness with which all earlier dates hold the drawdown, through its link."""
    total: Array
    """Those two, and the stiffness towards zero."""
    link: Array
    """The stiffness of the link alone."""


class _Forces(NamedTuple):
    """The right-hand sides of each date's equations."""

    on_slack: Array
    on_shortfall: Array
    on_link: Array
    on_drawdown: Array


class _Response(NamedTuple):
    """(dates,): steps in the variables, and in the duals of the two slacks that reach beyond the term."""

    shortfall: Array
    drawdown: Array
    stretch: Array
    """Of the link."""
    slack_dual: Array
    link_dual: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class DrawdownTerm(Term):
    """The dates are equally likely. Its points' `shortfall` is (2, dates): the shortfalls, and then the drawdowns."""

    def rough_value(self, weights: Array) -> Array:
        loss, _, _ = self.loss(self.simple_return(weights))
        return drawdowns(-loss).mean()

    def start(self, weights: Array, multiplier: Array, barrier: float) -> Point:
        loss, _, _ = self.loss(self.simple_return(weights))
        margin = barrier / multiplier
        drawdown = drawdowns(-loss) + margin
        tail = self.central_point(drawdown, multiplier, barrier)
        link_slack = jnp.maximum(drawdown - _earlier(drawdown) - loss, 0) + _FIRST_LINK_SLACK * margin
        slacks = (*tail.slack, link_slack, drawdown)
        duals = tuple(barrier / self.mass.sum() / slack for slack in slacks)
        return Point(tail.threshold, jnp.stack([tail.shortfall, drawdown]), slacks, duals)

    def residual(self, point: Point, simple_return: Array, multiplier: Array) -> Residual:
        loss, _, _ = self.loss(simple_return)
        shortfall, drawdown = point.shortfall
        slack_dual, shortfall_dual, link_dual, drawdown_dual = point.dual
        on_drawdown = slack_dual - link_dual + _later(link_dual) - drawdown_dual
        over_drawdown = shortfall + point.threshold - drawdown - point.slack[0]
        over_last = drawdown - _earlier(drawdown) - loss - point.slack[2]
        return Residual(
            value=point.threshold + (self.mass * shortfall).sum(),
            gradient=-self._pull(link_dual),
            threshold=multiplier - (self.mass * slack_dual).sum(),
            shortfall=jnp.stack([multiplier - slack_dual - shortfall_dual, on_drawdown]),
            slack=jnp.stack([over_drawdown, over_last]),
        )

    def residual_gap(self, point: Point, residual: Residual) -> Array:
        duals = jnp.stack([point.dual[0], point.dual[2]])
        by_date = (jnp.abs(residual.shortfall * point.shortfall) + jnp.abs(residual.slack) * duals).sum(axis=0)
        return (self.mass * by_date).sum() + jnp.abs(residual.threshold * point.threshold)

    def linearise(self, point: Point, simple_return: Array, multiplier: Array) -> tuple[Any, Curvature]:
        slack, shortfall, link, to_zero = (dual / slack for dual, slack in zip(point.dual, point.slack, strict=True))
        compliance = 1 / (slack + shortfall)
        to_threshold = slack * compliance * shortfall
        own = to_threshold + to_zero
        to_past = _in_series(link, own)
        chain = Chain(slack * compliance, compliance, to_threshold, to_past, to_past + own, link)

        # For a unit step in each weight and in the threshold: where the past would put each drawdown, less where its
        # own springs would. The two then pull on each other in series.
        gains = jnp.pad(self.scale * self.returns, ((0, 0), (0, 1)))
        is_threshold = jnp.arange(gains.shape[1]) == gains.shape[1] - 1
        own_places = jnp.outer(to_threshold / own, is_threshold.astype(own.dtype))
        kept = to_past / chain.total
        places = _running(kept, (own / chain.total)[:, None] * own_places - kept[:, None] * gains)
        hessian = gram(_earlier(places) - gains - own_places, self.mass * kept * own)

        zero = jnp.zeros_like(own)
        by_multiplier = _respond(chain, _Forces(zero, zero - 1, zero, zero), zero, jnp.zeros_like(multiplier))
        curvature = Curvature(
            weights=hessian[:-1, :-1],
            weights_threshold=hessian[-1, :-1],
            weights_multiplier=-self._pull(by_multiplier.link_dual),
            threshold=hessian[-1, -1] + (self.mass * to_threshold * to_zero / own).sum(),
            threshold_multiplier=1 - (self.mass * by_multiplier.slack_dual).sum(),
            multiplier=(self.mass * by_multiplier.shortfall).sum(),
        )
        return chain, curvature

    def condense(
        self, point: Point, slopes: Any, residual: Residual, changes: tuple[Array, ...]
    ) -> tuple[Array, Array, Array]:
        forces = _forces(point, residual, changes)
        step = _respond(slopes, forces, jnp.zeros_like(self.mass), jnp.zeros_like(point.threshold))
        threshold = (self.mass * step.slack_dual).sum() - residual.threshold
        return self._pull(step.link_dual), threshold, (self.mass * step.shortfall).sum()

    def expand(
        self,
        point: Point,
        slopes: Any,
        residual: Residual,
        changes: tuple[Array, ...],
        d_weights: Array,
        d_threshold: Array,
        d_multiplier: Array,
    ) -> tuple[Point, Array, Array]:
        forces = _forces(point, residual, changes)
        forces = forces._replace(on_shortfall=forces.on_shortfall - d_multiplier)
        step = _respond(slopes, forces, self.scale * self.simple_return(d_weights), d_threshold)
        over_drawdown = step.shortfall + d_threshold - step.drawdown + residual.slack[0]
        d_slacks = (over_drawdown, step.shortfall, step.stretch + residual.slack[1], step.drawdown)
        pairs = zip(changes, point.dual, point.slack, d_slacks, strict=True)
        d_duals = tuple((change - dual * d_slack) / slack for change, dual, slack, d_slack in pairs)
        zero = jnp.zeros_like(d_multiplier)
        return Point(d_threshold, jnp.stack([step.shortfall, step.drawdown]), d_slacks, d_duals), zero, zero

    def _pull(self, link_dual: Array) -> Array:
        """(assets,): what the links' duals add to the weights' forces."""
        return self.scale * dot(self.mass * link_dual, self.returns)


def _forces(point: Point, residual: Residual, changes: tuple[Array, ...]) -> _Forces:
    return _Forces(
        on_slack=(changes[0] - point.dual[0] * residual.slack[0]) / point.slack[0],
        on_shortfall=changes[1] / point.slack[1] - residual.shortfall[0],
        on_link=(changes[2] - point.dual[2] * residual.slack[1]) / point.slack[2],
        on_drawdown=changes[3] / point.slack[3] - residual.shortfall[1],
    )


def _respond(chain: Chain, forces: _Forces, gains: Array, d_threshold: Array) -> _Response:
    """How the chain moves under `forces`, if each date's return rises by its gain and the threshold by its step."""
    on_pair = forces.on_slack + forces.on_shortfall
    slack_pull = forces.on_slack - chain.share * on_pair
    load = forces.on_drawdown - slack_pull + forces.on_link - _later(forces.on_link) + chain.to_threshold * d_threshold

    # Forwards: where each drawdown would rest without the later dates. Backwards: where it does with them.
    at_rest = _running(chain.to_past / chain.total, (load - chain.to_past * gains) / chain.total)
    through_link = _later(chain.to_past) / chain.total
    held_back = chain.total / (chain.total + _later(chain.link))
    inputs = through_link * _later(gains) + held_back * at_rest
    drawdown = _running(through_link, inputs, reverse=True)

    tension = chain.to_past * (drawdown + gains - _earlier(at_rest))
    return _Response(
        shortfall=chain.compliance * on_pair - chain.share * (d_threshold - drawdown),
        drawdown=drawdown,
        stretch=tension / chain.link,
        slack_dual=slack_pull - chain.to_threshold * (d_threshold - drawdown),
        link_dual=forces.on_link - tension,
    )


def _in_series(link: Array, own: Array) -> Array:
    """(dates,): the stiffness of each link in series with all that holds the date before it. The start is rigid."""

    def join(compliance: Array, springs: tuple[Array, Array]) -> tuple[Array, Array]:
        link, own = springs
        to_past = link / (1 + link * compliance)
        return 1 / (to_past + own), to_past

    return jax.lax.scan(join, jnp.zeros((), link.dtype), (link, own))[1]


def _running(kept: Array, inputs: Array, *, reverse: bool = False) -> Array:
    """x[t] = kept[t] * x[t - 1] + inputs[t] along axis 0, or from the last date back."""

    def advance(last: Array, date: tuple[Array, Array]) -> tuple[Array, Array]:
        kept, added = date
        now = kept * last + added
        return now, now

    return jax.lax.scan(advance, jnp.zeros_like(inputs[0]), (kept, inputs), reverse=reverse)[1]


def _earlier(values: Array) -> Array:
    """Each date gets the row of the date before, and the first gets zero."""
    return jnp.concatenate([jnp.zeros_like(values[:1]), values[:-1]])


def _later(values: Array) -> Array:
    return jnp.concatenate([values[1:], jnp.zeros_like(values[:1])])
