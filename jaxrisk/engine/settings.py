"""A book's settings once they are checked. `book_keywords` declares and describes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np

from jaxrisk import argument_checks
from jaxrisk.book.positions import Pricers
from jaxrisk.engine.book_keywords import BookKeywords, RefitKeyword, SteeringKeywords
from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark, Dialect
from jaxrisk.keywords import defaults, refuse_unknown

DEFAULTS = defaults(BookKeywords) | defaults(RefitKeyword) | defaults(SteeringKeywords)
_OF_A_BOOK = tuple(defaults(BookKeywords))
MOST_SCENARIOS = 20_000_000
MOST_HORIZON = 40_000
MOST_DEVICES = 256
_SWITCHES = ("antithetic", "drift", "time_decay", *defaults(SteeringKeywords))
_KINDS: dict[str, tuple[Any, str]] = {
    "method": (str, "one name"),
    "unpriced_as": (str | None, "one name"),
    "proxies": (Mapping | None, "each factor with its peer"),
    **dict.fromkeys(("labels", "additive", "views"), (Iterable, "a text or a list of texts")),
    **dict.fromkeys(_SWITCHES, (bool | np.bool_, "true or false")),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    base: str
    as_of: np.datetime64 | None
    window: int
    horizon: int
    time_decay: bool
    method: str
    decay: float | Literal["fit"] | None
    scenarios: int | None
    seed: int
    antithetic: bool
    degrees_of_freedom: float | None
    drift: bool
    importance_sampling: bool
    sobol: bool
    qr: bool
    refit: int | None
    economy: Any
    weights: Any
    views: tuple[str, ...]
    proxies: Mapping[str, str] | None
    additive: tuple[str, ...]
    labels: tuple[str, ...]
    layout: Any
    unpriced: Literal["stop", "omit"]
    unpriced_as: str | None
    pricers: Pricers | None
    devices: int | None
    date_order: DateOrder | None
    decimal: DecimalMark | None

    @staticmethod
    def parse(given: Mapping[str, Any], known: Iterable[str] = _OF_A_BOOK) -> "Settings":
        """`known` are all of the caller's keywords, which may be more than a book's."""
        refuse_unknown(given, known)
        values = {each.name: given.get(each.name, DEFAULTS[each.name]) for each in fields(Settings)}
        for name, (kind, wanted) in _KINDS.items():
            if not isinstance(values[name], kind):
                raise InputError(f"{name} is {values[name]!r}. Give {wanted}.")
        Dialect(values["date_order"], values["decimal"])  # which checks both
        return Settings(**values | _converted(values))

    @property
    def dialect(self) -> Dialect:
        return Dialect(self.date_order, self.decimal)

    def changed(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that differ from their defaults."""
        found = []
        for name in names:
            value = getattr(self, name)
            default = DEFAULTS[name]
            is_default = value is None if default is None else value == default
            if not is_default:
                found.append(name)
        return found


def _converted(values: Mapping[str, Any]) -> dict[str, Any]:
    converted = {
        "base": argument_checks.currency("base", values["base"]),
        "as_of": argument_checks.date("as_of", values["as_of"]),
        "window": argument_checks.whole_number("window", values["window"], most=MOST_SCENARIOS),
        "horizon": argument_checks.whole_number("horizon", values["horizon"], most=MOST_HORIZON),
        "seed": argument_checks.whole_number("seed", values["seed"], least=0, most=2**32 - 1),
        "decay": _decay(values["decay"]),
        "degrees_of_freedom": _degrees_of_freedom(values["degrees_of_freedom"]),
    }
    if values["unpriced"] not in ("stop", "omit"):
        raise InputError(f'unpriced is {values["unpriced"]!r}. Give "stop" or "omit".')
    if values["unpriced_as"] is not None:
        converted["unpriced"] = "omit"
    for name in ("additive", "views", "labels"):
        converted[name] = argument_checks.names(values[name])
    for name in _SWITCHES:
        converted[name] = bool(values[name])
    for name, most in (("devices", MOST_DEVICES), ("scenarios", MOST_SCENARIOS), ("refit", MOST_HORIZON)):
        if values[name] is not None:
            converted[name] = argument_checks.whole_number(name, values[name], most=most)
    return converted


def _decay(value: Any) -> Any:
    if value is None or value == "fit":
        return value
    (decay,) = argument_checks.finite_numbers("decay", [value])
    if not 0 <= decay <= 1:
        raise InputError(f'decay is {decay:g}. Give a number from 0 to 1, such as 0.97, or "fit".')
    return decay


def _degrees_of_freedom(value: Any) -> float | None:
    if value is None:
        return None
    (degrees,) = argument_checks.finite_numbers("degrees_of_freedom", [value])
    if degrees <= 2:
        raise InputError(f"degrees_of_freedom is {degrees:g}. A finite variance needs over 2.")
    return degrees
