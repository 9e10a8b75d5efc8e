"""The holdings in a US fund's form N-PORT, as the SEC publishes it in XML."""

import math
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from jaxrisk.book.exports.holding import ColumnReading, Holding, Money, Reading
from jaxrisk.book.exports.nport_items import as_number, identifier_of, number_of, text_of, text_or_attribute
from jaxrisk.book.exports.nport_swaps import SwapRows
from jaxrisk.book.exports.row_cells import Cells, Context, UnpricedError
from jaxrisk.book.exports.row_terms import RowTerms
from jaxrisk.errors import InputError
from jaxrisk.files.formats.decoding import TextFile
from jaxrisk.files.formats.size_limits import check_size

_LABELS = {"name": "name", "asset_category": "assetCat", "issuer_category": "issuerCat", "country": "invCountry"}
_SHORT = ("Short", "Written")
_PLAIN_COUPONS = ("Fixed", "None", "")
_CASH_CATEGORIES = ("STIV", "RA")
_SWAP_CATEGORIES = ("DIR", "DE", "DCO")
"""Derivatives on interest rates, on equities and on commodities."""
_USUAL_SHARES = 100
_COLUMNS = {
    **{"identifiers, cusip": "identifier", "title": "name", "balance": "quantity", "curCd": "currency"},
    **{"valUSD": "value", "payoffProfile": "side", "debtSec": "coupon and maturity", "derivativeInfo": "terms"},
}


def read_nport(file: TextFile, context: Context) -> Reading:
    """A holding's row is its place among the form's investments."""
    root = _parsed(file)
    reading = Reading(file.source, date=text_of(root, ".//repPdDate"), labels=set(_LABELS))
    reading.columns = [ColumnReading(*pair) for pair in _COLUMNS.items()]
    terms = RowTerms(context, reading)
    swaps = SwapRows(context, reading)
    investments = root.findall(".//invstOrSec")
    for row, investment in enumerate(investments, 1):
        try:
            holding = _holding(row, investment, terms, swaps, reading)
        except ValueError as error:
            raise InputError(f"{file.source}, row {row}: {error}. Download the form again.") from None
        holding.further = {label: text_or_attribute(investment, tag) for label, tag in _LABELS.items()}
        reading.hold(holding)
    cash = number_of(root, ".//cshNotRptdInCorD")
    if abs(cash) > 0:
        in_dollars = {"type": "cash", "currency": "USD", "quantity": cash}
        reading.hold(Holding(len(investments) + 1, "Other cash", in_dollars, value=Money(cash, "USD")))
        reading.assumptions.note("Other cash", "the form gives no currency for it, so it is taken as USD.")
    net_assets = number_of(root, ".//netAssets")
    if net_assets > 0:
        reading.notes.append(f"{file.source}: the fund's net assets are USD {net_assets:,.2f}, which --nav takes.")
    return reading


