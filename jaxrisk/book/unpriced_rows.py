"""The rows of a book that cannot be priced: their error, and the book that is left without them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.book.catalogue import TYPES
from jaxrisk.book.stated_values import stated_values
from jaxrisk.errors import RowsError, counted, listing
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.joined_table import JoinedTable
from jaxrisk.files.layout.record_table import Table, table_from_frame
from jaxrisk.market.market_data import MarketData
from jaxrisk.notes import WarningNote

_MOST_LISTED = 100
_HELD_FOR_THEIR_VALUE = ("", "stock", "equity", "etf", "fund", "bond", "zero", "floater")
LEFT_OUT = "left out"


class Unpriced(NamedTuple):
    id: str
    value: float
    """In the base currency, as the file states it. It is NaN if the file does not."""
    treatment: str
    cause: str


def unpriced_error(faults: Mapping[str, str], *, is_complete: bool, advice: str) -> RowsError:
    """`faults` are whole messages, by place."""
    lines = list(faults.values())
    count = counted(len(lines), "row") if is_complete else f"At least {len(lines):,} rows"
    rest = [f"And {len(lines) - _MOST_LISTED:,} more."] if len(lines) > _MOST_LISTED else []
    return RowsError(
        dict(faults), "\n".join([f"{count} cannot be priced. {advice}".rstrip(), *lines[:_MOST_LISTED], *rest])
    )


def without_rows(table: Table, faults: Mapping[str, str]) -> Table | None:
    """None if no row is left."""
    kept = [row for row in range(len(table)) if table.place(row) not in faults]
    if len(kept) == len(table):
        return table
    return JoinedTable([table], kept) if kept else None


def covered(
    table: Table,
    faults: Mapping[str, str],
    proxy: str | None,
    market: MarketData,
    base: str,
    as_of: np.datetime64 | None,
) -> tuple[Table | None, list[Unpriced]]:
    """The table in which each of those rows is left out, or is its value in the `proxy`.

    A derivative is always left out, as its value says little of its risk.
    """
    rows = [row for row in range(len(table)) if table.place(row) in faults]
    values = stated_values(JoinedTable([table], rows), market, base, as_of)
    values = np.where(table.numbers("quantity", rows) < 0, -np.abs(values), values)  # a file may not sign them
    ids = [id_ or name for id_, name in zip(table.text("id", rows), table.text("underlying", rows), strict=True)]
    is_proxied = np.isin([name.casefold() for name in table.text("type", rows)], _HELD_FOR_THEIR_VALUE)
    is_proxied &= ~np.isnan(values) & (proxy is not None)
    unpriced = [
        Unpriced(id_, value, f"held as {proxy}" if held else LEFT_OUT, faults[table.place(row)])
        for row, id_, value, held in zip(rows, ids, values.tolist(), is_proxied, strict=True)
    ]
    priced = without_rows(table, faults)
    if not is_proxied.any():
        return priced, unpriced
    terms = {"id": ids, "type": "stock", "underlying": proxy, "amount": values, "currency": base}
    return _with_proxies(table, priced, pd.DataFrame(terms, rows)[is_proxied]), unpriced


def _with_proxies(written: Table, priced: Table | None, proxies: pd.DataFrame) -> Table:
    """They keep their labels, so that they count in their groups. The index of `proxies` is their rows."""
    terms = {"quantity", *proxies.columns}.union(*(kind.columns for kind in TYPES))
    rows = proxies.index.tolist()
    labels = {column: written.text(column, rows) for column in written.columns if column not in terms}
    table = table_from_frame(proxies.assign(**labels), f"the proxies for {written.source}", Dialect())
    if priced is None:
        return replace(table, notes=written.notes, form=written.form)
    joined = JoinedTable([priced, table])
    joined.source = written.source
    return joined


def unpriced_notes(unpriced: list[Unpriced], base: str, gross_value: float) -> list[str]:
    """`gross_value` is that of all rows as their file states it, or NaN."""
    notes: list[str] = []
    for treatment in dict.fromkeys(each.treatment for each in unpriced):
        treated = [each for each in unpriced if each.treatment == treatment]
        if treatment == LEFT_OUT:
            text = "it cannot be priced, and is left out of every figure."
        else:
            text = f"it cannot be priced, so its stated value is {treatment}, which is taken to be in {base}."
        if gross_value > 0:
            text += f" That is {sum(abs(each.value) for each in treated) / gross_value:.1%} of the file's gross value."
        notes.append(WarningNote(f"{listing(each.id for each in treated)}: {text}"))
    return notes + [each.cause for each in unpriced[:_MOST_LISTED]]


def unpriced_table(unpriced: Sequence[Unpriced] = ()) -> pd.DataFrame:
    return pd.DataFrame(unpriced, columns=Unpriced._fields).astype({"value": float}).set_index("id")


def uncovered_share(unpriced: pd.DataFrame, values: pd.Series) -> float | None:
    """Their share of the book's gross value, or None if the value of one is unknown. Both go by id."""
    if unpriced.empty:
        return 0.0
    stated = unpriced["value"].abs().sum(skipna=False)
    gross = stated + values.drop(unpriced.index, errors="ignore").abs().sum()
    return float(stated / gross) if gross > 0 else None


def coverage_in_words(count: int, share: float | None) -> str:
    size = "of unknown value" if share is None else f"{share:.1%} of the gross value"
    return f"Not priced: {counted(count, 'position')}, {size}."
