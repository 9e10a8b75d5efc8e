"""Positions and a market, prepared as the arrays that the pure functions take."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

import jax
import numpy as np
import pandas as pd

from jaxrisk.analyses import arguments
from jaxrisk.book.positions import Positions, PositionsInput, Pricers
from jaxrisk.core.revaluation import Book, unit_values
from jaxrisk.core.scenarios.historical import historical_scenarios
from jaxrisk.core.scenarios.moves import Scenarios
from jaxrisk.errors import InputError, counted
from jaxrisk.files.dialect import Dialect
from jaxrisk.files.provenance import Input
from jaxrisk.files.series import load_series, series_from_frame
from jaxrisk.market.data import MarketData
from jaxrisk.market.description import MarketInput
from jaxrisk.market.history import History, build_history
from jaxrisk.market.needs import Needs

WeightsInput: TypeAlias = "str | os.PathLike[str] | pd.Series"

SYNTHETIC_NOTE = "The market is synthetic: generated data, which says nothing about any real asset."
_unit_values = jax.jit(unit_values)


@dataclass(frozen=True)
class Context:
    """What reports need to know about a model besides its arrays."""

    history: History
    positions: Positions
    settings: dict[str, Any]
    inputs: list[Input]
    synthetic: bool


@dataclass(frozen=True, repr=False)
class Model:
    """The four arguments of `revalue`, in double precision, and the labels of their axes."""

    book: Book
    quantities: np.ndarray
    market: np.ndarray
    """Today's prices, exchange rates, volatilities and curve quotes."""
    scenarios: Scenarios
    ids: pd.Index
    factors: pd.Index
    dates: pd.Index
    """The day on which each scenario's move ended."""
    notes: list[str]
    _context: Context = field(compare=False)

    def __repr__(self) -> str:
        sizes = ((self.ids, "position"), (self.factors, "factor"), (self.dates, "scenario"))
        return f"Model({', '.join(counted(len(axis), noun) for axis, noun in sizes)})"


def prepare(
    positions: PositionsInput,
    market: MarketInput,
    *,
    base: str = "USD",
    as_of: arguments.DateInput | None = None,
    window: int = 500,
    horizon: int = 1,
    weights: "WeightsInput | None" = None,
    proxies: Mapping[str, str] | None = None,
    additive: str | Iterable[str] = (),
    pricers: Pricers | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    decimal: Literal[".", ","] | None = None,
) -> Model:
    """Read and check positions and market, and build the historical scenarios.

    Args:
        positions: a DataFrame or the path of a table.
        market: a DataFrame of prices, the path of a table or of a TOML file, one of `Prices`,
            `ExchangeRates`, `Curve` and `Volatility`, or a list of these.
        base: the currency of all results.
        as_of: the valuation date; by default the last date of the series that the book uses.
        window: the number of scenarios.
        horizon: business days to the horizon, and the number of daily moves in each scenario.
        weights: the scenarios' probabilities by date, in any scale, as a Series or a file.
        proxies: for a factor with a short history, the peer whose moves it borrows.
        additive: factors that move by difference, not by ratio.
        pricers: your own pricing functions, by the value of `type` that selects each.
        date_order, decimal: how to read dates and numbers where a file leaves it open.
    """
    base, dialect = arguments.currency("base", base), Dialect(date_order, decimal)
    window, horizon = arguments.whole_number("window", window), arguments.whole_number("horizon", horizon)
    date = None if as_of is None else arguments.date("as_of", as_of)
    proxies, additive = dict(proxies or {}), arguments.names(additive)

    held = Positions(positions, dialect, base, pricers or {})
    data = MarketData(market, dialect)
    needs = Needs(data, base)
    build_book = held.ask(needs)
    history = build_history(needs, date, window, horizon, proxies, additive)
    book = build_book(history)
    scenarios = historical_scenarios(history.levels, history.factors["additive"].to_numpy(bool), horizon)
    dates, inputs = pd.DatetimeIndex(history.dates[horizon:], name="date"), [held.input, *data.inputs]
    if weights is not None:
        chances, source = _read_weights(weights, dates, dialect)
        scenarios, inputs = scenarios._replace(weights=chances), [*inputs, source]
    settings = {
        "base": base,
        "as_of": str(history.as_of),
        "method": "historical",
        "window": window,
        "horizon": horizon,
        "weighted": weights is not None,
        "proxies": data.proxies | proxies,
        "additive": list(additive),
        "pricers": list(pricers or {}),
        "date_order": date_order,
        "decimal": decimal,
    }
    return Model(
        book,
        _quantities(held, book, history),
        history.factors["level"].to_numpy(float, copy=True),
        scenarios,
        pd.Index(held.ids, name="id"),
        history.factors.index,
        dates,
        [SYNTHETIC_NOTE] * data.synthetic + list(dict.fromkeys([*history.notes, *held.notes, *data.notes])),
        Context(history, held, settings, inputs, data.synthetic),
    )


def _quantities(held: Positions, book: Book, history: History) -> np.ndarray:
    by_amount = np.isnan(held.quantity)
    if not by_amount.any():
        return held.quantity
    with jax.enable_x64(True):
        values = np.asarray(_unit_values(book, history.today))
    for row in np.flatnonzero(by_amount & ~(np.abs(values) > 1e-12))[:1]:
        raise InputError(
            f"{held.table.place(row)}: one unit is worth {values[row]:zg} today, so the amount gives no "
            "quantity. Give the quantity instead."
        )
    return np.where(by_amount, held.amount / np.where(by_amount, values, 1), held.quantity)


def _read_weights(weights: WeightsInput, dates: pd.DatetimeIndex, dialect: Dialect) -> tuple[np.ndarray, Input]:
    if isinstance(weights, (pd.Series, pd.DataFrame)):
        path, file = None, series_from_frame(weights, "weights")
    elif isinstance(weights, (str, os.PathLike)):
        path = Path(weights)
        file = load_series(path, dialect)
    else:
        raise InputError("weights are matched to scenarios by date. Give a Series with dates as its index.")
    if file.frame.shape[1] != 1:
        raise InputError(f"{file.source} has {file.frame.shape[1]} series. Give dates and one column of weights.")
    values = file.frame.iloc[:, 0].reindex(dates).to_numpy()
    for date in dates[~(values >= 0)][:1]:
        raise InputError(
            f"{file.source}: the weight for {date.date()} is missing or negative. Give one of zero or more "
            f"for every scenario date from {dates[0].date()} to {dates[-1].date()}."
        )
    if not values.any():
        raise InputError(f"{file.source}: every weight in the window is zero. Make at least one positive.")
    return values / values.sum(), Input(file.source, file.sha256, path)
