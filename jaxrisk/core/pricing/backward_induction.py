"""Backward induction on a grid of one standard normal state, straight from each event date to the one before.

Values are in units of a numeraire, and so martingales. The state's transition then depends on the dates alone,
and one matrix serves every scenario.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxrisk.core.numerics.normal_distribution import expected_excess
from jaxrisk.core.numerics.safe_arrays import safe_sqrt

NODES = 81
_REACH = 6.0
"""The grid spans so many standard deviations on each side."""
SPACING = 2 * _REACH / (NODES - 1)


def states(dtype: np.dtype) -> Array:
    """(1, nodes, 1): the state at each node, on an axis between legs and scenarios."""
    return jnp.linspace(-_REACH, _REACH, NODES, dtype=dtype)[None, :, None]


def martingale(loading: Array) -> Array:
    """(legs, nodes, scenarios): exp(loading x state), scaled to a mean of 1, for (legs, scenarios) loadings."""
    return jnp.exp(loading[:, None] * (states(loading.dtype) - loading[:, None] / 2))


def expectation(values: Array, correlation: Array) -> Array:
    """The expectation of (legs, nodes, scenarios) values at each node of the date before.

    `correlation` is (legs,): that of the states on the two dates.
    """
    grid = states(values.dtype)
    gap = correlation[:, None, None] * grid - grid.swapaxes(1, 2)
    # Values are interpolated linearly, which itself spreads them by a sixth of the squared spacing.
    deviation = safe_sqrt(1 - correlation**2 - SPACING**2 / 6)[:, None, None]
    ramps = jnp.clip(gap[..., :-1] / SPACING, 0, 1)
    beyond = ramps - jnp.diff(expected_excess(-jnp.abs(gap), deviation)) / SPACING
    weights = -jnp.diff(beyond, prepend=1, append=0)
    return jnp.matmul(weights, values, precision="highest")


def ratio_root(earlier: Array, later: Array) -> Array:
    """The correlation of a Brownian motion on two dates, given its variances."""
    return jnp.where(later > 0, safe_sqrt(earlier / jnp.where(later > 0, later, 1)), 1)


def larger(first: Array, second: Array) -> Array:
    """The maximum, with its kink spread over the nodes beside it so that a sum over nodes is its integral.

    A plain maximum would make every gradient jump as the kink passes a node. Averaging over one cell removes that,
    and the average over two cells cancels the bias of the first.
    """
    gap = second - first
    cell = _cell(gap)
    two_cells = 2 * cell

    def smoothing(width: Array) -> Array:
        return jnp.maximum(width / 2 - jnp.abs(gap), 0) ** 2 / (2 * width)

    near = smoothing(cell)
    far = smoothing(two_cells)
    return first + (gap + jnp.abs(gap)) / 2 + (4 * near - far) / 3


def share_above(gap: Array) -> Array:
    """A step from 0 to 1 where `gap` passes zero, spread over the nodes beside it as in `larger`."""
    x = jnp.clip(gap / _cell(gap), -1, 1)
    return 0.5 + x - x * jnp.abs(x) / 2


def _cell(values: Array) -> Array:
    """How much the values change from one node to the next."""
    padded = jnp.concatenate([values[:, :1], values, values[:, -1:]], axis=1)
    return jnp.abs(padded[:, 2:] - padded[:, :-2]) / 2 + 1e-12
