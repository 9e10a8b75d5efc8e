"""The rows of an export that are listed options and futures."""

import math
import re
from typing import Any

from jaxrisk.book.exports import contract_symbols
from jaxrisk.book.exports.headings import plain_words
from jaxrisk.book.exports.row_cells import Cells, RowReader, UnpricedError, first_number, sized


class ListedRows(RowReader):
    def option_terms(self, row: Cells) -> contract_symbols.OptionTerms | None:
        spelt = next(filter(None, (contract_symbols.option_terms(name, self._day_first) for name in row.ids)), None)
        expiry = row.expiry or row.maturity
        if row.right and expiry and not math.isnan(row.strike):
            root = row.underlying or (spelt.root if spelt else row.ids[0])
            return contract_symbols.OptionTerms(root, "call" if row.right[0] in "cC" else "put", row.strike, expiry)
        return spelt._replace(root=row.underlying) if spelt and row.underlying else spelt

    def option(self, row: Cells, option: contract_symbols.OptionTerms) -> dict[str, Any]:
        id_ = row.ids[0]
        multiplier = row.multiplier
        if math.isnan(multiplier) and "multiplier" not in self._layout.defaults:
            multiplier = 100.0
            self._assumed.note(id_, "no multiplier is given, so it is taken as 100, as for a listed option.")
        exercise = "european" if option.root.strip("^$.") in contract_symbols.EUROPEAN_ROOTS else "american"
        if "exercise" in self._layout.defaults:
            exercise = ""
        else:
            self._assumed.note(id_, f"it is taken as {exercise.capitalize()}, as listed options on its underlying are.")
        return {
            "type": "option",
            "underlying": self._series([option.root]),
            "currency": row.currency,
            "quantity": sized(row.quantity),
            **{"right": option.right, "strike": option.strike, "expiry": option.expiry},
            **{
                "multiplier": multiplier,
                "exercise": exercise,
                "quoted_price": row.price if row.price > 0 else math.nan,
            },
        }

    def is_future(self, row: Cells) -> bool:
        """Without a class, only its symbol can say so."""
        terms = contract_symbols.future_terms(row.ids[0], self._year)
        is_marked = row.ids[0].startswith("/") or re.search(r"\bfut(ures?)?\b", plain_words(row.name)) is not None
        return terms is not None and (is_marked or terms.root in contract_symbols.FUTURE_MULTIPLIERS)

    def future(self, row: Cells) -> dict[str, Any]:
        id_ = row.ids[0]
        terms = contract_symbols.future_terms(id_, self._year)
        root = terms.root if terms else ""
        expiry = row.expiry or row.maturity
        if not expiry and terms is None:
            raise UnpricedError("its month cannot be read off its symbol. Add a column for its expiry.")
        if not expiry and terms is not None:
            expiry = terms.expiry
            self._assumed.note(id_, "no expiry is given, so it is taken as the third Friday of its month.")
        own_series = self._names.find([*row.ids, root, f"{root}1" if root else ""])
        series = own_series or self._series([row.underlying or id_])
        return {
            "type": "future",
            "underlying": series,
            "underlying_type": "spot" if row.underlying and not own_series else "future",
            **{"currency": row.currency, "quantity": sized(row.quantity), "expiry": expiry},
            "multiplier": self._future_multiplier(
                row._replace(price=first_number(row.price, self._price_of(series))), root
            ),
        }

    def _future_multiplier(self, row: Cells, root: str) -> float:
        if not math.isnan(row.multiplier) or "multiplier" in self._layout.defaults:
            return row.multiplier
        if root in contract_symbols.FUTURE_MULTIPLIERS:
            multiplier = float(contract_symbols.FUTURE_MULTIPLIERS[root])
            self._assumed.note(row.ids[0], f"no multiplier is given, so it is taken as {multiplier:g}, that of {root}.")
            return multiplier
        if not abs(row.notional * row.quantity * row.price) > 0:
            raise UnpricedError("its multiplier is not known. Add a column for it, or for its notional value.")
        multiplier = float(f"{abs(row.notional / row.quantity / row.price):.3g}")
        self._assumed.warn(row.ids[0], f"no multiplier is given, so it is taken as {multiplier:g}, from its notional.")
        return multiplier
