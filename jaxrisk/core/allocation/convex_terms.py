"""One convex criterion inside the interior-point method, with its scenarios eliminated from Newton's system.

A term's value is `threshold + sum(mass * shortfall ** order)`, where each scenario's shortfall is at least
`benchmark - threshold - return`. Only ES has a threshold (Rockafellar and Uryasev). A mean has no shortfalls.
Each scenario's variables appear only in that scenario's equations, so they are solved for in closed form, and what
is left has the size of the assets. Duals are per unit of mass, which keeps unlikely scenarios well scaled.
"""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.allocation.term_variables import Curvature, Point, Residual, Slopes
from jaxrisk.core.allocation.weighted_gram import gram
from jaxrisk.core.numerics.safe_arrays import dot

LEAST_GROWTH = 1e-6
"""Below this value of 1 + return, the logarithm goes on as a parabola."""
_WITH_THRESHOLD = ("es", "cdar")


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Term:
    """A convex criterion in scaled units. Its methods' `multiplier` is its weight in the Lagrangian."""

    measure: str = field(metadata={"static": True})
    returns: Array
    """(scenarios, assets)"""
    mass: Array
    """(scenarios,): the probabilities, which for ES are divided by that of the tail."""
    benchmark: Array
    scale: Array
    """Makes returns of order one. Zero cuts the term off from the weights."""
    is_log: bool = field(metadata={"static": True})

    @classmethod
    def of(cls, criterion: Criterion, typical_return: Array, used: Array) -> "Term":
        """`criterion` in units of `typical_return`."""
        probabilities = criterion.chances()
        tail_probability = 1 - criterion.confidence if criterion.measure in _WITH_THRESHOLD else 1
        mass = probabilities / tail_probability
        scale = jnp.where(used, 1 / typical_return, 0)
        benchmark = jnp.broadcast_to(scale * criterion.benchmark, mass.shape)
        years = 1 if criterion.log_years is None else criterion.log_years
        is_log = criterion.log_years is not None
        return cls(criterion.measure, criterion.returns, mass, benchmark, scale / years, is_log)

    @property
    def order(self) -> int:
        """The power of the shortfalls, or 0 for a mean, which has none."""
        return {"return": 0, "lpm2": 2}.get(self.measure, 1)

    @property
    def has_threshold(self) -> bool:
        return self.measure in _WITH_THRESHOLD

    @property
    def is_curved(self) -> bool:
        """Whether the loss has a second derivative."""
        return self.is_log

    @property
    def probabilities(self) -> Array:
        """(scenarios,): they sum to one, and are the scenarios' weights in the barrier."""
        return self.mass / self.mass.sum()

    def simple_return(self, weights: Array) -> Array:
        return dot(self.returns, weights)

    def loss(self, simple_return: Array) -> tuple[Array, Array, Array]:
        """The benchmark less the scaled return, and that return's first and second derivatives to the simple one."""
        if not self.is_log:
            return self.benchmark - self.scale * simple_return, self.scale, jnp.zeros_like(self.scale)
        floored = jnp.maximum(simple_return, LEAST_GROWTH - 1)
        growth = 1 + floored
        below_floor = (simple_return - floored) / (1 + floored)
        log_return = jnp.log1p(floored) + below_floor - below_floor**2 / 2
        loss = self.benchmark - self.scale * log_return
        return loss, self.scale * (1 - below_floor) / growth, -self.scale / growth**2

    def bend(self, simple_return: Array, d_return: Array) -> tuple[Array, Array]:
        """The rate at which a step nears a total loss, and the second-order change in the mean loss."""
        if not self.is_log:
            return jnp.zeros_like(self.scale), jnp.zeros_like(self.scale)
        d_relevant = jnp.where((self.mass > 0) & (self.scale > 0), d_return, 0)
        d_log_return = d_relevant / jnp.maximum(1 + simple_return, LEAST_GROWTH)
        ruin = jnp.where(1 + simple_return > LEAST_GROWTH, -d_log_return, 0).max()
        return ruin, self.scale * (self.mass * d_log_return**2).sum() / 2

    def rough_value(self, weights: Array) -> Array:
        """The mean loss or shortfall, with no threshold."""
        loss, _, _ = self.loss(self.simple_return(weights))
        if self.order:
            loss = jnp.maximum(loss, 0) ** self.order
        return (self.probabilities * loss).sum()

    def start(self, weights: Array, multiplier: Array, barrier: float) -> Point:
        """The point that is central for these weights."""
        loss, _, _ = self.loss(self.simple_return(weights))
        return self.central_point(loss, multiplier, barrier)

    def central_point(self, loss: Array, multiplier: Array, barrier: float) -> Point:
        zero = jnp.zeros_like(multiplier)
        if not self.order:
            return Point(zero, zero, (), ())
        threshold = zero
        if self.has_threshold:
            threshold = (self.probabilities * loss).sum() + barrier / multiplier
        loss = loss - threshold
        product = barrier / self.mass.sum()

        # Above `floor`, the shortfall and the slack differ by the loss, and their product is `square`.
        floor: Array | int
        if self.order == 1:
            floor = product / multiplier
            square = (product / multiplier) ** 2
        else:
            floor = 0
            square = product / multiplier / 2
        larger = jnp.abs(loss) / 2 + jnp.sqrt(loss**2 / 4 + square)
        shortfall, slack = (floor + jnp.where(side * loss > 0, larger, square / larger) for side in (1, -1))
        slacks = self._slacks(slack, shortfall)
        return Point(threshold, shortfall, slacks, tuple(product / slack for slack in slacks))

    def residual(self, point: Point, simple_return: Array, multiplier: Array) -> Residual:
        loss, slope, _ = self.loss(simple_return)
        zero = jnp.zeros_like(multiplier)
        if not self.order:
            value = (self.mass * loss).sum()
            gradient = -multiplier * dot(self.mass * slope, self.returns)
            return Residual(value, gradient, zero, zero, zero)
        pull = self.mass * point.dual[0]
        return Residual(
            value=point.threshold + (self.mass * point.shortfall**self.order).sum(),
            gradient=-dot(pull * slope, self.returns),
            threshold=multiplier - pull.sum() if self.has_threshold else zero,
            shortfall=multiplier * self._cost(point) - sum(point.dual),
            slack=point.shortfall + point.threshold - loss - point.slack[0],
        )

    def residual_gap(self, point: Point, residual: Residual) -> Array:
        """What the residuals could add to the duality gap."""
        if not self.order:
            return jnp.zeros_like(residual.value)
        by_scenario = jnp.abs(residual.shortfall * point.shortfall) + jnp.abs(residual.slack) * point.dual[0]
        return (self.mass * by_scenario).sum() + jnp.abs(residual.threshold * point.threshold)

    def linearise(self, point: Point, simple_return: Array, multiplier: Array) -> tuple[Slopes, Curvature]:
        _, slope, second_derivative = self.loss(simple_return)
        zero = jnp.zeros_like(multiplier)
        one = jnp.ones_like(multiplier)
        if self.order:
            # The slack and the shortfall resist a change in the loss as two springs in series.
            pull = point.dual[0]
            slack_stiffness = point.dual[0] / point.slack[0]
            shortfall_stiffness = point.dual[1] / point.slack[1] if self.order == 1 else 2 * multiplier
            compliance = 1 / (slack_stiffness + shortfall_stiffness)
            share = slack_stiffness * compliance
            stiffness = slack_stiffness * compliance * shortfall_stiffness
        else:
            pull = multiplier
            compliance = zero
            share = one
            stiffness = zero
        cost = self._cost(point)
        couplings = jnp.stack([self.mass * stiffness * slope, self.mass * share * cost * slope])
        with_threshold, with_multiplier = dot(couplings, self.returns)
        hessian = zero
        if self.order or self.is_curved:
            hessian = gram(self.returns, self.mass * (stiffness * slope**2 - pull * second_derivative))
        curvature = Curvature(
            weights=hessian,
            weights_threshold=with_threshold * self.has_threshold,
            weights_multiplier=-with_multiplier,
            threshold=(self.mass * stiffness).sum() if self.has_threshold else one,
            threshold_multiplier=1 - (self.mass * share * cost).sum() if self.has_threshold else zero,
            multiplier=-(self.mass * compliance * cost**2).sum(),
        )
        return Slopes(simple_return, slope, cost, share, compliance), curvature

    def condense(
        self, point: Point, slopes: Slopes, residual: Residual, changes: tuple[Array, ...]
    ) -> tuple[Array, Array, Array]:
        """What the scenarios add to the right-hand side, for the weights, the threshold and the value.

        `changes` are the changes wanted in each product of slack and dual.
        """
        if not self.order:
            return jnp.zeros_like(residual.gradient), residual.threshold, residual.threshold
        on_slack, on_shortfall = self._forces(point, residual, changes)
        pull = self.mass * (on_slack - slopes.share * (on_slack + on_shortfall))
        threshold = pull.sum() - residual.threshold if self.has_threshold else residual.threshold
        value = (self.mass * slopes.cost * slopes.compliance * (on_slack + on_shortfall)).sum()
        return dot(pull * slopes.slope, self.returns), threshold, value

    def expand(
        self,
        point: Point,
        slopes: Slopes,
        residual: Residual,
        changes: tuple[Array, ...],
        d_weights: Array,
        d_threshold: Array,
        d_multiplier: Array,
    ) -> tuple[Point, Array, Array]:
        """The step in the term's variables, given the steps in the weights, its threshold and its multiplier.

        The other results are the rate at which the step nears a total loss, and the second-order change in the
        term's value.
        """
        d_return = self.simple_return(d_weights)
        zero = jnp.zeros_like(d_multiplier)
        ruin, second_order = self.bend(slopes.simple_return, d_return)
        if not self.order:
            return Point(zero, zero, (), ()), ruin, second_order

        gain = d_threshold + slopes.slope * d_return
        is_possible = self.mass > 0
        force = sum(self._forces(point, residual, changes)) - slopes.cost * d_multiplier
        d_shortfall = slopes.compliance * force - slopes.share * gain
        d_slacks = self._slacks(d_shortfall + gain + residual.slack, d_shortfall)
        pairs = zip(changes, point.dual, point.slack, d_slacks, strict=True)
        d_duals = tuple((change - dual * d_slack) / slack for change, dual, slack, d_slack in pairs)
        by_scenario = jax.tree.map(lambda step: jnp.where(is_possible, step, 0), (d_shortfall, d_slacks, d_duals))
        second_order = (self.mass * d_shortfall**2).sum() if self.order == 2 else zero
        return Point(d_threshold, *by_scenario), ruin, second_order

    def _slacks(self, over_loss: Array, shortfall: Array) -> tuple[Array, ...]:
        """A squared shortfall needs no bound at zero."""
        return (over_loss, shortfall) if self.order == 1 else (over_loss,)

    def _cost(self, point: Point) -> Array:
        return 2 * point.shortfall if self.order == 2 else jnp.ones_like(point.threshold)

    def _forces(self, point: Point, residual: Residual, changes: tuple[Array, ...]) -> tuple[Array, Array]:
        """The right-hand sides of each scenario's equations for its slack and for its shortfall."""
        from_floor = changes[1] / point.slack[1] if self.order == 1 else 0
        on_slack = (changes[0] - point.dual[0] * residual.slack) / point.slack[0]
        return on_slack, from_floor - residual.shortfall