def _parsed(file: TextFile) -> Element:
    """Without namespaces."""
    check_size(file.source, file.data.count(b"<"), "cells that must be read one by one", "Split it.")
    text = file.text.lstrip()
    if text.startswith("<?xml"):  # the text is decoded already, whatever that says
        text = text.partition("?>")[2]
    try:
        root: Element = fromstring(text, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(f"{file.source}: it has a DOCTYPE, which no N-PORT form has. Download it again.") from None
    except ParseError as error:
        raise InputError(f"{file.source}: its XML is broken ({error}). Download primary_doc.xml again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _holding(row: int, investment: Element, terms: RowTerms, swaps: SwapRows, reading: Reading) -> Holding:
    cells = _cells(investment)
    contract = investment.find("derivativeInfo/*")
    debt = investment.find("debtSec")
    category = text_of(investment, "assetCat")
    if contract is not None and contract.get("derivCat") == "SWP" and category in _SWAP_CATEGORIES:
        underlying = terms.first_known(_reference_names(contract))
        return _swap(row, cells._replace(underlying=underlying), investment, contract, swaps)
    if contract is not None:
        return _derivative(row, cells, contract, terms, reading)
    if debt is not None:
        return _debt(row, cells, debt, terms, reading, category.startswith("ABS"))
    is_at_par = math.isclose(cells.local_value, cells.quantity, rel_tol=0.01)
    if category in _CASH_CATEGORIES and is_at_par:
        return terms.holding(row, cells._replace(kind="cash", price=1.0))
    if text_of(investment, "units") == "PA":
        return _unpriced(row, cells, "it is debt, but the form gives no maturity. Give it in a plain table.")
    return terms.holding(row, cells._replace(kind="equity"))


def _cells(investment: Element) -> Cells:
    """The form's exchange rate is the currency's units for a dollar."""
    currency = text_or_attribute(investment, "curCd")
    conversion = investment.find("currencyConditional")
    rate = math.nan if conversion is None else as_number(conversion.get("exchangeRt", ""))
    sides = [text_of(investment, path) for path in ("payoffProfile", ".//payOffProf", ".//writtenOrPur")]
    quantity = number_of(investment, "balance")
    value = number_of(investment, "valUSD")
    if sides[0] in _SHORT:
        value = -abs(value)
    if set(sides) & set(_SHORT):
        quantity = -abs(quantity)
    name = text_of(investment, "title") or text_of(investment, "name")
    code = text_of(investment, "cusip") or identifier_of(investment, "isin")
    ids = _names(investment, text_of(investment, "cusip"), name) or ["no name"]
    local_value = value if currency == "USD" else value * rate
    return Cells(
        ids, code, name, quantity=quantity, value=Money(value, "USD"), local_value=local_value, currency=currency
    )


def _names(holder: Element, cusip: str, name: str) -> list[str]:
    names = [
        identifier_of(holder, "ticker"),
        cusip,
        identifier_of(holder, "isin"),
        identifier_of(holder, "other"),
        name,
    ]
    return list(filter(None, names))


def _debt(row: int, cells: Cells, debt: Element, terms: RowTerms, reading: Reading, is_asset_backed: bool) -> Holding:
    """A bond's ticker is that of its issuer's stock. Its value is without accrued interest."""
    cells = cells._replace(ids=list(filter(None, [cells.code, cells.name])) or cells.ids)
    if text_of(debt, "isDefault") == "Y":
        return _unpriced(row, cells, "it is in default, so it has no cash flows to price. Give the market its prices.")
    coupon_kind = text_of(debt, "couponKind")
    if coupon_kind not in _PLAIN_COUPONS:
        text = (
            f"its coupon is {coupon_kind.lower()}, and the form gives no index. Give it in a plain table as a floater."
        )
        return _unpriced(row, cells, text)
    coupon = 0.0 if coupon_kind == "None" else round(number_of(debt, "annualizedRt") / 100, 14)
    price = 100 * cells.local_value / cells.quantity if cells.quantity else math.nan
    bond = cells._replace(kind="bond", face=cells.quantity, price=price, coupon=coupon)
    holding = terms.holding(row, bond._replace(maturity=text_of(debt, "maturityDt")))
    if is_asset_backed:
        reading.assumptions.warn(holding.id, "it is priced as a plain bond, though it may be repaid early.")
    if debt.find("isContngtConvrtbl") is not None or debt.find("dbtSecRefInstruments") is not None:
        reading.assumptions.warn(holding.id, "it is priced as a plain bond, though it can be converted.")
    return holding


def _derivative(row: int, cells: Cells, contract: Element, terms: RowTerms, reading: Reading) -> Holding:
    if contract.find("curPur") is not None and contract.get("derivCat") == "FWD":
        return _currency_forward(row, cells, contract)
    underlying = terms.first_known(_reference_names(contract))
    if contract.get("derivCat") == "FUT":
        future = cells._replace(kind="future", underlying=underlying, expiry=text_of(contract, "expDate"))
        return terms.holding(row, future._replace(notional=number_of(contract, "notionalAmt")))
    if contract.get("derivCat") == "OPT" and contract.find(".//nestedDerivInfo") is None:
        return _option(row, cells._replace(underlying=underlying), contract, terms, reading)
    text = f"the form lacks the terms of this derivative ({contract.get('derivCat')}). Give it in a plain table."
    return _unpriced(row, cells, text)


def _swap(row: int, cells: Cells, investment: Element, contract: Element, swaps: SwapRows) -> Holding:
    try:
        if text_of(investment, "assetCat") == "DIR":
            terms = swaps.rate_swap(cells, contract)
        else:
            terms = swaps.return_swap(cells, contract, counts_shares=text_of(investment, "units") == "NS")
    except UnpricedError as error:
        return _unpriced(row, cells, str(error))
    return Holding(row, cells.ids[0], terms, value=cells.value)


def _reference_names(contract: Element) -> list[str]:
    security = contract.find("descRefInstrmnt/otherRefInst")
    if security is not None:
        name = text_of(security, "issuerName") or text_of(security, "issueTitle")
        return _names(security, identifier_of(security, "cusip"), name)
    return list(filter(None, (text_of(contract, f".//{tag}") for tag in ("indexIdentifier", "indexName"))))


def _currency_forward(row: int, cells: Cells, contract: Element) -> Holding:
    bought = abs(number_of(contract, "amtCurPur"))
    sold = abs(number_of(contract, "amtCurSold"))
    if not (bought > 0 and sold > 0):
        return _unpriced(row, cells, "the form lacks one of its amounts. Give it in a plain table.")
    pair = text_of(contract, "curPur") + text_of(contract, "curSold")
    expiry = text_of(contract, "settlementDt")
    terms = {"type": "fx_forward", "underlying": pair, "quantity": bought, "strike": sold / bought, "expiry": expiry}
    return Holding(row, f"{pair} {expiry}", terms, value=cells.value)


def _option(row: int, cells: Cells, contract: Element, terms: RowTerms, reading: Reading) -> Holding:
    """The form asks for the shares of one contract, but many funds give those of all."""
    shares = abs(number_of(contract, "shareNo"))
    if abs(cells.quantity) > 1 and shares == _USUAL_SHARES * abs(cells.quantity):
        shares = _USUAL_SHARES
        reading.assumptions.warn(cells.ids[0], f"its shares are taken as those of all its contracts, of {shares} each.")
    units = abs(cells.quantity) * shares
    option = cells._replace(
        kind="option",
        right=text_of(contract, "putOrCall"),
        strike=number_of(contract, "exercisePrice"),
        expiry=text_of(contract, "expDt"),
        multiplier=shares,
        price=abs(cells.local_value) / units if units else math.nan,
    )
    return terms.holding(row, option)


def _unpriced(row: int, cells: Cells, fault: str) -> Holding:
    return Holding(row, cells.ids[0], value=cells.value, fault=fault)
