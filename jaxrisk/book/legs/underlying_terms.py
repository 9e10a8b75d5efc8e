"""What derivatives on a price or an exchange rate share."""

from typing import NamedTuple

import numpy as np

from jaxrisk.book.leg_tables import optional
from jaxrisk.book.legs.grid_arrays import grid_points, pack_grids
from jaxrisk.book.legs.second_currencies import read_bases
from jaxrisk.book.position_rows import Rows, rows_by_key
from jaxrisk.book.position_type import SCALE, UNIT, Column
from jaxrisk.core.pricing.underlying_market import Terms, Underlyings
from jaxrisk.market.currency_pairs import parse_pair
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote

DIVIDEND = {
    "dividend_yield": Column("The underlying's yield, constant and continuous.", "from the market, or else none")
}
CARRY = {
    **DIVIDEND,
    "underlying_type": Column(
        "What the underlying's series is: spot, or future for a futures price, which has no drift.", "spot"
    ),
    **SCALE,
    **UNIT,
}
_NEAR_BELOW_SPOT = 0.8
_NEAR_ABOVE_SPOT = 1.25
"""If a surface's strikes are prices, they reach into the range between these multiples of the spot."""


class _Underlying(NamedTuple):
    """Indices of factors, currencies and grids. One that does not apply is -1, or 0 for a currency."""

    price: int
    first_currency: int
    second_currency: int
    dividend: int
    surface: int
    volatility: int
    stated_yield: float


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
        has_carry: bool = True,
        has_market_yield: np.ndarray | bool = True,
    ) -> None:
        """Only a `volatile` contract asks for a volatility. A `margined` one on a futures price needs no curve.

        One that has no carry needs neither curve nor yield. `has_market_yield` goes by row.
        """
        self._rows = rows
        self._required = required
        self._has_carry = has_carry
        self.expiry = expiry
        self.names = rows.underlying()
        self._stated_yields = rows.rates("dividend_yield", np.nan) if has_carry else np.zeros(len(rows))
        self._pairs = [parse_pair(name) for name in self.names]
        self.is_pair = np.array([pair is not None for pair in self._pairs])
        underlying_types = {"spot": False, "future": True, "futures": True}
        self.is_futures_price = np.array(rows.choice("underlying_type", underlying_types, "spot"))
        self._check_currencies_and_yields()
        self._leave_out_market_yields(has_market_yield)
        # Rows that share an underlying or an expiry share its work, here and in the pricer.
        stated_yields = np.where(np.isnan(self._stated_yields), None, self._stated_yields).tolist()  # type: ignore[call-overload]
        alike = zip(self.names, rows.currencies, self.is_futures_price.tolist(), stated_yields, strict=True)
        underlyings = []
        group_of_row = np.empty(len(rows), int)
        curves = np.empty((len(rows), 4), int)
        for number, group in enumerate(rows_by_key(alike).values()):
            group_of_row[group] = number
            underlyings.append(self._ask_for_underlying(group[0], volatile=volatile))
            curves[group, :2] = self._ask_for_curves(group[0], expiry[group].max(), margined=margined)
            curves[group, 2:] = self._ask_for_bases(group)
        self._underlyings, underlying_of_group = np.unique(np.array(underlyings, float), axis=0, return_inverse=True)
        self.discount_curves = curves[:, 0]
        expiries = np.column_stack([curves, expiry.astype(int)])
        self._expiries, expiry_of_row = np.unique(expiries, axis=0, return_inverse=True)
        self._underlying_of_row = underlying_of_group.ravel()[group_of_row]
        self._expiry_of_row = expiry_of_row.ravel()

    def resolve(self, history: History, strike: np.ndarray) -> tuple[Underlyings, Terms]:
        self._rows.refuse_expired(self.expiry, history)
        self._rows.note_early_expiry(self.expiry, history)
        price, first_currency, second_currency, dividend, surface, volatility = self._underlyings[:, :-1].astype(int).T
        yields = self._underlyings[:, -1]
        has_yields = yields.any() or (dividend >= 0).any()
        curve, foreign_curve, basis, foreign_basis, days = self._expiries.T
        if (basis >= 0).any() or (foreign_basis >= 0).any():
            curve = np.column_stack([curve, basis])
            foreign_curve = np.column_stack([foreign_curve, foreign_basis])
        underlyings = Underlyings(
            price_factor=price,
            pair=np.column_stack([first_currency, second_currency]) if (price < 0).any() else None,
            dividend_factor=optional(dividend),
            dividend_yield=yields if has_yields else None,
            volatility=optional(volatility),
            by_moneyness=None,
            surfaces=None,
            time=history.years(days),
            curve=optional(curve),
            foreign_curve=optional(foreign_curve),
        )
        if (surface >= 0).any():
            self._check_strikes(history, surface)
            underlyings = self._on_surfaces(underlyings, surface, volatility)
        return underlyings, Terms(self._underlying_of_row, self._expiry_of_row, strike)

    def warn_without_multiplier(self) -> None:
        """Listed contracts are on many units, but the size of each product is not known here."""
        is_part = ~self._rows.blank("part_of")
        self._rows.warn(
            ~self.is_pair & ~is_part & self._rows.blank("multiplier") & self._rows.blank("price_factor"),
            "no multiplier is given, so it is taken as 1. A listed contract is usually on more units, such as 100.",
        )

    def closes(self, row: int, history: History) -> tuple[np.ndarray, np.ndarray]:
        """The underlying's dates and prices, up to the last valuation date."""
        series = self._required.market.price(self.names[row], self._rows.places[row])
        return series.until(history.last_valued_on).observed()

    def last_close(self, row: int, history: History) -> float:
        _, prices = self.closes(row, history)
        return prices[-1]

    def _check_currencies_and_yields(self) -> None:
        rows = self._rows
        rows.refuse(
            [pair is not None and pair[1] != code for pair, code in zip(self._pairs, rows.currencies, strict=True)],
            lambda row: (
                f'"{self.names[row]}" is not quoted in {rows.currencies[row]}. Empty the currency, or invert the pair.'
            ),
        )
        pays_nothing = self.is_pair | self.is_futures_price
        has_yield = np.nan_to_num(self._stated_yields) != 0
        rows.refuse(has_yield & pays_nothing, "a currency or a futures price has no dividend_yield. Empty the cell.")
        rows.refuse(
            rows.is_on("dividends") & pays_nothing, "a currency or a futures price has no dividends. Empty the cell."
        )

    def _leave_out_market_yields(self, has_market_yield: np.ndarray | bool) -> None:
        is_unstated = np.isnan(self._stated_yields)
        in_cash = self._rows.is_on("dividends")
        if in_cash.any():
            is_quoted = [name in self._required.market.dividends for name in self.names]
            text = "its cash dividends take the place of the market's dividend yield."
            self._rows.note(in_cash & is_unstated & is_quoted, text)
        takes_market_yield = has_market_yield & ~in_cash
        self._stated_yields = np.where(is_unstated & ~takes_market_yield, 0, self._stated_yields)

    def _ask_for_underlying(self, row: int, *, volatile: bool) -> _Underlying:
        required = self._required
        name = self.names[row]
        place = self._rows.places[row]
        pair = self._pairs[row]
        if pair:
            price = -1
            currencies = (required.currency(pair[0], place), self._rows.currency[row])
        else:
            price = required.price(name, place)
            currencies = (0, 0)
        stated_yield = self._stated_yields[row]
        dividend = -1
        if np.isnan(stated_yield):
            stated_yield = 0
            if not pair and not self.is_futures_price[row]:
                dividend = required.dividend(name)
        surface = required.surface(name, place) if volatile else -1
        volatility = required.volatility(name, place) if volatile and surface < 0 else -1
        return _Underlying(price, *currencies, dividend, surface, volatility, stated_yield)

    def _ask_for_curves(self, row: int, expiry: np.datetime64, *, margined: bool) -> tuple[int, int]:
        """The curve that discounts and the curve that the underlying yields, as far as `expiry`. No curve is -1."""
        place = self._rows.places[row]
        pair = self._pairs[row]
        is_futures_price = self.is_futures_price[row]
        if not self._has_carry or self._goes_without_rates(row):
            return -1, -1
        curve = -1 if is_futures_price and margined else self._required.curve(self._rows.currencies[row], expiry, place)
        if is_futures_price:
            foreign_curve = curve  # which takes its drift away
        elif pair:
            foreign_curve = self._required.curve(pair[0], expiry, place)
        else:
            foreign_curve = -1
        return curve, foreign_curve

    def _ask_for_bases(self, group: np.ndarray) -> tuple[int, int]:
        """The basis over each of those two curves, for rows with one underlying."""
        pair = self._pairs[group[0]]
        if pair is None or self.is_futures_price[group[0]] or not self._has_carry:
            return -1, -1
        return read_bases(self._rows, group, self._required, pair[::-1], self.expiry[group].max())

    def _goes_without_rates(self, row: int) -> bool:
        """A quoted price makes up for most of what a missing curve would do to an option's value."""
        currency = self._rows.currencies[row]
        if currency in self._required.market.curves or self._pairs[row] or self._rows.blank("quoted_price").any():
            return False
        text = f"The market has no {currency} curve, so options with a quoted price are priced at a rate of zero."
        self._rows.notes.append(WarningNote(text))
        return True

    def _on_surfaces(self, underlyings: Underlyings, surface: np.ndarray, volatility: np.ndarray) -> Underlyings:
        """With a surface for every underlying. That of a single volatility has one point."""
        grids = []
        by_moneyness = np.zeros(len(surface), bool)
        for at, grid_index in enumerate(surface):
            if grid_index < 0:
                grids.append([(1.0, 1.0, int(volatility[at]))])
            else:
                quoted = self._required.grids[grid_index]
                grids.append(grid_points(quoted))
                by_moneyness[at] = quoted.grid.by_moneyness
        return underlyings._replace(
            volatility=np.arange(len(surface)),
            by_moneyness=by_moneyness if by_moneyness.any() else None,
            surfaces=pack_grids(grids),
        )

    def _check_strikes(self, history: History, surface: np.ndarray) -> None:
        """Percentages without their sign would be read as prices far from the spot, and give a flat wing."""
        _, first_rows = np.unique(self._underlying_of_row, return_index=True)
        for row in first_rows[surface >= 0]:
            grid = self._required.grids[surface[self._underlying_of_row[row]]].grid
            spot = self.last_close(row, history)
            if grid.by_moneyness:
                continue
            strikes = [node.across for node in grid.nodes]
            if max(strikes) < _NEAR_BELOW_SPOT * spot or min(strikes) > _NEAR_ABOVE_SPOT * spot:
                raise self._rows.error(
                    row,
                    f'the strikes of "{grid.name}" run from {min(strikes):g} to {max(strikes):g}, but the price is '
                    f'{spot:g}. If they are shares of the price, write them like "3M 90%".',
                )
            if 100 in strikes and min(strikes) + max(strikes) == 200:
                text = f'The strikes of "{grid.name}" are read as prices. For shares of the price, write "3M 90%".'
                self._rows.notes.append(WarningNote(text))
