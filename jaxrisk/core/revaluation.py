"""Full revaluation of a book in every scenario."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, cast_floats, floating
from jaxrisk.core.numerics.scenario_blocks import Selection, map_blocks, map_sparsely
from jaxrisk.core.numerics.shape_checks import require_shape
from jaxrisk.core.numerics.sharding import map_devices
from jaxrisk.core.pricing.curve_bootstrap import Curves, factor_levels
from jaxrisk.core.pricing.forward_pricer import Margined
from jaxrisk.core.pricing.hazard_bootstrap import CreditCurves
from jaxrisk.core.pricing.instrument_family import Family, add_unit_values, total_value
from jaxrisk.core.pricing.market_state import MarketState, Path
from jaxrisk.core.scenarios.scenario_paths import Stops
from jaxrisk.core.scenarios.scenario_sets import ScenarioSet, odds


@jax.tree_util.register_static
@dataclass(frozen=True)
class Shape:
    """The lengths that a book expects. JAX would clamp an index into a shorter array in silence."""

    positions: int
    factors: int
    devices: int | None = None
    """Those of each host that share the scenarios; None for the default device alone."""


class Book(NamedTuple):
    """Instruments with every name, date and convention resolved to arrays."""

    families: tuple[Family, ...]
    currency_factor: AnyArray
    """(currencies - 1,): the market's exchange rate for each currency but the base."""
    curves: Curves | None
    horizon: AnyArray
    """Years from the valuation date to the horizon date."""
    shape: Shape
    credit: CreditCurves | None = None
    correlations: AnyArray | None = None
    """The factors that are correlations."""
    stops: Stops | None = None
    """The times before the horizon at which some of its legs expire."""

    @property
    def has_futures(self) -> bool:
        return any(isinstance(family, Margined) for family in self.families)


@jax.jit
def revalue(book: Book, quantities: Array, market: Array, scenarios: ScenarioSet) -> Array:
    """The book's P&L at the horizon in every scenario, by full revaluation.

    It is a pure function, which `jax.jit`, `jax.vmap` and differentiation in both modes go through. The gradient of
    a tail measure costs little more than its value, because the backward pass visits only the scenarios that the
    measure depends on. For second derivatives put forward mode outside, as `jax.hessian` does.

    Args:
        book: the instruments, from `prepare`.
        quantities: (positions,), negative for a short.
        market: (factors,): today's prices, exchange rates, volatilities and curve quotes.
        scenarios: the factors' moves over the horizon.

    Returns:
        (scenarios,), in the base currency and in the market's dtype; positive for a gain.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 99.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> model = jaxrisk.prepare(pd.DataFrame({"id": ["A"], "quantity": [10]}), prices)
        >>> def pnl(quantities):
        ...     return jaxrisk.revalue(model.book, quantities, model.market, model.scenarios)
        >>> pnl(model.quantities).round().tolist()
        [-99.0, 99.0]
        >>> print(jax.jacfwd(pnl)(model.quantities).round(2).T)
        [[-9.9  9.9]]
    """
    book, quantities, market, scenarios = _conform(book, quantities, market, scenarios)
    levels = market_levels(book, market)
    held = hold(settle(book, levels), quantities)
    inputs = (held, levels, scenarios)
    count = scenarios.shape[0]
    if is_single(levels):
        return map_devices(map_sparsely, _horizon_change, count, inputs, book.shape.devices)
    at_horizon = map_devices(map_sparsely, horizon_value, count, inputs, book.shape.devices)
    return at_horizon - held_value(held, levels)


@jax.jit
def revalue_positions(book: Book, quantities: Array, market: Array, scenarios: ScenarioSet) -> Array:
    """Each position's P&L at the horizon in every scenario. The rows add up to `revalue`, which is faster.

    Args:
        book: the instruments, from `prepare`.
        quantities: (positions,), negative for a short.
        market: (factors,): today's prices, exchange rates, volatilities and curve quotes.
        scenarios: the factors' moves over the horizon.

    Returns:
        (scenarios, positions), in the base currency and in the market's dtype; positive for a gain.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0], "B": [40.0, 50.0]}, pd.bdate_range("2024-01-01", periods=2))
        >>> model = jaxrisk.prepare(pd.DataFrame({"id": ["A", "B"], "quantity": [10, -2]}), prices)
        >>> jaxrisk.revalue_positions(model.book, model.quantities, model.market, model.scenarios).round().tolist()
        [[-90.0, -25.0]]
    """
    book, quantities, market, scenarios = _conform(book, quantities, market, scenarios)
    levels = market_levels(book, market)
    book = settle(book, levels)
    unit_pnl = unit_outcomes(book, levels, scenarios)
    if not is_single(levels):
        unit_pnl = unit_pnl - unit_values(book, levels)[None]
    return unit_pnl * quantities[None]


