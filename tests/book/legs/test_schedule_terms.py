"""Stubs, ex-coupon periods, roll days, lags and amortisation. The values are QuantLib's, on a flat 4%."""

import numpy as np
import pytest

import jaxrisk
from jaxrisk import Curve, InputError
from tests.markets import MID_JUNE, book_of, flat_market, steady, values_of

BOND = {"type": "bond", "coupon": 0.05, "frequency": "2", "day_count": "ACT/ACT", "maturity": "2028-03-15"}
SWAP = {"type": "swap", "side": "receive", "rate": 0.05, "start": "2026-06-30", "maturity": "2028-06-30"}
AMORTISING = {"frequency": "1", "maturity": "2028-06-30", "notional_schedule": "2027-06-30:600000"}
LATE = {"frequency": "1", "maturity": "2027-06-17", "calendar": "weekends", "payment_lag": 2}

CONTRACTS = {
    "days over 365": (BOND | {"day_count": "ACT/365", "maturity": "2027-09-20"}, 1_023_580.79),
    "equal coupons": (BOND | {"day_count": "ACT/365 equal", "maturity": "2027-09-20"}, 1_023_381.46),
    "Canadian": (BOND | {"day_count": "Actual/365 (Canadian)", "maturity": "2027-09-20"}, 1_023_381.46),
    "long first": (BOND | {"issue_date": "2026-05-01", "first_coupon_date": "2027-03-15"}, 1_021_784.88),
    "short last": (
        BOND | {"issue_date": "2026-03-15", "last_coupon_date": "2027-09-15", "maturity": "2027-11-30"},
        1_025_900.59,
    ),
    "long last, on month ends": (
        BOND | {"frequency": "12", "last_coupon_date": "2026-05-31", "maturity": "2026-07-15"},
        1e6 * (1 + 0.05 * (1 + 15 / 31) / 12) * np.exp(-0.04 * 30 / 365),
    ),
    "ex coupon": (BOND | {"maturity": "2027-06-22", "calendar": "UK", "ex_coupon_days": 7}, 1_008_538.83),
    "roll day": (BOND | {"day_count": "30/360", "maturity": "2027-02-28", "roll_day": 28}, 1_021_223.13),
    "182 days": (
        BOND | {"coupon": 0.08, "day_count": "ACT/360", "frequency": "182D", "maturity": "2028-03-02"},
        1_089_375.15,
    ),
    "26 weeks": (
        BOND | {"coupon": 0.08, "day_count": "ACT/360", "frequency": "26w", "maturity": "2028-03-02"},
        1_089_375.15,
    ),
    "amortising bond": (BOND | AMORTISING, 1_062_107.45),
    "the same, short": (
        BOND | AMORTISING | {"quantity": -1e6, "notional_schedule": "2027-06-30 600000"},
        -1_062_107.45,
    ),
    "the same, after a repayment": (
        BOND | AMORTISING | {"quantity": 2e6, "notional_schedule": "2025-06-30:1000000; 2027-06-30:600000"},
        1_062_107.45,
    ),
    "amortising swap": (SWAP | AMORTISING | {"float_frequency": 1}, 13_832.06),
    "late swap": (SWAP | LATE | {"type": "ois", "rate": 0.06, "start": "2026-06-17"}, 19_224.82),
    "late bond": (BOND | LATE, 1_058_143.88),
}


@pytest.fixture(scope="module")
def values():
    book = book_of(*(terms for terms, _ in CONTRACTS.values()))
    return dict(zip(CONTRACTS, values_of(book, flat_market()), strict=True))


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_contract_is_priced_with_its_terms(name, values):
    assert values[name] == pytest.approx(CONTRACTS[name][1], abs=0.005)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"issue_date": "2026-05-01", "first_coupon_date": "2026-12-01"}, "not among the dates.*last_coupon_date"),
        ({"first_coupon_date": "2027-03-15"}, "Give its issue_date"),
        ({"last_coupon_date": "2028-09-15"}, "last_coupon_date does not lie"),
        ({"roll_day": 1}, "roll_day is 1, but its coupons roll back from 2028-03-15"),
        ({"roll_day": 15, "frequency": "182D"}, "have no roll_day"),
        ({"roll_day": 32}, "at most 31"),
        ({"frequency": "35D"}, "ACT/ACT needs periods that divide a year"),
        ({"frequency": "5"}, 'frequency cannot be "5"'),
        ({"payment_lag": -2}, "payment_lag is -2"),
        ({"notional_schedule": "2027-06-01:500000"}, "inside a period.*such as 2027-03-15"),
        ({"notional_schedule": "2027-03-15:500,000"}, "Write it like"),
        ({"notional_schedule": "2027-03-15:500.000"}, "Write it like"),
        ({"notional_schedule": "2027-03-15:50%"}, "Write it like"),
        ({"notional_schedule": "2027-03-15:250000000"}, "rises"),
        ({"notional_schedule": "2027-03-15:500000;2028-03-15:500000"}, "not the repayments"),
        ({"notional_schedule": "2027-03-15:1;2027-03-15:2"}, "twice"),
        ({"notional_schedule": "2027-03-15:5", "quantity": None, "amount": 10}, "Give it as quantity"),
    ],
)
def test_terms_that_contradict_each_other_are_refused(terms, message):
    with pytest.raises(InputError, match=f"^positions, row 1 .*{message}"):
        jaxrisk.prepare(book_of(BOND | terms), flat_market())


