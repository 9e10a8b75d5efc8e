"""A plan's forecasts and crashes as arrays, with how improbable each forecast is."""

import math

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.vasicek.conditioning import Forecasts, expected
from jaxrisk.core.vasicek.outlook_paths import Crashes
from jaxrisk.core.vasicek.vasicek_process import Economy, steps_over
from jaxrisk.economy.outlook_plan import Forecast, PlanWithModel, entry_names
from jaxrisk.economy.time_grid import factor_index, point
from jaxrisk.errors import InputError, listing

_LARGEST_YIELD_MOVE = 0.25


def read_forecasts(planned: PlanWithModel, times: np.ndarray, scheme: str) -> tuple[Forecasts | None, pd.DataFrame]:
    """The forecasts to condition on, and a table of all of them. One that the others imply is not `used`."""
    plan, model, source, _ = planned
    columns = ["factor", "kind", "start", "end", "value", "uncertainty"]
    rows, names = [], []
    for each in plan.forecast:
        names.append(each.name or f"{each.factor}, {each.start:g} to {each.end:g} years")
        names[-1] += f" (entry {len(names)})" * (names[-1] in names[:-1])
        place = f'{source}, forecast "{names[-1]}"'
        factor_index(model, each.factor, place)
        if point(times, each.start) >= point(times, each.end):
            raise InputError(f"{place}: it must end after its start. Give both in years from today.")
        if each.uncertainty and plan.conditioning == "paper":
            raise InputError(f'{place}: an uncertainty needs conditioning = "gaussian".')
        kind, value = _value(each, model.factors.loc[each.factor], place)
        if each.start and each.level is not None and plan.conditioning == "gaussian":
            raise InputError(
                f"{place}: start has no effect, as a level is forecast for its end alone. Remove it, or set "
                'conditioning = "paper" to bend the path from then on.'
            )
        rows.append((each.factor, kind, each.start, each.end, value, each.uncertainty))
    table = pd.DataFrame(rows, pd.Index(names, name="forecast"), columns)
    if not rows:
        return None, table.assign(used=True).astype({"value": float, "used": bool})
    first, last = (np.array([point(times, time) for time in table[name]]) for name in ("start", "end"))
    factor, is_change = model.factors.index.get_indexer(table["factor"]), (table["kind"] == "log return").to_numpy()
    forecasts = Forecasts(factor, first, last, is_change, table["uncertainty"].to_numpy(float))
    with jax.enable_x64(True):
        mean, covariance = jax.device_get(_expected(forecasts, model.economy, times, scheme))
    misses, total = table["value"].to_numpy() - mean, covariance + np.diag(forecasts.uncertainty**2)
    used = _independent(misses, total, names, source)
    deviation, precision = np.sqrt(np.diag(total).clip(0)), np.linalg.inv(total[np.ix_(used, used)])
    z, given_others = misses / np.where(deviation > 0, deviation, np.inf), np.full(len(rows), np.nan)
    given_others[used] = precision @ misses[used] / np.sqrt(np.diag(precision))
    chance = [math.erfc(abs(each) / math.sqrt(2)) / 2 for each in z]
    table = table.assign(
        expected=mean, deviation=deviation, z=z, probability=chance, z_given_others=given_others, used=used
    )
    return Forecasts(*(array[used] for array in forecasts)) if used.any() else None, table


def _value(forecast: Forecast, factor: pd.Series, place: str) -> tuple[str, float]:
    """What the forecast is about, and its value in the model's terms."""
    level, log_return, simple = forecast.level, forecast.log_return, forecast.simple_return
    if sum(each is not None for each in (level, log_return, simple)) != 1:
        raise InputError(f"{place}: give exactly one of level, return and log_return.")
    if factor["kind"] == "yield":
        if level is None or abs(level - factor["start"]) > _LARGEST_YIELD_MOVE:
            raise InputError(f"{place}: a yield is forecast by its level, as a decimal: level = 0.04 for 4%.")
        return "level", level
    if level is None:
        return "log return", math.log1p(simple or 0) if log_return is None else log_return
    if level <= 0:
        raise InputError(f"{place}: the level of an index is positive. For a fall of 20%, write return = -0.2.")
    return "log level", math.log(level)


@jax.jit(static_argnums=3)
def _expected(forecasts: Forecasts, economy: Economy, times: jax.Array, scheme: str) -> tuple[jax.Array, jax.Array]:
    return expected(forecasts, economy.start, steps_over(economy, times[1:] - times[:-1], scheme))


def _independent(misses: np.ndarray, covariance: np.ndarray, names: list[str], place: str) -> np.ndarray:
    """Which forecasts add something to those before them. One that the earlier ones rule out is an error."""
    used = np.zeros(len(misses), bool)
    for at, name in enumerate(names):
        slopes = np.linalg.solve(covariance[np.ix_(used, used)], covariance[used, at])
        used_before, variance = np.flatnonzero(used), covariance[at, at]
        if variance - slopes @ covariance[used, at] > 1e-10 * variance:
            used[at] = True
        elif abs(gap := misses[at] - slopes @ misses[used]) > 1e-8:
            matters = np.abs(slopes) * np.sqrt(np.diag(covariance)[used]) > 1e-6 * np.sqrt(variance)
            others = listing(f'"{names[each]}"' for each in used_before[matters]) or "the model, where it has no risk"
            raise InputError(
                f'{place}: forecast "{name}" contradicts {others}: it is {gap:+.6g} from the value that follows. '
                "Remove or correct one, or give one an uncertainty."
            )
    return used


def read_crashes(planned: PlanWithModel, times: np.ndarray) -> Crashes | None:
    plan, model, source, _ = planned
    if not entry_names(plan.crash, "crash", source):
        return None
    chance, jump = np.zeros((len(times), len(plan.crash))), np.zeros((len(model.factors), len(plan.crash)))
    for column, crash in enumerate(plan.crash):
        place = f'{source}, crash "{crash.name}"'
        if crash.time is not None and crash.within is None:
            share = (times > 0) & (times > crash.time - 1e-3)
        elif crash.within is not None and crash.time is None:
            share = np.minimum(times / crash.within, 1)
        else:
            raise InputError(f"{place}: give either its time, or the years that it happens within.")
        chance[:, column] = crash.probability * share
        for name, move in crash.moves.items():
            row = factor_index(model, name, place)
            is_yield = model.factors["kind"].iloc[row] == "yield"
            if is_yield and abs(move) > _LARGEST_YIELD_MOVE:
                raise InputError(f'{place}: "{name}" moves by {move:g}. Write a decimal, as in -0.01 for -100bp.')
            jump[row, column] = move if is_yield else math.log1p(move)
    return Crashes(chance, jump)
