"""A guard on headings that are labels on most types, but state a term of one."""

import re

import numpy as np

from jaxrisk.book.position_rows import Rows


def refuse_columns(rows: Rows, headings: str, description: str, cells: str = r"(?!(0|no|n|false|none)$).+") -> None:
    """Raise for the rows that have one of these `cells` under one of these `headings`. Both are patterns."""
    for column in filter(re.compile(headings).fullmatch, rows.table.columns):
        if column.endswith("_label"):
            continue
        rows.refuse(
            np.array([re.fullmatch(cells, cell, re.IGNORECASE) is not None for cell in rows.text(column, "")]),
            f'column "{rows.table.headings[column]}" would be ignored, and looks like {description}. Empty the cell '
            "to leave the term out, or give a pricer of your own.",
        )
