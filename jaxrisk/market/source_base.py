"""The settings that all sources of market data share, and the errors that their validation raises."""

import dataclasses
import functools
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pandas as pd
from pydantic import AfterValidator, ConfigDict, Field, ValidationError
from pydantic.dataclasses import dataclass

from jaxrisk.errors import InputError, suggest
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark
from jaxrisk.market.quote_units import Unit

NO_EXTRA_SETTINGS = ConfigDict(extra="forbid")
_Class = TypeVar("_Class", bound=type)


def _table_or_path(data: Any) -> Any:
    if data is not None and not isinstance(data, (str, Path, pd.DataFrame, pd.Series)):
        raise ValueError("expected a path, a DataFrame or a Series")
    return data


@dataclass(frozen=True, eq=False, config=NO_EXTRA_SETTINGS)
class Source:
    """A table of series by date: the path of a file, a DataFrame or a Series."""

    data: Annotated[Any, AfterValidator(_table_or_path)] = None
    columns: dict[str, str] | None = Field(default=None, kw_only=True)
    """The columns to take, each with the name (for a curve, the tenor) to give it."""
    date_order: DateOrder | None = Field(default=None, kw_only=True)
    decimal: DecimalMark | None = Field(default=None, kw_only=True)


@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Quoted(Source):
    """A source of rates, volatilities or the like."""

    unit: Unit | None = None
    flat: Annotated[float, Field(allow_inf_nan=False)] | None = None
    """One level for all dates and terms, in place of a table. It carries no risk."""


def with_plain_errors(kind: _Class) -> _Class:
    """Makes a bad setting of a class of source raise an InputError that names it."""
    validate = kind.__init__  # type: ignore[misc]

    @functools.wraps(validate)
    def initialise(self: Any, *data: Any, **settings: Any) -> None:
        try:
            validate(self, *data, **settings)
        except ValidationError as error:
            raise InputError(_first_problem(error, self)) from None

    kind.__init__ = initialise  # type: ignore[misc]
    return kind


def _first_problem(error: ValidationError, source: Source) -> str:
    problem = error.errors()[0]
    location = problem["loc"][0]
    key = "data" if isinstance(location, int) else location
    if problem["type"] == "missing":
        return f'"{key}" is missing. Add {key} = "...".'
    if problem["type"] == "unexpected_keyword_argument":
        known = [setting.name for setting in dataclasses.fields(source) if setting.name != "data"]
        return f'unknown setting "{key}". {suggest(key, ["file", *known])}'
    return f'"{key}" is {problem["input"]!r}. {problem["msg"]}.'
