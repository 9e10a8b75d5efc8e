"""What the interior-point method keeps for each term."""

from typing import NamedTuple

from jax import Array


class Point(NamedTuple):
    """The variables that belong to one term, or a step in them."""

    threshold: Array
    shortfall: Array
    """(scenarios,)"""
    slack: tuple[Array, ...]
    """The slack of the shortfall over the loss, and at order 1 also over zero."""
    dual: tuple[Array, ...]
    """The dual of each of those slacks."""


class Residual(NamedTuple):
    """The term's value, and by how much its variables miss their optimality conditions."""

    value: Array
    gradient: Array
    """(assets,): the term's part of the Lagrangian's gradient."""
    threshold: Array
    shortfall: Array
    slack: Array


class Slopes(NamedTuple):
    """What Newton's step needs to know of each scenario."""

    simple_return: Array
    slope: Array
    """The derivative of the scaled return to the simple one."""
    cost: Array
    """The derivative of `shortfall ** order`."""
    share: Array
    """The share of a change in the loss that the shortfall takes up. The slack takes the rest."""
    compliance: Array
    """How far the shortfall moves for a unit of force on it."""


class Curvature(NamedTuple):
    """The term's entries in Newton's matrix, among the weights, its threshold and its multiplier."""

    weights: Array
    weights_threshold: Array
    weights_multiplier: Array
    threshold: Array
    threshold_multiplier: Array
    multiplier: Array
