"""Floating legs on a flat curve, against arithmetic by hand."""

import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import MID_JUNE, book_of, flat_market, steady, values_of


def discount(date):
    return np.exp(-0.04 * (pd.Timestamp(date) - pd.Timestamp(MID_JUNE)).days / 365)


@pytest.mark.parametrize(("calendar", "warns"), [("Japan", False), ("none", True)])
def test_overnight_fixings_are_compounded_over_golden_week(calendar, warns):
    open_days = pd.bdate_range("2026-04-01", MID_JUNE).drop(["2026-04-29", "2026-05-04", "2026-05-05", "2026-05-06"])
    fixings = jaxrisk.Fixings(pd.DataFrame({"TONA": 0.01}, open_days))
    swap = {"type": "ois", "side": "pay", "rate": 0, "start": "2026-04-01", "maturity": "2027-04-01"}
    book = book_of(swap | {"rate_index": "TONA", "calendar": calendar})
    model = jaxrisk.prepare(book, [*flat_market(currency="JPY"), fixings], base="JPY", window=2)
    days_held = np.diff(open_days).astype("timedelta64[D]").astype(int)
    assert days_held.max() == 6
    by_hand = 1e6 * (np.prod(1 + 0.01 * days_held / 365) - discount("2027-04-01"))
    assert position_pnl(model)[0] == pytest.approx([by_hand], abs=0.005)
    assert any("held for more than 5 days" in note for note in model.notes) == warns


@pytest.mark.parametrize(
    ("stubs", "months"),
    [
        ({}, range(3, 37, 3)),
        ({"first_coupon_date": "2027-06-30"}, range(3, 37, 3)),
        ({"last_coupon_date": "2028-06-30"}, range(3, 37, 3)),
        ({"first_coupon_date": "2028-06-30"}, range(3, 37, 3)),
        ({"last_coupon_date": "2028-06-30", "maturity": "2029-01-31"}, [*range(3, 31, 3), 31]),
        ({"first_coupon_date": "2026-12-31", "frequency": 4}, range(6, 37, 3)),
    ],
)
def test_a_floating_leg_keeps_its_frequency_through_the_stubs_of_the_fixed_leg(stubs, months):
    swap = {"type": "swap", "side": "pay", "rate": 0, "spread": 0.01, "start": "2026-06-30", "maturity": "2029-06-30"}
    dates = pd.DatetimeIndex([pd.Timestamp("2026-06-30") + pd.offsets.MonthEnd(count) for count in (0, *months)])
    discounts = np.array([discount(date) for date in dates])
    accruals = np.diff(dates).astype("timedelta64[D]").astype(int) / 360
    by_hand = 1e6 * (discounts[0] - discounts[-1] + 0.01 * accruals @ discounts[1:])
    assert values_of(book_of(swap | stubs), flat_market()) == pytest.approx([by_hand], abs=0.005)


# Its period from 12 March ended last Friday, and is paid tomorrow.
PAID_LATE = {"type": "swap", "side": "pay", "rate": 0, "start": "2026-03-12", "maturity": "2026-09-12"}
PAID_LATE |= {"frequency": 4, "payment_lag": 2, "fixing": 0.05}


@pytest.mark.parametrize("rate_type", ["term", "overnight"])
def test_a_period_that_has_ended_unpaid_asks_for_the_markets_fixings(rate_type):
    book = book_of(PAID_LATE | {"rate_type": rate_type})
    with pytest.raises(jaxrisk.InputError, match=r"fixed on 2026-03-12.*only the rate of the running.*\[\[fixings"):
        jaxrisk.prepare(book, flat_market())
    notes = jaxrisk.prepare(book, [steady(count=90, S=100), flat_market()[1]]).notes
    assert any("has ended but is not yet paid" in note for note in notes)
    assert not any("no fixing is given" in note for note in notes)


def test_the_markets_fixings_give_the_period_that_has_ended_and_fixing_the_running_one():
    fixings = jaxrisk.Fixings(pd.DataFrame({"TERM": [0.03]}, pd.DatetimeIndex(["2026-03-12"])))
    value = values_of(book_of(PAID_LATE | {"rate_index": "TERM"}), [*flat_market(), fixings])
    by_hand = 1e6 * 92 / 360 * (0.03 * discount("2026-06-16") + 0.05 * discount("2026-09-15"))
    assert value == pytest.approx([by_hand], abs=0.005)
