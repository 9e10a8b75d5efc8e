"""A model with named factors, and its JSON format."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.correlation_repair import repaired
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document
from jaxrisk.files.output.atomic_files import write_files
from jaxrisk.market.tenors import parse_tenor

FORMAT, FORMAT_VERSION = "jaxrisk.economy", 1
_LIMITS: dict[str, dict[str, float]] = {
    "yield": {"start": 1, "theta": 10, "sigma": 0.3},
    "index": {"theta": 3, "sigma": 3},
}
"""Beyond these, a number was written in percent."""


class _Factor(Schema):
    kind: Literal["yield", "index"]
    start: float
    theta: float
    a: float = 0.0
    sigma: float = Field(ge=0)
    tenor: str | None = None
    currency: str | None = None


class _Document(Schema):
    format: Literal["jaxrisk.economy"] = "jaxrisk.economy"
    format_version: int = FORMAT_VERSION
    description: str = ""
    synthetic: bool = False
    scheme: Literal["exact", "euler"] = "exact"
    factors: dict[str, _Factor] = Field(min_length=1)
    correlation: Any = None


@dataclass(frozen=True, eq=False)
class EconomyModel:
    """Make one with `calibrate`, `load` or `from_dict`."""

    factors: pd.DataFrame
    """By name: kind, start (a yield, or an index's level), theta, a, sigma, tenor, currency."""
    correlation: pd.DataFrame
    scheme: str = "exact"
    """The one that it was fitted under, and by default is simulated under."""
    description: str = ""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    input_files: tuple[InputFile, ...] = field(default=(), repr=False)

    @property
    def economy(self) -> Economy:
        """The parameters as a pytree, with indices in logarithms."""
        start, theta, a, sigma = self.factors[["start", "theta", "a", "sigma"]].to_numpy(float).T
        names = self.factors.index
        start = np.log(start, out=start.copy(), where=(self.factors["kind"] == "index").to_numpy())
        return Economy(start, theta, a, sigma, self.correlation.loc[names, names].to_numpy(float))

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "EconomyModel":
        document, source, notes = read_document(Path(path))
        return _parse(document, source.name, notes, (source,))

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "EconomyModel":
        return _parse(document, "model", (), ())

    def to_dict(self) -> dict[str, Any]:
        factors = self.factors.to_dict("index")
        return {
            **{"format": FORMAT, "format_version": FORMAT_VERSION, "description": self.description},
            **{"synthetic": self.synthetic, "scheme": self.scheme},
            "factors": {name: {k: v for k, v in row.items() if not pd.isna(v)} for name, row in factors.items()},
            "correlation": self.correlation.to_dict("index"),
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        write_files(Path(path).parent, {Path(path).name: self._text()})

    def _text(self) -> str:
        """JSON with a line for each factor and each row of correlations."""

        def text(value: Any) -> str:
            if not isinstance(value, dict):
                return json.dumps(value, ensure_ascii=False)
            rows = (f"    {text(key)}: {json.dumps(row, ensure_ascii=False)}" for key, row in value.items())
            return "{\n" + ",\n".join(rows) + "\n  }"

        return "{\n" + ",\n".join(f"  {text(key)}: {text(value)}" for key, value in self.to_dict().items()) + "\n}\n"


def _parse(given: Mapping[str, Any], place: str, notes: tuple[str, ...], inputs: tuple[InputFile, ...]) -> EconomyModel:
    if given.get("format", FORMAT) != FORMAT:
        raise InputError(f'{place} is a "{given["format"]}" file, not a model. Use the model.json of a calibration.')
    check_version(given, "format_version", FORMAT_VERSION, place)
    document = checked(_Document, given, place)
    rows = {name: _checked_factor(factor, f'{place}, factor "{name}"') for name, factor in document.factors.items()}
    factors = pd.DataFrame.from_dict(rows, orient="index").rename_axis("factor")
    matrix, repair = repaired(_correlation(document.correlation, list(rows), place))
    correlation = pd.DataFrame(matrix, factors.index, list(rows))
    notes += (repair,) if repair else ()
    return EconomyModel(factors, correlation, document.scheme, document.description, document.synthetic, notes, inputs)


def _checked_factor(factor: _Factor, place: str) -> dict[str, Any]:
    for name, limit in _LIMITS[factor.kind].items():
        if abs(getattr(factor, name)) > limit:
            raise InputError(f"{place}: {name} is {getattr(factor, name):g}. Write decimals, as in 0.04 for 4%.")
    if factor.kind == "index" and (factor.a or factor.start <= 0 or factor.tenor):
        raise InputError(f"{place}: an index has a positive start, no tenor and no mean reversion. Is it a yield?")
    if factor.kind == "index" and factor.currency:
        raise InputError(f"{place}: currency has no effect on an index, as it only picks a yield's curve. Remove it.")
    tenor = parse_tenor(factor.tenor or "")
    if factor.tenor and not tenor:
        raise InputError(f'{place}: tenor is "{factor.tenor}". Write it like 3M or 10Y.')
    return factor.model_dump() | {
        "tenor": tenor and str(tenor),
        "currency": factor.currency and factor.currency.upper(),
    }


def _correlation(given: Any, names: list[str], place: str) -> np.ndarray:
    """From rows in the factors' order, or from pairs by name, where one half will do and the rest are zero."""
    count, shape = len(names), 'Give it by name, as in {"A": {"B": 0.5}}, or as one row of numbers per factor'
    if given is None and count > 1:
        raise InputError(f'{place}: "correlation" is missing. {shape}; {{}} makes the factors independent.')
    by_name = given if isinstance(given, dict) else {}
    for name in (name for first, row in by_name.items() for name in (first, *(row if isinstance(row, dict) else ()))):
        if name not in names:
            raise InputError(f'{place}: a correlation names "{name}", which is no factor. {suggest(name, names)}')
    try:
        rows = [[by_name.get(first, {}).get(second, np.nan) for second in names] for first in names]
        matrix = np.array(rows if given is None or given is by_name else given, float)
    except (TypeError, AttributeError, ValueError):
        raise InputError(f"{place}: the correlation is unreadable. {shape}.") from None
    if matrix.shape != (count, count):
        raise InputError(f"{place}: the correlation has shape {matrix.shape} for {count} factors. {shape}.")
    matrix = np.where(np.isnan(matrix), np.where(np.isnan(matrix.T), np.eye(count), matrix.T), matrix)
    wrong = (
        (np.abs(matrix - matrix.T) > 1e-12)
        | (np.abs(matrix) > 1 + 1e-12)
        | (np.diag(np.abs(np.diag(matrix) - 1)) > 1e-12)
    )
    for row, column in np.argwhere(wrong)[:1]:
        raise InputError(
            f'{place}: the correlation of "{names[row]}" with "{names[column]}" is {matrix[row, column]:g}. '
            "It must be from -1 to 1, the same both ways, and 1 with itself."
        )
    return matrix
