"""The ES of P&L plus independent normal noise, which has second derivatives where ES has only kinks."""

from typing import Any

import jax
import numpy as np

from jaxrisk.core.numerics.safe_arrays import AnyArray

_HALVINGS = 60
_REACH = 8
"""In widths: the noise passes this with a probability below rounding."""


def smoothed_es(xp: Any, pnl: AnyArray, probability: AnyArray, confidence: AnyArray, width: AnyArray) -> AnyArray:
    """Along axis 0. `width` is the noise's standard deviation by column, and `probability` broadcasts against `pnl`."""
    var = smoothed_var(xp, pnl, probability, confidence, width)
    excess = -pnl - var[None]
    chance, density = _normal(xp, excess / width[None])
    return var + (probability * (excess * chance + width[None] * density)).sum(axis=0) / (1 - confidence)


def smoothed_var(xp: Any, pnl: AnyArray, probability: AnyArray, confidence: AnyArray, width: AnyArray) -> AnyArray:
    """The VaR of the same. Gradients skip its search, and pass through two Newton steps, which makes them exact."""
    tail = 1 - confidence
    fixed = (-pnl, probability, tail, width)
    var = _bisected(xp, *(fixed if xp is np else jax.lax.stop_gradient(fixed)))
    for _ in range(2):
        chance, density = _normal(xp, (-pnl - var[None]) / width[None])
        miss = (probability * chance).sum(axis=0) - tail
        slope = (probability * density).sum(axis=0) / width
        has_slope = slope * width > xp.finfo(var.dtype).eps ** 0.5 * tail  # in a gap between losses, any VaR serves
        var = var + xp.where(has_slope, miss / xp.where(has_slope, slope, 1), 0)
    return var


def _bisected(xp: Any, losses: AnyArray, probability: AnyArray, tail: AnyArray, width: AnyArray) -> AnyArray:
    def halve(_: object, bracket: tuple[AnyArray, AnyArray]) -> tuple[AnyArray, AnyArray]:
        low, high = bracket
        middle = (low + high) / 2
        chance, _ = _normal(xp, (losses - middle[None]) / width[None])
        is_low = (probability * chance).sum(axis=0) > tail
        return xp.where(is_low, middle, low), xp.where(is_low, high, middle)

    bracket = (losses.min(axis=0) - _REACH * width, losses.max(axis=0) + _REACH * width)
    if xp is not np:
        return jax.lax.fori_loop(0, _HALVINGS, halve, bracket)[0]
    for step in range(_HALVINGS):
        bracket = halve(step, bracket)
    return bracket[0]


def _normal(xp: Any, z: AnyArray) -> tuple[AnyArray, AnyArray]:
    """The distribution function and the density."""
    density = xp.exp(-(z**2) / 2) / (2 * np.pi) ** 0.5
    if xp is not np:
        return jax.scipy.special.ndtr(z), density
    from scipy.special import ndtr  # slow to load

    return ndtr(z), density
