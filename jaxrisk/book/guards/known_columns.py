"""Guards on the known columns: those that a table needs, and cells that the row's type would ignore."""

import re
from collections.abc import Collection, Sequence

from jaxrisk.book.guards.direction_columns import disagreement, read_sides
from jaxrisk.book.guards.guarded_rows import GuardedRows
from jaxrisk.book.guards.vocabulary.contract_term import On
from jaxrisk.book.position_type import PositionType
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.files.layout.record_table import Table
from jaxrisk.notes import WarningNote

COMMON = ("id", "type", "underlying", "quantity", "amount", "currency", "part_of")
TRADE_TERMS = {"min_trade", "max_trade", "trade_cost"}
_LABELS_ELSEWHERE = re.compile(
    "other_.*|dividends|correlation|underlying_currency|quanto_rate|return_type|lookback|lockout|observation_shift"
)
_NEUTRAL = {
    "multiplier": ("1",),
    "price_factor": ("1",),
    "gearing": ("1",),
    "underlying_type": ("spot",),
    "rate_type": ("term",),
    "exercise": ("european",),
}
_MATTER_ONLY_ON = {
    "price": On.BOND,
    "dividend_yield": On.CONTRACT,
    "exercise": On.CONTRACT,
    "float_frequency": On.INDEXED,
    "float_day_count": On.INDEXED,
}
"""Elsewhere these describe a holding, or a spreadsheet has filled them down every row."""
_ZERO_MATTERS_ON = {"cap": On.CONTRACT, "floor": On.CONTRACT, "gearing": On.INDEXED}
_SCALES = re.compile(
    r"pence|pennies|p|gbx|(us )?cents?|thousands?|millions?|billions?|k|mm?|mio|bn|lots?|'?000s?|10+", re.IGNORECASE
)


def check_header(table: Table, *, sized: bool = True) -> list[str]:
    """Raise if a needed column is absent. Returns notes."""
    if not len(table):
        raise InputError(f"{table.source} holds no position. Add a row for each below the header.")
    _require(table, "id", "underlying")
    if sized:
        _require(table, "quantity", "amount")
    elif {"quantity", "amount"} & set(table.columns) and not {"part_of", "other_notional"} & set(table.columns):
        text = "its quantities are not used. To bound a trade, give min_trade and max_trade."
        return [WarningNote(f"{table.source}: {text}")]
    return []


def labels_elsewhere(known: Collection[str], catalogue: Sequence[PositionType]) -> set[str]:
    """The known columns that a book may also have as labels. On a type that reads none, they count as unknown."""
    of_own_pricers = {column for kind in catalogue if not kind.is_built_in for column in kind.columns}
    return set(filter(_LABELS_ELSEWHERE.fullmatch, known)) - of_own_pricers


def check_labels(labels: Collection[str], tables: Sequence[Table]) -> None:
    """Raise for a declared label that is a column of none of the tables."""
    headings = {column: heading for table in tables for column, heading in table.headings.items()}
    for label in labels:
        if normalise(label) not in headings:
            sources = listing(dict.fromkeys(table.source for table in tables))
            raise InputError(f'--label "{label}" names no column of {sources}. {suggest(label, headings.values())}')


def label_notes(table: Table, priced: Collection[str]) -> list[str]:
    labels = [column for column in table.columns if column not in priced]
    if not labels:
        return []
    return [f"{table.source}: {listing(labels, 12)} not used in pricing, only as labels to group by."]


def known_column_faults(guarded: GuardedRows, known: Collection[str]) -> list[str]:
    """A message for each column that gives a row a term, such as a strike or a side, which its type does not have."""
    faults = []
    for column in guarded.table.columns:
        if column not in known or column in COMMON:
            continue
        fault = _ignored_term(guarded, column)
        if fault:
            row, remedy = fault
            cell = guarded.table.text(column)[row]
            cause = f'a position of type {guarded.types[row]} has no {column}, but it is "{cell}"'
            faults.append(f"{guarded.table.place(row)}: {cause}. {remedy} {guarded.label_remedy(column)}")
    return faults


def _require(table: Table, first: str, second: str) -> None:
    if first not in table.columns and second not in table.columns:
        raise InputError(
            f'{table.source} needs a column "{first}" or "{second}", and has {listing(table.columns, 10)}. '
            "Rename or add one, or name an export's columns in a --layout file."
        )


def _ignored_term(guarded: GuardedRows, column: str) -> tuple[int, str] | None:
    """The first row whose type would ignore a cell that matters, with the remedy."""
    if column == "side":
        return disagreement(guarded, read_sides(guarded))
    cells = _cells_that_can_matter(guarded, column, guarded.unread(column))
    cells = guarded.without_neutral(column, cells, _NEUTRAL.get(column, ()))
    not_zero = guarded.without_neutral(column, cells, ("0",))
    for row in cells:
        if row in not_zero or guarded.is_on(row, _ZERO_MATTERS_ON.get(column, On(0))):
            return row, _remedy(column)
    return None


def _cells_that_can_matter(guarded: GuardedRows, column: str, cells: dict[int, str]) -> dict[int, str]:
    if column in ("day_count", "calendar"):  # every type that accrues has them
        return {}
    if column == "frequency":
        return {row: cell for row, cell in cells.items() if not guarded.kinds[row].ignores_frequency}
    if column == "unit":
        return {row: cell for row, cell in cells.items() if _SCALES.fullmatch(cell)}
    if column in _MATTER_ONLY_ON:
        cells = {row: cell for row, cell in cells.items() if guarded.is_on(row, _MATTER_ONLY_ON[column])}
    if column.startswith("float_"):  # a type with one leg states these without the prefix
        unprefixed = guarded.table.text(column.removeprefix("float_"))
        return {
            row: cell
            for row, cell in cells.items()
            if "rate_index" in guarded.kinds[row].columns and cell.casefold() != unprefixed[row].casefold()
        }
    return cells


def _remedy(column: str) -> str:
    if column == "exercise":
        return (
            "This type is built in only as european. State the right type, price it with a function of your own, "
            "or empty the cell."
        )
    if column == "unit":
        return "Give the quantity in single units and a subunit such as GBX under currency, and empty the cell."
    if column.startswith("float_"):
        return f"Give it under {column.removeprefix('float_')}, or empty the cell."
    return "State the right type, or empty the cell."
