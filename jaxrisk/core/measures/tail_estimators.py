"""Estimators of VaR and ES, as loadings on losses ranked from the worst down.

Each takes `mass`, the scenarios' probabilities in rank order along axis 0, and `tail`, the
probability beyond the VaR. Both are in units of one average scenario, so with equal weights every
mass is 1 and `tail` is n = (1 - confidence) x scenarios.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from jaxrisk.core.numerics.incomplete_beta import incomplete_beta
from jaxrisk.core.numerics.safe_arrays import AnyArray

Estimator: TypeAlias = Callable[[Any, AnyArray, AnyArray], AnyArray]


def _mass_before(xp: Any, mass: AnyArray) -> AnyArray:
    return xp.concatenate([xp.zeros_like(mass[:1]), xp.cumsum(mass[:-1], axis=0)])


def _share_in_tail(xp: Any, mass: AnyArray, tail: AnyArray) -> AnyArray:
    """The part of each scenario's mass that lies in the tail, from 0 to 1."""
    share = (tail - _mass_before(xp, mass)) / xp.where(mass > 0, mass, 1)
    capped = xp.where(share > 1, 1, share)
    return xp.where((share <= 0) | (mass == 0), 0, capped)


def _steps_to_loadings(xp: Any, steps: AnyArray) -> AnyArray:
    """Loadings of a value that starts at the worst loss and takes a share of each step down."""
    ones = xp.ones_like(steps[:1])
    return xp.concatenate([ones, steps[1:]]) - xp.concatenate([steps[1:], 0 * ones])


def interpolated_var(xp: Any, mass: AnyArray, tail: AnyArray) -> AnyArray:
    """The n-th worst loss, linear between whole n, and the worst loss for n below 1."""
    return _steps_to_loadings(xp, _share_in_tail(xp, mass, tail))


def empirical_var(xp: Any, mass: AnyArray, tail: AnyArray) -> AnyArray:
    """The smallest loss that is exceeded with no more than the tail's probability."""
    rounding = 4 * xp.finfo(mass.dtype).eps * mass.shape[0]  # must not move the tail by a whole scenario
    reached = (_mass_before(xp, mass) <= tail + rounding) & (mass > 0)
    return _steps_to_loadings(xp, reached.astype(mass.dtype))


def harrell_davis_var(xp: Any, mass: AnyArray, tail: AnyArray) -> AnyArray:
    """All losses under a beta kernel, whose width follows the effective number of scenarios."""
    count = float(mass.shape[0])
    effective_count = count**2 / (mass**2).sum(axis=0, keepdims=True)
    tail_probability = tail / count
    a = (effective_count + 1) * tail_probability
    b = (effective_count + 1) * (1 - tail_probability)
    probability_before = xp.clip(_mass_before(xp, mass) / count, 0, 1)
    kernel_before = _beta_cdf(xp, a, b, probability_before)
    return _steps_to_loadings(xp, xp.where(mass > 0, 1 - kernel_before, 0))


def _beta_cdf(xp: Any, a: AnyArray, b: AnyArray, x: AnyArray) -> AnyArray:
    if xp is not np:
        return incomplete_beta(a, b, x)
    from scipy.special import betainc  # slow to load

    return betainc(a, b, x)


def exact_es(xp: Any, mass: AnyArray, tail: AnyArray) -> AnyArray:
    """The mean of the worst n losses, with a fractional weight on the last."""
    remaining = tail - _mass_before(xp, mass)
    floored = xp.where(remaining > 0, remaining, 0)
    return xp.where(remaining > mass, mass, floored) / tail


def interpolated_es(xp: Any, mass: AnyArray, tail: AnyArray) -> AnyArray:
    """The mean of the worst n losses, linear between whole n (Marchioro and Cintioli, 2.4)."""
    per_mass = interpolated_var(xp, mass, tail) / xp.cumsum(mass, axis=0)
    return mass * xp.cumsum(per_mass[::-1], axis=0)[::-1]


VAR_ESTIMATORS: dict[str, Estimator] = {
    "interpolated": interpolated_var,
    "empirical": empirical_var,
    "harrell-davis": harrell_davis_var,
}
ES_ESTIMATORS: dict[str, Estimator] = {"exact": exact_es, "interpolated": interpolated_es}
