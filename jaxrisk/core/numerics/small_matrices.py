"""Matrices of up to a few rows, written out entry by entry. In a loop that is many times faster than a library call."""

import jax
import jax.numpy as jnp
from jax import Array


@jax.jit  # here and below, so that each is traced once
def inverse_and_determinant(matrix: Array) -> tuple[Array, Array]:
    """By Gauss-Jordan elimination, for a matrix that needs no pivoting."""
    positions = range(len(matrix))
    rows = [[matrix[row, column] for column in positions] for row in positions]
    determinant = jnp.ones((), matrix.dtype)
    for at in positions:
        pivot = rows[at][at]
        determinant *= pivot
        reciprocal = 1 / pivot
        scaled = [reciprocal if column == at else rows[at][column] * reciprocal for column in positions]
        for row in positions:
            multiple = rows[row][at]
            rows[row] = [
                -multiple * reciprocal if column == at else rows[row][column] - multiple * scaled[column]
                for column in positions
            ]
        rows[at] = scaled
    return jnp.array(rows), determinant


@jax.jit
def times_vector(matrix: Array, vector: Array) -> Array:
    total = matrix[:, 0] * vector[0]
    for at in range(1, len(vector)):
        total += matrix[:, at] * vector[at]
    return total


@jax.jit
def times_matrix(left: Array, right: Array) -> Array:
    total = jnp.outer(left[:, 0], right[0])
    for at in range(1, len(right)):
        total += jnp.outer(left[:, at], right[at])
    return total
