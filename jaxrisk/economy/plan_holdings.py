"""A plan's assets and portfolios as arrays."""

from typing import NamedTuple

import numpy as np

from jaxrisk.core.vasicek.curve_economy import ParBonds
from jaxrisk.core.vasicek.economy_assets import BetaAssets, Holdings, Ladders, Strategies
from jaxrisk.economy.economy_model import EconomyModel, factor_index
from jaxrisk.economy.model_document import factor_tenors
from jaxrisk.economy.outlook_plan import Asset, PlanWithModel, Portfolio, refuse_repeated_names
from jaxrisk.economy.time_grid import multiples, nearest_point
from jaxrisk.errors import InputError, suggest

_KEYS = {
    "index": ({"factor"}, set()),
    "stock": ({"factor", "beta"}, {"alpha", "volatility", "rate"}),
    "cash": ({"rate"}, set()),
    "bonds": ({"factors"}, {"weights"}),
}
"""By type of asset: the keys that it needs, and those that it may have."""
_FIXED_BETAS = {"index": 1.0, "cash": 0.0}
_NO_INTEREST = Asset(name="", type="cash", rate=0.0)
"""Where the money of a stopped portfolio goes if it names no safe asset."""


class _Rung(NamedTuple):
    """One bond of a bond index."""

    years: float
    factor: int
    weight: float


def read_holdings(planned: PlanWithModel, times: np.ndarray) -> Holdings | None:
    """None for a plan without a portfolio."""
    plan, model, place, _ = planned
    assets = _assets(planned)
    if not plan.portfolio:
        return None
    refuse_repeated_names(plan.portfolio, "portfolio", place)
    beta_assets = [_NO_INTEREST, *(asset for asset in assets if asset.type != "bonds")]
    bond_indices = [asset for asset in assets if asset.type == "bonds"]
    names = [asset.name for asset in (*beta_assets, *bond_indices)]  # the core expects bond indices last
    strategies = _strategies(planned, names, times)
    ladders = None
    if bond_indices:
        ladders = _ladders(bond_indices, model, place, longest_step=np.diff(times).max())
    holdings = Holdings(_beta_assets(beta_assets, model, place), ladders, strategies)
    if ladders is None or model.curve_factors is None:
        return holdings
    return holdings._replace(ladders=None, par_bonds=_par_bonds(ladders))


def _assets(planned: PlanWithModel) -> list[Asset]:
    """The model's indices, and the plan's assets, which replace an index of the same name."""
    plan, model, place, _ = planned
    refuse_repeated_names(plan.asset, "asset", place)
    indices = model.factors.index[model.factors["kind"] == "index"]
    assets = {name: Asset(name=name, type="index", factor=name) for name in indices}
    for asset in plan.asset:
        _check_keys(asset, f'{place}, asset "{asset.name}"')
        assets[asset.name] = asset
    return list(assets.values())


def _check_keys(asset: Asset, place: str) -> None:
    needed, optional = _KEYS[asset.type]
    given = asset.model_fields_set - {"name", "type"}
    unknown = sorted(given - needed - optional)
    if unknown:
        suggestion = suggest(unknown[0], sorted(needed | optional))
        raise InputError(f"{place}: an asset of type {asset.type} has no {unknown[0]}. {suggestion}")
    missing = sorted(needed - given)
    if missing:
        raise InputError(f'{place}: an asset of type {asset.type} needs "{missing[0]}". Add it.')


def _beta_assets(assets: list[Asset], model: EconomyModel, plan_place: str) -> BetaAssets:
    rows = []
    for asset in assets:
        place = f'{plan_place}, asset "{asset.name}"'
        index = 0 if asset.factor is None else factor_index(model, asset.factor, place, "index")
        beta = _FIXED_BETAS.get(asset.type, asset.beta)
        if isinstance(asset.rate, str):
            rate_factor = factor_index(model, asset.rate, place, "yield")
            fixed_rate = 0.0
        else:
            rate_factor = -1
            fixed_rate = asset.rate or 0.0
        rows.append((index, beta, asset.alpha, asset.volatility, rate_factor, fixed_rate))
    arrays = BetaAssets(*map(np.array, zip(*rows, strict=True)))
    if any(asset.volatility for asset in assets):
        return arrays
    return arrays._replace(volatility=None)


