"""Factors that are quoted at many nodes: volatilities, credit spreads, correlations and inflation swaps."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from jaxrisk.errors import InputError
from jaxrisk.market.currency_pairs import standard_name
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.tenors import Tenor

_FILE_SETTINGS = ("data", "columns", "date_order", "decimal", "unit", "tenor")
"""The settings that may differ between the files of one grid."""


@dataclass(frozen=True)
class Node:
    tenor: Tenor
    across: float
    """A strike, a swap's length in years or a detachment; 0 where the grid has no such axis."""
    series: Series


@dataclass(frozen=True)
class Grid:
    name: str
    """Its factors are called this, and then their tenor or strike."""
    source: Any
    """The entry that described it, for its settings."""
    nodes: tuple[Node, ...]
    by_moneyness: bool = False
    """Whether its strikes are shares of the spot price."""

    def joined(self, other: "Grid", place: str) -> "Grid":
        """The grid with the nodes of a further file."""
        nodes = self.nodes + other.nodes
        flat = any(node.series.source == CONSTANT for node in nodes)
        same_settings = _grid_settings(self.source) == _grid_settings(other.source)
        if flat or not same_settings or self.by_moneyness != other.by_moneyness:
            raise InputError(f'{place}: "{self.name}" is already given, with other settings. Remove an entry.')
        return replace(self, nodes=ordered_nodes(nodes, place))


def volatility_name(underlying: str) -> str:
    return f"{standard_name(underlying)} vol"


def rate_volatility_name(currency: str, rate_index: str | None, instrument: str) -> str:
    product = "swaption" if instrument == "swaption" else "cap"
    if rate_index:
        return f"{currency} {rate_index} {product} vol"
    return f"{currency} {product} vol"


def ordered_nodes(nodes: Iterable[Node], place: str) -> tuple[Node, ...]:
    """The nodes by tenor, and then along the second axis. Two at one point are an error."""
    ordered = sorted(nodes, key=_coordinates)
    for first, second in pairwise(ordered):
        if _coordinates(first) == _coordinates(second):
            raise InputError(f'{place}: "{second.series.name}" is given twice. Remove or rename one column.')
    return tuple(ordered)


def _coordinates(node: Node) -> tuple[float, float]:
    return node.tenor.years, node.across


def _grid_settings(source: Any) -> dict[str, Any]:
    return {name: value for name, value in vars(source).items() if name not in _FILE_SETTINGS}