@pytest.mark.parametrize(("amounts", "warnings"), [((200000, 200000), 1), ((400000, 200000), 0), ((800000, 800000), 0)])
def test_equal_repayments_in_place_of_notionals_get_a_warning(amounts, warnings):
    schedule = {"maturity": "2031-03-15", "notional_schedule": "2027-03-15:{};2028-03-15:{}".format(*amounts)}
    result = jaxrisk.risk(book_of(BOND | schedule), flat_market(), window=2)
    assert sum("looks like equal repayments" in warning for warning in result.warnings) == warnings


def test_a_schedule_of_pool_factors_gets_a_warning():
    result = jaxrisk.risk(book_of(BOND | {"notional_schedule": "2027-03-15:0.6"}), flat_market(), window=2)
    assert any("far from its quantity" in warning for warning in result.warnings)


OF_THE_ISSUE = {
    "frequency": "1",
    "maturity": "2028-06-30",
    "notional_schedule": "2025-06-30:80000000;2027-06-30:50000000;2028-06-30:0",
}
CALLABLE = BOND | {"type": "callable", "call_date": "2027-06-30", "short_rate_volatility": 0.01}


@pytest.mark.parametrize("bond", [BOND, CALLABLE, {"type": "floater", "fixing": 0.04}])
def test_a_bonds_notional_in_force_may_not_exceed_its_quantity(bond):
    with pytest.raises(InputError, match="rises to 80 times its quantity on 2025-06-30"):
        jaxrisk.prepare(book_of(bond | OF_THE_ISSUE), flat_market())


def test_a_past_notional_may_exceed_a_quantity_that_is_todays():
    schedule = "2024-06-30:3000000;2025-06-30:1000000;2027-06-30:600000;2028-06-30:0"
    value = values_of(book_of(BOND | AMORTISING | {"notional_schedule": schedule}), flat_market())
    by_hand = np.array([50_000, 450_000, 630_000]) @ np.exp(-0.04 * np.array([15, 380, 746]) / 365)
    assert value == pytest.approx([by_hand], abs=0.005)


def test_a_last_notional_of_zero_does_not_hide_a_suspect_size():
    swap = SWAP | OF_THE_ISSUE | {"notional_schedule": "2027-06-30:50000000;2028-06-30:0"}
    assert any("far from its quantity" in note for note in jaxrisk.prepare(book_of(swap), flat_market()).notes)


RATES = steady(**{"1Y": 0.04, "10Y": 0.04})
STARTS_TODAY = SWAP | {"quantity": 1e7, "rate": 0.04, "start": MID_JUNE, "maturity": "2031-06-15"}


def test_a_rate_that_nobody_has_fixed_follows_the_curve_and_a_given_one_does_not():
    today = np.expm1(0.04 * 92 / 365) * 360 / 92
    book = book_of(STARTS_TODAY, STARTS_TODAY | {"payment_lag": 0, "notional_schedule": "2027-06-15:10000000"})
    book = book_of(*book.to_dict("records"), STARTS_TODAY | {"fixing": today})
    result = jaxrisk.stress(book, Curve(RATES, currency="USD"), window=20, shock={"USD": "+1bp"})
    assert result.value == pytest.approx(3 * -37_061.93, abs=0.02)
    np.testing.assert_allclose(result.positions["pnl"], [-4613.46, -4613.46, -4361.41], atol=0.005)


def test_a_fixing_that_belongs_to_no_period_gets_a_warning():
    model = jaxrisk.prepare(book_of(SWAP | {"start": "2027-06-30", "fixing": 0.03}), flat_market())
    assert any("its fixing is not used" in note for note in model.notes)
