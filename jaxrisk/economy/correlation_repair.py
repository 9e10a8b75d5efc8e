"""The repair of a correlation matrix that is not positive semidefinite."""

import numpy as np

from jaxrisk.notes import WarningNote

_ROUNDING, _FLOOR = 1e-12, 1e-5
_LAST_DIGIT = 0.005
"""What rounding to two decimals can do to a correlation."""


def repaired(matrix: np.ndarray) -> tuple[np.ndarray, str | None]:
    """The matrix if it is valid; else the nearest valid one, and a note that says so.

    Nearest is in the Frobenius norm, by Higham's alternating projections. Eigenvalues are kept just
    above zero, so that the triangular factor stays differentiable.
    """
    least = np.linalg.eigvalsh(matrix)[0]
    if least >= -_ROUNDING:
        return matrix, None
    nearest, correction = matrix, np.zeros_like(matrix)
    for _ in range(2000):
        values, vectors = np.linalg.eigh(nearest - correction)
        definite = vectors * np.maximum(values, _FLOOR) @ vectors.T
        correction = definite - (nearest - correction)
        nearest = definite - np.diag(np.diag(definite) - 1)
        if np.abs(nearest - definite).max() < _ROUNDING:
            break
    scale = np.sqrt(np.diag(definite))
    nearest = (definite + definite.T) / 2 / np.outer(scale, scale)
    np.fill_diagonal(nearest, 1)
    largest_move = np.abs(nearest - matrix).max()
    note = (
        f"The correlation matrix has an eigenvalue of {least:.2g}, which no random variables can have. It is "
        f"repaired to the nearest valid one, which moves no entry by more than {largest_move:.2g}."
    )
    return nearest, WarningNote(note) if largest_move > _LAST_DIGIT else note
