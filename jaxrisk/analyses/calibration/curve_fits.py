"""The one-factor bond formula, fitted to each date's curve."""

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.pricing.curve_bootstrap import factor_levels_by_row
from jaxrisk.core.vasicek.vasicek_bonds import MOST_REVERSION, MOST_VOLATILITY, CurveFit, fit_vasicek_curve
from jaxrisk.economy.calibration_sample import Sample
from jaxrisk.errors import InputError, counted
from jaxrisk.market.curve_instruments import Quoting, pack, pillar
from jaxrisk.market.tenors import Tenor, parse_tenor

_PAR = Quoting("par", 2, "ACT/ACT", "ACT/360")


def fit_curves(sample: Sample, quotes: str | None) -> tuple[pd.DataFrame, list[str]]:
    """By date: rate, theta, a, sigma and error; and notes. Dates without a fit are left out and counted."""
    columns = list(CurveFit._fields[:-1])
    if quotes is None:
        return pd.DataFrame({name: [] for name in columns}, sample.levels.index[:0]), []
    named = {name: parse_tenor(str(text)) for name, text in sample.factors["tenor"].items()}
    tenors = dict(sorted(((name, tenor) for name, tenor in named.items() if tenor), key=lambda pair: pair[1].years))
    if quotes not in ("zero", "par") or len(set(tenors.values())) != len(tenors) or len(tenors) < 4:
        raise InputError(
            'fit_curve is "zero" or "par", and needs four or more rates whose headers name distinct tenors.'
        )
    yields, years = sample.levels[[*tenors]].to_numpy(), np.array([tenor.years for tenor in tenors.values()])
    with jax.enable_x64(True):
        if quotes == "par":
            years, yields = _zero_rates([*tenors.values()], yields, np.datetime64(sample.levels.index[-1].date()))
        fit = jax.device_get(fit_vasicek_curve(years, yields))
    table = pd.DataFrame(dict(zip(columns, fit, strict=False)), sample.levels.index)[fit.converged]
    at_bound = int(
        (
            table["a"].isin([0, MOST_REVERSION]) | (table["sigma"] == 0) | (table["sigma"] > 0.999 * MOST_VOLATILITY)
        ).sum()
    )
    notes = {
        "have no curve fit, as they lack quotes or did not converge": len(sample.levels) - len(table),
        "have a curve fit with a or sigma at a bound: one curve says little about either": at_bound,
    }
    return table, [f"{counted(count, 'date')} {text}." for text, count in notes.items() if count]


def _zero_rates(tenors: list[Tenor], par: np.ndarray, date: np.datetime64) -> tuple[np.ndarray, np.ndarray]:
    """From semiannual par yields. A missing quote leaves the longer ones unknown."""
    curves = pack([[pillar(tenor, _PAR, date) for tenor in tenors]])
    assert curves is not None
    forwards, years = np.asarray(factor_levels_by_row(curves, par)), curves.times[:, -1]
    return years, np.cumsum(forwards * (years - curves.first), axis=1) / years
