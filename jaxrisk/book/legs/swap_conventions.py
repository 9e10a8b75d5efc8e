"""The frequencies that a leg takes by default, from the swaps that its curve is built on."""

import numpy as np

from jaxrisk.book.position_rows import Rows
from jaxrisk.market.currency_conventions import conventions_of
from jaxrisk.market.curve_instruments import Quoting, curve_name
from jaxrisk.market.required_factors import RequiredFactors


def quoted_swaps(rows: Rows, required: RequiredFactors) -> list[Quoting | None]:
    """The conventions of the swaps that each row's projection curve is built from; None for other quotes."""
    curves = required.market.curves
    quotings: list[Quoting | None] = []
    for code, index in zip(rows.currencies, rows.text("rate_index", ""), strict=True):
        curve = curves.get(curve_name(code, index)) or curves.get(code)
        if curve is not None and curve.quoting.quotes == "deposit-swap":
            quotings.append(curve.quoting)
        else:
            quotings.append(None)
    return quotings


def overnight_frequency(currency: str, quoting: Quoting | None) -> int:
    """An overnight swap pays yearly, or as the curve's swaps if those have an overnight swap's day count."""
    if quoting is not None and quoting.day_count == conventions_of(currency).money_day_count:
        return quoting.frequency or 1
    return 1


def usual_floating_frequencies(rows: Rows, required: RequiredFactors, is_ois: np.ndarray) -> list[int]:
    """A term rate is one of three months, unless its curve's swaps say otherwise."""
    frequencies = []
    for ois, code, quoting in zip(is_ois, rows.currencies, quoted_swaps(rows, required), strict=True):
        if quoting is not None and quoting.float_frequency:
            frequencies.append(quoting.float_frequency)
        elif ois:
            frequencies.append(overnight_frequency(code, quoting))
        else:
            frequencies.append(4)
    return frequencies
