"""The two programs of each family: the values of a block's positions, and the gradient of their sum."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.jit_cache import EFFORTS, Program
from jaxrisk.core.numerics.safe_arrays import AnyArray
from jaxrisk.core.numerics.scenario_blocks import Selection
from jaxrisk.core.numerics.sharding import all_at_once, map_devices
from jaxrisk.core.pricing.instrument_family import Family, add_unit_values, total_value
from jaxrisk.programs.market_layout import MarketBlock


class Slopes(NamedTuple):
    """A value in each scenario, and its gradients to that scenario's market. Scenarios lie on the last axis."""

    value: AnyArray
    of_levels: AnyArray
    of_hazard_rates: AnyArray | None
    of_cumulative_hazards: AnyArray | None


def _unit_values(
    family: Family, market: MarketBlock, today: MarketBlock | None, *, owners: int, devices: int | None
) -> Array:
    """(owners, scenarios). Given `today`, the market and the result are changes."""

    def values(market: MarketBlock) -> Array:
        zeros = jnp.zeros((owners, market.levels.shape[1]), market.levels.dtype)
        if today is None:
            return add_unit_values(zeros, family, market.state())
        levels = today.levels[:, 0]
        unmoved = today._replace(levels=jnp.zeros_like(today.levels))
        return add_unit_values(zeros, family, market.state(levels), unmoved.state(levels))

    return _over_devices(values, market, devices)


def _slopes(family: Family, market: MarketBlock, *, devices: int | None) -> Slopes:
    def slopes(market: MarketBlock) -> Slopes:
        hazards = market.hazards

        def value(levels: Array, rate: Array | None, cumulative: Array | None) -> Array:
            varied = hazards and hazards._replace(rate=rate, cumulative=cumulative)  # type: ignore[arg-type]
            return total_value(family, market._replace(levels=levels, hazards=varied).state())

        rates = (None, None) if hazards is None else (hazards.rate, hazards.cumulative)
        values, pull_back = jax.vjp(value, market.levels, *rates)
        return Slopes(values, *pull_back(jnp.ones_like(values)))

    return _over_devices(slopes, market, devices)


def _over_devices(function: Callable[[MarketBlock], Any], market: MarketBlock, devices: int | None) -> Any:
    """`function(market)`, whose results have the scenarios last, with those shared among the devices."""
    if devices is None:
        return function(market)

    def of_share(market: MarketBlock, selection: Selection) -> Any:
        hazards = market.hazards
        if hazards is not None:
            hazards = hazards._replace(rate=hazards.rate[..., selection], cumulative=hazards.cumulative[..., selection])
        share = market._replace(levels=market.levels[:, selection], hazards=hazards)
        return jax.tree.map(lambda result: jnp.moveaxis(result, -1, 0), function(share))

    results = map_devices(all_at_once, of_share, market.levels.shape[1], market, devices)
    return jax.tree.map(lambda result: jnp.moveaxis(result, 0, -1), results)


# By the compiler's effort.
UNIT_VALUES = [Program(_unit_values, effort) for effort in EFFORTS]
SLOPES = [Program(_slopes, effort) for effort in EFFORTS]
