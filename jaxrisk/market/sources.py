"""What a market is made of. These classes are also the entries of a market TOML file."""

import dataclasses
import functools
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import pandas as pd
from pydantic import AfterValidator, ConfigDict, Field, StringConstraints, ValidationError
from pydantic.dataclasses import dataclass

from jaxrisk.errors import InputError, suggest

Unit: TypeAlias = Literal["decimal", "percent", "bp"]
UNIT_SIZES: dict[str, float] = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}


def _table_or_path(data: Any) -> Any:
    if data is not None and not isinstance(data, (str, Path, pd.DataFrame, pd.Series)):
        raise ValueError("expected a path, a DataFrame or a Series")
    return data


_Currency = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True, min_length=3, max_length=3)]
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
    date_order: Literal["dmy", "mdy"] | None = Field(default=None, kw_only=True)
    decimal: Literal[".", ","] | None = Field(default=None, kw_only=True)


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Prices(Source):
    """Prices, a column each. A column named like EURUSD or EUR/USD is an exchange rate."""

    name: str | None = None
    """The name of the table's only series."""
    moves: Literal["multiplicative", "additive"] = "multiplicative"
    unit: Literal["pence", "pounds"] | None = None
    """Overrules what the table says. Pence are turned into pounds."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class ExchangeRates(Source):
    """Exchange rates: a column per currency, in units per one `per`, or else a column per pair."""

    per: _Currency | None = None


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Curve(Source):
    """A currency's interest rates, a column per tenor. Several sources of one currency are joined."""

    currency: _Currency
    quotes: Literal["zero", "par", "deposit-swap"] = "zero"
    unit: Unit | None = None
    frequency: Literal[1, 2, 4, 12] | None = None
    """Coupons a year: by default 2 for par yields and 1 for swaps."""
    day_count: str | None = None
    """Of the coupons: by default ACT/ACT for par yields and 30/360 for swaps."""
    deposit_day_count: str = "ACT/360"
    tenor: str | None = None
    """The tenor of the table's only series."""
    exclude: tuple[str, ...] = ()
    """Tenors to leave out."""
    flat: Annotated[float, Field(allow_inf_nan=False)] | None = None
    """One continuous rate for all terms, in place of a table. It carries no rate risk."""


@_with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=_CONFIG)
class Volatility(Source):
    """Implied volatilities, a column per underlying; or, without a table, a historical window."""

    underlying: str | None = None
    """The price series that the table's only series, or the window, belongs to."""
    unit: Unit | None = None
    window: Annotated[int, Field(ge=2)] | None = None
    """Daily returns in the rolling historical volatility."""
