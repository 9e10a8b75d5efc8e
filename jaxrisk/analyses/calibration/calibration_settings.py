"""The checks on a calibration's settings, including that each one has an effect."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.calibration.calibration_keywords import CalibrationKeywords
from jaxrisk.economy.calibration_sample import Sample
from jaxrisk.errors import InputError
from jaxrisk.keywords import defaults, refuse_unknown

_DEFAULTS = defaults(CalibrationKeywords)
_ONLY_FOR_YIELDS = ("unit", "min_a", "max_a", "correct_bias", "currency", "curve_factors")
_HARMLESS = {"unit": "decimal"}
"""Values that ask for nothing, though they are not the default."""
_ONLY_FOR_CURVES = ("quotes", "fit_today")
_NOT_FOR_CURVES = ("scheme", "min_a", "max_a", "correct_bias", "rolling")
_CURVE_DEFAULTS = {"method": "maximum-likelihood", "bootstrap": 200}


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """All the `CalibrationKeywords`, with defaults for those not given, and with `rates` and `indices` as lists."""
    refuse_unknown(given, _DEFAULTS)
    is_curve = given.get("curve_factors") is not None
    options = {**_DEFAULTS, **(_CURVE_DEFAULTS if is_curve else {}), **given}
    if is_curve:
        options["curve_factors"] = argument_checks.whole_number("curve_factors", given["curve_factors"], most=3)
        _check_curve_settings(options)
    else:
        _refuse_changed(options, _ONLY_FOR_CURVES, "it applies only to a curve model. Add --curve-factors N")
    options["rates"] = _names(options["rates"])
    options["indices"] = _names(options["indices"])
    options["bootstrap"] = argument_checks.whole_number("bootstrap", options["bootstrap"], least=0, most=1_000_000)
    options["seed"] = argument_checks.whole_number("seed", options["seed"], least=0, most=2**32 - 1)
    options["lags"] = argument_checks.whole_number("lags", options["lags"], most=100)
    bounds_in_order = options["min_a"] <= options["max_a"]
    if not bounds_in_order or (options["correct_bias"] and not options["bootstrap"]):
        raise InputError("min_a must not exceed max_a, and correct_bias needs a bootstrap.")
    if not options["rates"]:
        _refuse_changed(options, _ONLY_FOR_YIELDS, "it applies only to yields. Name some with --rates")
    if options["seed"] and not options["bootstrap"]:
        raise InputError("seed has no effect, as nothing is drawn without a bootstrap. Raise bootstrap, or remove it.")
    return options


def refuse_idle_currency(sample: Sample, currency: str | None) -> None:
    if currency is not None and currency not in set(sample.factors["currency"]):
        raise InputError("currency has no effect, as every yield is named with another currency. Remove it.")


def settings_record(options: Mapping[str, Any], dates: pd.DatetimeIndex) -> dict[str, Any]:
    """The settings as a result's record holds them. `dates` are the ends of the fitted periods."""
    return {
        "rates": options["rates"],
        "indices": options["indices"],
        "unit": options["unit"],
        "frequency": options["frequency"],
        "start": str(dates[0].date()),
        "end": str(dates[-1].date()),
        "scheme": options["scheme"],
        "method": options["method"],
        "min_a": str(options["min_a"]),  # as text, because JSON has no infinity
        "max_a": str(options["max_a"]),
        "bootstrap": options["bootstrap"],
        "correct_bias": options["correct_bias"],
        "rolling": options["rolling"],
        "fit_curve": options["fit_curve"],
        "seed": options["seed"],
        "curve_factors": options["curve_factors"],
        "quotes": options["quotes"],
        "fit_today": options["fit_today"],
    }


def _names(given: str | Iterable[str]) -> list[str]:
    return given.split(",") if isinstance(given, str) else list(given)


def _check_curve_settings(options: Mapping[str, Any]) -> None:
    reason = "a curve model is fitted once, by its exact likelihood. Leave out --curve-factors"
    _refuse_changed(options, _NOT_FOR_CURVES, reason)
    if options["method"] != _CURVE_DEFAULTS["method"]:
        raise InputError(f"method has no effect, as {reason}, or remove it.")
    if options["quotes"] not in (None, "zero", "par"):
        raise InputError(f'quotes is "{options["quotes"]}". Give "zero" or "par", or describe them in a market file.')
    if options["quotes"] and options["fit_curve"] not in (None, options["quotes"]):
        raise InputError("quotes and fit_curve disagree on whether the yields are zero or par yields. Correct one.")


def _refuse_changed(options: Mapping[str, Any], names: Iterable[str], reason_and_remedy: str) -> None:
    for name in names:
        default = _DEFAULTS[name]
        if options[name] not in (default, _HARMLESS.get(name, default)):
            raise InputError(f"{name} has no effect, as {reason_and_remedy}, or remove it.")
