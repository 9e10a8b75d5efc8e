"""The keys of a model file, and the checks on its factors."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from jaxrisk.economy.step_schemes import Scheme
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.toml_json import Schema
from jaxrisk.market.tenors import Tenor, parse_tenor

FORMAT = "jaxrisk.economy"
FORMAT_VERSION = 2
_LIMITS: dict[str, dict[str, float]] = {
    "yield": {"start": 1, "theta": 10, "sigma": 0.3},
    "index": {"theta": 3, "sigma": 3},
}
"""Beyond these, a number was written in percent."""
_USUAL_NOISE = 0.001


class _Factor(Schema):
    kind: Literal["yield", "index"]
    start: float
    theta: float | None = None
    a: float = 0.0
    sigma: float | None = Field(default=None, ge=0)
    tenor: str | None = None
    currency: str | None = None
    noise: float = Field(default=_USUAL_NOISE, gt=0, lt=1)


class _CurveFactor(Schema):
    a: float = Field(gt=0)
    sigma: float = Field(gt=0)
    level: float = 0.0
    risk_premium: float = 0.0


class ModelDocument(Schema):
    format: Literal["jaxrisk.economy"] = "jaxrisk.economy"
    format_version: int = FORMAT_VERSION
    description: str = ""
    synthetic: bool = False
    scheme: Scheme = "exact"
    factors: dict[str, _Factor] = Field(min_length=1)
    curve_factors: dict[str, _CurveFactor] | None = Field(default=None, min_length=1)
    fit_today: bool = True
    correlation: Any = None
    parameter_covariance: dict[str, list[float]] | None = None


def factor_tenors(factors: pd.DataFrame) -> dict[str, Tenor]:
    """By name, the tenors in a table of factors. A factor without one is left out."""
    tenors = {name: parse_tenor(str(text)) for name, text in factors["tenor"].items()}
    return {name: tenor for name, tenor in tenors.items() if tenor is not None}


def factor_tables(document: ModelDocument, place: str) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A model's `factors` and its `curve_factors`."""
    rows = {}
    for name, factor in document.factors.items():
        is_on_curve = document.curve_factors is not None and factor.kind == "yield"
        rows[name] = _checked_factor(factor, f'{place}, factor "{name}"', is_on_curve=is_on_curve)
    factors = pd.DataFrame.from_dict(rows, orient="index").rename_axis("factor")
    if document.curve_factors is None:
        if "fit_today" in document.model_fields_set:
            raise InputError(f'{place}: fit_today has no effect without "curve_factors". Remove it.')
        return factors.drop(columns="noise"), None
    curve_rows = {name: factor.model_dump() for name, factor in document.curve_factors.items()}
    curve_factors = pd.DataFrame.from_dict(curve_rows, orient="index").rename_axis("factor")
    _check_curve_factors(curve_factors, factors, place)
    factors = factors.astype(dict.fromkeys(("theta", "a", "sigma", "noise"), float))
    return factors.loc[curve_order(factors, len(curve_factors), place)], curve_factors


def curve_order(factors: pd.DataFrame, fewest_yields: int, place: str) -> list[str]:
    """The order of a curve model's factors: its yields, shortest first, and then its indices."""
    yields = factors[factors["kind"] == "yield"]
    years = {name: tenor.years for name, tenor in factor_tenors(yields).items() if not tenor.start_months}
    without_tenor = yields.index.difference(list(years))
    if len(without_tenor):
        raise InputError(f"{place}: {listing(without_tenor)} has no tenor. A curve's yields need ones like 3M or 10Y.")
    if len(set(years.values())) < len(years) or len(set(yields["currency"].dropna())) > 1:
        raise InputError(f"{place}: {listing(years, 12)} repeat a tenor or mix currencies. Give yields of one curve.")
    if len(years) < fewest_yields:
        raise InputError(f"{place}: the curve needs {fewest_yields} yields or more. Add some, or use fewer factors.")
    return [*sorted(years, key=years.__getitem__), *factors.index.drop(yields.index)]


def _check_curve_factors(curve_factors: pd.DataFrame, factors: pd.DataFrame, place: str) -> None:
    shared = curve_factors.index.intersection(factors.index)
    if len(shared):
        raise InputError(f'{place}: "{shared[0]}" is both a factor and a curve factor. Rename one.')
    if curve_factors["a"].duplicated().any():
        raise InputError(f"{place}: two curve factors have the same a, and so move the curve alike. Join them.")
    if curve_factors["level"].iloc[1:].any():
        raise InputError(f"{place}: only the sum of the curve factors' levels has an effect. Give it to the first.")
    if abs(curve_factors["level"].iloc[0]) > _LIMITS["yield"]["start"]:
        raise InputError(f"{place}: the curve's level is over 100%. Write decimals, as in 0.04 for 4%.")


def check_curve_volatility(curve_factors: pd.DataFrame, correlation: np.ndarray, place: str) -> None:
    """Two factors may have large volatilities that cancel, so it is the one-year yield's that must be plausible."""
    a, sigma = curve_factors[["a", "sigma"]].to_numpy().T
    shocks = sigma * -np.expm1(-a) / a
    volatility = np.sqrt(shocks @ correlation[: len(a), : len(a)] @ shocks)
    if volatility > _LIMITS["yield"]["sigma"]:
        raise InputError(
            f"{place}: the curve factors give the one-year yield a volatility of {volatility:.0%}. "
            "Write decimals, as in 0.01 for 1%."
        )


def _checked_factor(factor: _Factor, place: str, *, is_on_curve: bool) -> dict[str, Any]:
    """The factor's row of the table, with its tenor and currency in their standard spelling."""
    idle = ("theta", "a", "sigma") if is_on_curve else ("noise",)
    row: dict[str, Any] = factor.model_dump() | dict.fromkeys(idle)
    for name in idle:
        if name in factor.model_fields_set:
            reason = "the curve factors move every yield" if is_on_curve else 'it is for yields under "curve_factors"'
            raise InputError(f"{place}: {name} has no effect, as {reason}. Remove it.")
    for name, limit in _LIMITS[factor.kind].items():
        if name in idle:
            continue
        if row[name] is None:
            raise InputError(f'{place}: "{name}" is missing. Add it.')
        if abs(row[name]) > limit:
            raise InputError(f"{place}: {name} is {row[name]:g}. Write decimals, as in 0.04 for 4%.")
    if factor.kind == "index" and (factor.a or factor.start <= 0 or factor.tenor):
        raise InputError(f"{place}: an index has a positive start, no tenor and no mean reversion. Is it a yield?")
    if factor.kind == "index" and factor.currency:
        raise InputError(f"{place}: currency has no effect on an index, as it only picks a yield's curve. Remove it.")
    tenor = parse_tenor(factor.tenor or "")
    if factor.tenor and tenor is None:
        raise InputError(f'{place}: tenor is "{factor.tenor}". Write it like 3M or 10Y.')
    row["tenor"] = None if tenor is None else str(tenor)
    if factor.currency:
        row["currency"] = factor.currency.upper()
    return row
