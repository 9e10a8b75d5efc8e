"""A model with named factors, and its JSON format."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace
from jaxrisk.core.numerics.shape_checks import require_shape
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.correlation_input import read_correlation
from jaxrisk.economy.correlation_repair import repaired_beside
from jaxrisk.economy.curve_parameters import curve_blocks, curve_economy
from jaxrisk.economy.model_document import FORMAT, FORMAT_VERSION, ModelDocument, check_curve_volatility, factor_tables
from jaxrisk.economy.model_parameters import LabelledVector, covariance_rows, parameter_vector, read_covariance
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import check_version, checked, read_document
from jaxrisk.files.output.atomic_files import write_files


@dataclass(frozen=True, eq=False)
class EconomyModel:
    """Correlated Vasicek yields and lognormal indices, by name. Make one with `calibrate`, `load` or `from_dict`.

    Each factor Y is a yield, or the logarithm of an index, and follows dY = (theta - a Y) dt + sigma dW,
    in years and decimals. In a model of the whole curve the yields follow from `curve_factors` instead.

    Attributes:
        factors: by name, the `kind` ("yield" or "index"), `start` (today's yield, or the index's level), `theta`,
            `a` and `sigma`, and for a yield any `tenor` and `currency`. A yield of a curve model has the `noise`
            of its quotes in place of theta, a and sigma.
        correlation: the correlation of the factors' shocks, by name on both axes. A curve model's is of its
            curve factors and its indices.
        scheme: "exact" or "euler": the scheme that the model was fitted under, and by default is simulated under.
        description: free text, which an outlook repeats in its notes.
        synthetic: whether the model was fitted to generated data.
        notes: how its file was read, and any repair of its correlation.
        input_files: the file that it was loaded from, if any.
        parameter_covariance: the covariance of the estimates, with the labels of `parameters` on both axes. It is
            None unless the model comes from a calibration.
        curve_factors: by name, the `a`, `sigma`, `level` and `risk_premium` of the processes whose sum is the short
            rate. It is None where each yield is a process of its own.
        fit_today: whether a curve model's short rate has the shift that fits today's yields exactly.

    Example:
        >>> stocks = {"kind": "index", "start": 100, "theta": 0.06, "sigma": 0.2}
        >>> jaxrisk.EconomyModel.from_dict({"factors": {"stocks": stocks}}).save("model.json")
        >>> jaxrisk.EconomyModel.load("model.json").economy.start.round(4).tolist()  # log(100)
        [4.6052]
    """

    factors: pd.DataFrame
    correlation: pd.DataFrame
    scheme: str = "exact"
    description: str = ""
    synthetic: bool = False
    notes: tuple[str, ...] = ()
    input_files: tuple[InputFile, ...] = field(default=(), repr=False)
    parameter_covariance: pd.DataFrame | None = field(default=None, repr=False)
    curve_factors: pd.DataFrame | None = None
    fit_today: bool = True

    @property
    def economy(self) -> Economy:
        """The parameters as a pytree, with indices in logarithms. A curve model's has curve factors for yields."""
        if self.curve_factors is not None:
            return self.economy_at(self.parameters.to_numpy())
        theta, a, sigma = self.factors[["theta", "a", "sigma"]].to_numpy(float).T
        names = self.factors.index
        return Economy(start_levels(self), theta, a, sigma, self.correlation.loc[names, names].to_numpy(float))

    @property
    def parameters(self) -> pd.Series:
        """Every estimated parameter, by `parameter` and what it is `of`. Today's levels are not among them."""
        factors = self.factors
        if self.curve_factors is None:
            yields = factors[factors["kind"] == "yield"]
            blocks = [("theta", factors["theta"]), ("a", yields["a"]), ("sigma", factors["sigma"])]
        else:
            blocks = curve_blocks(factors, self.curve_factors)
        names = state_names(self)
        return parameter_vector(blocks, self.correlation.loc[names, names])

    def economy_at(self, vector: AnyArray, start: AnyArray | None = None) -> Economy:
        """`economy` at other parameters. It works under `jax.jit`, `jax.vmap` and `jax.grad`.

        Args:
            vector: (parameters,) in the order of `parameters`, or a Series with its labels.
            start: (factors,) yields and logarithms of indices, in place of today's.

        Returns:
            The first argument of an outlook's `values` and `paths`.
        """
        values = LabelledVector(self.parameters.index, vector)
        names = self.factors.index
        theta, a, sigma = (values.of(parameter, names) for parameter in ("theta", "a", "sigma"))
        if start is None:
            start = start_levels(self)
        start = namespace(theta, start).asarray(start, theta.dtype)
        require_shape("start", start, names.shape, "Give a level for each of model.factors, in that order.")
        if self.curve_factors is None:
            return Economy(start, theta, a, sigma, values.correlation(names))
        return curve_economy(self.factors, self.curve_factors.index, values, start, fit_today=self.fit_today)

    def with_parameters(self, vector: AnyArray) -> "EconomyModel":
        """The model at other parameters, from the same levels today. An indefinite correlation is repaired.

        Args:
            vector: as for `economy_at`.

        Returns:
            A model with the same factors and the same `parameter_covariance`.
        """
        if not isinstance(vector, pd.Series):
            vector = np.asarray(vector, float)
        values = LabelledVector(self.parameters.index, vector)
        names = state_names(self)
        if not np.isfinite(np.asarray(vector)).all() or (values.of("sigma", names) < 0).any():
            raise InputError("with_parameters: a parameter is not finite, or a sigma is negative. Correct it.")
        curve_factors = None
        if self.curve_factors is not None:
            curve_factors = values.put_into(self.curve_factors)
            if (curve_factors["a"] <= 0).any():
                raise InputError("with_parameters: the a of a curve factor is not positive. Correct it.")
        correlation, repair_note = repaired_beside(values.correlation(names), _count(curve_factors))
        return replace(
            self,
            factors=values.put_into(self.factors),
            curve_factors=curve_factors,
            correlation=pd.DataFrame(correlation, names, list(names)),
            notes=(*self.notes, repair_note) if repair_note else self.notes,
        )

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "EconomyModel":
        """Read and check a model file, such as `save` or `jaxrisk calibrate --out` writes."""
        document, file, notes = read_document(Path(path))
        return _parse(document, file.name, notes, (file,))

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> "EconomyModel":
        """Check a dict with the keys of a model file. An indefinite correlation is repaired, with a note."""
        return _parse(document, "model", (), ())

    def to_dict(self) -> dict[str, Any]:
        """The contents of the model's file, as `from_dict` takes them."""
        factors = self.factors.to_dict("index")
        since_version_2: dict[str, Any] = {}
        if self.curve_factors is not None:
            since_version_2 = {"curve_factors": self.curve_factors.to_dict("index"), "fit_today": self.fit_today}
        if self.parameter_covariance is not None:
            since_version_2["parameter_covariance"] = covariance_rows(self.parameter_covariance)
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION if since_version_2 else 1,
            "description": self.description,
            "synthetic": self.synthetic,
            "scheme": self.scheme,
            "factors": {name: _without_blanks(row) for name, row in factors.items()},
            "correlation": self.correlation.to_dict("index"),
            **since_version_2,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to a JSON file, which replaces any file of that name."""
        write_files(Path(path).parent, {Path(path).name: model_json(self)})


def model_json(model: EconomyModel) -> str:
    """The text of a model's file: JSON with a line for each factor and each row of correlations."""
    entries = []
    for key, value in model.to_dict().items():
        if isinstance(value, dict):
            rows = [f"    {_json(name)}: {_json(row)}" for name, row in value.items()]
            text = "{\n" + ",\n".join(rows) + "\n  }"
        else:
            text = _json(value)
        entries.append(f"  {_json(key)}: {text}")
    return "{\n" + ",\n".join(entries) + "\n}\n"


