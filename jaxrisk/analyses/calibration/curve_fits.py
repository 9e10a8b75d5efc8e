"""The one-factor bond formula, fitted to each date's curve."""

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.vasicek.vasicek_bonds import MOST_REVERSION, MOST_VOLATILITY, CurveFit, fit_vasicek_curve
from jaxrisk.economy.calibration_sample import Sample
from jaxrisk.economy.model_document import factor_tenors
from jaxrisk.economy.zero_rates import PAR, bootstrapped
from jaxrisk.errors import InputError, counted

_COLUMNS = ("rate", "theta", "a", "sigma", "error")


def fit_curves(sample: Sample, quotes: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The fits by date, and notes. `quotes` says whether the yields are "zero" or "par"; None asks for no fits.

    Dates without a fit are left out and counted.
    """
    dates = sample.levels.index
    if quotes is None:
        return pd.DataFrame({name: [] for name in _COLUMNS}, dates[:0]), []
    tenors = dict(sorted(factor_tenors(sample.factors).items(), key=lambda pair: pair[1].years))
    if quotes not in ("zero", "par") or len(set(tenors.values())) != len(tenors) or len(tenors) < 4:
        raise InputError(
            'fit_curve is "zero" or "par", and needs four or more rates whose headers name distinct tenors.'
        )
    yields = sample.levels[list(tenors)].to_numpy()
    years = np.array([tenor.years for tenor in tenors.values()])
    if quotes == "par":
        years, yields = bootstrapped(list(tenors.values()), yields, PAR, np.datetime64(dates[-1].date()))
    with jax.enable_x64(True):
        fit = jax.device_get(_fit(years, yields))
    table = pd.DataFrame({name: getattr(fit, name) for name in _COLUMNS}, dates)[fit.converged]
    return table, _notes(table, len(dates))


@Program
def _fit(years: Array, yields: Array) -> CurveFit:
    return fit_vasicek_curve(years, yields)


def _notes(fits: pd.DataFrame, date_count: int) -> list[str]:
    notes = []
    unfitted = date_count - len(fits)
    if unfitted:
        notes.append(f"{counted(unfitted, 'date')} have no curve fit, as they lack quotes or did not converge.")
    a_at_bound = fits["a"].isin([0, MOST_REVERSION])
    sigma_at_bound = (fits["sigma"] == 0) | (fits["sigma"] > 0.999 * MOST_VOLATILITY)
    at_bound = int((a_at_bound | sigma_at_bound).sum())
    if at_bound:
        text = "have a curve fit with a or sigma at a bound: one curve says little about either."
        notes.append(f"{counted(at_bound, 'date')} {text}")
    return notes
