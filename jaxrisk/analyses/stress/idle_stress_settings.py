"""The settings of a stress run that none of its tests reads."""

from jaxrisk.analyses.stress.stress_plan import StressPlan
from jaxrisk.engine.settings import Settings
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.errors import InputError

_VIEW = "--view"
_WORST_YEAR = "--worst-window"
_LIQUIDITY = "--liquidity"
_SHOCK = "--shock"
_REVERSE = "--distance or --loss"
_CONDITIONAL_REPLAY = "--replay with --others conditional"

_OF_DRAWS = ("economy", "weights", "scenarios", "seed", "antithetic", "degrees_of_freedom", "drift")
_READ_BY = {
    **dict.fromkeys(_OF_DRAWS, (_VIEW,)),
    **dict.fromkeys(("method", "decay"), (_VIEW, _SHOCK, _REVERSE, _CONDITIONAL_REPLAY)),
    "horizon": (_VIEW, _WORST_YEAR, _SHOCK, _REVERSE),
    "time_decay": (_VIEW, _WORST_YEAR),
}
"""The tests that read each setting. A shock reads the window's covariance, for its distance."""
_USUAL_TAIL = {"confidence": 0.99, "estimator": "interpolated", "es_estimator": "exact"}


def refuse_idle_settings(tests: StressPlan, settings: Settings, tail: TailMeasures, place: str) -> None:
    readers = {name: _READ_BY[name] for name in settings.changed(_READ_BY)}
    for name, usual in _USUAL_TAIL.items():
        if getattr(tail, name) != usual:
            readers[name] = (_VIEW, _WORST_YEAR)
    if tests.since is not None:
        readers["since"] = (_WORST_YEAR, _LIQUIDITY)
    running = _running(tests)
    for name, its_tests in readers.items():
        if not running.intersection(its_tests):
            raise InputError(
                f"{place}: {name} has no effect, as none of these stress tests uses it. "
                f"Remove it, or add a test that does: {', '.join(its_tests)}."
            )
    if tests.others == "conditional":
        _refuse_idle_others(tests, place)


def _running(tests: StressPlan) -> set[str]:
    asked = {
        _VIEW: tests.views,
        _WORST_YEAR: tests.worst_window,
        _LIQUIDITY: tests.liquidity or tests.liquidity_horizons,
        _SHOCK: tests.shock,
        _REVERSE: tests.distance or tests.loss,
        _CONDITIONAL_REPLAY: any((replay.others or tests.others) == "conditional" for replay in tests.replay),
    }
    return {test for test, is_asked in asked.items() if is_asked}


def _refuse_idle_others(tests: StressPlan, place: str) -> None:
    own = [shock.others for shock in tests.shock] + [replay.others for replay in tests.replay]
    if not own:
        raise InputError(f"{place}: others has no effect without a shock or a replay. Add one, or remove it.")
    if set(own) == {"stay"}:
        raise InputError(f"{place}: others has no effect, as every shock and replay has its own. Remove it.")
