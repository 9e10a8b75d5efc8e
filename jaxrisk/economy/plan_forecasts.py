"""A plan's forecasts and crashes as arrays, with how improbable each forecast is."""

import math
from functools import partial

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.core.numerics.jit_cache import Program
from jaxrisk.core.vasicek.conditioning import Forecasts, expected
from jaxrisk.core.vasicek.outlook_paths import Crashes
from jaxrisk.core.vasicek.vasicek_process import Economy, steps_over
from jaxrisk.economy.economy_model import EconomyModel, factor_index
from jaxrisk.economy.outlook_plan import Crash, Forecast, PlanWithModel, refuse_repeated_names
from jaxrisk.economy.time_grid import nearest_point
from jaxrisk.errors import InputError, counted, listing

_LARGEST_YIELD_MOVE = 0.25


def read_forecasts(planned: PlanWithModel, times: np.ndarray, scheme: str) -> tuple[Forecasts | None, pd.DataFrame]:
    """The forecasts to condition on, and a table of all of them. One that the others imply is not `used`."""
    table = _forecast_table(planned, times)
    if table.empty:
        return None, table.assign(used=True).astype({"value": float, "used": bool})
    forecasts = _as_arrays(table, planned.model.factors.index, times)
    with jax.enable_x64(True):
        mean, model_covariance = jax.device_get(_expected(forecasts, planned.model.economy, times, scheme=scheme))
    misses = table["value"].to_numpy() - mean
    covariance = model_covariance + np.diag(forecasts.uncertainty**2)
    used = _independent(misses, covariance, list(table.index), planned.place)
    table = table.assign(expected=mean, **_improbability(misses, covariance, used), used=used)
    if not used.any():
        return None, table
    return Forecasts(*(array[used] for array in forecasts)), table


def _forecast_table(planned: PlanWithModel, times: np.ndarray) -> pd.DataFrame:
    """The plan's forecasts by name, checked, and with their values in the model's terms."""
    names: list[str] = []
    rows = []
    for number, forecast in enumerate(planned.plan.forecast, start=1):
        name = forecast.name or f"{forecast.factor}, {forecast.start:g} to {forecast.end:g} years"
        if name in names:
            name += f" (entry {number})"
        kind, value = _checked_forecast(forecast, planned, times, f'{planned.place}, forecast "{name}"')
        names.append(name)
        rows.append((forecast.factor, kind, forecast.start, forecast.end, value, forecast.uncertainty))
    columns = ["factor", "kind", "start", "end", "value", "uncertainty"]
    return pd.DataFrame(rows, pd.Index(names, name="forecast"), columns)


def _checked_forecast(forecast: Forecast, planned: PlanWithModel, times: np.ndarray, place: str) -> tuple[str, float]:
    conditioning = planned.plan.conditioning
    row = factor_index(planned.model, forecast.factor, place)
    if nearest_point(times, forecast.start) >= nearest_point(times, forecast.end):
        raise InputError(f"{place}: it must end after its start. Give both in years from today.")
    if forecast.uncertainty and conditioning == "paper":
        raise InputError(f'{place}: an uncertainty needs conditioning = "gaussian".')
    if conditioning == "paper" and planned.model.curve_factors is not None:
        raise InputError(
            f"{place}: the paper's conditioning bends each factor on its own, which a model of the whole curve "
            'does not allow. Use conditioning = "gaussian".'
        )
    kind, value = _kind_and_value(forecast, planned.model.factors.iloc[row], place)
    if forecast.start and forecast.level is not None and conditioning == "gaussian":
        raise InputError(
            f"{place}: start has no effect, as a level is forecast for its end alone. Remove it, or set "
            'conditioning = "paper" to bend the path from then on.'
        )
    return kind, value


def _kind_and_value(forecast: Forecast, factor: pd.Series, place: str) -> tuple[str, float]:
    """What the forecast is about, and its value in the model's terms."""
    given = [number for number in (forecast.level, forecast.log_return, forecast.simple_return) if number is not None]
    if len(given) != 1:
        raise InputError(f"{place}: give exactly one of level, return and log_return.")
    if factor["kind"] == "yield":
        if forecast.level is None or abs(forecast.level - factor["start"]) > _LARGEST_YIELD_MOVE:
            raise InputError(f"{place}: a yield is forecast by its level, as a decimal: level = 0.04 for 4%.")
        return "level", forecast.level
    if forecast.log_return is not None:
        return "log return", forecast.log_return
    if forecast.level is None:
        return "log return", math.log1p(forecast.simple_return or 0)
    if forecast.level <= 0:
        raise InputError(f"{place}: the level of an index is positive. For a fall of 20%, write return = -0.2.")
    return "log level", math.log(forecast.level)


