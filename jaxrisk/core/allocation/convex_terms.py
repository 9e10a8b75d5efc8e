"""One convex criterion inside the interior-point method, with its scenarios eliminated from Newton's system.

A term's value is `threshold + sum(mass * shortfall ** order)`, where each scenario's shortfall is at least
`benchmark - threshold - return`. Only ES has a threshold (Rockafellar and Uryasev). A mean has no shortfalls.
Each scenario's variables meet only its own equations, so they are solved for in closed form, and what is left
has the size of the assets. Duals are per unit of mass, which keeps unlikely scenarios well scaled.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.numerics.safe_arrays import dot

LEAST_GROWTH = 1e-6
"""Below this value of 1 + return, the logarithm goes on as a parabola."""
_GRAM_CELLS = 100_000


class Point(NamedTuple):
    """A term's own variables, or a step in them."""

    threshold: Array
    shortfall: Array
    slack: tuple[Array, ...]
    """Of the shortfall over the loss, and at order 1 over zero."""
    dual: tuple[Array, ...]


class Residual(NamedTuple):
    value: Array
    gradient: Array
    """(assets,): the term's part of the Lagrangian's gradient."""
    threshold: Array
    shortfall: Array
    slack: Array


class Slopes(NamedTuple):
    """By scenario: the return's slope, and how Newton's step shares a change between slack and shortfall."""

    outcome: Array
    slope: Array
    cost: Array
    share: Array
    give: Array


