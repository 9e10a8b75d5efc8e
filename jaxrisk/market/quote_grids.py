"""Factors that are quoted at many nodes: volatilities, credit spreads, correlations and inflation swaps."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from jaxrisk.errors import InputError
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.factor_kinds import Kind, RiskClass
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.market_sources import BaseCorrelation, CreditCurve, Inflation, RateVolatility, Source, Volatility
from jaxrisk.market.tenors import Tenor, parse_tenor

_TENOR = r"\d+(?:[.,]\d+)?[\s_-]*(?:days?|weeks?|wks?|months?|mths?|mos?|years?|yrs?|[dwmy])"
_EXPIRY_FIRST = re.compile(rf"\s*({_TENOR})[\sx×/_;@]*(.*?)\s*", re.IGNORECASE)
_TENOR_LAST = re.compile(rf"(.*?\S)[\s_-]+({_TENOR})\s*", re.IGNORECASE)
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*(%|bp)?", re.IGNORECASE)
_ANY = Tenor(12, 0)
"""Stands for the tenor of a quote that holds for all of them."""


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

    def joined(self, other: "Grid", place: str) -> "Grid":
        """With the nodes of a further file."""
        own = ("data", "columns", "date_order", "decimal", "unit", "tenor")
        settings = [
            {name: value for name, value in vars(each.source).items() if name not in own} for each in (self, other)
        ]
        flat = any(node.series.source == CONSTANT for node in self.nodes + other.nodes)
        if flat or settings[0] != settings[1] or self.by_moneyness != other.by_moneyness:
            raise InputError(f'{place}: "{self.name}" is already given, with other settings. Remove an entry.')
        return _checked(replace(self, nodes=self.nodes + other.nodes), place)


def volatility_name(underlying: str) -> str:
    return "".join(parse_pair(underlying) or underlying) + " vol"


def rate_volatility_name(currency: str, rate_index: str | None, instrument: str) -> str:
    return " ".join(filter(None, (currency, rate_index, "swaption" if instrument == "swaption" else "cap", "vol")))


def kind_of(source: Source) -> Kind:
    if isinstance(source, RateVolatility):
        return "normal volatility" if source.model == "normal" else "volatility"
    kinds: dict[type, Kind] = {CreditCurve: "spread", BaseCorrelation: "correlation", Inflation: "inflation"}
    return kinds.get(type(source), "volatility")


def is_surface(headers: list[str]) -> bool:
    return len(headers) > 1 and any(_EXPIRY_FIRST.fullmatch(header) for header in headers)


def read_grids(source: Any, columns: list[tuple[str, Series]], place: str) -> list[Grid]:
    """The grids that a source's columns make up. A flat source has one column, without a header."""
    if isinstance(source, RateVolatility) and source.shift and source.model == "normal":
        raise InputError(f"{place}: a normal volatility has no shift. Remove it, or correct the model.")
    parse, example = _PARSERS[type(source)]
    example = "1Y 10Y" if getattr(source, "instrument", "") == "swaption" else example
    example = "ACME 5Y" if getattr(source, "name", "") is None else example
    grids: dict[str, list[tuple[Node, bool]]] = {}
    for header, series in columns:
        headers = (header,) if source.columns else (header, " ".join(series.captions), *series.captions)
        found = next(filter(None, (parse(source, each) for each in headers)), None)
        if found is None:
            raise InputError(
                f'{place}: column "{header}" of {series.source} is not named like "{example}". Rename it, or '
                f'choose and name the columns, as in columns = {{ "{header}" = "{example}" }}.'
            )
        name, label, tenor, across, relative = found
        about: RiskClass | None = "rates" if isinstance(source, RateVolatility) else None
        series = replace(series, name=f"{name} {label}".strip(), group=name, about=about)
        grids.setdefault(name, []).append((Node(tenor, across, series), relative))
    for name, nodes in grids.items():
        strikes = [node.across for node, relative in nodes if relative]
        if strikes and min(strikes) <= 0.25 and max(strikes) < 1:
            raise InputError(
                f'{place}: the strikes of "{name}" look like deltas. Give them as shares of the price, like 90%.'
            )
        if len({relative for _, relative in nodes}) > 1:
            raise InputError(f'{place}: "{name}" has strikes both as prices and as percentages. Write all one way.')
    return [_checked(Grid(name, source, tuple(n for n, _ in each), each[0][1]), place) for name, each in grids.items()]


