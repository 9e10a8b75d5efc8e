"""What derivatives on a price or an exchange rate share."""

import numpy as np

from jaxrisk.book.legs.grid_arrays import pack_grids, points
from jaxrisk.book.legs.leg_tables import optional
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import SCALE, UNIT, Column
from jaxrisk.core.pricing.underlying_market import Terms, Underlyings
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote

DIVIDEND = {"dividend_yield": Column("A constant continuous yield.", "the market's, or none")}
CARRY = {
    **DIVIDEND,
    "underlying_type": Column("Either spot, or future if the series is a futures price, which has no drift.", "spot"),
    **SCALE,
    **UNIT,
}
_CHECKED = (0.8, 1.25)
"""Shares of the spot, some of which a surface's strikes must reach if they are prices."""


class OnPrices:
    """The factors behind each row's underlying, until its `expiry`."""

    def __init__(
        self,
        rows: Rows,
        required: RequiredFactors,
        expiry: np.ndarray,
        *,
        volatile: bool = True,
        margined: bool = False,
    ) -> None:
        self._rows, self._required, self._expiry, self._volatile = rows, required, expiry, volatile
        self.names, yields = rows.underlying(), rows.rates("dividend_yield", np.nan)
        pairs = [parse_pair(name) for name in self.names]
        driftless = rows.choice("underlying_type", {"spot": False, "future": True, "futures": True}, "spot")
        rows.refuse(
            [pair is not None and pair[1] != code for pair, code in zip(pairs, rows.currencies, strict=True)],
            lambda row: (
                f'"{self.names[row]}" is not quoted in {rows.currencies[row]}. Empty the currency, or invert the pair.'
            ),
        )
        rows.refuse(
            ~np.isnan(yields)
            & (yields != 0)
            & [bool(pair or flat) for pair, flat in zip(pairs, driftless, strict=True)],
            "a currency or a futures price has no dividend_yield. Empty the cell.",
        )
        by_underlying, by_expiry = [], []
        for name, pair, flat, code, own, date, place, stated in zip(
            self.names, pairs, driftless, rows.currencies, rows.currency, expiry, rows.places, yields, strict=True
        ):
            source = (-1, required.currency(pair[0], place), own) if pair else (required.price(name, place), 0, 0)
            dividend = required.dividend(name) if np.isnan(stated) and not pair and not flat else -1
            surface = required.surface(name, place) if volatile else -1
            level = required.volatility(name, place) if volatile and surface < 0 else -1
            curve = -1 if flat and margined else required.curve(code, date, place)
            foreign = curve if flat else required.curve(pair[0], date, place) if pair else -1
            by_underlying.append((*source, dividend, surface, level, 0 if np.isnan(stated) else stated))
            by_expiry.append((curve, foreign, date.astype(int)))
        self._by_underlying, self._underlying = np.unique(np.array(by_underlying, float), axis=0, return_inverse=True)
        self._by_expiry, self._expiry_of = np.unique(by_expiry, axis=0, return_inverse=True)

    def resolve(self, history: History, strike: np.ndarray) -> tuple[Underlyings, Terms]:
        self._rows.refuse_expired(self._expiry, history)
        self._rows.note_early_expiry(self._expiry, history)
        price, held, quoted, dividend, surface, level = self._by_underlying[:, :-1].astype(int).T
        yields, (curve, foreign, days) = self._by_underlying[:, -1], self._by_expiry.T
        found = Underlyings(
            price_factor=price,
            pair=np.column_stack([held, quoted]) if (price < 0).any() else None,
            dividend_factor=optional(dividend),
            dividend_yield=yields if yields.any() or (dividend >= 0).any() else None,
            volatility=optional(level),
            by_moneyness=None,
            surfaces=None,
            time=history.years(days),
            curve=optional(curve),
            foreign_curve=optional(foreign),
        )
        if (surface >= 0).any():
            needed = [self._required.grids[at] if at >= 0 else None for at in surface]
            relative = np.array([bool(each and each.grid.by_moneyness) for each in needed])
            grids = pack_grids(
                [points(each) if each else [(1.0, 1.0, int(at))] for each, at in zip(needed, level, strict=True)]
            )
            self._check_strikes(history, surface)
            by_moneyness = relative if relative.any() else None
            found = found._replace(volatility=np.arange(len(price)), by_moneyness=by_moneyness, surfaces=grids)
        return found, Terms(self._underlying.ravel(), self._expiry_of.ravel(), strike)

    def warn_without_multiplier(self) -> None:
        """Listed contracts are on many units, but the size of each product is not known here."""
        on_prices = np.array([parse_pair(name) is None for name in self.names])
        is_part = ~self._rows.blank("part_of")
        self._rows.warn(
            on_prices & ~is_part & self._rows.blank("multiplier") & self._rows.blank("price_factor"),
            "no multiplier is given, so it is taken as 1. A listed contract is usually on more units, such as 100.",
        )

    def closes(self, row: int, history: History) -> tuple[np.ndarray, np.ndarray]:
        """The underlying's dates and prices, up to the last valuation date."""
        series = self._required.market.price(self.names[row], self._rows.places[row])
        return series.until(history.last_valuation or history.as_of).observed()

    def _check_strikes(self, history: History, surface: np.ndarray) -> None:
        """Percentages without their sign would be read as prices far from the spot, and give a flat wing."""
        for row in np.unique(self._underlying.ravel(), return_index=True)[1][surface >= 0]:
            grid = self._required.grids[surface[self._underlying.ravel()[row]]].grid
            strikes, spot = [node.across for node in grid.nodes], self.closes(row, history)[1][-1]
            if not grid.by_moneyness and (max(strikes) < _CHECKED[0] * spot or min(strikes) > _CHECKED[1] * spot):
                raise self._rows.error(
                    row,
                    f'the strikes of "{grid.name}" run from {min(strikes):g} to {max(strikes):g}, but the price is '
                    f'{spot:g}. If they are shares of the price, write them like "3M 90%".',
                )
            if not grid.by_moneyness and 100 in strikes and min(strikes) + max(strikes) == 200:
                self._rows.notes.append(
                    WarningNote(
                        f'The strikes of "{grid.name}" are read as prices. For shares of the price, write "3M 90%".'
                    )
                )
