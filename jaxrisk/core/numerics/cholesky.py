"""The triangular factor of a covariance matrix that may be singular."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import dot


def triangular_factor(matrix: Array) -> Array:
    """Lower triangular L with L L' = `matrix` (Zagst, eq. 7-10); NaN if the matrix is indefinite.

    A variable that the earlier ones explain in full gets a column of zeros, where Cholesky's fails.
    """
    rows, eps = jnp.arange(matrix.shape[0]), jnp.finfo(matrix.dtype).eps

    def column(rest: Array, at: Array) -> tuple[Array, Array]:
        pivot, scale = rest[at, at], matrix[at, at]
        own = pivot > 16 * eps * scale
        values = jnp.where(own & (rows >= at), rest[:, at] / jnp.sqrt(jnp.where(own, pivot, 1)), 0)
        values = jnp.where(pivot >= -jnp.sqrt(eps) * scale, values, jnp.nan)
        return rest - values[:, None] * values[None, :], values

    return jax.lax.scan(column, (matrix + matrix.T) / 2, rows)[1].T


@jax.custom_jvp
def steady_factor(matrix: Array) -> Array:
    """`triangular_factor`, with the tangent that moves the draws least.

    Any tangent with the right covariance gives the same expected gradient. The triangular one turns
    sharply near a singular matrix, and buries that gradient in sampling noise.
    """
    return triangular_factor(matrix)


@steady_factor.defjvp
def _steady_factor_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    factor, (values, vectors) = triangular_factor(*primals), jnp.linalg.eigh(*primals)
    sums = jnp.maximum(values[:, None] + values[None, :], 1e-9 * values[-1])
    turned = dot(dot(vectors.T, (tangents[0] + tangents[0].T) / 2), vectors) / sums
    return factor, dot(dot(vectors, turned), dot(vectors.T, factor))
