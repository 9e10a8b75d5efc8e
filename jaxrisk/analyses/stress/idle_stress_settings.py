"""The settings of a stress run that none of its tests reads."""

from jaxrisk.analyses.stress.stress_keywords import StressKeywords
from jaxrisk.analyses.stress.stress_plan import StressPlan
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError
from jaxrisk.keywords import defaults

_DEFAULTS = defaults(StressKeywords)

_VIEW = "--view"
_WORST_WINDOW = "--worst-window"
_LIQUIDITY = "--liquidity"
_SHOCK = "--shock"
_REVERSE = "--distance or --loss"
_CONDITIONAL_REPLAY = "--replay with --others conditional"

_SCENARIO_SETTINGS = ("economy", "weights", "scenarios", "seed", "antithetic", "degrees_of_freedom", "drift")
_READ_BY = {
    **dict.fromkeys(_SCENARIO_SETTINGS, (_VIEW,)),
    **dict.fromkeys(("method", "decay"), (_VIEW, _SHOCK, _REVERSE, _CONDITIONAL_REPLAY)),
    "horizon": (_VIEW, _WORST_WINDOW, _SHOCK, _REVERSE),
    "time_decay": (_VIEW, _WORST_WINDOW),
}
"""The tests that read each of a book's settings. A shock reads the window's covariance, for its distance."""


def refuse_idle_settings(tests: StressPlan, settings: Settings, tail: TailMeasures, place: str) -> None:
    running = _running_tests(tests)
    for name, readers in _readers_of_changed_settings(tests, settings, tail).items():
        if not running.intersection(readers):
            raise InputError(
                f"{place}: {name} has no effect, as none of these stress tests uses it. "
                f"Remove it, or add a test that does: {', '.join(readers)}."
            )
    if tests.others == "conditional":
        _refuse_idle_others(tests, place)


def _readers_of_changed_settings(
    tests: StressPlan, settings: Settings, tail: TailMeasures
) -> dict[str, tuple[str, ...]]:
    readers = {name: _READ_BY[name] for name in settings.changed(_READ_BY)}
    for name, value in tail.record().items():
        if value != _DEFAULTS[name]:
            readers[name] = (_VIEW, _WORST_WINDOW)
    if tests.since is not None:
        readers["since"] = (_WORST_WINDOW, _LIQUIDITY)
    return readers


def _running_tests(tests: StressPlan) -> set[str]:
    asked = {
        _VIEW: tests.views,
        _WORST_WINDOW: tests.worst_window,
        _LIQUIDITY: tests.has_liquidity,
        _SHOCK: tests.shock,
        _REVERSE: tests.has_reverse_stress,
        _CONDITIONAL_REPLAY: any((replay.others or tests.others) == "conditional" for replay in tests.replay),
    }
    return {test for test, is_asked in asked.items() if is_asked}


def _refuse_idle_others(tests: StressPlan, place: str) -> None:
    choices = {shock.others for shock in tests.shock} | {replay.others for replay in tests.replay}
    if not choices:
        raise InputError(f"{place}: others has no effect without a shock or a replay. Add one, or remove it.")
    if choices == {"stay"}:
        raise InputError(f"{place}: others has no effect, as every shock and replay has its own. Remove it.")
