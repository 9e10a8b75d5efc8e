"""A model's estimated parameters as one labelled vector, and their covariance as a model file holds it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.core.numerics.safe_arrays import AnyArray, floating, namespace
from jaxrisk.errors import InputError

_ROUNDING = 1e-8


def parameter_vector(blocks: Sequence[tuple[str, pd.Series]], correlation: pd.DataFrame) -> pd.Series:
    """By parameter and owner: each of `blocks`, which are by owner, and then the correlation of each pair."""
    labels = [(parameter, owner) for parameter, block in blocks for owner in block.index]
    values = [block.to_numpy(float) for _, block in blocks]
    labels += [("correlation", pair) for pair in pair_names(correlation.index)]
    values.append(correlation.to_numpy(float)[np.triu_indices(len(correlation), 1)])
    return pd.Series(np.concatenate(values), pd.MultiIndex.from_tuples(labels, names=["parameter", "of"]))


def pair_names(names: pd.Index) -> list[str]:
    """The pairs above the diagonal of a matrix, row by row."""
    first, second = np.triu_indices(len(names), 1)
    return [f"{names[row]} with {names[column]}" for row, column in zip(first, second, strict=True)]


class LabelledVector:
    """Picks parameters out of a NumPy or a JAX vector by their labels."""

    def __init__(self, labels: pd.Index, vector: AnyArray) -> None:
        if isinstance(vector, pd.Series):
            vector = _in_order(vector, labels)
        self._xp = namespace(vector)
        self._vector = floating(self._xp, vector)
        if self._vector.shape != labels.shape:
            raise InputError(
                f"The vector has shape {self._vector.shape}, and the model has {len(labels)} parameters. "
                "Give one number for each of model.parameters, in that order."
            )
        self._positions = {label: position for position, label in enumerate(labels)}

    def of(self, parameter: str, owners: Sequence[str] | pd.Index) -> AnyArray:
        """(owners,): zero for an owner that does not have the parameter."""
        positions = np.array([self._positions.get((parameter, owner), -1) for owner in owners], int)
        return self._xp.where(positions >= 0, self._vector[positions], 0)

    def correlation(self, names: pd.Index) -> AnyArray:
        pairs = [self._positions["correlation", pair] for pair in pair_names(names)]
        positions = np.zeros((len(names), len(names)), int)
        positions[np.triu_indices(len(names), 1)] = pairs
        return self._xp.where(np.eye(len(names), dtype=bool), 1, self._vector[positions + positions.T])

    def put_into(self, table: pd.DataFrame) -> pd.DataFrame:
        """A copy of a table by owner and parameter, with the vector's value in each cell that it has one for."""
        table = table.copy()
        for (parameter, owner), position in self._positions.items():
            if parameter in table.columns and owner in table.index:
                table.loc[owner, parameter] = self._vector[position]
        return table


def _in_order(vector: pd.Series, labels: pd.Index) -> np.ndarray:
    unmatched = set(labels) ^ set(vector.index)
    if unmatched:
        raise InputError(
            f"The parameter {min(unmatched, key=str)} is in only one of the vector and the model. "
            "Give the labels of model.parameters."
        )
    return vector.reindex(labels).to_numpy(float)


def covariance_rows(covariance: pd.DataFrame) -> dict[str, list[float]]:
    """By parameter, its row up to the diagonal."""
    matrix = covariance.to_numpy()
    return {_key(label): matrix[row, : row + 1].tolist() for row, label in enumerate(covariance.index)}


def read_covariance(rows: dict[str, list[float]], labels: pd.Index, place: str) -> pd.DataFrame:
    """The inverse of `covariance_rows`, in the order of `labels`. A row's length gives its place in the triangle."""
    remedy = 'Calibrate again, or remove "parameter_covariance".'
    keys = [_key(label) for label in labels]
    unmatched = set(keys) ^ set(rows)
    if unmatched:
        raise InputError(f'{place}: "{min(unmatched)}" is in only one of the model and its covariance. {remedy}')
    if sorted(map(len, rows.values())) != list(range(1, len(keys) + 1)):
        raise InputError(f"{place}: each row of the covariance must end at the diagonal. {remedy}")
    lower = np.zeros((len(keys), len(keys)))
    for row in rows.values():
        lower[len(row) - 1, : len(row)] = row
    order = [len(rows[key]) - 1 for key in keys]
    matrix = (lower + np.tril(lower, -1).T)[np.ix_(order, order)]
    if not _is_covariance(matrix):
        raise InputError(f"{place}: the covariance gives some mix of parameters a negative variance. {remedy}")
    return pd.DataFrame(matrix, labels, labels)


def _is_covariance(matrix: np.ndarray) -> bool:
    scale = np.sqrt(np.abs(np.diag(matrix)))
    scale[scale == 0] = 1
    return bool(np.linalg.eigvalsh(matrix / np.outer(scale, scale))[0] >= -_ROUNDING)


def _key(label: Any) -> str:
    parameter, owner = label
    return f"{parameter} of {owner}"
