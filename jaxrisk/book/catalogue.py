"""Every built-in position type. `jaxrisk instruments` and docs/instruments.md are made from this list."""

from pkgutil import resolve_name

from jaxrisk.book.position_type import PositionType

_REGISTERED = (
    "stocks_cash:SPOT",
    "stocks_cash:CASH",
    "forwards_futures:FORWARD",
    "forwards_futures:FUTURE",
    "rate_bond_futures:RATE_FUTURE",
    "rate_bond_futures:BOND_FUTURE",
    "vanilla_options:OPTION",
    "digital_options:DIGITAL",
    "quanto_options:QUANTO",
    "barrier_options:BARRIER",
    "asian_options:ASIAN",
    "bonds:BOND",
    "floaters:FLOATER",
    "swaps:SWAP",
    "basis_currency_swaps:BASIS_SWAP",
    "basis_currency_swaps:CURRENCY_SWAP",
    "money_market:RATE_AGREEMENT",
    "money_market:DEPOSIT",
    "equity_swaps:EQUITY_SWAP",
    "equity_swaps:CFD",
    "caps:CAP",
    "swaptions:SWAPTION",
    "callable_bonds:CALLABLE",
    "convertible_bonds:CONVERTIBLE",
    "cds:CDS",
    "tranches:TRANCHE",
    "inflation_linked:INFLATION_SWAP",
    "inflation_linked:LINKER",
    "composites:COMPOSITE",
)
"""Each is a module of `instruments` and its `PositionType`. They are documented, and ask for factors, in this order."""

TYPES: tuple[PositionType, ...] = tuple(resolve_name(f"{__package__}.instruments.{entry}") for entry in _REGISTERED)
TYPES_BY_NAME = {name: kind for kind in TYPES for name in kind.names}
