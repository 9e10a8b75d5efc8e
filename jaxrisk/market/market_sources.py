"""What a market is made of. These classes are also the entries of a market TOML file."""

import dataclasses
import functools
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import pandas as pd
from pydantic import AfterValidator, ConfigDict, Field, StringConstraints, ValidationError
from pydantic.dataclasses import dataclass

from jaxrisk.errors import InputError, suggest
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark
from jaxrisk.market.factor_kinds import RiskClass

Unit: TypeAlias = Literal["decimal", "percent", "bp"]
UNIT_SIZES: dict[str, float] = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}


def _table_or_path(data: Any) -> Any:
    if data is not None and not isinstance(data, (str, Path, pd.DataFrame, pd.Series)):
        raise ValueError("expected a path, a DataFrame or a Series")
    return data


_Currency = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True, min_length=3, max_length=3)]
_Finite = Annotated[float, Field(allow_inf_nan=False)]
_Class = TypeVar("_Class", bound=type)
_CONFIG = ConfigDict(extra="forbid")


def _with_plain_errors(kind: _Class) -> _Class:
    """Makes a bad setting raise an InputError that names it."""
    validate = kind.__init__  # type: ignore[misc]

    @functools.wraps(validate)
    def initialise(self: Any, *data: Any, **settings: Any) -> None:
        try:
            validate(self, *data, **settings)
        except ValidationError as error:
            problem = error.errors()[0]
            key = "data" if isinstance(problem["loc"][0], int) else str(problem["loc"][0])
            known = [setting.name for setting in dataclasses.fields(self)[1:]]
            messages = {
                "missing": f'"{key}" is missing. Add {key} = "...".',
                "unexpected_keyword_argument": f'unknown setting "{key}". {suggest(key, ["file", *known])}',
            }
            usual = f'"{key}" is {problem["input"]!r}. {problem["msg"]}.'
            raise InputError(messages.get(problem["type"], usual)) from None

    kind.__init__ = initialise  # type: ignore[misc]
    return kind


@dataclass(frozen=True, eq=False, config=_CONFIG)
class Source:
    """A table of series by date: the path of a file, a DataFrame or a Series."""

    data: Annotated[Any, AfterValidator(_table_or_path)] = None
    columns: dict[str, str] | None = Field(default=None, kw_only=True)
    """The columns to take, each with the name (for a curve, the tenor) to give it."""
    date_order: DateOrder | None = Field(default=None, kw_only=True)
    decimal: DecimalMark | None = Field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Quoted(Source):
    """A source of rates, volatilities or the like."""

    unit: Unit | None = None
    flat: _Finite | None = None
    """One level for all dates and terms, in place of a table. It carries no risk."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Prices(Source):
    """Prices, a column each. A column named like EURUSD or EUR/USD is an exchange rate."""

    name: str | None = None
    """The name of the table's only series."""
    moves: Literal["multiplicative", "additive"] = "multiplicative"
    unit: Literal["pence", "pounds"] | None = None
    """Overrules what the table says. Pence are turned into pounds."""
    risk_class: RiskClass | None = None
    """By default equity, or commodity for what a position of that type holds."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class ExchangeRates(Source):
    """Exchange rates: a column per currency, in units per one `per`, or else a column per pair."""

    per: _Currency | None = None


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Curve(Quoted):
    """A currency's interest rates, a column per tenor. Several sources of one currency are joined."""

    currency: _Currency
    name: str | None = None
    """The floating rate that it projects. The currency's curve without a name discounts."""
    quotes: Literal["zero", "par", "deposit-swap", "discount"] = "zero"
    frequency: Literal[1, 2, 4, 12] | None = None
    """Coupons a year, by default the currency's convention; or how often a zero rate is compounded."""
    day_count: str | None = None
    """Of the coupons, by default the currency's convention; or of a zero rate, by default ACT/365."""
    deposit_day_count: str | None = None
    """Of deposits and forward rate agreements, by default the currency's convention."""
    spot_lag: Annotated[int, Field(ge=0, le=10)] = 0
    """Business days from the date of a quote to the start of its instrument."""
    calendar: str | None = None
    """The holidays that the spot lag skips, and that move the instruments' dates."""
    float_frequency: Literal[1, 2, 4, 12] | None = None
    """Floating coupons a year in the swaps of a curve with a name."""
    tenor: str | None = None
    """The tenor of the table's only series."""
    exclude: tuple[str, ...] = ()
    """Tenors to leave out."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Volatility(Quoted):
    """Implied volatilities, a column per underlying; or one's surface, under headers like "3M 90%"; or a window."""

    underlying: str | None = None
    """The price series that the table's only series, or the window, belongs to."""
    window: Annotated[int, Field(ge=2)] | None = None
    """Daily returns in the rolling historical volatility."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class RateVolatility(Quoted):
    """Volatilities of caps, under headers like "5Y 3%", or of swaptions, under headers like "1Y 10Y"."""

    currency: _Currency
    instrument: Literal["cap", "caplet", "swaption"]
    """A cap's quote holds for all its caplets; a caplet's goes by its own expiry."""
    model: Literal["normal", "lognormal"]
    shift: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    """What the lognormal model adds to rates and strikes, as a decimal."""
    rate_index: str | None = None
    """The only index that they are for."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class CreditCurve(Quoted):
    """Credit spreads, a column per tenor. Without `name`, headers like "ACME 5Y" give many curves."""

    currency: _Currency
    name: str | None = None
    quotes: Literal["cds", "zero"] = "cds"
    """Par spreads of credit default swaps, or spreads over continuous zero rates."""
    recovery: Annotated[float, Field(ge=0, lt=1)] | None = None
    """As a decimal: by default 0.4 for default swaps, and 0 for zero spreads."""
    tenor: str | None = None
    """The tenor of the table's only series."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class BaseCorrelation(Quoted):
    """Base correlations of the pool whose credit curve is `name`, under detachments like 3%."""

    name: str


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Inflation(Quoted):
    """Rates of zero-coupon inflation swaps, a column per tenor. `Fixings` of the same name give the index."""

    name: str
    lag: Annotated[int, Field(ge=2, le=12)] = 3
    """Months from the index's month to the payment's."""
    interpolated: bool = False
    """Whether the swaps' index goes by the day, between two months' figures."""
    tenor: str | None = None
    """The tenor of the table's only series."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Dividends(Quoted):
    """Continuous dividend yields, or convenience yields, a column per underlying."""

    underlying: str | None = None
    """The price series that the table's only series, or the flat yield, belongs to."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Fixings(Source):
    """Past values of floating rates or price indices, a column each. They are looked up, and are no risk factors."""

    name: str | None = None
    """The name of the table's only series."""
    unit: Unit | None = None


SECTIONS: dict[str, type[Source]] = {
    "prices": Prices,
    "fx": ExchangeRates,
    "curve": Curve,
    "volatility": Volatility,
    "rate_volatility": RateVolatility,
    "credit": CreditCurve,
    "correlation": BaseCorrelation,
    "inflation": Inflation,
    "dividends": Dividends,
    "fixings": Fixings,
}
"""By the name of their entries in a TOML file."""