def _as_arrays(table: pd.DataFrame, factors: pd.Index, times: np.ndarray) -> Forecasts:
    factor = factors.get_indexer(table["factor"])
    first = np.array([nearest_point(times, time) for time in table["start"]])
    last = np.array([nearest_point(times, time) for time in table["end"]])
    is_change = (table["kind"] == "log return").to_numpy()
    return Forecasts(factor, first, last, is_change, table["uncertainty"].to_numpy(float))


@partial(Program, effort=0)
def _expected(forecasts: Forecasts, economy: Economy, times: Array, *, scheme: str) -> tuple[Array, Array]:
    steps = steps_over(economy, times[1:] - times[:-1], scheme)
    return expected(forecasts, economy.start, steps, economy.factor_map(times))


def _independent(misses: np.ndarray, covariance: np.ndarray, names: list[str], place: str) -> np.ndarray:
    """Which forecasts add something to those before them. One that the earlier ones rule out is an error.

    `misses` are the forecasts less what the model expects. Each is regressed on the earlier ones that are used.
    """
    used = np.zeros(len(misses), bool)
    for at, name in enumerate(names):
        variance = covariance[at, at]
        slopes = np.linalg.solve(covariance[np.ix_(used, used)], covariance[used, at])
        residual_variance = variance - slopes @ covariance[used, at]
        if residual_variance > 1e-10 * variance:
            used[at] = True
            continue
        gap = misses[at] - slopes @ misses[used]
        if abs(gap) > 1e-8:
            matters = np.abs(slopes) * np.sqrt(np.diag(covariance)[used]) > 1e-6 * np.sqrt(variance)
            contradicted = np.flatnonzero(used)[matters]
            others = listing(f'"{names[other]}"' for other in contradicted) or "the model, where it has no risk"
            raise InputError(
                f'{place}: forecast "{name}" contradicts {others}: it is {gap:+.6g} from the value that follows. '
                "Remove or correct one, or give one an uncertainty."
            )
    return used


def _improbability(misses: np.ndarray, covariance: np.ndarray, used: np.ndarray) -> dict[str, np.ndarray]:
    """The table's columns that say how far out each forecast is, alone and given the others."""
    deviation = np.sqrt(np.diag(covariance).clip(0))
    z = misses / np.where(deviation > 0, deviation, np.inf)
    probability = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in z])
    precision = np.linalg.inv(covariance[np.ix_(used, used)])
    z_given_others = np.full(len(misses), np.nan)
    z_given_others[used] = precision @ misses[used] / np.sqrt(np.diag(precision))
    return {"deviation": deviation, "z": z, "probability": probability, "z_given_others": z_given_others}


def read_crashes(planned: PlanWithModel, times: np.ndarray) -> Crashes | None:
    crashes = planned.plan.crash
    if not crashes:
        return None
    refuse_repeated_names(crashes, "crash", planned.place)
    kinds = planned.model.factors["kind"]
    probabilities = np.zeros((len(times), len(crashes)))
    jumps = np.zeros((len(kinds), len(crashes)))
    is_named = np.zeros(jumps.shape, bool)
    for column, crash in enumerate(crashes):
        place = f'{planned.place}, crash "{crash.name}"'
        probabilities[:, column] = crash.probability * _share_happened(crash, times, place)
        for name, move in crash.moves.items():
            row = factor_index(planned.model, name, place)
            is_yield = kinds.iloc[row] == "yield"
            if is_yield and abs(move) > _LARGEST_YIELD_MOVE:
                raise InputError(f'{place}: "{name}" moves by {move:g}. Write a decimal, as in -0.01 for -100bp.')
            jumps[row, column] = move if is_yield else math.log1p(move)
            is_named[row, column] = True
        _check_curve_can_jump(planned.model, crash, place)
    return Crashes(probabilities, jumps, is_named)


def _check_curve_can_jump(model: EconomyModel, crash: Crash, place: str) -> None:
    yields = [name for name in crash.moves if model.factors.loc[name, "kind"] == "yield"]
    if model.curve_factors is not None and len(yields) > len(model.curve_factors):
        count = counted(len(model.curve_factors), "factor")
        raise InputError(
            f"{place}: it moves {len(yields)} yields, and the curve has only {count}. "
            "Name no more yields than that: the others follow."
        )


def _share_happened(crash: Crash, times: np.ndarray, place: str) -> np.ndarray:
    """Of the paths that have this crash, the share that have had it by each time."""
    if crash.time is not None and crash.within is None:
        return (times > 0) & (times > crash.time - 1e-3)
    if crash.within is not None and crash.time is None:
        return np.minimum(times / crash.within, 1)
    raise InputError(f"{place}: give either its time, or the years that it happens within.")
