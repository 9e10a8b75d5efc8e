"""What a mandate pays for trading, and how much of that falls on one scenario."""

import numpy as np

from jaxrisk.analyses.allocation.mandate import Mandate, refuse_unknown_assets
from jaxrisk.core.allocation.portfolio_criteria import TradingCosts
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.notes import WarningNote

_SUSPECT_RATE = 0.05


def cost_rates(mandate: Mandate, assets: list[str], place: str) -> np.ndarray:
    """(assets,): the share of each amount traded that is paid."""
    given = mandate.trading_cost
    if not isinstance(given, dict):
        return np.full(len(assets), given)
    refuse_unknown_assets(given, assets, f"{place}, trading_cost")
    missing = [name for name in assets if name not in given]
    if missing:
        raise InputError(f"{place}: trading_cost has no cost for {listing(missing)}. Add one, or 0 if it is free.")
    return np.array([given[name] for name in assets])


def scenario_costs(mandate: Mandate, assets: list[str], current: np.ndarray | None, place: str) -> TradingCosts | None:
    """None if trading is free. Without today's weights, everything is bought from cash."""
    rates = cost_rates(mandate, assets, place)
    if not rates.any():
        return None
    return TradingCosts(rates / mandate.periods_held, np.zeros(len(assets)) if current is None else current)


def cost_notes(mandate: Mandate, costs: TradingCosts | None, current: np.ndarray | None) -> list[str]:
    if costs is None:
        return []
    periods = mandate.periods_held
    if periods == 1:
        notes = [
            "Returns are after trading costs, which each scenario bears in full. If the portfolio is held for longer "
            "than one scenario's horizon, set holding_period."
        ]
    else:
        spread = counted(int(periods), "period") if periods % 1 == 0 else f"{periods:g} periods"
        notes = [f"Returns are after trading costs, which are spread over {spread} of one scenario's horizon each."]
    if current is None:
        notes.append(WarningNote("Today's weights are not known, so costs are those of buying from cash. Set current."))
    highest = costs.rates.max() * periods
    if highest > _SUSPECT_RATE:
        notes.append(WarningNote(f"A trade costs {highest:.1%} of its amount. For 10 basis points, give 0.001."))
    return notes
