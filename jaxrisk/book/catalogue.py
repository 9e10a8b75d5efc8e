"""Every built-in position type. `jaxrisk instruments` and docs/instruments.md are made from this list."""

from jaxrisk.book.bonds import BOND
from jaxrisk.book.caps import CAP, FLOATER
from jaxrisk.book.default_swaps import DEFAULT_SWAP, TRANCHE
from jaxrisk.book.embedded import CALLABLE, CONVERTIBLE
from jaxrisk.book.exotics import ASIAN, BARRIER, DIGITAL
from jaxrisk.book.forwards import BOND_FUTURE, FORWARD, FUTURE, RATE_FUTURE
from jaxrisk.book.inflation import INFLATION_SWAP, LINKER
from jaxrisk.book.options import OPTION
from jaxrisk.book.parts import COMPOSITE
from jaxrisk.book.spot import CASH, SPOT
from jaxrisk.book.swaps import SWAP
from jaxrisk.book.swaptions import SWAPTION

TYPES = (
    *(SPOT, CASH, FORWARD, FUTURE, RATE_FUTURE, BOND_FUTURE),
    *(OPTION, DIGITAL, BARRIER, ASIAN),
    *(BOND, FLOATER, SWAP, CAP, SWAPTION, CALLABLE, CONVERTIBLE),
    *(DEFAULT_SWAP, TRANCHE, INFLATION_SWAP, LINKER, COMPOSITE),
)
