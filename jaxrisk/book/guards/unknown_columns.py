"""The guard on unknown columns: one that could change what a position is does not pass as a label."""

import difflib
import re
from collections.abc import Collection
from typing import TypeAlias

from jaxrisk.book.currency_codes import read_code
from jaxrisk.book.guards.direction_columns import disagreement, read_directions, stray_shorts, unpriced_short_quantities
from jaxrisk.book.guards.guarded_rows import GuardedRows
from jaxrisk.book.guards.heading_words import Heading
from jaxrisk.book.guards.known_columns import COMMON
from jaxrisk.book.guards.vocabulary.contract_term import On, Term
from jaxrisk.book.guards.vocabulary.heading_vocabulary import LABEL_ENDINGS, LABEL_WORDS
from jaxrisk.book.guards.vocabulary.ordered_terms import DATED_AMOUNTS, TERMS
from jaxrisk.notes import WarningNote

Fault: TypeAlias = tuple[int, str]
"""The first row on which a column is a term, with the cause and the remedy."""

_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|20\d{6}"
    r"|\d\d?[- ]?[a-z]{3}[- ]?\d{2,4}|[a-z]{3} \d\d?, \d{4}"
)
_AMOUNT = r"[-+]?[$€£]?\d[\d.,']* ?(?:%|bps?|[kmp]|[a-z]{3})?"
_DATED_AMOUNT = re.compile(
    rf"(?:^|[;|,(\[{{] ?)[\"']?(?:(?:{_DATE})[\"']?[ :=,@]+{_AMOUNT}|{_AMOUNT}(?:[ :=@]+| on )(?:{_DATE}))"
    rf"(?:$|[;|)\]}}]| ?[;|]|,? +(?:{_DATE})|,)",
    re.IGNORECASE,
)
_TIMESTAMP = re.compile(r"\d \d\d?:\d\d")
_INITIALS = {"c": "call", "p": "put", "a": "american", "e": "european"}


def unknown_column_faults(guarded: GuardedRows, known: Collection[str]) -> list[str]:
    """A message for each unknown column that looks like a term of some row."""
    faults = []
    for column in _unknown_columns(guarded, known):
        fault = _fault(guarded, column, known)
        if fault:
            row, message = fault
            ignored = f'column "{guarded.heading(column)}" would be ignored'
            faults.append(f"{guarded.table.place(row)}: {ignored}. {message} {guarded.label_remedy(column)}")
    return faults


def unknown_column_warnings(guarded: GuardedRows, known: Collection[str]) -> list[str]:
    """For labels that pass, though a few of their cells say short."""
    warnings: list[str] = []
    for column in _unknown_columns(guarded, known):
        rows = stray_shorts(guarded, column, Heading(guarded.heading(column)))
        if rows:
            text = f"{column} does not make a position short; only a negative quantity does."
            warnings.append(WarningNote(f"{guarded.table.place(rows[0])}: {text}"))
    return warnings


def _unknown_columns(guarded: GuardedRows, known: Collection[str]) -> list[str]:
    """A name that ends in _label declares itself."""
    return [column for column in guarded.table.columns if column not in known and not column.endswith("_label")]


def _fault(guarded: GuardedRows, column: str, known: Collection[str]) -> Fault | None:
    heading = Heading(guarded.heading(column))
    named = _named_term(heading)
    return (
        _wrong_direction(guarded, column, heading)
        or _short_quantity(guarded, column, heading)
        or _misspelling(guarded, column, known, heading, named)
        or _dropped_term(guarded, column, heading, named)
    )


def _wrong_direction(guarded: GuardedRows, column: str, heading: Heading) -> Fault | None:
    wrong = disagreement(guarded, read_directions(guarded, column, heading))
    if wrong is None:
        return None
    row, remedy = wrong
    return row, f'"{guarded.table.text(column)[row]}" looks like the direction of the position. {remedy}'


def _short_quantity(guarded: GuardedRows, column: str, heading: Heading) -> Fault | None:
    rows = unpriced_short_quantities(guarded, column, heading)
    if not rows:
        return None
    cause = f'"{guarded.table.text(column)[rows[0]]}" looks like a quantity that is sold short'
    return rows[0], f'{cause}. Give the net holding under "quantity", negative for a short, and remove this column.'


def _misspelling(
    guarded: GuardedRows, column: str, known: Collection[str], heading: Heading, named: Term | None
) -> Fault | None:
    """For a name that is near to a known one, on a row that does not fill both."""
    nearest = difflib.get_close_matches(column, sorted(known), n=1, cutoff=0.85)
    if not nearest:
        return None
    meant = nearest[0]
    on_any_row = named is None and meant != "price" and not heading.holds(LABEL_WORDS)
    stated = guarded.filled(meant)
    for row in guarded.unread(column):
        if row not in stated and (on_any_row or _type_reads(guarded, row, meant)):
            return row, f'Did you mean "{meant}"? If so, rename it.'
    return None