def _checked(grid: Grid, place: str) -> Grid:
    nodes = sorted(grid.nodes, key=lambda node: (node.tenor.years, node.across))
    for first, second in pairwise(nodes):
        if (first.tenor.years, first.across) == (second.tenor.years, second.across):
            raise InputError(f'{place}: "{second.series.name}" is given twice. Remove or rename one column.')
    return replace(grid, nodes=tuple(nodes))


_Parsed = tuple[str, str, Tenor, float, bool] | None
"""The grid's name, the node's label, its place on both axes, and whether its strike is a share of the spot."""


def _expiry_first(header: str) -> tuple[Tenor | None, str]:
    match = _EXPIRY_FIRST.fullmatch(header)
    return (parse_tenor(match[1]), match[2].replace("−", "-")) if match else (None, "")


def _surface_node(source: Volatility, header: str) -> _Parsed:
    (expiry, rest), name = _expiry_first(header), volatility_name(source.underlying or "")
    if expiry and rest.upper() in ("", "ATM"):
        return name, f"{expiry} {rest.upper()}", expiry, 1.0, True
    if not expiry or not (number := _NUMBER.fullmatch(rest)) or number[2] not in (None, "%"):
        return None
    strike = float(number[1])
    return name, f"{expiry} {strike:.10g}{number[2] or ''}", expiry, strike / (100 if number[2] else 1), bool(number[2])


def _rate_node(source: RateVolatility, header: str) -> _Parsed:
    name = rate_volatility_name(source.currency, source.rate_index, source.instrument)
    expiry, rest = _expiry_first(header)
    if source.flat is not None or (expiry and not rest):
        return name, str(expiry or ""), expiry or _ANY, 0.0, False
    if expiry and source.instrument == "swaption" and re.fullmatch(_TENOR, rest, re.IGNORECASE):
        return (name, f"{expiry} {length}", expiry, length.years, False) if (length := parse_tenor(rest)) else None
    if expiry and source.instrument != "swaption" and (number := _NUMBER.fullmatch(rest)) and number[2]:
        strike = float(number[1]) / (100 if number[2] == "%" else 1e4)
        return name, f"{expiry} {100 * strike:.6g}%", expiry, strike, False
    return None


def _tenor_node(source: CreditCurve | Inflation, header: str) -> _Parsed:
    name, suffix = source.name, "spread" if isinstance(source, CreditCurve) else "inflation"
    if name is None and (match := _TENOR_LAST.fullmatch(header)):
        name, header = match.groups()
    if name and source.flat is not None:
        return f"{name} {suffix}", "", Tenor(60, 0), 0.0, False
    return (f"{name} {suffix}", str(tenor), tenor, 0.0, False) if name and (tenor := parse_tenor(header)) else None


def _correlation_node(source: BaseCorrelation, header: str) -> _Parsed:
    if source.flat is not None:
        return f"{source.name} correlation", "", _ANY, 0.0, False
    number = _NUMBER.fullmatch(re.sub(r"^0%?\s*[-–]\s*", "", header.strip()))
    if not number or number[2] != "%" or not 0 < float(number[1]) <= 100:
        return None
    return f"{source.name} correlation", f"{float(number[1]):g}%", _ANY, float(number[1]) / 100, False


_PARSERS: dict[type, tuple[Callable[[Any, str], _Parsed], str]] = {
    Volatility: (_surface_node, "3M 90%"),
    RateVolatility: (_rate_node, "5Y 3%"),
    CreditCurve: (_tenor_node, "5Y"),
    Inflation: (_tenor_node, "5Y"),
    BaseCorrelation: (_correlation_node, "3%"),
}
