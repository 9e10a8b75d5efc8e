"""The repair of a correlation matrix that is not positive semidefinite."""

import numpy as np

from jaxrisk.notes import WarningNote

_ROUNDING = 1e-12
_LEAST_EIGENVALUE = 1e-5
_MOST_PROJECTIONS = 2000
_LAST_DIGIT = 0.005
"""What rounding to two decimals can do to a correlation."""


def repaired(matrix: np.ndarray) -> tuple[np.ndarray, str | None]:
    """The matrix if it is valid; else the nearest valid one, and a note that says so."""
    least = np.linalg.eigvalsh(matrix)[0]
    if least >= -_ROUNDING:
        return matrix, None
    nearest = _nearest_correlation(matrix)
    largest_move = np.abs(nearest - matrix).max()
    note = (
        f"The correlation matrix has an eigenvalue of {least:.2g}, which no random variables can have. It is "
        f"repaired to the nearest valid one, which moves no entry by more than {largest_move:.2g}."
    )
    if largest_move > _LAST_DIGIT:
        return nearest, WarningNote(note)
    return nearest, note


def repaired_beside(matrix: np.ndarray, kept: int) -> tuple[np.ndarray, str | None]:
    """`repaired`, with no change among the first `kept` variables if they are valid on their own.

    Two factors of a curve may nearly cancel, and a small change in their correlation is then a large one in its risk.
    """
    own = np.s_[:kept, :kept]
    if not kept or np.linalg.eigvalsh(matrix[own])[0] <= _ROUNDING:
        return repaired(matrix)
    from_independent = np.eye(len(matrix))
    from_independent[own] = np.linalg.cholesky(matrix[own])
    to_independent = np.linalg.inv(from_independent)
    nearest, note = repaired(to_independent @ matrix @ to_independent.T)
    if note is None:
        return matrix, None
    values, vectors = np.linalg.eigh(nearest[own])
    from_independent[own] = from_independent[own] @ (vectors / np.sqrt(values) @ vectors.T)
    restored = from_independent @ nearest @ from_independent.T
    restored = (restored + restored.T) / 2
    restored[own] = matrix[own]
    return restored, note


def _nearest_correlation(matrix: np.ndarray) -> np.ndarray:
    """The nearest valid matrix in the Frobenius norm, by Higham's alternating projections.

    Eigenvalues are kept just above zero, so that the triangular factor stays differentiable.
    """
    unit_diagonal = matrix
    correction = np.zeros_like(matrix)
    for _ in range(_MOST_PROJECTIONS):
        corrected = unit_diagonal - correction
        values, vectors = np.linalg.eigh(corrected)
        definite = vectors * np.maximum(values, _LEAST_EIGENVALUE) @ vectors.T
        correction = definite - corrected
        unit_diagonal = definite - np.diag(np.diag(definite) - 1)
        if np.abs(unit_diagonal - definite).max() < _ROUNDING:
            break
    scale = np.sqrt(np.diag(definite))
    nearest = (definite + definite.T) / 2 / np.outer(scale, scale)
    np.fill_diagonal(nearest, 1)
    return nearest
