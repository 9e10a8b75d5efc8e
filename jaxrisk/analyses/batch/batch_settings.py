"""The settings of a batch's runs, which its defaults, books and settings give in layers."""

from pathlib import Path
from typing import Any, NamedTuple

from jaxrisk import argument_checks
from jaxrisk.analyses.backtest.backtest_keywords import BacktestKeywords
from jaxrisk.analyses.batch.batch_keywords import BatchKeywords
from jaxrisk.analyses.risk.risk_keywords import RiskKeywords
from jaxrisk.core.measures.tail_estimators import ES_ESTIMATORS, VAR_ESTIMATORS
from jaxrisk.core.measures.var_es import choose_estimator
from jaxrisk.engine.generators.generator_registry import choose_generators, idle_settings
from jaxrisk.engine.precision import check_precision
from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError
from jaxrisk.keywords import declared, defaults

PATH_SETTINGS = [name for name, keyword in declared(BatchKeywords).items() if keyword.setting.option_type is Path]
_DEFAULTS = defaults(BatchKeywords)
_MISPLACED = {"positions", "market", "dates", *declared(RiskKeywords), *declared(BacktestKeywords)} - set(_DEFAULTS)
"""Keys that are no misspelling: they belong elsewhere in a plan, or to a single run of `risk` or `backtest`."""


class Layer(NamedTuple):
    place: str
    options: dict[str, Any]


class LayeredOptions:
    """Joins the layers of each run, and keeps track of the keys that have had no effect in any."""

    def __init__(self, overrides: Layer) -> None:
        self._overrides = overrides
        # Both are by a layer's place and one of its keys.
        self._effective: set[tuple[str, str]] = set()
        self._idle_reasons: dict[tuple[str, str], str] = {}

    def of_run(self, layers: list[Layer], place: str) -> tuple[dict[str, Any], frozenset[str]]:
        """The run's options, and those of them that its method does not read. A later layer overrules an earlier."""
        planned: dict[str, Any] = {}
        for layer in layers:
            planned |= layer.options
        options = planned | self._overrides.options
        try:
            settings = _checked_settings(options)
            idle = idle_settings(settings, choose_generators(settings))
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        for layer in layers:
            self._track(layer, planned, idle)
        self._track(self._overrides, options, idle)
        return options, frozenset(idle)

    def refuse_idle(self) -> None:
        """Raise for a key that has had no effect in any run. Call it after the last."""
        for (place, key), reason in self._idle_reasons.items():
            if (place, key) not in self._effective:
                raise InputError(f"{place}: {reason}")

    def _track(self, layer: Layer, chosen: dict[str, Any], idle: dict[str, str]) -> None:
        for key, value in layer.options.items():
            if _is_same(value, _DEFAULTS[key]):
                continue
            if not _is_same(value, chosen[key]):
                overruled = f"{key} has no effect, as a book or a setting overrules it in every run. Remove it."
                self._idle_reasons.setdefault((layer.place, key), overruled)
            elif key in idle:
                self._idle_reasons[layer.place, key] = idle[key]
            else:
                self._effective.add((layer.place, key))


def _is_same(one: Any, other: Any) -> bool:
    """A keyword may be a Series, whose comparison has no single answer."""
    return one is other or (one == other) is True


def _checked_settings(options: dict[str, Any]) -> Settings:
    """A fault here would fail every job, so it is found before the first."""
    for name in options:
        if name in _MISPLACED:
            raise InputError(f'a batch has no setting "{name}". Remove it; dates go at the top, before any [section].')
    settings = Settings.parse(options, _DEFAULTS)
    chosen = _DEFAULTS | options
    check_precision(chosen["precision"])
    choose_estimator(str(chosen["estimator"]), VAR_ESTIMATORS)
    choose_estimator(str(chosen["es_estimator"]), ES_ESTIMATORS)
    if len(argument_checks.confidence_levels(chosen["confidence"])) > 1:
        raise InputError("it has several confidence levels. Give each a [[setting]] of its own.")
    return settings
