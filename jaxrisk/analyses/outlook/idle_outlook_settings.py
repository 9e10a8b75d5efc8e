"""The keys of an outlook's plan that have no effect where they stand."""

from collections.abc import Collection

from jaxrisk.economy.outlook_plan import PlanWithModel, changed_keys
from jaxrisk.economy.plan_keywords import MeasureKeywords
from jaxrisk.errors import InputError, listing
from jaxrisk.keywords import declared

_ROUNDING = 1e-3  # years


def refuse_idle_in_outlook(planned: PlanWithModel) -> None:
    """For a plan whose horizons and portfolios are used, which a mandate or a book would replace."""
    plan = planned.plan
    portfolio_keys = changed_keys(plan, ("confidence", "benchmarks", "value"))
    if portfolio_keys and not plan.portfolio:
        raise InputError(
            f"{planned.place}: {portfolio_keys[0]} has no effect without a [[portfolio]]. Add one, or remove it."
        )
    for crash in plan.crash:
        if crash.time is not None and crash.time > plan.end + _ROUNDING:
            raise InputError(
                f'{planned.place}, crash "{crash.name}": it has no effect, as its time is after the last horizon. '
                "Give its time in years from today, add a later horizon, or remove it."
            )
    for portfolio in plan.portfolio:
        if portfolio.rebalance is not None and portfolio.rebalance > plan.end + _ROUNDING:
            raise InputError(
                f'{planned.place}, portfolio "{portfolio.name}": rebalance has no effect, as the first one comes after '
                "the last horizon. Give the years between two, such as 0.25, or remove it."
            )


def refuse_measures(keywords: Collection[str]) -> None:
    """For `prepare_outlook`, which gives paths and measures nothing."""
    for name in declared(MeasureKeywords):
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
