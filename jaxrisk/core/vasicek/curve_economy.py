"""An economy whose yields all come from one curve that is free of arbitrage."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.scipy.linalg import block_diag, solve_triangular

from jaxrisk.core.numerics.safe_arrays import AnyArray, dot
from jaxrisk.core.vasicek.curve_yields import CurveFactors, yield_intercepts, yield_loadings
from jaxrisk.core.vasicek.factor_map import FactorMap
from jaxrisk.core.vasicek.vasicek_process import Economy


class CurveTerms(NamedTuple):
    """What prices bonds, beside the law of the curve's factors."""

    risk_premium: AnyArray
    """(curve factors,)"""
    years: AnyArray
    """(yields,), ascending."""
    today: AnyArray | None
    """(yields,): the zero yields that a shift of the short rate fits exactly; None for no shift."""


@jax.tree_util.register_pytree_node_class
class CurveEconomy(Economy):
    """The five fields describe the states: the curve's factors, and then the log indices.

    The factors that are simulated are the zero yields, and then the log indices. `curve` is no field of the tuple, so
    that users unpack the same five as from `Economy`. Prices are worked out from the fields where they are used, so a
    gradient to a field includes its effect on them.
    """

    curve: CurveTerms

    @property
    def curve_factors(self) -> CurveFactors:
        count = len(self.curve.risk_premium)
        a = self.a[:count]
        correlation = self.correlation[:count, :count]
        return CurveFactors(a, self.sigma[:count], self.theta[:count] / a, self.curve.risk_premium, correlation)

    def log_discounts(self, time: Array, years: Array) -> tuple[Array, Array]:
        """The log prices at `time` of bonds with `years` to run: (years, curve factors) slopes, and intercepts."""
        factors = self.curve_factors
        slopes = -years[:, None] * yield_loadings(factors.a, years)
        intercepts = -years * yield_intercepts(factors, years)
        if self.curve.today is None:
            return slopes, intercepts
        shifts = self._shift_until(time + jnp.pad(years, (1, 0)))
        return slopes, intercepts + shifts[0] - shifts[1:]

    def discounts(self, time: Array, years: Array, states: Array) -> Array:
        """(years, paths): those bonds' prices at (states, paths) `states`."""
        slopes, intercepts = self.log_discounts(time, years)
        return jnp.exp(dot(slopes, states[: slopes.shape[1]]) + intercepts[:, None])

    def factor_map(self, times: Array) -> FactorMap:
        years = self.curve.years
        index_count = len(self.a) - len(self.curve.risk_premium)
        _, intercepts = jax.vmap(self.log_discounts, (0, None))(times, years)
        loadings = block_diag(yield_loadings(self.curve_factors.a, years), jnp.eye(index_count, dtype=years.dtype))
        return FactorMap(loadings, jnp.pad(-intercepts / years[None], ((0, 0), (0, index_count))))

    def likeliest_jumps(self, moves: Array, is_named: Array) -> Array:
        """(states, crashes): the jumps that make the named ones of (factors, crashes) `moves`.

        The curve moves as its shocks would be expected to, given the named yields. No other index moves.
        """
        count = len(self.curve.years)
        factors = self.curve_factors
        loadings = yield_loadings(factors.a, self.curve.years)
        with_yields = dot(factors.covariance, loadings.T)
        covariance = dot(loadings, with_yields)

        def of_crash(yield_moves: Array, named: Array) -> Array:
            among_named = jnp.where(named[:, None] & named[None, :], covariance, jnp.eye(count, dtype=moves.dtype))
            return dot(with_yields, jnp.linalg.solve(among_named, yield_moves))

        of_curve = jax.vmap(of_crash, 1, 1)(moves[:count], is_named[:count])
        return jnp.concatenate([of_curve, moves[count:]])

    def _shift_until(self, time: Array) -> Array:
        """The integral of the shift. It is constant between two tenors, and keeps the last yield's miss beyond them."""
        factors = self.curve_factors
        years = self.curve.years
        from_factors = dot(yield_loadings(factors.a, years), self.start[: len(factors.a)])
        assert self.curve.today is not None
        misses = self.curve.today - yield_intercepts(factors, years) - from_factors
        within = jnp.interp(time, jnp.pad(years, (1, 0)), jnp.pad(years * misses, (1, 0)))
        return jnp.where(time > years[-1], time * misses[-1], within)

    def _replace(self, **changes: Any) -> "CurveEconomy":  # type: ignore[override]
        return with_curve(Economy(*self)._replace(**changes), self.curve)

    def tree_flatten(self) -> tuple[tuple[Any, ...], None]:
        return (*self, self.curve), None

    @classmethod
    def tree_unflatten(cls, _: None, children: tuple[Any, ...]) -> "CurveEconomy":
        return with_curve(Economy(*children[:-1]), children[-1])


def with_curve(states: Economy, curve: CurveTerms) -> CurveEconomy:
    economy = CurveEconomy(*states)
    economy.curve = curve
    return economy


def implied_factors(factors: CurveFactors, years: Array, yields: Array, noise: Array) -> Array:
    """(factors,): the values that fit one date's yields best, with each miss in units of its `noise`."""
    targets = (yields - yield_intercepts(factors, years)) / noise
    return best_fit(yield_loadings(factors.a, years) / noise[:, None], targets)


def best_fit(loadings: Array, targets: Array) -> Array:
    """Least squares by QR, as the loadings of two factors may be nearly alike."""
    orthogonal, triangle = jnp.linalg.qr(loadings)
    return solve_triangular(triangle, dot(orthogonal.T, targets))


class ParBonds(NamedTuple):
    """Bond indices on the curve. Each step they buy par bonds with annual coupons, and sell them a step shorter."""

    times: AnyArray
    """(payments,): the years from the purchase to each payment of any bond."""
    accruals: AnyArray
    """(bonds, payments): the years of coupon that are paid."""
    redemptions: AnyArray
    """(bonds, payments)"""
    weights: AnyArray
    """(indices, bonds)"""

    def growth(self, economy: CurveEconomy, times: Array, states: Array) -> Array:
        """(steps, indices, paths): what 1 grows to over each step, on (times, states, paths) `states`."""

        @jax.checkpoint
        def over(step: tuple[Array, ...]) -> Array:
            start, end, before, after = step
            bought = economy.discounts(start, self.times, before)
            sold = economy.discounts(end, jnp.maximum(self.times - (end - start), 0), after)
            coupons = (1 - dot(self.redemptions, bought)) / dot(self.accruals, bought)
            return dot(self.weights, coupons * dot(self.accruals, sold) + dot(self.redemptions, sold))

        return jax.lax.map(over, (times[:-1], times[1:], states[:-1], states[1:]))
