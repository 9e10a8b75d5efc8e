"""The column `dividends`: the amounts by which an underlying's price drops, with their dates."""

import numpy as np

from jaxrisk.book.legs.dated_numbers import dated_numbers
from jaxrisk.book.legs.underlying_terms import OnPrices
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.core.pricing.forward_pricer import ForgoneDividends, ForgoneLegs, Forwards
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History

_EXAMPLE = "2025-05-20 1.5; 2025-11-20 1.5"
DIVIDENDS = {
    "dividends": Column(
        f"Cash dividends in the underlying's own quotation, by their ex-dates, as in `{_EXAMPLE}`. They take the "
        "place of the market's dividend yield.",
        "none",
    )
}
_MOST_USUAL_SHARE = 0.4
"""Of the price, for all dividends until expiry."""


class CashDividends:
    """Those of each row that go ex by its expiry."""

    def __init__(self, rows: Rows, prices: OnPrices) -> None:
        self._rows = rows
        self._prices = prices
        self._by_row: dict[int, dict[np.datetime64, float]] = {}
        cells = rows.text("dividends", "")
        for row in np.flatnonzero(rows.is_on("dividends")).tolist():
            amounts = dated_numbers(cells[row], f"{rows.places[row]}: dividends", _EXAMPLE, percent_signs=False)
            if min(amounts.values(), default=0) < 0:
                raise rows.error(row, "one of its dividends is negative. Give the amount by which the price drops.")
            self._by_row[row] = {date: amount for date, amount in amounts.items() if date <= prices.expiry[row]}

    def remaining(self, history: History) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """For the rows that have any after the valuation date: their days since 1970, and their amounts."""
        found = {}
        shares = np.zeros(len(self._rows))
        for row, amounts in self._by_row.items():
            ahead = {date: amount for date, amount in amounts.items() if date > history.as_of and amount}
            if ahead:
                found[row] = (np.array(list(ahead)).astype(int), np.array(list(ahead.values())))
                shares[row] = sum(ahead.values()) / self._prices.last_close(row, history)
        self._check_sizes(shares)
        self._rows.note(
            [row in self._by_row and row not in found for row in range(len(self._rows))],
            "none of its dividends goes ex after the valuation date and by its expiry, so they add nothing.",
        )
        return found

    def with_forgone(self, forwards: Forwards, history: History) -> list[Family]:
        """`forwards`, which has a leg for each row, and what the dividends take off them."""
        remaining = self.remaining(history)
        if not remaining:
            return [forwards]
        days, amounts = zip(*remaining.values(), strict=True)
        paying = forwards.only(np.repeat(list(remaining), [len(each) for each in days]))
        legs = ForgoneLegs(paying.legs.terms, history.years(np.concatenate(days)), np.concatenate(amounts))
        return [forwards, ForgoneDividends(paying.owner, paying.currency, paying.size, legs, paying.underlyings)]

    def _check_sizes(self, shares: np.ndarray) -> None:
        self._rows.refuse(
            shares >= 1,
            lambda row: (
                f"its dividends add up to {shares[row]:.1f} times the underlying's price. Give them for one unit of "
                "it, in the unit of its price."
            ),
        )
        self._rows.warn(
            shares > _MOST_USUAL_SHARE,
            f"its dividends add up to over {_MOST_USUAL_SHARE:.0%} of the underlying's price. Check their unit.",
        )
