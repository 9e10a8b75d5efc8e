"""The settings of a calibration, and the keys of an outlook's plan, that have no effect where they stand."""

from collections.abc import Collection
from typing import Any

import numpy as np

from jaxrisk.economy.calibration_sample import Sample
from jaxrisk.economy.outlook_plan import PlanWithModel, changed_keys
from jaxrisk.errors import InputError, listing

_OF_YIELDS: dict[str, tuple[Any, ...]] = {
    "unit": (None, "decimal"),
    "min_a": (0,),
    "max_a": (np.inf,),
    "bootstrap": (0, 1000),
    "correct_bias": (False,),
    "seed": (0,),
    "currency": (None,),
}
"""The settings that only yields read, each with the values that ask for nothing."""
_ROUNDING = 1e-3
"""Years."""


def refuse_idle_in_calibration(has_rates: bool, **settings: Any) -> None:
    for name, harmless in _OF_YIELDS.items():
        if not has_rates and settings[name] not in harmless:
            raise InputError(
                f"{name} has no effect, as it applies only to yields. Name some with --rates, or remove it."
            )
    if settings["seed"] and not settings["bootstrap"]:
        raise InputError("seed has no effect, as nothing is drawn without a bootstrap. Raise bootstrap, or remove it.")


def refuse_idle_currency(sample: Sample, currency: str | None) -> None:
    if currency is not None and currency not in set(sample.factors["currency"]):
        raise InputError("currency has no effect, as every yield is named with another currency. Remove it.")


def refuse_idle_in_outlook(planned: PlanWithModel) -> None:
    """For a plan that is run to its own horizons, with its own portfolios."""
    plan = planned.plan
    of_portfolios = changed_keys(plan, ("confidence", "benchmarks", "value"))
    if of_portfolios and not plan.portfolio:
        raise InputError(
            f"{planned.place}: {of_portfolios[0]} has no effect without a [[portfolio]]. Add one, or remove it."
        )
    end = max([*plan.horizons, *(forecast.end for forecast in plan.forecast)])
    for crash in plan.crash:
        if crash.time is not None and crash.time > end + _ROUNDING:
            raise InputError(
                f'{planned.place}, crash "{crash.name}": it has no effect, as its time is after the last horizon. '
                "Give its time in years from today, add a later horizon, or remove it."
            )
    for portfolio in plan.portfolio:
        if portfolio.rebalance is not None and portfolio.rebalance > end + _ROUNDING:
            raise InputError(
                f'{planned.place}, portfolio "{portfolio.name}": rebalance has no effect, as the first one comes after '
                "the last horizon. Give the years between two, such as 0.25, or remove it."
            )


def refuse_measures(keywords: Collection[str]) -> None:
    """For `prepare_outlook`, which gives paths and measures nothing."""
    for name in ("confidence", "benchmarks"):
        if name in keywords:
            raise InputError(f"{name} has no effect on prepare_outlook, which measures nothing. Give it to simulate.")


def unheld_asset_notes(planned: PlanWithModel) -> list[str]:
    """A mandate or a book may still use an asset that none of the plan's portfolios holds."""
    held = set()
    for portfolio in planned.plan.portfolio:
        held |= {*portfolio.weights, portfolio.safe}
    unheld = [asset.name for asset in planned.plan.asset if asset.name not in held]
    if not unheld:
        return []
    return [f"{listing(unheld)}: no portfolio holds this asset, so it is in no figure."]
