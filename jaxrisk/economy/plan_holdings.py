"""A plan's assets and portfolios as arrays."""

import numpy as np

from jaxrisk.core.vasicek.economy_assets import BetaAssets, Holdings, Ladders, Strategies
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.outlook_plan import Asset, PlanWithModel, entry_names
from jaxrisk.economy.time_grid import factor_index, multiples, point
from jaxrisk.errors import InputError, suggest
from jaxrisk.market.tenors import parse_tenor

_KEYS = {
    "index": ({"factor"}, set()),
    "stock": ({"factor", "beta"}, {"alpha", "volatility", "rate"}),
    "cash": ({"rate"}, set()),
    "bonds": ({"factors"}, {"weights"}),
}
"""By type of asset: the keys that it needs, and those that it may have."""
_NO_INTEREST = Asset(name="", type="cash", rate=0.0)


def read_holdings(planned: PlanWithModel, times: np.ndarray) -> Holdings | None:
    plan, model, place, _ = planned
    indices = model.factors.index[model.factors["kind"] == "index"]
    assets = {name: Asset(name=name, type="index", factor=name) for name in indices}
    assets |= dict(zip(entry_names(plan.asset, "asset", place), plan.asset, strict=True))
    for asset in plan.asset:
        _check_keys(asset, f'{place}, asset "{asset.name}"')
    if not entry_names(plan.portfolio, "portfolio", place):
        return None
    # The money of a stopped portfolio needs a home. Bond indices come last, as the core expects.
    plain = [_NO_INTEREST, *(each for each in assets.values() if each.type != "bonds")]
    bonds = [each for each in assets.values() if each.type == "bonds"]
    strategies = _strategies(planned, [each.name for each in (*plain, *bonds)], times)
    ladders = _ladders(bonds, model, place, np.diff(times).max()) if bonds else None
    return Holdings(_beta_assets(plain, model, place), ladders, strategies)


def _check_keys(asset: Asset, place: str) -> None:
    (needed, optional), given = _KEYS[asset.type], asset.model_fields_set - {"name", "type"}
    for key in sorted(given - needed - optional):
        raise InputError(
            f"{place}: an asset of type {asset.type} has no {key}. {suggest(key, sorted(needed | optional))}"
        )
    for key in sorted(needed - given):
        raise InputError(f'{place}: an asset of type {asset.type} needs "{key}". Add it.')


def _beta_assets(assets: list[Asset], model: EconomyModel, source: str) -> BetaAssets:
    rows = []
    for asset in assets:
        place, floating = f'{source}, asset "{asset.name}"', isinstance(asset.rate, str)
        index = 0 if asset.factor is None else factor_index(model, asset.factor, place, "index")
        beta = {"index": 1.0, "cash": 0.0}.get(asset.type, asset.beta)
        rate_factor = factor_index(model, str(asset.rate), place, "yield") if floating else -1
        rows.append((index, beta, asset.alpha, asset.volatility, rate_factor, 0.0 if floating else asset.rate or 0.0))
    arrays = BetaAssets(*map(np.array, zip(*rows, strict=True)))
    return arrays if any(asset.volatility for asset in assets) else arrays._replace(volatility=None)


def _ladders(assets: list[Asset], model: EconomyModel, source: str, longest_step: float) -> Ladders:
    """Bonds roll down their own index's yields only: the model's others may be another issuer's."""
    bonds, owners, shares = [], [], []
    for row, asset in enumerate(assets):
        place, count = f'{source}, asset "{asset.name}"', len(asset.factors)
        weights = asset.weights or [1 / count] * count
        if len(weights) != count or abs(sum(weights) - 1) > 1e-9:
            raise InputError(f"{place}: give one weight for each of its factors, and make them sum to 1.")
        factors = [factor_index(model, name, place, "yield") for name in asset.factors]
        years = [
            tenor.years if (tenor := parse_tenor(str(text))) else 0 for text in model.factors["tenor"].iloc[factors]
        ]
        if min(years) < max(longest_step - 1e-3, 1e-3) or len(set(years)) < count:
            raise InputError(
                f"{place}: each of its factors needs a tenor of its own in the model, of at least one time step. "
                "Add tenors, raise steps_per_year, or make one asset for each curve."
            )
        rungs = sorted(zip(years, factors, weights, strict=True))
        for (tenor_years, factor, weight), (below, shorter, _) in zip(
            rungs, [(0, *rungs[0][1:]), *rungs], strict=False
        ):
            bonds.append((factor, tenor_years, shorter, tenor_years - below))
            owners.append(row)
            shares.append(weight)
    return Ladders._make([*map(np.array, zip(*bonds, strict=True)), np.eye(len(assets))[:, owners] * shares])


def _strategies(planned: PlanWithModel, names: list[str], times: np.ndarray) -> Strategies:
    portfolios = planned.plan.portfolio
    weights, safe = np.zeros((2, len(portfolios), len(names)))
    rebalance = np.zeros((len(times), len(portfolios)), bool)
    for row, portfolio in enumerate(portfolios):
        place = f'{planned.place}, portfolio "{portfolio.name}"'
        for name in {*portfolio.weights, portfolio.safe or ""} - set(names):
            raise InputError(f'{place}: there is no asset "{name}". {suggest(name, names[1:])}')
        if abs((total := sum(portfolio.weights.values())) - 1) > 1e-6:
            raise InputError(f"{place}: its weights sum to {total:.7g}. Make them sum to 1, with cash for the rest.")
        if portfolio.stop_loss is None and (portfolio.trailing or portfolio.safe):
            raise InputError(f"{place}: trailing and safe belong to a stop_loss. Add one, or remove them.")
        weights[row] = [portfolio.weights.get(name, 0) / total for name in names]
        safe[row, names.index(portfolio.safe or "")] = 1
        for time in multiples(portfolio.rebalance, times[-1]) if portfolio.rebalance else ():
            rebalance[point(times, time), row] = True
    floor = np.array([-np.inf if each.stop_loss is None else 1 - each.stop_loss for each in portfolios])
    return Strategies(weights, rebalance[1:], floor, np.array([each.trailing for each in portfolios]), safe)
