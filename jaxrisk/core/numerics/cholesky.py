"""The triangular factor of a covariance matrix that may be singular."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import dot


def triangular_factor(matrix: Array) -> Array:
    """Lower triangular L with L L' = `matrix` (Zagst, eq. 7-10); NaN if the matrix is indefinite.

    A variable that the earlier ones explain in full gets a column of zeros, where Cholesky's fails.
    """
    rows = jnp.arange(matrix.shape[0])
    eps = jnp.finfo(matrix.dtype).eps

    def eliminate(remainder: Array, index: Array) -> tuple[Array, Array]:
        pivot = remainder[index, index]
        variance = matrix[index, index]
        has_residual_variance = pivot > 16 * eps * variance
        root = jnp.sqrt(jnp.where(has_residual_variance, pivot, 1))
        column = jnp.where(has_residual_variance & (rows >= index), remainder[:, index] / root, 0)
        column = jnp.where(pivot >= -jnp.sqrt(eps) * variance, column, jnp.nan)
        return remainder - column[:, None] * column[None, :], column

    _, columns = jax.lax.scan(eliminate, (matrix + matrix.T) / 2, rows)
    return columns.T


@jax.custom_jvp
def low_noise_factor(matrix: Array) -> Array:
    """`triangular_factor`, with the tangent that moves the draws least.

    Any tangent with the right covariance gives the same expected gradient. The triangular one turns
    sharply near a singular matrix, and buries that gradient in sampling noise.
    """
    return triangular_factor(matrix)


@low_noise_factor.defjvp
def _low_noise_factor_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """The tangent is S @ factor, for the symmetric S that solves S @ matrix + matrix @ S = the matrix's tangent."""
    (matrix,) = primals
    (tangent,) = tangents
    factor = triangular_factor(matrix)
    eigenvalues, eigenvectors = jnp.linalg.eigh(matrix)
    sums = jnp.maximum(eigenvalues[:, None] + eigenvalues[None, :], 1e-9 * eigenvalues[-1])
    symmetric_tangent = (tangent + tangent.T) / 2
    in_eigenbasis = dot(dot(eigenvectors.T, symmetric_tangent), eigenvectors) / sums
    return factor, dot(dot(eigenvectors, in_eigenbasis), dot(eigenvectors.T, factor))
