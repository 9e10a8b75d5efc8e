"""Tenors in column headers."""

import numpy as np
import pytest

from jaxrisk import Curve
from jaxrisk.market.tenors import parse_tenor
from tests.markets import book_of, steady, values_of


@pytest.mark.parametrize(("header", "days"), [("0.9Y", 328.5), ("0.1 years", 36.5), ("0,2Y", 73), ("0.0833Y", 30.4)])
def test_a_fraction_of_a_year_is_that_share_of_365_days(header, days):
    tenor = parse_tenor(header)
    assert tenor.months == 0
    assert tenor.days == pytest.approx(days, abs=0.5)


@pytest.mark.parametrize(
    ("header", "tenor"),
    [("0.25Y", "3M"), ("0.75Y", "9M"), ("1.5Y", "18M"), ("1.1Y", "13M"), ("1.5M", "6W"), ("0.5M", "2W")],
)
def test_other_fractions_are_months_or_weeks(header, tenor):
    assert str(parse_tenor(header)) == tenor


def test_a_zero_rate_for_a_fraction_of_a_year_discounts_over_that_time():
    curve = Curve(steady(**{"0.8Y": 0.03, "2Y": 0.06}), currency="USD")
    zero = book_of({"type": "zero", "maturity": "2027-04-03"})  # 292 days on, which is 0.8 * 365
    assert values_of(zero, curve)[0] == pytest.approx(1e6 * np.exp(-0.03 * 0.8), abs=1e-6)
