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
_ONLY_FOR_YIELDS = ("unit", "min_a", "max_a", "correct_bias", "currency")
_HARMLESS = {"unit": "decimal"}
"""Values that ask for nothing, though they are not the default."""


def checked_settings(given: Mapping[str, Any]) -> dict[str, Any]:
    """All the `CalibrationKeywords`, with defaults for those not given, and with `rates` and `indices` as lists."""
    refuse_unknown(given, _DEFAULTS)
    options = {**_DEFAULTS, **given}
    options["rates"] = _names(options["rates"])
    options["indices"] = _names(options["indices"])
    options["bootstrap"] = argument_checks.whole_number("bootstrap", options["bootstrap"], least=0, most=1_000_000)
    options["seed"] = argument_checks.whole_number("seed", options["seed"], least=0, most=2**32 - 1)
    options["lags"] = argument_checks.whole_number("lags", options["lags"], most=100)
    bounds_in_order = options["min_a"] <= options["max_a"]
    if not bounds_in_order or (options["correct_bias"] and not options["bootstrap"]):
        raise InputError("min_a must not exceed max_a, and correct_bias needs a bootstrap.")
    if not options["rates"]:
        _refuse_settings_of_yields(options)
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
    }


def _names(given: str | Iterable[str]) -> list[str]:
    return given.split(",") if isinstance(given, str) else list(given)


def _refuse_settings_of_yields(options: Mapping[str, Any]) -> None:
    for name in _ONLY_FOR_YIELDS:
        default = _DEFAULTS[name]
        if options[name] not in (default, _HARMLESS.get(name, default)):
            raise InputError(
                f"{name} has no effect, as it applies only to yields. Name some with --rates, or remove it."
            )
