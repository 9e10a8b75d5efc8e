"""The swaps whose terms form N-PORT gives: of a fixed for a floating rate, and of the return on a price."""

import math
import re
from typing import Any
from xml.etree.ElementTree import Element

from jaxrisk.book.exports.nport_items import as_number, number_of, text_of
from jaxrisk.book.exports.row_cells import Cells, RowReader, UnpricedError

_OVERNIGHT = re.compile(r"SOFR|SONIA|ESTR|€STR|EONIA|SARON|TONA|CORRA|OIS|FED|OBFR|OVERNIGHT", re.IGNORECASE)
_PERIOD_UNITS = {"Month": "M", "Year": "Y"}
_LEAST_PERCENT = 0.2
"""Some funds give rates as decimals, so a lower fixed rate may be either."""
_REMEDY = "Give it in a plain table."


class SwapRows(RowReader):
    """Both methods raise `UnpricedError`."""

    def rate_swap(self, row: Cells, contract: Element) -> dict[str, Any]:
        receives_fixed = contract.find("fixedRecDesc") is not None
        fixed = contract.find("fixedRecDesc" if receives_fixed else "fixedPmntDesc")
        floating = contract.find("floatingPmntDesc" if receives_fixed else "floatingRecDesc")
        if fixed is None or floating is None or fixed.get("curCd") != floating.get("curCd"):
            raise UnpricedError(f"it is no swap of a fixed for a floating rate in one currency. {_REMEDY}")
        index = floating.get("floatingRtIndex", "")
        if re.search("CPI|RPI|HICP|INFL", f"{index} {row.name}", re.IGNORECASE):
            raise UnpricedError(f"it is on inflation, and the form gives no base level. {_REMEDY}")
        percent = as_number(fixed.get("fixedRt", ""))
        if not abs(percent) >= _LEAST_PERCENT or abs(as_number(floating.get("floatingRtSpread", ""))) > 0:
            raise UnpricedError(f"the unit of its fixed rate or of its spread is not clear. {_REMEDY}")
        is_overnight = _OVERNIGHT.search(index) is not None
        self._assumed.warn(
            row.ids[0], "the form gives no start, so the swap is taken as running, and on its currency's curve."
        )
        return {
            "type": "ois" if is_overnight else "swap",
            "currency": fixed.get("curCd", row.currency),
            "quantity": _notional(contract),
            "side": "receive" if receives_fixed else "pay",
            "rate": f"{percent!r}%",
            "maturity": text_of(contract, "terminationDt"),
            "float_frequency": "" if is_overnight else _reset_period(floating),
        }

    def return_swap(self, row: Cells, contract: Element, *, counts_shares: bool) -> dict[str, Any]:
        """As a contract for difference that has the value which the form states."""
        receives_return = contract.find("otherRecDesc") is not None
        if receives_return == (contract.find("otherPmntDesc") is not None):
            raise UnpricedError(f"the form does not show which side gets the return. {_REMEDY}")
        series = self._series([row.underlying or row.ids[0]])
        price = self._price_of(series)
        if math.isnan(price):
            raise UnpricedError(f'the market has no price of "{series}" to size it by. Add its history.')
        units = abs(row.quantity) if counts_shares else _notional(contract) / price
        quantity = units if receives_return else -units
        strike = price - row.local_value / quantity if units else math.nan
        if not strike > 0:
            raise UnpricedError(f'its size and its value do not fit the price of "{series}". {_REMEDY}')
        size = "its balance" if counts_shares else "its notional at that day's price"
        self._assumed.warn(row.ids[0], f"it is priced as a contract for difference on {size}, without its financing.")
        return {"type": "cfd", "underlying": series, "currency": row.currency, "quantity": quantity, "strike": strike}


def _notional(contract: Element) -> float:
    notional = abs(number_of(contract, "notionalAmt"))
    if not notional > 0:
        raise UnpricedError(f"the form lacks its notional. {_REMEDY}")
    return notional


def _reset_period(floating: Element) -> str:
    """Empty if the form gives none in months or years."""
    tenor = floating.find(".//rtResetTenor")
    if tenor is None or tenor.get("resetDt") not in _PERIOD_UNITS:
        return ""
    return tenor.get("resetDtUnit", "1") + _PERIOD_UNITS[tenor.attrib["resetDt"]]
