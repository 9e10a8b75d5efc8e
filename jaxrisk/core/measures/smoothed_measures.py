"""Measures of equally likely returns, smoothed so that their second derivatives can be estimated.

Normal noise is added to the returns, after they are drawn towards their mean so that the variance stays. That leaves
a normal law as it is, so the noise may be wide. It takes a fifth off any skewness.
"""

import jax.numpy as jnp
from jax import Array
from jax.scipy.stats import norm

from jaxrisk.core.measures.smoothed_es import smoothed_es, smoothed_var
from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt

_NOISE = 0.37
"""Of the returns' deviation."""


def smoothed_measure(measure: str, returns: Array, confidence: AnyArray) -> Array:
    """`measure` is named as for a `Criterion`, and `returns` are (scenarios,) in excess of any benchmark."""
    mean = returns.mean()
    variance = returns.var()
    moments = {"return": mean, "variance": variance, "volatility": safe_sqrt(variance)}
    if measure in moments:
        return moments[measure]
    width = _NOISE * safe_sqrt(variance) + 1e-12  # cash alone has no variance
    centres = mean + (1 - _NOISE**2) ** 0.5 * (returns - mean)
    if measure in ("var", "es"):
        of_tail = smoothed_var if measure == "var" else smoothed_es
        return of_tail(jnp, centres, 1 / len(returns), confidence, width)
    chance = norm.cdf(-centres / width)
    shortfall = width * norm.pdf(centres / width) - centres * chance
    by_order = {"lpm0": chance, "lpm1": shortfall, "lpm2": width**2 * chance - centres * shortfall}
    return by_order[measure].mean()
