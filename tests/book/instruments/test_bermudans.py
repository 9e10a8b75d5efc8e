"""What a Bermudan swaption must be worth, whatever its model. `test_families.py` compares it with QuantLib."""

import pytest

import jaxrisk
from tests.markets import book_of, flat_market, steady, values_of

QUOTES = steady(**{"1M 1Y": 0.015, "1Y 1Y": 0.009})
MARKET = [*flat_market(), jaxrisk.RateVolatility(QUOTES, currency="USD", instrument="swaption", model="normal")]
SWAPTION = {"type": "swaption", "side": "receive", "rate": 0.041, "expiry": "2026-07-15"}


def test_with_one_date_it_is_the_european_and_its_floating_frequency_does_not_matter():
    soon = SWAPTION | {"maturity": "2027-07-15"}
    later = SWAPTION | {"start": "2030-07-15", "maturity": "2031-07-15"}
    bermudan = {"exercise": "bermudan"}
    long = SWAPTION | bermudan | {"maturity": "2031-07-15", "frequency": 4}
    rows = (
        soon,
        later,
        soon | bermudan,
        later | bermudan,
        long | {"float_frequency": 4},
        long | {"float_frequency": 1},
    )
    values = values_of(book_of(*rows), MARKET)
    assert values[2:4] == pytest.approx(values[:2], rel=0.01)
    assert values[5] == pytest.approx(values[4], rel=1e-10)
