"""The currency that each position is priced in."""

import re
from collections.abc import Sequence

import numpy as np

from jaxrisk.book.currency_codes import SUBUNIT_CODES, Money, read_code
from jaxrisk.book.instruments.composites import COMPOSITE
from jaxrisk.book.instruments.stocks_cash import CASH, SPOT
from jaxrisk.book.look_through import PartTree
from jaxrisk.book.position_type import PositionType
from jaxrisk.errors import InputError, listing
from jaxrisk.files.layout.record_table import Table
from jaxrisk.market.currency_pairs import CURRENCIES, parse_pair
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote

_SIGNS = {"€": ("EUR",), "£": ("GBP",), "¥": ("JPY", "CNY"), "$": ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN")}
_CODE = re.compile(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])")


class RowCurrencies:
    """By default a contract on a pair is in its second currency, a part in its parent's, and any other in the base.

    Attributes:
        quoted_in: by row, the code of its prices, which may be that of a subunit.
        iso_codes: by row, its currency.
        subunits: by row, the size of the unit of its prices, such as 0.01 for pence.
    """

    def __init__(self, tree: PartTree, types: Sequence[str], kinds: Sequence[PositionType], base: str) -> None:
        self._tree = tree
        self._kinds = kinds
        self._codes = _read_codes(tree.table, tree.ids, [kind is CASH for kind in kinds])
        """Empty where the base currency is taken."""
        self._ids_in_fund_currency = self._fill_blank_codes(types)
        self.quoted_in = [code or base for code in self._codes]
        units = [read_code(code) or Money(base) for code in self._codes]
        self.iso_codes = [unit.currency for unit in units]
        self.subunits = np.array([1 / unit.parts for unit in units])

    def inheritance_notes(self) -> list[str]:
        if not self._ids_in_fund_currency:
            return []
        text = "no currency is given, so it is taken as that of its fund."
        return [WarningNote(f"{listing(self._ids_in_fund_currency)}: {text}")]

    def subunit_notes(self) -> list[str]:
        notes = []
        for code in dict.fromkeys(self._codes):
            money = read_code(code)
            if money and money.parts != 1:
                ids = listing(id_ for id_, stated in zip(self._tree.ids, self._codes, strict=True) if stated == code)
                notes.append(f"{ids}: {code} is read as a subunit, of which {money.parts:,} make one {money.currency}.")
        return notes

    def market_notes(self, required: RequiredFactors) -> list[str]:
        """For rows without a currency where the market has exchange rates, and for series in several currencies."""
        notes: list[str] = []
        rows = zip(self._tree.ids, self._codes, self._kinds, strict=True)
        unstated = [id_ for id_, code, kind in rows if not code and kind is not COMPOSITE]
        if unstated and required.market.pairs:
            note = f"{listing(unstated)}: no currency is given, so it is taken as {required.base}."
            holds_foreign = any(currency != required.base for currency in self.iso_codes)
            notes.append(WarningNote(note) if holds_foreign else note)
        codes_by_series: dict[str, set[str]] = {}
        of_quantos = self._tree.table.text("underlying_currency")
        for row, underlying in enumerate(self._tree.table.text("underlying")):
            kind = self._kinds[row]
            if kind.on_prices:
                code = of_quantos[row] if "underlying_currency" in kind.columns else self.quoted_in[row]
                codes_by_series.setdefault(underlying or self._tree.ids[row], set()).add(code)
        mixed = [name for name, codes in codes_by_series.items() if len(codes) > 1]
        if mixed:
            text = "one price series is read in several currencies. Check the rows."
            notes.append(WarningNote(f"{listing(mixed)}: {text}"))
        return notes

    def _fill_blank_codes(self, types: Sequence[str]) -> list[str]:
        """Returns the ids that took the currency of a fund, whose holdings may well be in others."""
        tree = self._tree
        underlyings = tree.table.text("underlying")
        in_fund_currency = []
        for row in np.argsort(tree.depth, kind="stable").tolist():
            if self._codes[row]:
                continue
            is_derivative = self._kinds[row].on_prices and self._kinds[row] is not SPOT
            pair = parse_pair(underlyings[row] or tree.ids[row]) if is_derivative else None
            parent = tree.parent[row]
            if pair:
                self._codes[row] = pair[1]
            elif parent >= 0:
                self._codes[row] = self._codes[parent]
                if self._codes[row] and types[parent] in self._kinds[parent].holding_names:
                    in_fund_currency.append(tree.ids[row])
        return in_fund_currency


def _read_codes(table: Table, ids: Sequence[str], is_cash: Sequence[bool]) -> list[str]:
    """Each row's code, which may be that of a subunit; "" where none is given."""
    codes = []
    for row, (code, underlying) in enumerate(zip(table.text("currency"), table.text("underlying"), strict=True)):
        held = _held_currency(code, underlying, ids[row]) if is_cash[row] else code
        if held is None:
            raise InputError(
                f'{table.place(row)}: it is unclear which currency "{underlying or ids[row]}" holds. '
                "Put that currency's code under currency, and leave underlying empty."
            )
        if held and (len(held) != 3 or not held.isalpha()):
            raise InputError(f'{table.place(row)}: currency is "{held}". Give a three-letter code such as EUR.')
        money = read_code(held)
        if held and money is None:
            raise InputError(
                f'{table.place(row)}: currency is "{held}", whose small last letter marks a subunit, but no such '
                "subunit is in use. Write the currency's code in capitals, and give prices in that currency."
            )
        codes.append(held if money and money.parts != 1 else held.upper())
    return codes


def check_amounts(table: Table, base: str) -> None:
    """Raise for an amount that is marked as being in another currency than the base."""
    for row, cell in enumerate(table.text("amount")):
        if not cell:
            continue
        marks: list[tuple[str, ...]] = [(code,) for code in _CODE.findall(cell) if code in CURRENCIES]
        marks += [codes for sign, codes in _SIGNS.items() if sign in cell]
        if any(base not in codes for codes in marks):
            raise InputError(
                f'{table.place(row)}: amount is "{cell}", but an amount is in the base currency {base}. '
                "Convert it, or give a quantity."
            )


def _held_currency(stated: str, underlying: str, id_: str) -> str | None:
    """The currency of a cash row, which may stand as its underlying or in its id; None if they disagree."""
    name = (underlying or id_).upper()
    pair = parse_pair(name)
    if pair:
        return stated if stated.upper() == pair[0] else None
    if stated:
        names_another = underlying and name in CURRENCIES and name != stated.upper()
        return None if names_another else stated
    if name in CURRENCIES or name in SUBUNIT_CODES:
        return underlying or id_
    mentioned = CURRENCIES.intersection(_CODE.findall(underlying or id_))
    if len(mentioned) == 1:
        return next(iter(mentioned))
    return None if underlying or mentioned else ""
