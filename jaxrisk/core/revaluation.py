"""Full revaluation of a book in every scenario."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.numerics.safe_arrays import AnyArray, cast_floats, floating
from jaxrisk.core.numerics.scenario_blocks import Selection, map_blocks, map_sparsely
from jaxrisk.core.numerics.sharding import map_devices
from jaxrisk.core.pricing.curve_bootstrap import Curves, factor_levels
from jaxrisk.core.pricing.forward_pricer import Margined
from jaxrisk.core.pricing.hazard_bootstrap import CreditCurves
from jaxrisk.core.pricing.instrument_family import Family, add_unit_values, total_value
from jaxrisk.core.pricing.market_state import MarketState, Path
from jaxrisk.core.scenarios.scenario_paths import Stops
from jaxrisk.core.scenarios.scenario_sets import ScenarioSet, odds
from jaxrisk.errors import InputError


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
    """(scenarios,): the book's P&L in the base currency at the horizon date; positive for a gain.

    `quantities` is (positions,), and `market` is (factors,): today's prices, exchange rates,
    volatilities and curve quotes. The result has the market's dtype.

    The gradient of a tail measure costs little more than its value, because the backward pass visits
    only the scenarios that the measure depends on. For `jax.jvp` or `jax.jacfwd`, use
    `revalue_positions`.
    """
    book, quantities, market, scenarios = _conform(book, quantities, market, scenarios)
    levels = market_levels(book, market)
    held = hold(settle(book, levels), quantities)
    function = _horizon_change if is_single(levels) else horizon_value
    later = map_devices(map_sparsely, function, scenarios.shape[0], (held, levels, scenarios), book.shape.devices)
    return later if is_single(levels) else later - _total(held, state_today(held, levels))


@jax.jit
def revalue_positions(book: Book, quantities: Array, market: Array, scenarios: ScenarioSet) -> Array:
    """(scenarios, positions): each position's P&L. The arguments are those of `revalue`."""
    book, quantities, market, scenarios = _conform(book, quantities, market, scenarios)
    levels = market_levels(book, market)
    book = settle(book, levels)
    later = unit_outcomes(book, levels, scenarios)
    return (later if is_single(levels) else later - unit_values(book, levels)[None]) * quantities[None]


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


def horizon_value(inputs: tuple[Book, Array, ScenarioSet], selection: Selection) -> Array:
    """(selected scenarios,): the value at the horizon of a held book, from today's factor levels."""
    return _total(inputs[0], _at_horizon(*inputs, selection))


def unit_values(book: Book, levels: Array) -> Array:
    """(positions,): today's base-currency value of one unit of each position."""
    return _units(book, state_today(book, levels))[:, 0]


def unit_outcomes(book: Book, levels: Array, scenarios: ScenarioSet) -> Array:
    """(scenarios, positions): the same at the horizon, with the cash paid until then; if `is_single`, its change."""

    def block(inputs: tuple[Book, Array, ScenarioSet], selection: Selection) -> Array:
        today = state_today(*inputs[:2]) if is_single(levels) else None
        return _units(inputs[0], _at_horizon(*inputs, selection), today).T

    return map_devices(map_blocks, block, scenarios.shape[0], (book, levels, scenarios), book.shape.devices)


def _horizon_change(inputs: tuple[Book, Array, ScenarioSet], selection: Selection) -> Array:
    return _total(inputs[0], _at_horizon(*inputs, selection), state_today(*inputs[:2]))


def _conform(
    book: Book, quantities: Array, market: Array, scenarios: ScenarioSet
) -> tuple[Book, Array, Array, ScenarioSet]:
    """The inputs in the market's dtype, once their shapes are known to fit the book."""
    market, quantities = floating(jnp, market), floating(jnp, quantities)
    positions, factors = book.shape.positions, book.shape.factors
    for name, shape, expected in (
        ("quantities", quantities.shape, (positions,)),
        ("market", market.shape, (factors,)),
        ("scenarios", scenarios.shape, (scenarios.shape[0], factors)),
    ):
        if shape != expected:
            raise InputError(f"{name} has shape {shape}, but this book needs {expected}.")
    return cast_floats((book, quantities, market, scenarios), market.dtype)


def state_today(book: Book, levels: Array) -> MarketState:
    """One scenario, in which nothing moves and no time passes."""
    still = jnp.zeros_like(levels)
    return _state(book, levels, still, still[None], jnp.zeros_like(book.horizon))


def _at_horizon(book: Book, levels: Array, scenarios: ScenarioSet, selection: Selection) -> MarketState:
    state = _state(book, levels, jnp.where(scenarios.additive, 1, levels), scenarios.select(selection), book.horizon)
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
