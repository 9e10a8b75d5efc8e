"""The settings that say what is measured, which all analyses of a book share."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from jaxrisk.analyses import arguments
from jaxrisk.book.positions import Pricers
from jaxrisk.core.scenarios.methods import (
    AGE_WEIGHTED,
    DEFAULT_DECAYS,
    ECONOMY,
    FILTERED,
    HISTORICAL,
    MONTE_CARLO,
    Method,
)
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.dialect import DateOrder, DecimalMark, Dialect
from jaxrisk.market.history import Request

WeightsInput: TypeAlias = "str | os.PathLike[str] | pd.Series"

DEFAULT_SCENARIOS = 10_000
MOST_SCENARIOS, MOST_HORIZON, MOST_DEVICES = 20_000_000, 40_000, 256
_READ_BY = {
    "decay": (AGE_WEIGHTED, FILTERED, MONTE_CARLO),
    "scenarios": (MONTE_CARLO, ECONOMY),
    "seed": (MONTE_CARLO, ECONOMY),
    "antithetic": (MONTE_CARLO,),
    "degrees_of_freedom": (MONTE_CARLO,),
    "drift": (MONTE_CARLO,),
}
"""The settings that only some methods read."""


@dataclass(kw_only=True)
class Settings:
    """Checked when made. `prepare` documents each."""

    base: str = "USD"
    as_of: Any = None
    window: int = 500
    horizon: int = 1
    time_decay: bool = True
    method: str = HISTORICAL
    decay: float | Literal["fit"] | None = None
    scenarios: int | None = None
    seed: int = 0
    antithetic: bool = False
    degrees_of_freedom: float | None = None
    drift: bool = True
    economy: Any = None
    weights: "WeightsInput | None" = None
    views: str | Iterable[str] = ()
    proxies: Mapping[str, str] | None = None
    additive: str | Iterable[str] = ()
    labels: str | Iterable[str] = ()
    pricers: Pricers | None = None
    devices: int | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None

    @staticmethod
    def parse(given: Mapping[str, Any], others: Iterable[str] = ()) -> "Settings":
        """`others` are the caller's own keywords, to suggest for a misspelt one."""
        known = [each.name for each in fields(Settings)]
        for name in given.keys() - set(known):
            raise InputError(f'There is no setting "{name}". {suggest(name, [*known, *others])}')
        return Settings(**given)

    def __post_init__(self) -> None:
        kinds: dict[str, tuple[Any, str]] = {
            "method": (str, "one name"),
            "proxies": (Mapping | None, "each factor with its peer"),
            **dict.fromkeys(("labels", "additive", "views"), (Iterable, "a text or a list of texts")),
            **dict.fromkeys(("antithetic", "drift", "time_decay"), (bool | np.bool_, "true or false")),
        }
        for name, (kind, wanted) in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"{name} is {getattr(self, name)!r}. Give {wanted}.")
        self.base, self.dialect = arguments.currency("base", self.base), Dialect(self.date_order, self.decimal)
        self.as_of = arguments.date("as_of", self.as_of)
        self.window = arguments.whole_number("window", self.window, most=MOST_SCENARIOS)
        self.horizon = arguments.whole_number("horizon", self.horizon, most=MOST_HORIZON)
        self.seed = arguments.whole_number("seed", self.seed, least=0, most=2**32 - 1)
        self.additive, self.views = arguments.names(self.additive), arguments.names(self.views)
        self.labels = arguments.names(self.labels)
        if self.devices is not None:
            self.devices = arguments.whole_number("devices", self.devices, most=MOST_DEVICES)
        if self.economy is not None or self.method == ECONOMY:
            if self.economy is None or self.method not in (HISTORICAL, ECONOMY):
                raise InputError("For scenarios from the economy model, give --economy FILE and no other --method.")
            self.method = ECONOMY
        elif self.method not in DEFAULT_DECAYS:
            raise InputError(f'There is no method "{self.method}". {suggest(str(self.method), DEFAULT_DECAYS)}')
        if self.scenarios is not None:
            self.scenarios = arguments.whole_number("scenarios", self.scenarios, most=MOST_SCENARIOS)
        if self.decay is not None and self.decay != "fit":
            self.decay = arguments.finite_numbers("decay", [self.decay])[0]
            if not 0 <= self.decay <= 1:
                raise InputError(f'decay is {self.decay:g}. Give a number from 0 to 1, such as 0.97, or "fit".')
        if self.decay == "fit" and self.method == AGE_WEIGHTED:
            raise InputError("A fitted decay forecasts variance, and is too fast for age weights. Give a number.")
        if self.degrees_of_freedom is not None:
            self.degrees_of_freedom = arguments.finite_numbers("degrees_of_freedom", [self.degrees_of_freedom])[0]
            if self.degrees_of_freedom <= 2:
                raise InputError(f"degrees_of_freedom is {self.degrees_of_freedom:g}. A finite variance needs over 2.")

    def methods(self, compare: bool) -> list[Method]:
        """The chosen method, and with `compare` the others after it. A decay to be fitted is left at its default."""
        if self.weights is not None and (compare or self.method not in (HISTORICAL, FILTERED)):
            raise InputError("weights go with the historical or the filtered method alone. Drop one of the two.")
        if self.views and compare:
            raise InputError("Views reweight one method's scenarios. Drop them, or --compare.")
        names = dict.fromkeys([self.method, *(DEFAULT_DECAYS if compare else ())])
        return [self._method(name) for name in names]

    def request(self, methods: list[Method]) -> Request:
        """The history that serves all of `methods`."""
        step, lead = max(each.step for each in methods), max(each.lead for each in methods)
        return Request(self.window, step, lead, self.horizon, self.proxies or {}, arguments.names(self.additive))

    def changed(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that differ from their defaults."""
        found = []
        for name in names:
            value = getattr(self, name)
            default = getattr(Settings, name)
            is_default = value is None if default is None else value == default
            if not is_default:
                found.append(name)
        return found

    def idle(self, methods: list[Method]) -> dict[str, str]:
        """The settings that were given and that none of `methods` reads, each with its cause and remedy."""
        names = {method.name for method in methods}
        found = {}
        for setting in self.changed(_READ_BY):
            readers = _READ_BY[setting]
            if not names.intersection(readers):
                choices = " or ".join(name for name in readers if name != ECONOMY)
                found[setting] = (
                    f"{setting} has no effect, as the {self.method} method does not use it. "
                    f"Remove it, or choose the method {choices}."
                )
        return found

    def refuse_idle(self, methods: list[Method]) -> None:
        idle = self.idle(methods)
        if idle:
            raise InputError(" ".join(idle.values()))

    def record(self, methods: list[Method], as_of: np.datetime64, proxies: Mapping[str, str]) -> dict[str, Any]:
        """The settings as they took effect, as plain values."""
        plain = ("base", "window", "horizon", "method", "devices", "date_order", "decimal")
        record = {"as_of": str(as_of), **{name: getattr(self, name) for name in plain}}
        record |= {"decay": methods[0].decay, "decay_fitted": self.decay == "fit", "weighted": self.weights is not None}
        record |= {"time_decay": bool(self.time_decay), "labels": list(self.labels)}
        for method in (each for each in methods if each.simulates):
            simulation = ("antithetic", "degrees_of_freedom", "drift") * (method.name == MONTE_CARLO)
            record |= {"scenarios": method.size, **{name: getattr(self, name) for name in ("seed", *simulation)}}
        factors = {"proxies": {**proxies, **(self.proxies or {})}, "additive": list(self.additive)}
        factors |= {"views": list(self.views)}
        return record | factors | {"pricers": list(self.pricers or {})}

    def _method(self, name: str) -> Method:
        if name == ECONOMY:
            return Method(name, self.window, self.horizon, seed=self.seed, size=self.scenarios or DEFAULT_SCENARIOS)
        usual = DEFAULT_DECAYS[name]
        decay = usual if usual is None or self.decay in (None, "fit") else self.decay
        if name != MONTE_CARLO:
            return Method(name, self.window, self.horizon, decay)
        simulation = (
            self.degrees_of_freedom,
            self.scenarios or DEFAULT_SCENARIOS,
            bool(self.antithetic),
            bool(self.drift),
        )
        return Method(name, self.window, self.horizon, decay, self.seed, *simulation)
