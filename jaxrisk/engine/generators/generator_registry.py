"""Every scenario generator, and the choice among them that the settings make."""

from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

import jax

from jaxrisk.engine.book_keywords import EstimatorKeywords
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.settings import DEFAULTS, Settings
from jaxrisk.errors import InputError, suggest
from jaxrisk.keywords import defaults

_REGISTERED = (
    "historical_simulation:HistoricalSimulation",
    "age_weighted:AgeWeighted",
    "filtered_simulation:FilteredSimulation",
    "monte_carlo:MonteCarlo",
    "garch_simulation:GarchSimulation",
    "economy_draws:EconomyDraws",
)
"""Each is a module of this folder and its class. A comparison lists them in this order."""

_CLASSES = [jax.tree_util.register_dataclass(resolve_name(f"{__package__}.{entry}")) for entry in _REGISTERED]
GENERATORS: dict[str, type[Generator]] = {kind.name: kind for kind in _CLASSES}
_FROM_HISTORY = {name: kind for name, kind in GENERATORS.items() if kind.chosen_by is None}


def choose_generators(settings: Settings, *, compare: bool = False) -> tuple[Generator, ...]:
    """The chosen generator, and with `compare` the others after it."""
    first = _chosen(settings)
    if settings.decay == "fit" and "decay" in first.reads and not first.fits_decay:
        raise InputError(
            f"A fitted decay forecasts variance, and is too fast for the {first.name} method. Give a number."
        )
    if settings.weights is not None and (compare or "weights" not in first.reads):
        raise InputError(f"weights go with the method {_readers('weights')} alone. Drop one of the two.")
    if settings.views and compare:
        raise InputError("Views reweight one method's scenarios. Drop them, or --compare.")
    if settings.views and first.has_second_stage:
        raise InputError(f"The {first.name} method needs equally likely scenarios. Drop the views, or use filtered.")
    others = [kind for kind in _FROM_HISTORY.values() if compare and kind is not first]
    return tuple(kind.from_settings(settings) for kind in (first, *others))


def idle_settings(settings: Settings, generators: Sequence[Generator]) -> dict[str, str]:
    """The settings that were given and that none of `generators` reads, each with its cause and remedy."""
    optional = dict.fromkeys(name for kind in GENERATORS.values() for name in kind.reads)
    read = {name for generator in generators for name in generator.reads}
    return {
        name: f"{name} has no effect, as the {generators[0].name} method does not use it. "
        f"Remove it, or choose the method {_readers(name)}."
        for name in settings.changed(optional)
        if name not in read
    }


def refuse_second_stage(method: str, analysis: str) -> None:
    """For an analysis that works on the scenarios alone."""
    if method in GENERATORS and GENERATORS[method].has_second_stage:
        raise InputError(f"{analysis} cannot use the second stage of the {method} method. Use filtered.")


def refuse_idle_estimators(generators: Sequence[Generator], estimators: Mapping[str, Any]) -> None:
    """`estimators` holds the two keywords that name them."""
    if not all(each.has_second_stage for each in generators):
        return
    for name, default in defaults(EstimatorKeywords).items():
        if estimators[name] != default:
            raise InputError(f"{name} has no effect: the {generators[0].name} method sets its own tail. Remove it.")


def scenario_title(method: str) -> str:
    return GENERATORS[method].title or method


def _chosen(settings: Settings) -> type[Generator]:
    for kind in GENERATORS.values():
        if kind.chosen_by is None:
            continue
        is_given = getattr(settings, kind.chosen_by) is not None
        if is_given and settings.method in (DEFAULTS["method"], kind.name):
            return kind
        if is_given or settings.method == kind.name:
            raise InputError(
                f"For scenarios from the {kind.name} model, give --{kind.chosen_by} FILE and no other --method."
            )
    if settings.method not in _FROM_HISTORY:
        raise InputError(f'There is no method "{settings.method}". {suggest(settings.method, _FROM_HISTORY)}')
    return _FROM_HISTORY[settings.method]


def _readers(setting: str) -> str:
    return " or ".join(name for name, kind in _FROM_HISTORY.items() if setting in kind.reads)
