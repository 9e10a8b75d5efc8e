"""Every built-in position type. `jaxrisk instruments` and docs/instruments.md are made from this list."""

from jaxrisk.book.instruments.bonds import BOND
from jaxrisk.book.instruments.callable_convertible import CALLABLE, CONVERTIBLE
from jaxrisk.book.instruments.caps import CAP, FLOATER
from jaxrisk.book.instruments.cds import DEFAULT_SWAP, TRANCHE
from jaxrisk.book.instruments.exotic_options import ASIAN, BARRIER, DIGITAL
from jaxrisk.book.instruments.forwards_futures import BOND_FUTURE, FORWARD, FUTURE, RATE_FUTURE
from jaxrisk.book.instruments.inflation_linked import INFLATION_SWAP, LINKER
from jaxrisk.book.instruments.stocks_cash import CASH, SPOT
from jaxrisk.book.instruments.swaps import SWAP
from jaxrisk.book.instruments.swaptions import SWAPTION
from jaxrisk.book.instruments.vanilla_options import OPTION
from jaxrisk.book.look_through import COMPOSITE

TYPES = (
    *(SPOT, CASH, FORWARD, FUTURE, RATE_FUTURE, BOND_FUTURE),
    *(OPTION, DIGITAL, BARRIER, ASIAN),
    *(BOND, FLOATER, SWAP, CAP, SWAPTION, CALLABLE, CONVERTIBLE),
    *(DEFAULT_SWAP, TRANCHE, INFLATION_SWAP, LINKER, COMPOSITE),
)
