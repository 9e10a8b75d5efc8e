"""Guards against a column or a cell that would be ignored, though it changes what a position is."""

import difflib
from collections.abc import Collection, Sequence

from jaxrisk.book.types import PositionType
from jaxrisk.errors import InputError, listing
from jaxrisk.files.table import Table

COMMON = ("id", "type", "underlying", "quantity", "amount", "currency", "part_of")
TRADE_TERMS = {"min_trade", "max_trade", "trade_cost"}
_SYNONYMS = {
    **dict.fromkeys(("ccy", "cur", "curr", "crncy", "currency_code", "local_currency"), "currency"),
    **dict.fromkeys(("contract_size", "lot_size", "point_value", "contract_multiplier"), "multiplier"),
}
_CONVENTIONS = ("exercise", "frequency", "day_count", "calendar", "float_frequency", "float_day_count", "unit")
"""Spreadsheets fill these down every row, and they cannot turn one instrument into another."""
_NEUTRAL = {
    **dict.fromkeys(("multiplier", "price_factor", "gearing"), ("1", "1.0", "1,0")),
    **{"side": ("long", "buy"), "underlying_type": ("spot",), "rate_type": ("term",)},
}


def check_header(table: Table, known: Collection[str], *, sized: bool = True) -> list[str]:
    """Raise if a needed column is absent or misspelt. Returns notes on the columns that are only labels."""
    source, columns = table.source, table.columns
    if not len(table):
        raise InputError(f"{source} holds no position. Add a row for each below the header.")
    for choices in (("id", "underlying"), ("quantity", "amount"))[: 1 + sized]:
        if not set(choices) & set(columns):
            raise InputError(
                f'{source} needs a column "{choices[0]}" or "{choices[1]}", and has {listing(columns, 10)}. '
                "Rename or add one."
            )
    labels, absent = [column for column in columns if column not in known], set(known) - set(columns)
    notes = [f"{source}: {listing(labels, 12)} not used in pricing, only as labels to group by."] * bool(labels)
    if not sized and {"quantity", "amount"} & set(columns) and "part_of" not in columns:
        notes.append(f"{source}: its quantities are not used. To bound a trade, give min_trade and max_trade.")
    for column in labels:
        if near := difflib.get_close_matches(_SYNONYMS.get(column, column), absent, n=1, cutoff=0.85):
            raise InputError(
                f'{source}: column "{column}" would be ignored. Did you mean "{near[0]}"? '
                f'If it is only a label, call it "{column}_label".'
            )
        if {cell.casefold() for cell in table.text(column)} & {"short", "sell", "sold"}:
            notes.append(f"{source}: {column} does not make a position short; only a negative quantity does.")
    return notes


def check_cells(table: Table, known: Collection[str], types: Sequence[str], kinds: Sequence[PositionType]) -> None:
    """Raise for a term, such as a strike or a side, on a row whose type has no such term."""
    for column in table.columns:
        if column not in known or column in (*COMMON, *_CONVENTIONS):
            continue
        zeros = () if column in ("cap", "floor") else ("0", "0.0")
        harmless = ("", *zeros, "-", "n/a", "na", *_NEUTRAL.get(column, ()))
        for row, cell in enumerate(table.text(column)):
            if column not in kinds[row].columns and cell.casefold() not in harmless:
                remedy = "Make the quantity negative for a short" if column == "side" else "State the right type"
                raise InputError(
                    f'{table.place(row)}: a position of type {types[row]} has no {column}, but it is "{cell}". '
                    f"{remedy}, or empty the cell."
                )
