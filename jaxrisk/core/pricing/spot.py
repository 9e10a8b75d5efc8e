"""Holdings whose price is read off the market: stocks, funds, indices and cash."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax.tree_util import register_dataclass

from jaxrisk.core.numerics.arrays import take_rows
from jaxrisk.core.pricing.family import Family, LegPricer
from jaxrisk.core.pricing.state import MarketState


@register_dataclass
@dataclass(frozen=True)
class Spot(Family):
    """`legs` holds each price's place in the market."""

    def pricer(self, state: MarketState) -> LegPricer:
        return lambda factor: take_rows(state.levels, factor)


@register_dataclass
@dataclass(frozen=True)
class Cash(Family):
    """Money, which earns no interest. It has no terms."""

    def pricer(self, state: MarketState) -> LegPricer:
        return lambda _: jnp.ones((1, 1), state.levels.dtype)