def is_single(levels: Array) -> bool:
    """Whether P&L is formed from each leg's change. In double precision a difference of values is exact enough."""
    return levels.dtype != jnp.float64


def market_levels(book: Book, market: Array) -> Array:
    """(factors,): the market as scenarios move it: forward rates for curve quotes, and odds for correlations."""
    if book.correlations is not None:
        market = market.at[book.correlations].set(odds(market[book.correlations]))
    return factor_levels(book.curves, market)


def settle(book: Book, levels: Array) -> Book:
    """The book once its futures' margin has been paid at these levels."""
    if not book.has_futures:
        return book
    state = state_today(book._replace(credit=None), levels)
    return book._replace(families=tuple(family.settled(state) for family in book.families))


def hold(book: Book, quantities: Array) -> Book:
    """The book at these quantities, netted where its families can, for `horizon_value`."""
    currencies = book.currency_factor.size + 1
    families = (family.held(quantities, currencies, book.shape.factors, book.horizon) for family in book.families)
    return book._replace(families=tuple(families))


def held_value(book: Book, levels: Array) -> Array:
    """The value today of a held book, at those factor levels."""
    return _total(book, state_today(book, levels))[0]


def horizon_value(inputs: tuple[Book, Array, ScenarioSet], selection: Selection) -> Array:
    """(selected scenarios,): the value at the horizon of a held book, from today's factor levels."""
    book, levels, scenarios = inputs
    return _total(book, _at_horizon(book, levels, scenarios, selection))


def unit_values(book: Book, levels: Array) -> Array:
    """(positions,): today's base-currency value of one unit of each position."""
    return _units(book, state_today(book, levels))[:, 0]


def unit_outcomes(book: Book, levels: Array, scenarios: ScenarioSet) -> Array:
    """(scenarios, positions): the same at the horizon, with the cash paid until then; if `is_single`, its change."""

    def block(inputs: tuple[Book, Array, ScenarioSet], selection: Selection) -> Array:
        book, levels, scenarios = inputs
        today = state_today(book, levels) if is_single(levels) else None
        return _units(book, _at_horizon(book, levels, scenarios, selection), today).T

    return map_devices(map_blocks, block, scenarios.shape[0], (book, levels, scenarios), book.shape.devices)


def _horizon_change(inputs: tuple[Book, Array, ScenarioSet], selection: Selection) -> Array:
    book, levels, scenarios = inputs
    return _total(book, _at_horizon(book, levels, scenarios, selection), state_today(book, levels))


def _conform(
    book: Book, quantities: Array, market: Array, scenarios: ScenarioSet
) -> tuple[Book, Array, Array, ScenarioSet]:
    """The inputs in the market's dtype, once their shapes are known to fit the book."""
    market = floating(jnp, market)
    quantities = floating(jnp, quantities)
    expected_shapes = (
        ("quantities", quantities, (book.shape.positions,)),
        ("market", market, (book.shape.factors,)),
        ("scenarios", scenarios, (scenarios.shape[0], book.shape.factors)),
    )
    for name, array, expected in expected_shapes:
        require_shape(name, array, expected, f"This book needs {expected}.")
    return cast_floats((book, quantities, market, scenarios), market.dtype)


def state_today(book: Book, levels: Array) -> MarketState:
    """One scenario, in which nothing moves and no time passes."""
    zeros = jnp.zeros_like(levels)
    return _state(book, levels, zeros, zeros[None], jnp.zeros_like(book.horizon))


def _at_horizon(book: Book, levels: Array, scenarios: ScenarioSet, selection: Selection) -> MarketState:
    scale = jnp.where(scenarios.additive, 1, levels)
    state = _state(book, levels, scale, scenarios.select(selection), book.horizon)
    if book.stops is None:
        return state
    return state._replace(path=Path(book.stops.times, scenarios.path(selection, book.stops.shares)))


def _state(book: Book, levels: Array, scale: Array, moves: Array, elapsed: Array) -> MarketState:
    state = MarketState(levels, scale, moves, elapsed, book.currency_factor, book.curves)
    return state if book.credit is None else state._replace(hazards=book.credit.hazards(state))


def _total(book: Book, state: MarketState, today: MarketState | None = None) -> Array:
    return sum((total_value(family, state, today) for family in book.families), jnp.zeros((), state.today.dtype))


def _units(book: Book, state: MarketState, today: MarketState | None = None) -> Array:
    values = jnp.zeros((book.shape.positions, state.size), state.today.dtype)
    for family in book.families:
        values = add_unit_values(values, family, state, today)
    return values
