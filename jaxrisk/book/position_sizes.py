"""The size of each row of the positions: a quantity, or an amount of money that buys one."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

import numpy as np

from jaxrisk.book.instruments.composites import COMPOSITE
from jaxrisk.book.look_through import PartTree
from jaxrisk.book.position_type import AmountRule, PositionType
from jaxrisk.errors import InputError


class Sizes(NamedTuple):
    """By row. Of a row's quantity and amount, exactly one is NaN."""

    quantity: np.ndarray
    amount: np.ndarray
    amount_rules: list[AmountRule]
    """A position with parts has the most lenient rule among them."""

    @property
    def stated(self) -> np.ndarray:
        """The quantity, or else the amount."""
        return np.where(np.isnan(self.quantity), self.amount, self.quantity)


def read_sizes(tree: PartTree, types: Sequence[str], kinds: Sequence[PositionType], candidates: np.ndarray) -> Sizes:
    """The rows of `candidates` are not held, and get a quantity of zero."""
    table = tree.table
    quantity = table.numbers("quantity")
    amount = table.numbers("amount")
    quantity[candidates] = 0
    amount[candidates] = np.nan
    unclear = np.flatnonzero(np.isnan(quantity) == np.isnan(amount))
    if len(unclear):
        row = unclear[0]
        cause = "neither a quantity nor" if np.isnan(amount[row]) else "both a quantity and"
        raise InputError(f"{table.place(row)}: it has {cause} an amount. Give exactly one.")
    rules: list[AmountRule] = ["never" if kind is COMPOSITE else kind.sized_by_amount for kind in kinds]
    rules = tree.highest_among_parts(rules, get_args(AmountRule))
    for row in np.flatnonzero(~np.isnan(amount)).tolist():
        if rules[row] == "never":
            raise InputError(
                f"{table.place(row)}: a {types[row]}'s value does not tell its size. Give the contracts or the "
                "notional under quantity, and leave amount empty."
            )
    return Sizes(quantity, amount, rules)
