"""The regularised incomplete beta function, with the derivatives to its shape parameters that JAX's lacks."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy import special

# A double-exponential rule for integrals over (0, inf): the trapezoid rule in t, at distances exp(t - exp(-t)).
# It reaches far enough for a and b from 1e-6 up.
_SPACING = 0.2
_GRID = _SPACING * np.arange(-17, 86)
_DISTANCES = np.exp(_GRID - np.exp(-_GRID))
_WEIGHTS = _SPACING * _DISTANCES * (1 + np.exp(-_GRID))


@jax.custom_jvp
def incomplete_beta(a: Array, b: Array, x: Array) -> Array:
    """P(T <= x), where T has the Beta(a, b) distribution.

    The arguments have one rank, and broadcast. At x = 0 and x = 1 every derivative is taken as zero.
    """
    return special.betainc(a, b, x)


@incomplete_beta.defjvp
def _incomplete_beta_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[Array, Array]:
    d_a, d_b, d_x = tangents
    to_a, to_b, to_x = _derivatives(*primals)
    return incomplete_beta(*primals), to_a * d_a + to_b * d_b + to_x * d_x


@jax.jit
def _derivatives(a: Array, b: Array, x: Array) -> tuple[Array, Array, Array]:
    """The derivatives to a, b and x, in a form that JAX can differentiate again.

    That to a is the integral up to x of the density times the score, log(t) - E[log(T)], and likewise for b.
    A score has a mean of zero, so this is also minus the integral from x on. The one that leads away from the
    peak is taken, since its density falls smoothly.
    """
    is_inside = (x > 0) & (x < 1)
    x = jnp.where(is_inside, x, 0.5)  # the unused branch must have a finite gradient too
    log_beta = special.betaln(a, b)
    to_x = jnp.exp((a - 1) * jnp.log(x) + (b - 1) * jnp.log1p(-x) - log_beta)

    # The integrals run over logit(t), whose density is smooth and log-concave for all a and b.
    # Their direction and scale are those of Beta(a + 1, b + 1), which has a clear peak even where a or b is tiny.
    slope = (a + 1) - (a + b + 2) * x
    curvature = (a + b + 2) * x * (1 - x)
    decay_length = 1 / (jnp.abs(slope) + jnp.sqrt(curvature))
    outwards = jax.lax.stop_gradient(jnp.where(slope > 0, -decay_length, decay_length))
    node_shape = (-1,) + (1,) * outwards.ndim
    distances = jnp.asarray(_DISTANCES.reshape(node_shape), outwards.dtype)
    weights = jnp.asarray(_WEIGHTS.reshape(node_shape), outwards.dtype)
    logits = special.logit(x)[None] + outwards[None] * distances
    log_t = jax.nn.log_sigmoid(logits)
    log_complement = jax.nn.log_sigmoid(-logits)
    density = jnp.exp(a[None] * log_t + b[None] * log_complement - log_beta[None])

    def derivative_to(parameter: Array, logarithm: Array) -> Array:
        mean_logarithm = special.digamma(parameter) - special.digamma(a + b)
        score = logarithm - mean_logarithm[None]
        return -outwards * (weights * density * score).sum(axis=0)

    to_a = derivative_to(a, log_t)
    to_b = derivative_to(b, log_complement)
    return jnp.where(is_inside, to_a, 0), jnp.where(is_inside, to_b, 0), jnp.where(is_inside, to_x, 0)
