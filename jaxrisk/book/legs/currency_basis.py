"""The basis curves that discount a contract between two currencies."""

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.market.required_factors import RequiredFactors


def read_bases(rows: Rows, required: RequiredFactors, pair: tuple[str, str], until: np.datetime64) -> tuple[int, int]:
    """The basis curve of each currency of the `pair` that all these rows are on, or -1 where it has none."""
    against = {code: required.market.basis_against(code) for code in pair}
    references = {reference for reference in against.values() if reference}
    if len(references) > 1:
        first, second = pair
        raise rows.error(
            0,
            f"the {first} basis is quoted against {against[first]}, and the {second} basis against {against[second]}. "
            "Give both against one currency, which has none itself.",
        )
    for reference in references:
        for code in pair:
            text = f"the market has no {code} basis against {reference}, so it is taken as zero."
            rows.warn(np.full(len(rows), not against[code] and code != reference), text)
    first_basis, second_basis = (required.basis(code, until, rows.places[0]) for code in pair)
    return first_basis, second_basis