def _dropped_term(guarded: GuardedRows, column: str, heading: Heading, named: Term | None) -> Fault | None:
    """A heading that names a term settles what its cells are, unless that term has only some kinds of cell."""
    cells = guarded.unread(column)
    suspects = []
    if named:
        suspects.append((named, _matching(cells, named.only)))
    if (named is None or named.only) and not heading.holds(LABEL_WORDS):
        suspects += _terms_by_value(cells)
    for term, its_cells in suspects:
        unpriced = _unpriced(guarded, column, term, its_cells)
        if unpriced:
            row = unpriced[0]
            return row, _explanation(guarded, row, term, cells[row])
    return None


def _named_term(heading: Heading) -> Term | None:
    if heading.ends_in(LABEL_ENDINGS):
        return None
    for term in TERMS:
        if heading.holds(term.names) and not heading.holds(term.unless):
            return term
    return None


def _matching(cells: dict[int, str], pattern: str) -> dict[int, str]:
    if not pattern:
        return cells
    compiled = re.compile(pattern, re.IGNORECASE)
    matches = {cell for cell in set(cells.values()) if compiled.fullmatch(cell)}
    return {row: cell for row, cell in cells.items() if cell in matches}


def _terms_by_value(cells: dict[int, str]) -> list[tuple[Term, dict[int, str]]]:
    """Terms with the cells that look like them."""
    distinct = set(cells.values())
    dated = {cell for cell in distinct if _DATED_AMOUNT.search(cell) and not _TIMESTAMP.search(cell)}
    suspects = [(DATED_AMOUNTS, {row: cell for row, cell in cells.items() if cell in dated})]
    for term in TERMS:
        if term.columns == ("right",) and {cell.upper() for cell in distinct} == {"C", "P"}:
            suspects.append((term, cells))
        elif term.values:
            suspects.append((term, _matching(cells, term.values)))
    return suspects


def _unpriced(guarded: GuardedRows, column: str, term: Term, cells: dict[int, str]) -> list[int]:
    """The rows on which the term matters, and which are not already priced as their cell says."""
    cells = {row: cell for row, cell in cells.items() if guarded.is_on(row, term.on)}
    if term.priced_with:
        cells = {row: cell for row, cell in cells.items() if not _type_reads(guarded, row, term.priced_with)}
    if not cells:
        return []
    if term.columns == ("currency",):
        return [row for row, cell in cells.items() if not _is_currency_of_row(guarded, row, cell)]
    unpriced = guarded.without_neutral(column, cells, term.neutral)
    for known in term.columns:
        stated = {row: cell for row, cell in guarded.filled(known).items() if row in unpriced}
        agreed = set(stated) if term.outranked else _agreeing(guarded, column, unpriced, known, stated)
        unpriced = {row: cell for row, cell in unpriced.items() if row not in agreed}
    return list(unpriced)


def _is_currency_of_row(guarded: GuardedRows, row: int, cell: str) -> bool:
    money = read_code(cell)
    if money:
        return money == read_code(guarded.currencies[row])
    is_subunit = re.search("pence|cent", cell, re.IGNORECASE)  # the rest are words or signs for a stated currency
    return not is_subunit and not guarded.is_on(row, On.NO_CURRENCY)


def _type_reads(guarded: GuardedRows, row: int, known: str) -> bool:
    return known in COMMON or known in guarded.kinds[row].columns


def _agreeing(guarded: GuardedRows, column: str, cells: dict[int, str], known: str, stated: dict[int, str]) -> set[int]:
    """The rows on which `column` only repeats the `known` column."""
    numbers = guarded.numbers(column, stated)
    known_numbers = guarded.numbers(known, stated)
    rows = set()
    for row, cell in stated.items():
        if not _type_reads(guarded, row, known):
            continue
        if _in_full(cells[row]) == _in_full(cell):
            rows.add(row)
        elif row in numbers and row in known_numbers:
            unsigned = abs(known_numbers[row]) if known == "quantity" else known_numbers[row]
            if numbers[row] in (known_numbers[row], unsigned):
                rows.add(row)
    return rows


def _in_full(cell: str) -> str:
    return _INITIALS.get(cell.casefold(), cell.casefold())


def _explanation(guarded: GuardedRows, row: int, term: Term, cell: str) -> str:
    cause = f'"{cell}" looks like {term.description}'
    readable = [known for known in term.columns if _type_reads(guarded, row, known)]
    if term.remedy and (readable or not term.columns or term.outranked):
        return f"{cause}. {term.remedy}"
    if readable:
        known = readable[0]
        stated = guarded.table.text(known)[row]
        if stated:
            return f'{cause}, but its {known} is "{stated}". Make the two agree, or remove one.'
        return f'Did you mean "{known}"? {cause}. If it is, rename the column.'
    unpriced = f"{cause}, which type {guarded.types[row]} does not price"
    if term.columns and not guarded.is_on(row, On.CONTRACT):
        return f'{unpriced}. State the right type, and rename the column "{term.columns[0]}".'
    return f"{unpriced}. State a type that does, give a pricer of your own, or empty the cell to leave the term out."
