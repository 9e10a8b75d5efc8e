"""What a book asks of a market, with every lack listed and not only the first."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from jaxrisk.book.positions import Positions
from jaxrisk.errors import InputError
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History
from jaxrisk.market.quote_grids import volatility_name
from jaxrisk.market.required_factors import RequiredFactors

NEED_COLUMNS = ["need", "kind", "status", "source", "positions"]


@dataclass
class Survey(RequiredFactors):
    """A need that cannot be met is noted, and gets an index that must not be used."""

    asked: dict[tuple[str, str], list[str]] = field(default_factory=dict)
    """By name and kind, the places that ask."""
    lacks: dict[tuple[str, str], str] = field(default_factory=dict)

    def price(self, name: str, place: str) -> int:
        return self._noting((name, "price"), place, lambda: RequiredFactors.price(self, name, place))

    def volatility(self, underlying: str, place: str) -> int:
        return self._noting(
            (volatility_name(underlying), "volatility"),
            place,
            lambda: RequiredFactors.volatility(self, underlying, place),
        )

    def currency(self, code: str, place: str) -> int:
        if code == self.base:
            return 0
        return self._noting((code + self.base, "fx"), place, lambda: RequiredFactors.currency(self, code, place))

    def curve(self, currency: str, until: np.datetime64, place: str, least_months: int = 0) -> int:
        key = (f"{currency} curve", "curve")
        return self._noting(key, place, lambda: RequiredFactors.curve(self, currency, until, place, least_months))

    def surface(self, underlying: str, place: str) -> int:
        index = RequiredFactors.surface(self, underlying, place)
        return index if index < 0 else self._noting((volatility_name(underlying), "volatility"), place, lambda: index)

    def grid(self, name: str, section: str, place: str) -> int:
        return self._noting((name, section), place, lambda: RequiredFactors.grid(self, name, section, place))

    def credit(self, name: str, place: str) -> int:
        return self._noting((f"{name} spread", "credit"), place, lambda: RequiredFactors.credit(self, name, place))

    def table(self, positions: Positions, history: History | None, short: set[str]) -> pd.DataFrame:
        """By need. `short` names the factors with too little history."""
        ids = {positions.table.place(row): name for row, name in enumerate(positions.ids)}
        rows = []
        for (name, kind), places in self.asked.items():
            own = [] if history is None else _factors_of(name.removesuffix(" curve"), history)
            status = "lacking" if (name, kind) in self.lacks else "too short" if short.intersection(own) else "found"
            sources = [] if history is None else history.factors.loc[own, "source"].unique()
            rows.append(
                (name, kind, status, ", ".join(sources), [ids.get(each, each) for each in dict.fromkeys(places)])
            )
        return pd.DataFrame(rows, columns=NEED_COLUMNS).set_index("need")

    def _noting(self, key: tuple[str, str], place: str, ask: Callable[[], int]) -> int:
        self.asked.setdefault(key, []).append(place)
        try:
            return 0 if key in self.lacks else ask()
        except InputError as error:
            self.lacks[key] = str(error)
            return 0


def _factors_of(need: str, history: History) -> list[str]:
    """A curve or a grid is served by its nodes, and a currency pair under any spelling."""
    if names := [name for name in (need, "".join(parse_pair(need) or ())) if name in history.factors.index]:
        return names[:1]
    return [each.name for each in history.series if each.group == need]
