"""The parameters of a model of the whole curve: from its tables to a vector, and from a vector to arrays."""

from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.numerics.safe_arrays import AnyArray, namespace
from jaxrisk.core.vasicek.curve_economy import CurveEconomy, CurveTerms, implied_factors, with_curve
from jaxrisk.core.vasicek.curve_yields import CurveFactors
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.model_document import factor_tenors
from jaxrisk.economy.model_parameters import LabelledVector


def curve_blocks(factors: pd.DataFrame, curve_factors: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """All parameters but the correlations. The levels after the first are zero by convention, and so not among them."""
    is_yield = factors["kind"] == "yield"
    return [
        ("a", curve_factors["a"]),
        ("level", curve_factors["level"].iloc[:1]),
        ("risk_premium", curve_factors["risk_premium"]),
        ("noise", factors.loc[is_yield, "noise"]),
        ("theta", factors.loc[~is_yield, "theta"]),
        ("sigma", curve_factors["sigma"]),
        ("sigma", factors.loc[~is_yield, "sigma"]),
    ]


def curve_economy(
    factors: pd.DataFrame, curve_names: pd.Index, values: LabelledVector, start: AnyArray, *, fit_today: bool
) -> CurveEconomy:
    """`start` is the yields and log indices today. The curve's factors start where they fit those yields best."""
    tenors = factor_tenors(factors)
    indices = factors.index[len(tenors) :]
    years = np.array([tenor.years for tenor in tenors.values()], start.dtype)
    a, sigma, level, premium = (values.of(name, curve_names) for name in ("a", "sigma", "level", "risk_premium"))
    curve = CurveFactors(a, sigma, level, premium, values.correlation(curve_names))
    today = start[: len(tenors)]
    noise = values.of("noise", list(tenors))
    xp = namespace(curve, start)
    names = curve_names.append(indices)
    states = Economy(
        start=xp.concatenate([factors_today(curve, years, today, noise), start[len(tenors) :]]),
        theta=xp.concatenate([curve.a * curve.level, values.of("theta", indices)]),
        a=values.of("a", names),
        sigma=values.of("sigma", names),
        correlation=values.correlation(names),
    )
    return with_curve(states, CurveTerms(curve.risk_premium, years, today if fit_today else None))


def factors_today(curve: CurveFactors, years: AnyArray, yields: AnyArray, noise: AnyArray) -> AnyArray:
    """`implied_factors`, in double precision if all is NumPy's."""
    if namespace(curve, yields, noise) is not np:
        return implied_factors(curve, years, yields, noise)
    with jax.enable_x64(True):
        return np.asarray(_implied_factors(curve, years, yields, noise))


@partial(Program, effort=0)
def _implied_factors(curve: CurveFactors, years: Array, yields: Array, noise: Array) -> Array:
    return implied_factors(curve, years, yields, noise)
