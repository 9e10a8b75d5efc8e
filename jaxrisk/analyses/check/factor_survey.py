"""The factors that a book requires of a market, with every missing one listed and not only the first."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.book.positions import Positions
from jaxrisk.errors import InputError
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History
from jaxrisk.market.quote_grids import volatility_name
from jaxrisk.market.required_factors import RequiredFactors


class Requirement(NamedTuple):
    """A factor, a curve or a grid that some position requires."""

    name: str
    kind: str


@dataclass
class FactorSurvey(RequiredFactors):
    """A requirement that the market cannot meet is recorded, and gets an index that must not be used."""

    required_by: dict[Requirement, list[str]] = field(default_factory=dict)
    """The places of the positions that have each requirement."""
    missing: dict[Requirement, str] = field(default_factory=dict)
    """The error of each requirement that the market cannot meet."""

    def price(self, name: str, place: str) -> int:
        look_up = partial(super().price, name, place)
        return self._record(Requirement(name, "price"), place, look_up)

    def volatility(self, underlying: str, place: str) -> int:
        look_up = partial(super().volatility, underlying, place)
        return self._record(Requirement(volatility_name(underlying), "volatility"), place, look_up)

    def currency(self, code: str, place: str) -> int:
        if code == self.base:
            return 0
        look_up = partial(super().currency, code, place)
        return self._record(Requirement(code + self.base, "fx"), place, look_up)

    def curve(self, currency: str, until: np.datetime64, place: str, least_months: int = 0) -> int:
        look_up = partial(super().curve, currency, until, place, least_months)
        return self._record(Requirement(f"{currency} curve", "curve"), place, look_up)

    def surface(self, underlying: str, place: str) -> int:
        index = super().surface(underlying, place)
        if index < 0:  # there is no surface, and the position will ask for a single volatility
            return index
        return self._record(Requirement(volatility_name(underlying), "volatility"), place, lambda: index)

    def grid(self, name: str, section: str, place: str) -> int:
        look_up = partial(super().grid, name, section, place)
        return self._record(Requirement(name, section), place, look_up)

    def credit(self, name: str, place: str) -> int:
        look_up = partial(super().credit, name, place)
        return self._record(Requirement(f"{name} spread", "credit"), place, look_up)

    def table(self, positions: Positions, history: History | None, too_short: set[str]) -> pd.DataFrame:
        """A row for each requirement. `too_short` names the factors that have too little history."""
        id_at_place = {positions.table.place(row): name for row, name in enumerate(positions.ids)}
        rows = []
        for requirement, places in self.required_by.items():
            factors: list[str] = []
            sources = ""
            if history is not None:
                factors = _factors_of(requirement, history)
                sources = ", ".join(history.factors.loc[factors, "source"].unique())
            status = self._status(requirement, is_too_short=not too_short.isdisjoint(factors))
            ids = [id_at_place.get(place, place) for place in dict.fromkeys(places)]
            rows.append((requirement.name, requirement.kind, status, sources, ids))
        return required_factor_table(rows)

    def _record(self, requirement: Requirement, place: str, look_up: Callable[[], int]) -> int:
        self.required_by.setdefault(requirement, []).append(place)
        if requirement in self.missing:
            return 0
        try:
            return look_up()
        except InputError as error:
            self.missing[requirement] = str(error)
            return 0

    def _status(self, requirement: Requirement, *, is_too_short: bool) -> str:
        if requirement in self.missing:
            return "lacking"
        return "too short" if is_too_short else "found"


def required_factor_table(rows: Iterable[tuple[str, str, str, str, list[str]]] = ()) -> pd.DataFrame:
    """The table that is `CheckResult.needs`."""
    return pd.DataFrame(list(rows), columns=["need", "kind", "status", "source", "positions"]).set_index("need")


def _factors_of(requirement: Requirement, history: History) -> list[str]:
    """A curve or a grid is served by its nodes, and a currency pair under any spelling."""
    name = requirement.name.removesuffix(" curve")
    if name in history.factors.index:
        return [name]
    pair = parse_pair(name)
    if pair and "".join(pair) in history.factors.index:
        return ["".join(pair)]
    return [series.name for series in history.series if series.group == name]
