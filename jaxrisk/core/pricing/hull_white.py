"""Hull and White's short rate as the state of a grid, with the bond that matures last as the numeraire."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.decay_integrals import decayed_time
from jaxrisk.core.numerics.safe_arrays import AnyArray, safe_sqrt
from jaxrisk.core.pricing.backward_induction import ratio_root
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.market_state import MarketState


class ShortRate(NamedTuple):
    """The model of each leg."""

    mean_reversion: AnyArray
    volatility: AnyArray
    """The volatility of the short rate, where `grid` is -1."""
    grid: AnyArray

    def fitted_volatility(
        self, quotes: RateVolatilities, curve: Array, expiry: Array, start: Array, end: Array, state: MarketState
    ) -> Array:
        """(legs, scenarios): that at which one swaption has the market's. Its times count from the pricing date."""
        speed = self.mean_reversion
        length = end - start
        rate = state.growth(curve, state.elapsed + start, state.elapsed + end) / length[:, None]
        quoted = quotes.normal_reader(state)(jnp.maximum(self.grid, 0), expiry, length, jnp.expm1(rate))
        # An annual swap rate moves by the short rate's move times this, on a flat curve.
        lengths = jnp.broadcast_to(length[:, None], rate.shape)
        response = jnp.exp(rate) * decayed_time(speed[:, None] + rate, lengths) / decayed_time(rate, lengths)
        fading = jnp.exp(-speed * (start - expiry)) * jnp.sqrt(decayed_time(2 * speed, expiry) / expiry)
        return jnp.where(self.grid[:, None] < 0, self.volatility[:, None], quoted / (response * fading[:, None]))


class HullWhite(NamedTuple):
    """Its methods take (legs,) times."""

    speed: Array
    volatility: Array
    """(legs, 1 or scenarios)"""
    maturity: Array
    """That of the numeraire."""
    state: MarketState

    def correlation(self, first: Array, second: Array) -> Array:
        """Of the state on two dates."""
        decay = jnp.exp(-self.speed * (self.state.time_to(second) - self.state.time_to(first)))
        return decay * ratio_root(self._unit_variance(first), self._unit_variance(second))

    def loading(self, time: Array) -> Array:
        """Of the log of a deflated cash flow on the state of its own date."""
        duration = decayed_time(self.speed, self.state.time_to(self.maturity) - self.state.time_to(time))
        return self.volatility * (duration * safe_sqrt(self._unit_variance(time)))[:, None]

    def earlier_loading(self, time: Array, seen: Array) -> Array:
        """The same on the state of the date `seen`."""
        return self.loading(time) * self.correlation(seen, time)[:, None]

    def _unit_variance(self, time: Array) -> Array:
        return decayed_time(2 * self.speed, self.state.time_to(time))
