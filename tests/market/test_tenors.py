"""Tenors in column headers."""

import numpy as np
import pytest

from jaxrisk import Curve, InputError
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


@pytest.mark.parametrize(
    "header",
    [
        *("5Y 5Y", "1Y_1Y", "2Y into 2Y", "2Yinto2Y", "12M 1Y", "5Y, 5Y", "5 year_5 year"),
        *("EUR 5Y 5Y swap", "EUR_5Y_5Y", "1-year rate in 1 year", "5Y (in 5Y)"),
    ],
)
def test_a_forward_rate_with_equal_start_and_length_is_no_spot_tenor(header):
    assert parse_tenor(header) is None


@pytest.mark.parametrize(
    "header",
    [
        "Yield curve spot rate, 10-year maturity - Government bond (YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_10Y)",
        *("US10Y 10-year yield", "10Y USGG10YR Index", "SR_10Y: 10Y", "10 Yr (10Y)", "10-year(SR_10Y)"),
    ],
)
def test_a_code_may_repeat_the_tenor_of_its_label(header):
    assert str(parse_tenor(header)) == "10Y"


def test_a_curve_refuses_the_column_of_a_forward_rate():
    curve = Curve(steady(**{"1Y": 0.03, "5Y 5Y": 0.05}), currency="USD")
    with pytest.raises(InputError, match=r'column "5Y 5Y" .* names no tenor'):
        values_of(book_of({"type": "zero", "maturity": "2030-06-15"}), curve)
