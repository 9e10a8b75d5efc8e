"""The settings of a batch's runs, which its defaults, books and settings give in layers."""

from typing import Any, NamedTuple

from jaxrisk import argument_checks
from jaxrisk.analyses.risk.risk_keywords import RiskKeywords
from jaxrisk.core.measures.tail_estimators import ES_ESTIMATORS, VAR_ESTIMATORS
from jaxrisk.core.measures.var_es import choose_estimator
from jaxrisk.engine.generators.generator_registry import choose_generators, idle_settings
from jaxrisk.engine.precision import check_precision
from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError
from jaxrisk.keywords import defaults

_RISK_OPTIONS = ("confidence", "estimator", "es_estimator", "precision")
_DEFAULTS = defaults(RiskKeywords)
_NOT_SETTINGS = {
    "positions",
    "market",
    "as_of",
    "dates",
    "start",
    "end",
    "pricers",
    "lpm_orders",
    "benchmark",
    "group_by",
    "compare",
}


class Layer(NamedTuple):
    place: str
    options: dict[str, Any]


class Options:
    """Joins the layers of each run, and keeps track of the keys that have had no effect in any."""

    def __init__(self, overrides: Layer) -> None:
        self._overrides = overrides
        self._used: set[tuple[str, str]] = set()
        self._faults: dict[tuple[str, str], str] = {}

    def of_run(self, layers: list[Layer], place: str) -> tuple[dict[str, Any], frozenset[str]]:
        """Its options, of which a later layer's overrule an earlier one's; and those that its method does not read."""
        planned: dict[str, Any] = {}
        for layer in layers:
            planned |= layer.options
        options = planned | self._overrides.options
        try:
            settings = _checked(options)
            idle = idle_settings(settings, choose_generators(settings))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        for layer in layers:
            self._track(layer, planned, idle)
        self._track(self._overrides, options, idle)
        return options, frozenset(idle)

    def refuse_idle(self) -> None:
        """Call it after the last run."""
        for (place, key), fault in self._faults.items():
            if (place, key) not in self._used:
                raise InputError(f"{place}: {fault}")

    def _track(self, layer: Layer, chosen: dict[str, Any], idle: dict[str, str]) -> None:
        for key, value in layer.options.items():
            if _is_same(value, _DEFAULTS[key]):
                continue
            if not _is_same(value, chosen[key]):
                overruled = f"{key} has no effect, as a book or a setting overrules it in every run. Remove it."
                self._faults.setdefault((layer.place, key), overruled)
            elif key in idle:
                self._faults[layer.place, key] = idle[key]
            else:
                self._used.add((layer.place, key))


def _is_same(one: Any, other: Any) -> bool:
    """A keyword may be a Series, whose comparison has no single answer."""
    return one is other or (one == other) is True


def _checked(options: dict[str, Any]) -> Settings:
    """A fault here would fail every job, so it is found before the first."""
    for name in options:
        if name in _NOT_SETTINGS:
            raise InputError(f'a batch has no setting "{name}". Remove it; dates go at the top, before any [section].')
    shared = {name: value for name, value in options.items() if name not in _RISK_OPTIONS}
    settings = Settings.parse(shared, _DEFAULTS.keys() - _NOT_SETTINGS)
    check_precision(options.get("precision", "float64"))
    for name, known in (("estimator", VAR_ESTIMATORS), ("es_estimator", ES_ESTIMATORS)):
        choose_estimator(str(options.get(name, _DEFAULTS[name])), known)
    if len(argument_checks.confidence_levels(options.get("confidence", _DEFAULTS["confidence"]))) > 1:
        raise InputError("it has several confidence levels. Give each a [[setting]] of its own.")
    return settings
