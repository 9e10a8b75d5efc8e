"""A problem in units in which its numbers are of order one near given weights, and a point to start from."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.allocation.convex_terms import Term
from jaxrisk.core.allocation.newton_step import Programme, State, joined
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.numerics.safe_arrays import dot

FAR = 1e6
"""Stands for no bound, in units of a typical weight or return. It is also the price of a violation."""
_FIRST_BARRIER = 5.0


class Scales(NamedTuple):
    sizes: Array
    """(terms,): typical returns."""
    reach: Array
    """(assets,): typical weights, which are small for an asset whose returns are huge."""


class Stacked(NamedTuple):
    """A problem with its criteria stacked, and every array by term in their order."""

    stacks: list[Criterion]
    bounds: Array
    sought: Array
    aimed: Array
    box: Array
    budgeted: Array
    budget: Array

    @property
    def equal_weights(self) -> Array:
        return jnp.clip(self.budget / self.box.shape[1], *self.box)

    @property
    def gross(self) -> Array:
        total = jnp.abs(self.equal_weights).sum()
        return jax.lax.stop_gradient(jnp.where(total > 0, total, 1))

    @property
    def used(self) -> Array:
        return self.aimed | (self.bounds != jnp.inf)

    def spreads(self) -> Array:
        """(terms, assets)"""
        return joined([jax.vmap(Criterion.spreads)(stack) for stack in self.stacks])

    def scales(self, weights: Array, spreads: Array) -> Scales:
        size = jax.vmap(Criterion.size, (0, None, 0, None))
        sizes = joined([size(stack, weights, own, self.gross) for stack, own in self._by_stack(spreads)])
        reach = jnp.where(self.used[:, None], sizes[:, None] / spreads, jnp.inf).min(axis=0)
        return Scales(sizes, jnp.minimum(reach, self.gross / len(weights)))

    def units(self, scales: Scales) -> tuple[Array, Array]:
        """Of each term's value, and of the objective."""
        units = joined([own ** (2 if stack.measure == "lpm2" else 1) for stack, own in self._by_stack(scales.sizes)])
        return units, jnp.where(self.sought | self.aimed, units, 0).max()

    def programme(self, scales: Scales) -> Programme:
        (units, unit), dtype, assets = self.units(scales), self.box.dtype, self.box.shape[1]
        limited = ~(self.bounds / units >= 1e3 * FAR)
        parts = zip(self._by_stack(scales.sizes), self._by_stack(self.aimed | limited), strict=True)
        extra = np.array([[0, -FAR], [FAR**3, FAR]], dtype)
        return Programme(
            stacks=tuple(jax.vmap(Term.of)(stack, sizes, used) for (stack, sizes), (_, used) in parts),
            aims=(self.aimed | ~limited).astype(dtype),  # a term without a limit solves a problem of its own
            limits=jnp.where(limited, jnp.where(limited, self.bounds, 0) / units, FAR),
            easing=jnp.stack([limited.astype(dtype) / FAR, self.sought * unit / units], axis=1),
            cost=jnp.zeros(assets + 2, dtype).at[-2].set(1).at[-1].set(self.sought.any()),
            box=jnp.concatenate([jnp.clip(self.box, -FAR * self.gross, FAR * self.gross), extra], axis=1),
            budget_row=jnp.pad(jnp.full(assets, self.budgeted, dtype), (0, 2)),
            budget=self.budget,
            reach=jnp.pad(scales.reach, (0, 2), constant_values=1),
        )

    def _by_stack(self, by_term: Array) -> list[tuple[Criterion, Array]]:
        ends = np.cumsum([len(stack.returns) for stack in self.stacks])
        return list(zip(self.stacks, jnp.split(by_term, ends[:-1]), strict=True))


def start(programme: Programme, weights: Array) -> State:
    """A point near `weights` on which every product of slack and dual is at its target. It need not meet the limits."""

    def rough_value(term: Term, weights: Array) -> Array:
        loss = term.loss(dot(term.returns, weights))[0]
        return (term.shares * (jnp.maximum(loss, 0) ** term.order if term.order else loss)).sum()

    (lower, upper), reach = programme.box[:, :-2], programme.reach[:-2]
    margin = jnp.minimum((upper - lower) / 4, reach / 2)
    weights = jnp.clip(weights, lower + margin, upper - margin)
    room, shift = programme.limits - joined(programme.each(rough_value, weights)), programme.easing[:, 1]
    shifted = jnp.where(shift > 0, (1 - room) / jnp.where(shift > 0, shift, 1), 0).max().clip(0)
    room, product = jnp.maximum(room + shift * shifted, _FIRST_BARRIER), _FIRST_BARRIER * programme.share
    # A limit on shortfalls starts with a full-sized dual, since its scenarios' variables scale with the inverse.
    has_shortfalls = np.concatenate([np.full(len(stack.mass), stack.order > 0) for stack in programme.stacks])
    dual = jnp.where(has_shortfalls & (programme.aims == 0), _FIRST_BARRIER, product) / room
    variables = jnp.concatenate([weights, jnp.stack([jnp.full_like(shifted, product), shifted])])
    slack = jnp.stack([variables - programme.box[0], programme.box[1] - variables])
    slack = jnp.maximum(slack, jnp.pad(reach / 10, (0, 2))[None])
    points = programme.each(Term.start, weights, programme.split(programme.aims + dual), _FIRST_BARRIER)
    return State(variables, jnp.zeros_like(shifted), slack, product / slack, product / dual, dual, points)
