"""The normal distribution's tail, in the form that option pricing is fastest with."""

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.arrays import horner

FAR = 40.0
"""Standard deviations beyond which the normal density underflows in double precision."""

# A rational least-squares fit to the relative error on [0, FAR], made in 150-digit arithmetic.
_NUMERATOR = (
    0.5,
    0.7187440576221644,
    0.5095974697646974,
    0.2269548470197438,
    0.06874490059555308,
    0.014458022358955278,
    0.002066442941999958,
    0.00018495717635831806,
    8.073002811081599e-06,
)
_DENOMINATOR = (
    1.0,
    2.235372676047482,
    2.3027642853788417,
    1.4395249468627034,
    0.604205503158945,
    0.17745722569733208,
    0.03670450709201106,
    0.00520004031174876,
    0.0004636188879988852,
    2.023601710665494e-05,
)


def scaled_tail(x: Array) -> Array:
    """P(Z > |x|) * exp(x^2 / 2) for |x| <= FAR, to 5e-15 relative.

    Unlike `erfc` it has one branch and no exponential, so two tails can share one `exp`.
    """
    distance = jnp.where(x < 0, -x, x)
    return horner(_NUMERATOR, distance) / horner(_DENOMINATOR, distance)
