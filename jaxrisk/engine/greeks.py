"""The greeks of every row of a book, by automatic differentiation. A fund's parts are rows too."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.book.book_rows import BookRows
from jaxrisk.book.position_type import UnitNotionals
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.core.pricing.underlying_market import OnUnderlyings
from jaxrisk.engine.bond_figures import bond_figures
from jaxrisk.engine.market_quotes import Quotes
from jaxrisk.engine.model import Model
from jaxrisk.engine.row_underlyings import RowUnderlyings, exchange_rates, row_underlyings, with_second_currencies
from jaxrisk.errors import listing
from jaxrisk.notes import WarningNote
from jaxrisk.programs.block_derivatives import unit_derivatives
from jaxrisk.programs.derivative_programs import Derivatives, Rises
from jaxrisk.progress import step

ON_PRICES = ("delta", "gamma")
"""These are in units of one underlying, and add up only over positions in that one."""
IN_MONEY = ("exposure", "cash_gamma", "vega", "theta", "dv01", "cs01", "ie01")
_POINT = 0.01
_BASIS_POINT = 1e-4
_DIRECTIONS = ("volatilities", "rates", "spreads", "inflation", "day", "z_spread")


class RowGreeks(NamedTuple):
    table: pd.DataFrame
    """By row, for all that the book holds of it. A figure that does not apply is NaN."""
    notes: list[str]


@step("Finding the greeks")
def row_greeks(model: Model) -> RowGreeks:
    rows = model.run.rows
    history = model.run.history
    position, units = rows.ownership
    held = units * model.quantities[position]
    found = unit_derivatives(rows.book, history.today, _rises(model))
    base = model.run.inputs.settings.base
    underlyings, second_legs = with_second_currencies(row_underlyings(rows.book, history, base), rows, history, base)
    found = found._replace(to_price=found.to_price + second_legs)
    to_base = exchange_rates(rows.book, history)[rows.rows.currency]
    is_known = np.isfinite(np.vstack(found)).all(axis=0)

    greeks = _in_money(rows, found, underlyings)
    greeks |= _on_prices(greeks, underlyings.price, to_base * rows.rows.subunit)
    columns = {
        "position": position,
        "has_parts": np.array([kind.has_parts for kind in rows.kinds]),
        "is_known": is_known,
        "underlying": underlyings.name,
        "currency": rows.rows.currencies,
        "class": _classes(rows, underlyings),
        "value": found.value * held,
        "notional": _unit_notionals(rows, underlyings) * to_base * np.abs(held),
        **{name: np.where(is_known, figure, np.nan) * held + 0.0 for name, figure in greeks.items()},
        **bond_figures(rows, history, np.asarray(found.value) / to_base),
    }
    return RowGreeks(pd.DataFrame(columns), _notes(model, is_known))


def _rises(model: Model) -> Rises:
    """In the order of `_DIRECTIONS`."""
    kinds = model.run.history.factors["kind"].to_numpy(object)
    levels = np.zeros((len(_DIRECTIONS), len(kinds)))
    volatilities, rates, spreads, inflation, _, _ = levels
    volatilities[kinds == "volatility"] = _POINT
    volatilities[kinds == "normal volatility"] = _BASIS_POINT
    rates[:] = _BASIS_POINT * Quotes(model.book).rise(model.market, kinds == "rate")
    spreads[kinds == "spread"] = _BASIS_POINT
    inflation[kinds == "inflation"] = _BASIS_POINT
    names = np.array(_DIRECTIONS)
    return Rises(levels, np.where(names == "day", DAY, 0.0), np.where(names == "z_spread", _BASIS_POINT, 0.0))


def _in_money(rows: BookRows, found: Derivatives, underlyings: RowUnderlyings) -> dict[str, np.ndarray]:
    """For a quantity of 1."""
    slopes = dict(zip(_DIRECTIONS, np.asarray(found.slopes), strict=True))
    is_option = np.zeros(len(underlyings.name), bool)
    expires_today = np.zeros_like(is_option)
    for family in rows.book.families:
        if isinstance(family, OnUnderlyings) and family.underlyings.volatility is not None:
            is_option[family.owner] = True
            expires_today[family.owner] = family.expiry <= 0

    def where_it_applies(slope: np.ndarray, always: np.ndarray | bool = False) -> np.ndarray:
        return np.where((slope != 0) | always, slope, np.nan)

    on_own_spread = ~np.isnan(rows.spreads) & rows.rows.blank("credit_curve")
    to_own_volatility = slopes["volatilities"] / np.nan_to_num(rows.volatility_scales, nan=1)
    has_underlying = underlyings.name != ""
    curvature = np.where(expires_today, 0, found.twice_to_price)  # a payoff has a kink at the strike, and no curve
    return {
        "exposure": where_it_applies(np.asarray(found.to_price), has_underlying),
        "cash_gamma": where_it_applies(_POINT * curvature, has_underlying),
        "vega": where_it_applies(to_own_volatility, is_option),
        "theta": where_it_applies(slopes["day"], is_option),
        "dv01": where_it_applies(-slopes["rates"], is_option),
        "cs01": where_it_applies(-np.where(on_own_spread, slopes["z_spread"], slopes["spreads"])),
        "ie01": where_it_applies(-slopes["inflation"]),
    }


def _on_prices(greeks: dict[str, np.ndarray], prices: np.ndarray, to_base: np.ndarray) -> dict[str, np.ndarray]:
    """`to_base` converts from the unit that each row's prices are quoted in."""
    prices = np.where(prices == 0, np.nan, prices)
    return {
        "delta": greeks["exposure"] / (prices * to_base),
        "gamma": greeks["cash_gamma"] / (_POINT * prices**2 * to_base),
    }


def _classes(rows: BookRows, underlyings: RowUnderlyings) -> np.ndarray:
    stated = np.array([kind.asset_class for kind in rows.kinds], object)
    of_underlying = np.where(underlyings.name == "", "other", underlyings.risk_class)
    return np.where(stated == "", of_underlying, stated)


def _unit_notionals(rows: BookRows, underlyings: RowUnderlyings) -> np.ndarray:
    """In each row's currency, and NaN for one that is no derivative."""
    on_one_price = ~np.isnan(underlyings.price)
    notionals = np.where(on_one_price, np.abs(underlyings.size * underlyings.price), rows.rows.subunit)
    for part in rows.parts:
        if isinstance(part, UnitNotionals):
            notionals[part.rows] = part.amounts
    return np.where([kind.is_derivative for kind in rows.kinds], notionals, np.nan)


def _notes(model: Model, is_known: np.ndarray) -> list[str]:
    notes: list[str] = []
    if not is_known.all():
        ids = listing(np.array(model.run.rows.rows.ids, object)[~is_known])
        text = "it has no greeks, and the sums leave it out. Its pricer needs two finite derivatives in forward mode."
        notes.append(WarningNote(f"{ids}: {text}"))
    if {"volatility", "normal volatility"} <= set(model.run.history.factors["kind"]):
        notes.append("Vega is for one point of a lognormal volatility, and for 1bp of a normal one. Sums add the two.")
    return notes
