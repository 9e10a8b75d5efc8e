"""Cash that may be a holding, and subunits of currencies."""

import pandas as pd
import pytest

import jaxrisk
from jaxrisk import InputError, Prices
from jaxrisk.notes import warnings_among
from tests.markets import table

MARKET = table(QXLA=[149, 150], ALL=[160, 161], USD=[60, 61], EURUSD=[1.1, 1.2], SWEEP=[1, 1])


def prepared(market=MARKET, base="USD", **row):
    return jaxrisk.prepare(pd.DataFrame([{"quantity": 100} | row]), market, base=base, window=1)


@pytest.mark.parametrize(
    "row",
    [
        {"id": "QXLA", "currency": "USD"},
        {"id": "qxla"},
        {"id": "mine", "underlying": "QXLA", "currency": "EUR"},
        {"id": "ALL", "currency": "USD"},
        {"id": "ALL"},
        {"id": "USD", "currency": "USD"},
    ],
)
def test_a_price_series_is_never_taken_for_cash(row):
    with pytest.raises(InputError, match=r"is a price series in the market.*--label type"):
        prepared(type="Cash", **row)


@pytest.mark.parametrize(
    ("row", "factors"),
    [
        ({"id": "EUR"}, ["EURUSD"]),
        ({"id": "EURUSD", "currency": "EUR"}, ["EURUSD"]),
        ({"id": "USD cash"}, []),
        ({"id": "SWEEP", "currency": "USD"}, []),
    ],
)
def test_real_cash_is_cash(row, factors):
    model = prepared(type="cash", **row)
    assert (model.factors.tolist(), warnings_among(model.notes)) == (factors, [])


def test_foreign_cash_beside_a_series_of_its_name_is_a_warning():
    model = prepared(MARKET.assign(EUR=[1.1, 1.2]), id="EUR", type="cash")
    assert 'price series "EUR"' in warnings_among(model.notes)[0]


@pytest.mark.parametrize(
    ("codes", "base", "value"),
    [
        ("ZAr ZAc ZAC", "ZAR", 5_000),
        ("ILs ILa ILA", "ILS", 5_000),
        ("USd USc USX", "USD", 5_000),
        ("GBp GBx GBX gbx", "GBP", 5_000),
        ("KWd KWf KWF", "KWD", 500),
        ("BHd", "BHD", 500),
        ("OMr", "OMR", 500),
        ("usd Usd USD", "USD", 500_000),
    ],
)
def test_a_small_third_letter_marks_the_subunit(codes, base, value):
    book = pd.DataFrame({"id": codes.split(), "underlying": "A", "quantity": 100, "currency": codes.split()})
    result = jaxrisk.risk(book, table(A=[4990, 5000]), base=base)
    assert result.positions["value"].tolist() == pytest.approx([value] * len(book))
    assert any("is read as a subunit" in note for note in result.notes) == (value != 500_000)


@pytest.mark.parametrize("code", ["JPy", "KRw", "XAu", "QQq"])
def test_a_subunit_that_is_not_in_use_is_refused(code):
    with pytest.raises(InputError, match="no such subunit is in use"):
        prepared(id="QXLA", currency=code)


def test_the_guards_on_pence_speak_of_the_rows_own_currency():
    prices = table(**{"NPN.JO": [4990, 5000]})
    with pytest.raises(InputError, match="Put ZAR under currency"):
        prepared(Prices(prices, unit="pence"), "ZAR", id="NPN.JO", currency="ZAc")
    assert "put ZAC under" in warnings_among(prepared(prices, "ZAR", id="NPN.JO", currency="ZAR").notes)[0]
