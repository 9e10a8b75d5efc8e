"""The economy model as a source of scenarios for an ordinary book."""

from dataclasses import replace

import jax
import numpy as np

from jaxrisk.core.pricing.curve_bootstrap import Curves, factor_levels_by_row
from jaxrisk.core.scenarios.scenario_sets import Scenarios
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.outlook import build_outlook, outlook_notes
from jaxrisk.economy.outlook_plan import PlanWithModel, Portfolio, left_out_notes
from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_history import History
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.tenors import parse_tenor
from jaxrisk.notes import WarningNote

_MOST_CELLS = 200_000_000
_RECENT = np.timedelta64(10, "D")


def economy_scenarios(
    planned: PlanWithModel, history: History, market: MarketData, count: int, seed: int
) -> tuple[Scenarios, list[str]]:
    """Moves of the book's factors to its horizon, under the plan's forecasts and crashes if it has any."""
    factors, horizon = history.factors, float(history.years(history.horizon_date))
    if count * len(factors) > _MOST_CELLS:
        raise InputError(f"{count:,} scenarios of {len(factors):,} factors are too many to hold. Ask for fewer.")
    model, notes = _started_today(planned, history, market)
    notes += left_out_notes(planned, ("paths", "seed", "horizons", "confidence", "benchmarks", "value", "portfolio"))
    stocks = [
        each.name for each in planned.plan.asset if each.type in ("stock", "index") and each.name in factors.index
    ]
    changes = {"paths": count, "seed": seed, "horizons": [horizon]}
    changes["portfolio"] = [Portfolio(name=name, weights={name: 1}) for name in stocks]
    outlook = build_outlook(planned._replace(plan=planned.plan.model_copy(update=changes), model=model))
    row = outlook.rows(outlook.horizons)[0]
    ends = [(paths.factors[-1, row].copy(), paths.portfolios[-1, row].copy()) for _, paths in outlook.blocks(count)]
    later, growth = (np.hstack(parts) for parts in zip(*ends, strict=True))
    change = dict(zip(outlook.factors, later - outlook.economy.start[:, None], strict=True))
    logs = {name: change[name] for name in outlook.factors[model.factors["kind"] == "index"]}
    for name in [*logs]:
        if pair := parse_pair(name):
            logs |= {pair[0] + pair[1]: logs[name], pair[1] + pair[0]: -logs[name]}
    logs |= dict(zip(stocks, np.log(growth), strict=True))

    moves, plain = np.zeros((count, len(factors))), factors[factors["kind"] != "rate"]
    absent = plain.loc[~plain.index.isin(logs), "kind"]
    if lacking := [*absent.index[absent.isin(("price", "fx"))]]:
        raise InputError(
            f"{planned.place}: the model has no index for {listing(lacking)}. Calibrate them under --indices, or "
            'give a plan with an [[asset]] of type "stock" under each name.'
        )
    if len(absent):
        notes.append(WarningNote(f"{listing(absent.index)}: not in the model, so held still and without risk."))
    for at, (name, level, additive) in enumerate(plain[["level", "additive"]].itertuples()):
        moves[:, at] = np.expm1(logs.get(name, 0.0)) * (level if additive else 1)
    if history.curves is not None:
        moves[:, len(plain) :] = _forward_moves(planned, change, history)
    return Scenarios(moves, history.additive), outlook_notes(outlook) + notes


def _yields(planned: PlanWithModel, history: History) -> dict[str, dict[str, float]]:
    """For each currency whose curve moves, the model's yields with their tenors in years, shortest first."""
    rates = history.factors[(history.factors["kind"] == "rate") & (history.factors["source"] != CONSTANT)]
    codes, factors, found = list(dict.fromkeys(name.split()[0] for name in rates.index)), planned.model.factors, {}
    for code in codes:
        rows = factors[(factors["currency"] == code) | (factors["currency"].isna() & (len(codes) == 1))]
        tenors = {name: tenor.years for name, text in rows["tenor"].items() if (tenor := parse_tenor(str(text)))}
        if not tenors:
            raise InputError(
                f'{planned.place}: the model has no yield with a tenor and currency "{code}". '
                f"Add one, or calibrate with --currency {code}."
            )
        if len(set(tenors.values())) < len(tenors):
            raise InputError(
                f"{planned.place}: {listing(tenors, 12)} would all move the {code} curve, and share a tenor. "
                f'Give those of another curve another currency, such as "{code}-CORP".'
            )
        found[code] = dict(sorted(tenors.items(), key=lambda pair: pair[1]))
    return found


def _started_today(planned: PlanWithModel, history: History, market: MarketData) -> tuple[EconomyModel, list[str]]:
    """The model, starting from the market's levels whether or not the book holds them: forecasts are of levels."""

    def latest(series: Series) -> np.ndarray:
        dates, values = series.until(history.as_of).observed()
        return values[dates > history.dates[-1] - _RECENT][-1:]

    model, notes = planned.model, []
    levels = {name: latest(found[0]) for name, found in market.prices.items() if name in model.factors.index}
    levels |= {name: np.array([level]) for name, level in history.factors["level"].items()}
    indices = model.factors.index[model.factors["kind"] == "index"]
    starts = {name: levels[name][0] for name in indices if name in levels and (levels[name] > 0).any()}
    for code, yields in _yields(planned, history).items():
        quotes = sorted(
            (tenor.years, x) for tenor, series in market.curves[code].series.items() for x in latest(series)
        )
        if quotes:
            starts |= dict(zip(yields, np.interp([*yields.values()], *np.transpose(quotes)), strict=True))
        notes.append(f"The {code} curve moves with {listing(yields, 12)}.")
    notes += [f"{listing(starts)}: the model starts from the market's level on {history.as_of}."] * bool(starts)
    start = [starts.get(name, level) for name, level in model.factors["start"].items()]
    return replace(model, factors=model.factors.assign(start=start)), notes


def _forward_moves(planned: PlanWithModel, change: dict[str, np.ndarray], history: History) -> np.ndarray:
    """Each quote moves with the model's yields, linearly between their tenors and flat beyond them."""
    curves, place = history.curves, planned.place
    assert curves is not None
    rates, ends = history.factors.iloc[-len(curves.owner) :], curves.times[:, -1]
    quotes = np.tile(rates["level"].to_numpy(), (len(next(iter(change.values()))), 1))
    for code, yields in _yields(planned, history).items():
        own = rates.index.str.startswith(code)
        weights = np.array([np.interp(ends[own], [*yields.values()], unit) for unit in np.eye(len(yields))])
        quotes[:, own] += np.column_stack([change[name] for name in yields]) @ weights
    with jax.enable_x64(True):
        forwards = np.asarray(factor_levels_by_row(curves, quotes))
    if not np.isfinite(forwards).all():
        raise InputError(f"{place}: a simulated curve fits no discount factors. Its yields move too far apart.")
    elapsed = float(history.years(history.pricing_date))
    return forwards @ _onto_dated_pillars(curves, elapsed).T - history.today[-len(ends) :]


def _onto_dated_pillars(curves: Curves, horizon: float) -> np.ndarray:
    """The mean, over each of today's pillars, of forward rates whose own pillars count from the horizon."""
    start = np.maximum(curves.first - horizon, 0)
    end = np.maximum(curves.times[:, -1] - horizon, start + 1e-6)
    overlap = np.clip(end[:, None], curves.first, curves.last) - np.clip(start[:, None], curves.first, curves.last)
    return overlap * (curves.owner[:, None] == curves.owner) / (end - start)[:, None]
