"""From a source's columns to grids: each header names a node, such as "3M 90%", "1Y 10Y" or "ACME 5Y"."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from jaxrisk.errors import InputError
from jaxrisk.market.factor_kinds import Kind, RiskClass
from jaxrisk.market.market_series import Series
from jaxrisk.market.market_sources import BaseCorrelation, CreditCurve, Inflation, RateVolatility, Volatility
from jaxrisk.market.quote_grids import Grid, Node, ordered_nodes, rate_volatility_name, volatility_name
from jaxrisk.market.source_base import Source
from jaxrisk.market.tenors import Tenor, parse_tenor

_TENOR = r"\d+(?:[.,]\d+)?[\s_-]*(?:days?|weeks?|wks?|months?|mths?|mos?|years?|yrs?|[dwmy])"
_EXPIRY_FIRST = re.compile(rf"\s*({_TENOR})[\sx×/_;@]*(.*?)\s*", re.IGNORECASE)
_TENOR_LAST = re.compile(rf"(.*?\S)[\s_-]+({_TENOR})\s*", re.IGNORECASE)
_NUMBER = re.compile(r"([-+]?\d+(?:\.\d+)?)\s*(%|bp)?", re.IGNORECASE)
_ATTACHMENT_AT_ZERO = re.compile(r"^0%?\s*[-–]\s*")
_ANY_TENOR = Tenor(12, 0)
"""Stands for the tenor of a quote that holds for all of them."""
_FLAT_CURVE_TENOR = Tenor(60, 0)
"""The tenor at which a flat credit spread or inflation rate is quoted."""


class _Header(NamedTuple):
    """What a header says."""

    grid: str
    """The name of the grid."""
    label: str
    """What follows that in the name of the node."""
    tenor: Tenor
    across: float = 0.0
    by_moneyness: bool = False


def kind_of(source: Source) -> Kind:
    if isinstance(source, RateVolatility):
        return "normal volatility" if source.model == "normal" else "volatility"
    kinds: dict[type, Kind] = {CreditCurve: "spread", BaseCorrelation: "correlation", Inflation: "inflation"}
    return kinds.get(type(source), "volatility")


def is_surface(headers: list[str]) -> bool:
    return len(headers) > 1 and any(_EXPIRY_FIRST.fullmatch(header) for header in headers)


def read_grids(source: Source, columns: list[Series], place: str) -> list[Grid]:
    """The grids that a source's columns make up. A flat source has one column, without a name."""
    if isinstance(source, RateVolatility) and source.shift and source.model == "normal":
        raise InputError(f"{place}: a normal volatility has no shift. Remove it, or correct the model.")
    risk_class: RiskClass | None = "rates" if isinstance(source, RateVolatility) else None
    headers: dict[str, list[_Header]] = {}
    nodes: dict[str, list[Node]] = {}
    for column in columns:
        header = _header_of(column, source, place)
        series = replace(
            column, name=f"{header.grid} {header.label}".strip(), group=header.grid, underlying_class=risk_class
        )
        headers.setdefault(header.grid, []).append(header)
        nodes.setdefault(header.grid, []).append(Node(header.tenor, header.across, series))
    for name in headers:
        _check_strikes(name, headers[name], place)
    return [Grid(name, source, ordered_nodes(nodes[name], place), headers[name][0].by_moneyness) for name in headers]


def _header_of(column: Series, source: Source, place: str) -> _Header:
    parse = _PARSERS[type(source)]
    texts = [column.name]
    if not source.columns:
        texts += [" ".join(column.captions), *column.captions]
    for text in texts:
        header = parse(source, text)
        if header is not None:
            return header
    example = _example_header(source)
    raise InputError(
        f'{place}: column "{column.name}" of {column.source} is not named like "{example}". Rename it, or '
        f'choose and name the columns, as in columns = {{ "{column.name}" = "{example}" }}.'
    )


def _example_header(source: Source) -> str:
    if isinstance(source, Volatility):
        return "3M 90%"
    if isinstance(source, RateVolatility):
        return "1Y 10Y" if source.instrument == "swaption" else "5Y 3%"
    if isinstance(source, BaseCorrelation):
        return "3%"
    if isinstance(source, CreditCurve) and source.name is None:
        return "ACME 5Y"
    return "5Y"