def state_names(model: EconomyModel) -> pd.Index:
    """The processes that have shocks of their own: all factors, or the curve factors and the indices."""
    if model.curve_factors is None:
        return model.factors.index
    return model.curve_factors.index.append(model.factors.index[model.factors["kind"] == "index"])


def start_levels(model: EconomyModel) -> np.ndarray:
    """(factors,): today's yields, and the logarithms of the indices."""
    start = model.factors["start"].to_numpy(float)
    return np.log(start, out=start.copy(), where=(model.factors["kind"] == "index").to_numpy())


def factor_index(model: EconomyModel, name: str, place: str, kind: str | None = None) -> int:
    """The position of a factor that the user named, and that must be of `kind` if one is given."""
    names = model.factors.index
    if name not in names:
        raise InputError(f'{place}: the model has no factor "{name}". {suggest(name, names)}')
    if kind and model.factors.loc[name, "kind"] != kind:
        raise InputError(f'{place}: "{name}" is no {kind}. Name a factor of that kind.')
    return int(names.get_loc(name))


def _count(curve_factors: pd.DataFrame | None) -> int:
    return 0 if curve_factors is None else len(curve_factors)


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False)


def _without_blanks(row: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if not pd.isna(value)}


def _parse(given: Mapping[str, Any], place: str, notes: tuple[str, ...], inputs: tuple[InputFile, ...]) -> EconomyModel:
    if given.get("format", FORMAT) != FORMAT:
        raise InputError(f'{place} is a "{given["format"]}" file, not a model. Use the model.json of a calibration.')
    if given.get("format_version") != 1:
        check_version(given, "format_version", FORMAT_VERSION, place)
    document = checked(ModelDocument, given, place)
    factors, curve_factors = factor_tables(document, place)
    names = state_names(EconomyModel(factors, pd.DataFrame(), curve_factors=curve_factors))
    if curve_factors is not None and isinstance(document.correlation, list):
        raise InputError(f'{place}: give the correlation of a curve model by name, as in {{"A": {{"B": 0.5}}}}.')
    given_matrix = read_correlation(document.correlation, list(names), place)
    matrix, repair_note = repaired_beside(given_matrix, _count(curve_factors))
    if repair_note:
        notes += (repair_note,)
    if curve_factors is not None:
        check_curve_volatility(curve_factors, matrix, place)
    model = EconomyModel(
        factors=factors,
        curve_factors=curve_factors,
        fit_today=document.fit_today,
        correlation=pd.DataFrame(matrix, names, list(names)),
        scheme=document.scheme,
        description=document.description,
        synthetic=document.synthetic,
        notes=notes,
        input_files=inputs,
    )
    if document.parameter_covariance is None:
        return model
    covariance = read_covariance(document.parameter_covariance, model.parameters.index, place)
    return replace(model, parameter_covariance=covariance)