class Curvature(NamedTuple):
    """The term's entries in Newton's matrix, among the weights, its threshold and its multiplier."""

    weights: Array
    weights_threshold: Array
    weights_multiplier: Array
    threshold: Array
    threshold_multiplier: Array
    multiplier: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Term:
    measure: str = field(metadata={"static": True})
    returns: Array
    mass: Array
    benchmark: Array
    scale: Array
    """Makes returns of order one. Zero cuts the term off from the weights."""
    log: bool = field(metadata={"static": True})

    @staticmethod
    def of(criterion: Criterion, size: Array, used: Array) -> "Term":
        """`criterion` in units of `size`."""
        mass = criterion.chances() / (1 - criterion.confidence if criterion.measure == "es" else 1)
        scale, years = jnp.where(used, 1 / size, 0), criterion.log_years
        benchmark = jnp.broadcast_to(scale * criterion.benchmark, mass.shape)
        return Term(
            criterion.measure,
            criterion.returns,
            mass,
            benchmark,
            scale / (1 if years is None else years),
            years is not None,
        )

    @property
    def order(self) -> int:
        return {"return": 0, "lpm2": 2}.get(self.measure, 1)

    @property
    def shares(self) -> Array:
        """Each scenario's weight in the barrier."""
        return self.mass / self.mass.sum()

    def loss(self, outcome: Array) -> tuple[Array, Array, Array]:
        """The benchmark less the return, and that return's first and second derivatives to the simple one."""
        if not self.log:
            return self.benchmark - self.scale * outcome, self.scale, jnp.zeros_like(self.scale)
        held = jnp.maximum(outcome, LEAST_GROWTH - 1)
        growth, past = 1 + held, (outcome - held) / (1 + held)
        value = jnp.log1p(held) + past - past**2 / 2
        return self.benchmark - self.scale * value, self.scale * (1 - past) / growth, -self.scale / growth**2

    def start(self, weights: Array, multiplier: Array, barrier: float) -> Point:
        """The point that is central for these weights."""
        loss, zero = self.loss(dot(self.returns, weights))[0], jnp.zeros_like(multiplier)
        if not self.order:
            return Point(zero, zero, (), ())
        threshold = (self.shares * loss).sum() + barrier / multiplier if self.measure == "es" else zero
        loss, product = loss - threshold, barrier / self.mass.sum()
        floor, square = (
            (product / multiplier, (product / multiplier) ** 2) if self.order == 1 else (0, product / multiplier / 2)
        )
        large = jnp.abs(loss) / 2 + jnp.sqrt(loss**2 / 4 + square)
        shortfall, slack = (floor + jnp.where(side * loss > 0, large, square / large) for side in (1, -1))
        slacks = (slack, shortfall)[: 3 - self.order]
        return Point(threshold, shortfall, slacks, tuple(product / each for each in slacks))

    def residual(self, point: Point, outcome: Array, multiplier: Array) -> Residual:
        (loss, slope, _), zero = self.loss(outcome), jnp.zeros_like(multiplier)
        if not self.order:
            return Residual(
                (self.mass * loss).sum(), -multiplier * dot(self.mass * slope, self.returns), zero, zero, zero
            )
        pull = self.mass * point.dual[0]
        return Residual(
            value=point.threshold + (self.mass * point.shortfall**self.order).sum(),
            gradient=-dot(pull * slope, self.returns),
            threshold=multiplier - pull.sum() if self.measure == "es" else zero,
            shortfall=multiplier * self._cost(point) - sum(point.dual),
            slack=point.shortfall + point.threshold - loss - point.slack[0],
        )

    def linearise(self, point: Point, outcome: Array, multiplier: Array) -> tuple[Slopes, Curvature]:
        _, slope, bend = self.loss(outcome)
        zero, one = jnp.zeros_like(multiplier), jnp.ones_like(multiplier)
        share, give, stiffness, pull = one, zero, zero, multiplier
        if self.order:
            pull, first = point.dual[0], point.dual[0] / point.slack[0]
            second = point.dual[1] / point.slack[1] if self.order == 1 else 2 * multiplier
            give = 1 / (first + second)
            share, stiffness = first * give, first * give * second
        cost, has_threshold = self._cost(point), self.measure == "es"
        linear = not self.order and not self.log
        sides = dot(jnp.stack([self.mass * stiffness * slope, self.mass * share * cost * slope]), self.returns)
        return Slopes(outcome, slope, cost, share, give), Curvature(
            weights=zero if linear else _gram(self.returns, self.mass * (stiffness * slope**2 - pull * bend)),
            weights_threshold=sides[0] * has_threshold,
            weights_multiplier=-sides[1],
            threshold=(self.mass * stiffness).sum() if has_threshold else one,
            threshold_multiplier=1 - (self.mass * share * cost).sum() if has_threshold else zero,
            multiplier=-(self.mass * give * cost**2).sum(),
        )

    def condense(
        self, point: Point, slopes: Slopes, residual: Residual, change: tuple[Array, ...]
    ) -> tuple[Array, Array, Array]:
        """What the scenarios add to the right-hand side, for the weights, the threshold and the value.

        `change` is the change wanted in each product of slack and dual.
        """
        if not self.order:
            return jnp.zeros_like(residual.gradient), residual.threshold, residual.threshold
        first, second = self._pushes(point, residual, change)
        pull = self.mass * (first - slopes.share * (first + second))
        threshold = pull.sum() - residual.threshold if self.measure == "es" else residual.threshold
        value = (self.mass * slopes.cost * slopes.give * (first + second)).sum()
        return dot(pull * slopes.slope, self.returns), threshold, value

    def expand(
        self,
        point: Point,
        slopes: Slopes,
        residual: Residual,
        change: tuple[Array, ...],
        weights: Array,
        threshold: Array,
        multiplier: Array,
    ) -> tuple[Point, Array, Array]:
        """The step in the term's variables, given the three last.

        Also the rate at which the step nears a total loss, and the second-order change in the term's value.
        """
        moved, zero = dot(self.returns, weights), jnp.zeros_like(multiplier)
        step, ruin, bend = Point(zero, zero, (), ()), zero, zero
        if self.log:
            relative = jnp.where((self.mass > 0) & (self.scale > 0), moved, 0) / jnp.maximum(
                1 + slopes.outcome, LEAST_GROWTH
            )
            ruin = jnp.where(1 + slopes.outcome > LEAST_GROWTH, -relative, 0).max()
            bend = self.scale * (self.mass * relative**2).sum() / 2 if not self.order else zero
        if self.order:
            gain, live = threshold + slopes.slope * moved, self.mass > 0
            shortfall = slopes.give * (sum(self._pushes(point, residual, change)) - slopes.cost * multiplier)
            shortfall -= slopes.share * gain
            slacks = (shortfall + gain + residual.slack, shortfall)[: len(change)]
            duals = [(c - z * step) / s for c, z, s, step in zip(change, point.dual, point.slack, slacks, strict=True)]
            step = Point(
                threshold, *jax.tree.map(lambda each: jnp.where(live, each, 0), (shortfall, slacks, (*duals,)))
            )
            bend = (self.mass * shortfall**2).sum() if self.order == 2 else zero
        return step, ruin, bend

    def _cost(self, point: Point) -> Array:
        return 2 * point.shortfall if self.order == 2 else jnp.ones_like(point.threshold)

    def _pushes(self, point: Point, residual: Residual, change: tuple[Array, ...]) -> tuple[Array, Array]:
        floor = change[1] / point.slack[1] if self.order == 1 else 0
        return (change[0] - point.dual[0] * residual.slack) / point.slack[0], floor - residual.shortfall


def _gram(rows: Array, weights: Array) -> Array:
    """rows' diag(weights) rows, in blocks that stay in cache."""
    count, width = rows.shape
    blocks = -(-count // max(_GRAM_CELLS // width, 256))
    size = -(-count // blocks)

    def add(block: Array, total: Array) -> Array:
        first = jnp.minimum(block * size, count - size)
        part, weight = (jax.lax.dynamic_slice_in_dim(each, first, size) for each in (rows, weights))
        weight = jnp.where(first + jnp.arange(size) >= block * size, weight, 0)  # the last block overlaps
        return total + dot(part.T * weight[None], part)

    if blocks == 1:
        return dot(rows.T * weights[None], rows)
    return jax.lax.fori_loop(0, blocks, add, jnp.zeros((width, width), rows.dtype))
