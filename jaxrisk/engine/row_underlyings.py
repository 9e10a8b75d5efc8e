"""The price that each row of a book depends on, read off its families."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jaxrisk.book.book_rows import BookRows
from jaxrisk.core.pricing.custom_pricer import Custom
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.spot_pricer import Spot
from jaxrisk.core.pricing.underlying_market import OnUnderlyings
from jaxrisk.core.revaluation import Book
from jaxrisk.market.market_history import History
from jaxrisk.programs.block_book import BlockBook

SEVERAL = "(several)"


class RowUnderlyings(NamedTuple):
    """By row."""

    name: np.ndarray
    """Empty if it depends on no price, and `SEVERAL` if on more than one."""
    risk_class: np.ndarray
    price: np.ndarray
    """Today's, as it is quoted. It is NaN unless there is just one."""
    size: np.ndarray
    """The money, in the row's currency, that a quantity of 1 stands for per point of that price."""


class _Prices(NamedTuple):
    """By leg."""

    name: np.ndarray
    risk_class: np.ndarray
    price: np.ndarray


def exchange_rates(book: Book, history: History) -> np.ndarray:
    """Today's, of each of the book's currencies."""
    return np.append(1.0, history.today[book.currency_factor])


def row_underlyings(book: Book, history: History, base: str) -> RowUnderlyings:
    count = book.shape.positions
    found = RowUnderlyings(np.full(count, "", object), np.full(count, "", object), *np.full((2, count), np.nan))
    for family in book.families:
        for prices in _prices_read(family, book, history, base):
            rows = family.owner
            has_another = (found.name[rows] != "") & (found.name[rows] != prices.name)
            found.name[rows] = np.where(has_another, SEVERAL, prices.name)
            found.price[rows] = np.where(has_another, np.nan, prices.price)
            found.risk_class[rows] = prices.risk_class
            found.size[rows] = family.size
    return found


def with_second_currencies(
    found: RowUnderlyings, rows: BookRows, history: History, base: str
) -> tuple[RowUnderlyings, np.ndarray]:
    """A row with legs in a second currency is a contract on the price of that currency in its own.

    Also returns the value of those legs in the base currency, for one unit of each row.
    """
    own = rows.rows.currency
    second = own.copy()
    families = []
    for family in rows.book.families:
        legs = np.flatnonzero(family.currency != own[family.owner])
        if len(legs):
            second[family.owner[legs]] = family.currency[legs]
            families.append(family.only(legs))
    if not families:
        return found, np.zeros(len(own))
    pairs = _of_pairs(np.column_stack([second, own]), rows.book, history, base)
    fields = {name: np.where(second != own, new, getattr(found, name)) for name, new in pairs._asdict().items()}
    values = BlockBook(rows.book._replace(families=tuple(families))).values_today(history.today)
    return found._replace(**fields), values


def _prices_read(family: Family, book: Book, history: History, base: str) -> Iterator[_Prices]:
    """Only a user's pricer may read more than one."""
    if isinstance(family, Spot):
        yield _of_factors(family.legs, history)
    elif isinstance(family, Custom):
        for (kind, _), factors in family.legs.places.items():
            if kind == "price":
                yield _of_factors(factors, history)
    elif isinstance(family, OnUnderlyings):
        underlying = family.legs.terms.underlying
        factors = family.underlyings.price_factor[underlying]
        prices = _of_factors(factors, history)
        if family.underlyings.pair is not None:
            pairs = _of_pairs(np.asarray(family.underlyings.pair[underlying]), book, history, base)
            prices = _Prices(*(np.where(factors < 0, *both) for both in zip(pairs, prices, strict=True)))
        yield prices


def _of_factors(factors: np.ndarray, history: History) -> _Prices:
    names = history.factors.index.to_numpy(object)
    classes = history.factors["risk_class"].to_numpy(object)
    return _Prices(names[factors], classes[factors], history.today[factors])


def _of_pairs(pairs: np.ndarray, book: Book, history: History, base: str) -> _Prices:
    """`pairs` is (legs, 2): each one's places among the book's currencies."""
    codes = np.array([base, *(name[:3] for name in history.factors.index[book.currency_factor])], object)
    rates = exchange_rates(book, history)
    first, second = pairs.T
    return _Prices(codes[first] + codes[second], np.full(len(pairs), "currency", object), rates[first] / rates[second])
