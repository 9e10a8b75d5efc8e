"""What a curve model's fit cannot tell, and where it is not to be trusted."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.calibration.curve_model_fit import CurveModelFit
from jaxrisk.core.vasicek.curve_coordinates import LEAST_NOISE, LEAST_SPEED, LEAST_SPEED_RATIO, Coordinates
from jaxrisk.errors import counted, listing
from jaxrisk.notes import WarningNote

_VAGUE_LEVEL = 0.01
_PERSISTENT = 0.5
_STATUS_TEXTS = {
    "not identified": "The curve model is not identified: its likelihood is flat in some direction",
    "not converged": "The curve model's fit did not converge",
}


def curve_notes(fit: CurveModelFit, at_floor: Coordinates, *, fit_today: bool) -> list[str]:
    warnings = []
    if fit.status in _STATUS_TEXTS:
        consequence = "so it has no standard errors and no bootstrap. Use fewer factors, or more tenors and dates."
        warnings.append(f"{_STATUS_TEXTS[fit.status]}, {consequence}")
    warnings += _identification_warnings(fit, at_floor.speeds)
    warnings += _search_warnings(fit)
    persistent = persistent_errors(fit)
    if len(persistent):
        warnings.append(
            f"{listing(persistent, 12)}: the fitting errors persist from date to date, which the model rules out. "
            "The standard errors and the bootstrap are too narrow, above all for a, and BIC favours more factors."
        )
    notes: list[str] = [WarningNote(text) for text in warnings]
    exact = fit.errors.index[at_floor.noise]
    if len(exact):
        floor = f"{1e4 * LEAST_NOISE:g}bp"
        notes.append(f"{listing(exact, 12)}: fitted exactly. The noise is held near its floor of {floor}.")
    return [*notes, _today_note(fit, fit_today=fit_today)]


def persistent_errors(fit: CurveModelFit) -> pd.Index:
    """The yields whose errors are far from independent, and not too small to matter."""
    errors = fit.errors
    return errors.index[(errors["autocorrelation"] > _PERSISTENT) & (errors["rms"] > 2 * LEAST_NOISE)]


def failed_refit_notes(drawn: int, found: int) -> list[str]:
    if found == drawn:
        return []
    return [WarningNote(f"{drawn - found} of the bootstrap's {drawn} fits did not converge, and are left out.")]


def _identification_warnings(fit: CurveModelFit, speed_at_floor: np.ndarray) -> list[str]:
    factors = fit.factors
    names = factors.index
    warnings = []
    if len(names) > 1:
        warnings.append(
            f"The factors' levels are not identified one by one: only their sum moves any yield. {names[0]} has the "
            "sum, and the others have 0. The risk premia do not depend on that choice."
        )
    if speed_at_floor[0]:
        warnings.append(f"{names[0]}: a is at its floor of {LEAST_SPEED:g}, so its level is not identified.")
    for at in np.flatnonzero(speed_at_floor[1 : len(names)]):
        warnings.append(
            f"{names[at]} and {names[at + 1]} are not identified one by one: their speeds are held at the least ratio, "
            f"{LEAST_SPEED_RATIO:g}. Together they make a hump in the curve, so read neither's sigma or premium alone."
        )
    for parameter in ("a", "sigma"):
        vague = names[factors[f"{parameter}_se"] > factors[parameter] / 2]
        if len(vague):
            warnings.append(f"{listing(vague)}: {parameter} is barely identified, within two standard errors of zero.")
    level_error = factors["level_se"].iloc[0]
    if level_error > _VAGUE_LEVEL:
        warnings.append(
            f"The long-run level is barely identified (±{level_error:.1%}). Bond prices fix a * level + risk_premium * "
            "sigma, and only the drift of the history splits that. Expected returns share this doubt."
        )
    return warnings


def _search_warnings(fit: CurveModelFit) -> list[str]:
    comparison = fit.comparison
    count = len(fit.factors)
    warnings = []
    if comparison.loc[count, "starts_at_best"] == 1:
        warnings.append("Only one of the search's starts reached this likelihood, so a higher maximum may exist.")
    preferred = comparison["bic"].idxmin()
    if preferred != count:
        warnings.append(f"BIC prefers {counted(preferred, 'curve factor')} to {count}.")
    return warnings


def _today_note(fit: CurveModelFit, *, fit_today: bool) -> str:
    miss = 1e4 * (fit.errors["today"] - fit.errors["fitted_today"]).abs().max()
    text = f"The factors miss today's curve by up to {miss:.1f}bp."
    if fit_today:
        return f"{text} A shift of the short rate removes that, and leaves the model free of arbitrage."
    return f"{text} Simulations start from the factors' curve."
