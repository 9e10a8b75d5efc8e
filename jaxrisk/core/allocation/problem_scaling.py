"""A problem in units in which its numbers are of order one near given weights, and a point to start from."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.allocation.convex_terms import Term
from jaxrisk.core.allocation.drawdown_term import DrawdownTerm
from jaxrisk.core.allocation.newton_step import Programme, State, join_stacks
from jaxrisk.core.allocation.portfolio_criteria import SQUARED, Criterion
from jaxrisk.core.allocation.variance_term import VarianceTerm

FAR = 1e6
"""Stands for no bound, in units of a typical weight or return. It is also the price of a violation."""
_FIRST_BARRIER = 5.0
_SPECIAL_TERMS: dict[str, type[Term]] = {"variance": VarianceTerm, "cdar": DrawdownTerm}


class Scales(NamedTuple):
    returns: Array
    """(terms,): typical returns."""
    weights: Array
    """(assets,): typical weights, which are small for an asset whose returns are huge."""


class StackedProblem(NamedTuple):
    """A problem with its criteria stacked, and every array by term in their order."""

    stacks: list[Criterion]
    bounds: Array
    sought: Array
    in_objective: Array
    blend: Array
    box: Array
    """(2, assets): the lower and the upper bounds of the weights."""
    has_budget: Array
    budget: Array
    """Zero if there is none."""

    @property
    def equal_weights(self) -> Array:
        return jnp.clip(self.budget / self.box.shape[1], *self.box)

    @property
    def gross(self) -> Array:
        """A typical gross exposure, never zero."""
        total = jnp.abs(self.equal_weights).sum()
        return jax.lax.stop_gradient(jnp.where(total > 0, total, 1))

    @property
    def used(self) -> Array:
        """(terms,): true for the objective and for the terms that have a limit."""
        return self.in_objective | (self.blend > 0) | (self.bounds != jnp.inf)

    def spreads(self) -> Array:
        """(terms, assets): the root mean square of each asset's return."""
        return join_stacks([jax.vmap(Criterion.spreads)(stack) for stack in self.stacks])

    def scales(self, weights: Array, spreads: Array) -> Scales:
        """The typical sizes near these weights."""
        typical_return = jax.vmap(Criterion.size, (0, None, 0, None))
        stacks = zip(self.stacks, self._split(spreads), strict=True)
        returns = join_stacks([typical_return(stack, weights, spread, self.gross) for stack, spread in stacks])
        largest_weights = jnp.where(self.used[:, None], returns[:, None] / spreads, jnp.inf).min(axis=0)
        return Scales(returns, jnp.minimum(largest_weights, self.gross / len(weights)))

    def units(self, scales: Scales) -> tuple[Array, Array]:
        """The (terms,) units of each term's value, and the unit of the objective."""
        by_stack = []
        for stack, typical_return in zip(self.stacks, self._split(scales.returns), strict=True):
            power = 2 if stack.measure in SQUARED else 1
            by_stack.append(typical_return**power)
        units = join_stacks(by_stack)
        return units, jnp.where(self.sought | self.in_objective, units, 0).max()

    def programme(self, scales: Scales) -> Programme:
        units, objective_unit = self.units(scales)
        dtype = self.box.dtype
        assets = self.box.shape[1]
        limited = ~(self.bounds / units >= 1e3 * FAR)
        is_minimised = self.in_objective | (self.blend > 0)
        is_apart = ~is_minimised & ~limited  # such a term is a problem of its own
        stacks = zip(self.stacks, self._split(scales.returns), self._split(~is_apart), strict=True)
        violation_and_shift_box = np.array([[0, -FAR], [FAR**3, FAR]], dtype)
        return Programme(
            stacks=tuple(_terms(stack, returns, used) for stack, returns, used in stacks),
            in_objective=(self.in_objective | is_apart).astype(dtype) + self.blend * units / objective_unit,
            limits=jnp.where(limited, jnp.where(limited, self.bounds, 0) / units, FAR),
            easing=jnp.stack([limited.astype(dtype) / FAR, self.sought * objective_unit / units], axis=1),
            cost=jnp.zeros(assets + 2, dtype).at[-2].set(1).at[-1].set(self.sought.any()),
            box=jnp.concatenate([self._finite_box(), violation_and_shift_box], axis=1),
            budget_row=jnp.pad(jnp.full(assets, self.has_budget, dtype), (0, 2)),
            budget=self.budget,
            typical_size=jnp.pad(scales.weights, (0, 2), constant_values=1),
        )

    def _finite_box(self) -> Array:
        return jnp.clip(self.box, -FAR * self.gross, FAR * self.gross)

    def _split(self, by_term: Array) -> list[Array]:
        ends = np.cumsum([len(stack.returns) for stack in self.stacks])
        return jnp.split(by_term, ends[:-1])


def _terms(stack: Criterion, typical_returns: Array, used: Array) -> Term:
    return jax.vmap(_SPECIAL_TERMS.get(stack.measure, Term).of)(stack, typical_returns, used)


def starting_state(programme: Programme, weights: Array) -> State:
    """A point near `weights` on which every product of slack and dual is at its target. It need not meet the limits."""
    lower, upper = programme.box[:, :-2]
    typical_weights = programme.typical_size[:-2]
    margin = jnp.minimum((upper - lower) / 4, typical_weights / 2)
    weights = jnp.clip(weights, lower + margin, upper - margin)

    # The shift starts far enough out to leave room under every bound that is sought.
    room = programme.limits - join_stacks(programme.map_terms("rough_value", weights))
    easing = programme.easing[:, 1]
    shift = jnp.where(easing > 0, (1 - room) / jnp.where(easing > 0, easing, 1), 0).max().clip(0)
    room = jnp.maximum(room + easing * shift, _FIRST_BARRIER)

    product = _FIRST_BARRIER * programme.barrier_weight
    # A limit on shortfalls starts with a full-sized dual, since its scenarios' variables scale with the inverse.
    has_shortfalls = np.concatenate([np.full(len(stack.mass), stack.order > 0) for stack in programme.stacks])
    limit_dual = jnp.where(has_shortfalls & (programme.in_objective == 0), _FIRST_BARRIER, product) / room
    violation = jnp.full_like(shift, product)
    variables = jnp.concatenate([weights, jnp.stack([violation, shift])])
    box_slack = jnp.stack([variables - programme.box[0], programme.box[1] - variables])
    box_slack = jnp.maximum(box_slack, jnp.pad(typical_weights / 10, (0, 2))[None])
    multipliers = programme.split(programme.in_objective + limit_dual)
    points = programme.map_terms("start", weights, multipliers, _FIRST_BARRIER)
    return State(
        variables=variables,
        budget_dual=jnp.zeros_like(shift),
        box_slack=box_slack,
        box_dual=product / box_slack,
        limit_slack=product / limit_dual,
        limit_dual=limit_dual,
        points=points,
    )
