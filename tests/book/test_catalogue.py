"""A position type is its module and one line of the catalogue."""

import pandas as pd
import pytest

import jaxrisk
from jaxrisk.book import positions
from jaxrisk.book.catalogue import TYPES, TYPES_BY_NAME
from jaxrisk.book.position_type import Column, PositionType
from jaxrisk.core.pricing.spot_pricer import Cash
from tests.markets import flat_market, values_of


def read_vouchers(rows, _required):
    family = Cash(rows.index, rows.currency, rows.numbers("worth"), ())
    return lambda _history: [family]


VOUCHER = PositionType(("voucher",), {"worth": Column("The money that one voucher buys.")}, read_vouchers)
ROW = {"id": "v", "type": "voucher", "quantity": 3, "worth": 25}


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setattr(positions, "TYPES", (*TYPES, VOUCHER))


def test_no_two_types_share_a_name():
    assert len(TYPES_BY_NAME) == sum(len(kind.names) for kind in TYPES)


def test_a_new_type_is_priced_once_it_is_in_the_catalogue(registered):
    assert values_of(pd.DataFrame([ROW | {"desk": "Retail"}]), flat_market()) == pytest.approx([75])


@pytest.mark.parametrize("cell", [{"implied vol": 0.2}, {"frequency": 4}, {"lookback": 5}, {"strike": 20}])
def test_a_new_type_that_says_nothing_of_itself_is_guarded_as_any_contract(registered, cell):
    with pytest.raises(jaxrisk.InputError, match=next(iter(cell))):
        jaxrisk.prepare(pd.DataFrame([ROW | cell]), flat_market())