def _check_strikes(name: str, headers: list[_Header], place: str) -> None:
    shares = [header.across for header in headers if header.by_moneyness]
    if shares and min(shares) <= 0.25 and max(shares) < 1:
        raise InputError(
            f'{place}: the strikes of "{name}" look like deltas. Give them as shares of the price, like 90%.'
        )
    if 0 < len(shares) < len(headers):
        raise InputError(f'{place}: "{name}" has strikes both as prices and as percentages. Write all one way.')


def _expiry_and_rest(text: str) -> tuple[Tenor | None, str]:
    match = _EXPIRY_FIRST.fullmatch(text)
    if match is None:
        return None, ""
    return parse_tenor(match[1]), match[2].replace("−", "-")


def _surface_header(source: Volatility, text: str) -> _Header | None:
    name = volatility_name(source.underlying or "")
    expiry, rest = _expiry_and_rest(text)
    if expiry is None:
        return None
    if rest.upper() in ("", "ATM"):
        return _Header(name, f"{expiry} {rest.upper()}", expiry, 1.0, by_moneyness=True)
    number = _NUMBER.fullmatch(rest)
    if number is None:
        return None
    strike = float(number[1])
    unit = number[2]
    if unit is None:
        return _Header(name, f"{expiry} {strike:.10g}", expiry, strike)
    if unit == "%":
        return _Header(name, f"{expiry} {strike:.10g}%", expiry, strike / 100, by_moneyness=True)
    return None


def _rate_volatility_header(source: RateVolatility, text: str) -> _Header | None:
    name = rate_volatility_name(source.currency, source.rate_index, source.instrument)
    if source.flat is not None:
        return _Header(name, "", _ANY_TENOR)
    expiry, rest = _expiry_and_rest(text)
    if expiry is None:
        return None
    if not rest:
        return _Header(name, str(expiry), expiry)
    if source.instrument == "swaption":
        return _swaption_header(name, expiry, rest)
    return _cap_header(name, expiry, rest)


def _swaption_header(name: str, expiry: Tenor, length_text: str) -> _Header | None:
    length = parse_tenor(length_text)
    if length is None or not re.fullmatch(_TENOR, length_text, re.IGNORECASE):
        return None
    return _Header(name, f"{expiry} {length}", expiry, length.years)


def _cap_header(name: str, maturity: Tenor, strike_text: str) -> _Header | None:
    number = _NUMBER.fullmatch(strike_text)
    if number is None or number[2] is None:
        return None
    per_one = 100 if number[2] == "%" else 1e4
    strike = float(number[1]) / per_one
    return _Header(name, f"{maturity} {100 * strike:.6g}%", maturity, strike)


def _tenor_header(source: CreditCurve | Inflation, text: str) -> _Header | None:
    name = source.name
    if name is None:
        match = _TENOR_LAST.fullmatch(text)
        if match:
            name, text = match.groups()
    if not name:
        return None
    grid = f"{name} spread" if isinstance(source, CreditCurve) else f"{name} inflation"
    if source.flat is not None:
        return _Header(grid, "", _FLAT_CURVE_TENOR)
    tenor = parse_tenor(text)
    return _Header(grid, str(tenor), tenor) if tenor else None


def _correlation_header(source: BaseCorrelation, text: str) -> _Header | None:
    name = f"{source.name} correlation"
    if source.flat is not None:
        return _Header(name, "", _ANY_TENOR)
    number = _NUMBER.fullmatch(_ATTACHMENT_AT_ZERO.sub("", text.strip()))
    if number is None or number[2] != "%":
        return None
    percent = float(number[1])
    if not 0 < percent <= 100:
        return None
    return _Header(name, f"{percent:g}%", _ANY_TENOR, percent / 100)


_PARSERS: dict[type, Callable[[Any, str], _Header | None]] = {
    Volatility: _surface_header,
    RateVolatility: _rate_volatility_header,
    CreditCurve: _tenor_header,
    Inflation: _tenor_header,
    BaseCorrelation: _correlation_header,
}
