"""The second currency of a contract, and the basis curves that discount one between two currencies."""

import numpy as np

from jaxrisk.book.currency_codes import read_code
from jaxrisk.book.position_rows import Rows
from jaxrisk.market.required_factors import RequiredFactors


def read_other_currencies(rows: Rows, column: str, if_same: str, *, or_subunits: bool = False) -> list[str]:
    """The codes under `column`, each of which differs from its row's currency. `if_same` is the remedy otherwise."""
    cells = rows.text(column)
    units = [read_code(cell) if len(cell) == 3 and cell.isalpha() else None for cell in cells]
    rows.refuse(
        [unit is None or (unit.parts != 1 and not or_subunits) for unit in units],
        lambda row: f'{column} is "{cells[row]}". Give the three-letter code of a currency, such as EUR.',
    )
    codes = [unit.currency for unit in units if unit]
    rows.refuse(
        np.array(codes) == np.array(rows.currencies),
        lambda row: f"its {column} is {codes[row]}, as its currency is. {if_same}",
    )
    return codes


def read_bases(
    rows: Rows, group: np.ndarray, required: RequiredFactors, pair: tuple[str, str], until: np.datetime64
) -> tuple[int, int]:
    """The basis curve of each currency of the `pair` that the rows of `group` are on, or -1 where it has none."""
    against = {code: required.market.basis_against(code) for code in pair}
    references = {reference for reference in against.values() if reference}
    if len(references) > 1:
        first, second = pair
        raise rows.error(
            group[0],
            f"the {first} basis is quoted against {against[first]}, and the {second} basis against {against[second]}. "
            "Give both against one currency, which has none itself.",
        )
    for reference in references:
        for code in pair:
            if against[code] or code == reference:
                continue
            text = f"the market has no {code} basis against {reference}, so it is taken as zero."
            rows.warn(np.isin(np.arange(len(rows)), group), text)
    first_basis, second_basis = (required.basis(code, until, rows.places[group[0]]) for code in pair)
    return first_basis, second_basis