def _ladders(assets: list[Asset], model: EconomyModel, plan_place: str, longest_step: float) -> Ladders:
    """A bond rolls down only the yields of its index, as the model's other yields may be another issuer's."""
    bonds = []
    owners = []
    weights = []
    for owner, asset in enumerate(assets):
        rungs = _rungs(asset, model, f'{plan_place}, asset "{asset.name}"', longest_step)
        shorter = rungs[0]._replace(years=0)  # the shortest bond rolls towards its own yield, so not at all
        for rung in rungs:
            bonds.append((rung.factor, rung.years, shorter.factor, rung.years - shorter.years))
            owners.append(owner)
            weights.append(rung.weight)
            shorter = rung
    factor, tenor, shorter_factor, gap = map(np.array, zip(*bonds, strict=True))
    weights_by_index = np.eye(len(assets))[:, owners] * weights
    return Ladders(factor, tenor, shorter_factor, gap, weights_by_index)


def _par_bonds(ladders: Ladders) -> ParBonds:
    """The same bonds by their payments, for a curve to price. A broken first year has a short coupon."""
    payments = [np.arange(years, 1e-9, -1).round(12) for years in ladders.tenor]
    times = np.unique(np.concatenate(payments))
    accruals = np.array([np.isin(times, of_bond) * np.minimum(times, 1) for of_bond in payments])
    redemptions = np.array([times == of_bond[0] for of_bond in payments], float)
    return ParBonds(times, accruals, redemptions, ladders.weights)


def _rungs(asset: Asset, model: EconomyModel, place: str, longest_step: float) -> list[_Rung]:
    """The bonds of one index, shortest first."""
    count = len(asset.factors)
    weights = asset.weights or [1 / count] * count
    if len(weights) != count or abs(sum(weights) - 1) > 1e-9:
        raise InputError(f"{place}: give one weight for each of its factors, and make them sum to 1.")
    factors = [factor_index(model, name, place, "yield") for name in asset.factors]
    tenors = factor_tenors(model.factors)
    years = [tenors[name].years if name in tenors else 0 for name in asset.factors]
    shortest_allowed = max(longest_step - 1e-3, 1e-3)
    if min(years) < shortest_allowed or len(set(years)) < count:
        raise InputError(
            f"{place}: each of its factors needs a tenor of its own in the model, of at least one time step. "
            "Add tenors, raise steps_per_year, or make one asset for each curve."
        )
    return sorted(map(_Rung, years, factors, weights))


def _strategies(planned: PlanWithModel, names: list[str], times: np.ndarray) -> Strategies:
    portfolios = planned.plan.portfolio
    weights = np.zeros((len(portfolios), len(names)))
    safe = np.zeros((len(portfolios), len(names)))
    rebalance = np.zeros((len(times), len(portfolios)), bool)
    floor = np.full(len(portfolios), -np.inf)
    for row, portfolio in enumerate(portfolios):
        _check_portfolio(portfolio, names, f'{planned.place}, portfolio "{portfolio.name}"')
        total = sum(portfolio.weights.values())
        weights[row] = [portfolio.weights.get(name, 0) / total for name in names]
        safe[row, names.index(portfolio.safe or _NO_INTEREST.name)] = 1
        if portfolio.rebalance:
            for time in multiples(portfolio.rebalance, times[-1]):
                rebalance[nearest_point(times, time), row] = True
        if portfolio.stop_loss is not None:
            floor[row] = 1 - portfolio.stop_loss
    trailing = np.array([portfolio.trailing for portfolio in portfolios])
    return Strategies(weights, rebalance[1:], floor, trailing, safe)


def _check_portfolio(portfolio: Portfolio, names: list[str], place: str) -> None:
    """`names` are the assets', of which the first is `_NO_INTEREST`."""
    for name in (*portfolio.weights, portfolio.safe or _NO_INTEREST.name):
        if name not in names:
            raise InputError(f'{place}: there is no asset "{name}". {suggest(name, names[1:])}')
    total = sum(portfolio.weights.values())
    if abs(total - 1) > 1e-6:
        raise InputError(f"{place}: its weights sum to {total:.7g}. Make them sum to 1, with cash for the rest.")
    if portfolio.stop_loss is None and (portfolio.trailing or portfolio.safe):
        raise InputError(f"{place}: trailing and safe belong to a stop_loss. Add one, or remove them.")
