"""How many legs and scenarios a program prices at once, and how hard the compiler works on it.

A small book spends its time compiling, and gets small blocks and little effort. A large one gets the opposite.
"""

from typing import NamedTuple

from jaxrisk.core.numerics.stored_programs import default_device
from jaxrisk.core.pricing.american_pricer import AmericanOptions
from jaxrisk.core.pricing.bermudan_pricer import BermudanSwaptions
from jaxrisk.core.pricing.callable_convertible_pricer import CallableBonds, ConvertibleBonds
from jaxrisk.core.pricing.cash_dividend_pricer import DividendOptions
from jaxrisk.core.pricing.cash_flow_pricer import CashFlows
from jaxrisk.core.pricing.dated_cash_flow_pricer import DatedFlows
from jaxrisk.core.pricing.floating_coupon_pricer import FloatingCoupons
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.risky_cash_flow_pricer import RiskyFlows
from jaxrisk.core.pricing.spot_pricer import Spot
from jaxrisk.core.pricing.tranche_pricer import Tranches
from jaxrisk.core.revaluation import Book
from jaxrisk.programs.fixed_sizes import fixed_size

GRADIENT_SCENARIOS = 16
_SCENARIOS = 256
_MANY_SCENARIOS = 32_768
_SCENARIOS_OF_MANY = 2_048
_LARGE_WORK = 1_000_000
"""Legs x scenarios of a closed form, from which faster code repays its compiling."""
_WIDTH_OF_CLOSED_FORM = 8
_SMALL_BLOCK = 16
_BLOCK_OF_COUPONS = 64
"""For the families in which each position has many legs."""
_LARGE_BLOCK = 2_048
_ON_ACCELERATOR = 16
"""A large block is so many times as large there."""
_BY_COUPON = (CashFlows, DatedFlows, FloatingCoupons, RiskyFlows, Tranches)
_ITERATED = (AmericanOptions, BermudanSwaptions, CallableBonds, ConvertibleBonds, DividendOptions, Tranches)
"""Even one position of these takes long to price."""
_DAYS = 32
_MANY_DAYS = 1_000
_DAYS_OF_MANY = 128
_DAILY_SCENARIOS = 192
_DAILY_SCENARIOS_OF_MANY = 640
"""Three of the one, or one of the other, hold the usual window and the moves of a block's days."""
_MANY_FACTORS = 192
_MOST_DAILY_CELLS = 15_000_000
"""Days x scenarios x factors in one block."""


class Sizing(NamedTuple):
    legs: int
    effort: int


class DailySizing(NamedTuple):
    """For a backtest."""

    days: int
    scenarios: int
    is_tight: bool
    """Whether the run is long enough to repay a market with little padding."""
    effort: int
    unit_effort: int
    """For the programs that price one scenario."""


FEW_DAYS = DailySizing(days=2, scenarios=1, is_tight=False, effort=0, unit_effort=0)
"""For values on a few days, and in no scenario."""


def scenarios_at_once(scenarios: int) -> int:
    return _SCENARIOS_OF_MANY if scenarios > _MANY_SCENARIOS else _SCENARIOS


def is_large(family: Family) -> bool:
    return _work(family) > _LARGE_BLOCK * 3 / 4


def sizing(family: Family, scenarios: int) -> Sizing:
    """For a run over so many scenarios."""
    if is_large(family) and scenarios <= _MANY_SCENARIOS:
        legs = _LARGE_BLOCK if default_device().platform == "cpu" else _ON_ACCELERATOR * _LARGE_BLOCK
        return Sizing(legs_in(legs, family), effort=3)
    legs = _small_block(family)
    if scenarios > _MANY_SCENARIOS or _work(family) * scenarios > _LARGE_WORK:
        return Sizing(legs, effort=3)
    return Sizing(legs, effort=1 if isinstance(family, _ITERATED) else 0)


def gradient_effort(family: Family) -> int:
    """A gradient runs on few scenarios, so optimising its code repays the time only where it has many steps."""
    return 1 if isinstance(family, DividendOptions) else 0


def _work(family: Family) -> float:
    """In legs that have a closed form."""
    return len(family.size) * max(family.width / _WIDTH_OF_CLOSED_FORM, 1)


def _small_block(family: Family) -> int:
    return legs_in(_BLOCK_OF_COUPONS if isinstance(family, _BY_COUPON) else _SMALL_BLOCK, family)


def daily_sizing(book: Book, days: int, scenarios: int, stops: int = 0) -> DailySizing:
    """For so many forecasts."""
    is_tight = days * scenarios > _LARGE_WORK or book.shape.factors > _MANY_FACTORS
    if days > _MANY_DAYS:
        sizes = DailySizing(_DAYS_OF_MANY, _DAILY_SCENARIOS_OF_MANY, is_tight, effort=3, unit_effort=1)
    else:
        sizes = DailySizing(_DAYS, _DAILY_SCENARIOS, is_tight, effort=3 if is_tight else 2, unit_effort=0)
    cells_a_day = sizes.scenarios * book.shape.factors * (1 + stops)
    if days > _MANY_DAYS and sizes.days * cells_a_day > _MOST_DAILY_CELLS:  # fewer scenarios cost less than fewer days
        sizes = sizes._replace(scenarios=sizes.scenarios // 2)
        cells_a_day //= 2
    while sizes.days > 2 and sizes.days * cells_a_day > _MOST_DAILY_CELLS:
        sizes = sizes._replace(days=sizes.days // 4)
    return sizes


def daily_legs(family: Family, sizes: DailySizing) -> int:
    if isinstance(family, Spot):  # any number of stocks net into one product
        return fixed_size(len(family.size), 128)
    if sizes == FEW_DAYS:
        return sizing(family, scenarios=1).legs
    return _small_block(family)


def legs_in(block: int, family: Family) -> int:
    """How many legs take the room of a `block` of the simplest ones: a power of two."""
    legs = max(block * min(family.width, 2) // family.width, 1)
    return 1 << (legs.bit_length() - 1)
