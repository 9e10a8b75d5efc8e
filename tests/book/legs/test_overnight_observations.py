"""Overnight rates that are partly fixed: under a lookback, and in a future whose period has begun."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxrisk
from experiments.quantlib_risk import ACT_365, evaluation_date, to_date
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import MID_JUNE, book_of, table, values_of

CALENDAR = ql.UnitedStates(ql.UnitedStates.GovernmentBond)
DAYS = CALENDAR.businessDayList(to_date("2026-01-02"), to_date("2026-06-12"))
FIXINGS = pd.DataFrame(
    {"SOFR": 0.04 + 0.005 * np.sin(np.arange(len(DAYS)) / 3)}, [pd.Timestamp(day.ISO()) for day in DAYS]
)
MARKET = [table(MID_JUNE, S=[1] * 5), jaxrisk.Curve(currency="USD", flat=0.05), jaxrisk.Fixings(FIXINGS)]
NOTE = {"type": "floater", "issue_date": "2026-04-15", "maturity": "2027-04-15", "frequency": 4, "calendar": "US"}
NOTE |= {"rate_type": "overnight", "rate_index": "SOFR"}
FUTURE = {"type": "rate_future", "quantity": 1, "expiry": "2026-06-01", "tenor": "1M", "multiplier": 4167}


def quantlib_note(**terms):
    """Its value and its accrued interest, over the holidays of a year."""
    today = to_date(MID_JUNE)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.05, ACT_365))
    index = ql.OvernightIndex("observed", 0, ql.USDCurrency(), CALENDAR, ql.Actual360(), curve)
    life = (to_date(NOTE["issue_date"]), to_date(NOTE["maturity"]))
    with evaluation_date(today):
        index.addFixings(DAYS, FIXINGS["SOFR"].tolist(), True)
        dates = ql.MakeSchedule(*life, ql.Period("3M"), calendar=CALENDAR)
        coupons = ql.OvernightLeg([1.0], dates, index, ql.Actual360(), **terms)
        found = (
            ql.CashFlows.npv(coupons, curve, False) + curve.discount(life[1]),
            ql.CashFlows.accruedAmount(coupons, False),
        )
        index.clearFixings()
    return found


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"lookback": 5}, {"lookbackDays": 5}),
        ({"lookback": 2, "lockout": 4}, {"lookbackDays": 2, "lockoutDays": 4}),
        ({"lookback": 5, "observation_shift": True}, {"lookbackDays": 5, "applyObservationShift": True}),
        ({"rate_type": "average"}, {"averagingMethod": ql.RateAveraging.Simple}),
    ],
)
def test_a_note_and_its_accrued_interest_agree_with_quantlib(ours, theirs):
    value, accrued = quantlib_note(**theirs)
    book = book_of(NOTE | ours, NOTE | ours | {"price": 99})
    assert values_of(book, MARKET) / 1e6 == pytest.approx([value, 0.99 + accrued], rel=1e-10)


def test_a_stated_fixing_stands_for_the_fixings_that_are_past():
    flat = [*MARKET[:2], jaxrisk.Fixings(FIXINGS * 0 + 0.03)]
    averaged = NOTE | {"rate_type": "average", "lookback": 5}
    assert values_of(book_of(averaged | {"fixing": 0.03}), MARKET) == pytest.approx(values_of(book_of(averaged), flat))


def test_a_running_future_has_the_risk_of_its_remaining_days():
    curve = jaxrisk.Curve(table(MID_JUNE, **{"1Y": [0, 0, 1e-4, 0]}), currency="USD", unit="decimal")
    book = book_of(FUTURE | {"fixing": 0.0}, FUTURE | {"fixing": 0.04, "rate_type": "average"})
    model = jaxrisk.prepare(book, curve, window=3)
    values, pnl = position_pnl(model)
    assert values.tolist() == [0, 0]
    assert pnl[1] == pytest.approx([-41.67 * 16 / 30 * 360 / 365] * 2, rel=1e-5)
    assert any(note.startswith("row 0: its period has begun, so its rate_type is taken") for note in model.notes)


def test_a_backtest_holds_an_overnight_future_through_its_period():
    rates = table("2026-06-03", **{"1Y": [0, 0, 0, 0, 1e-4, 2e-4, 3e-4]})
    market = [jaxrisk.Curve(rates, currency="USD", unit="decimal"), jaxrisk.Fixings(rates.iloc[:, 0], name="FF")]
    daily = jaxrisk.backtest(book_of(FUTURE | {"rate_type": "average", "rate_index": "FF"}), market, window=2).daily
    days_left = np.array([0, 30, 29, 28])
    np.testing.assert_allclose(daily["pnl"], -41.67 * days_left / 30 * 360 / 365, rtol=1e-4, atol=1e-9)


def test_fixings_that_end_early_are_used_as_far_as_they_go():
    curve = jaxrisk.Curve(table(MID_JUNE, **{"1Y": [0.0] * 40}), currency="USD", unit="decimal")
    until_may = jaxrisk.Fixings(FIXINGS[:"2026-05-19"] * 0 + 0.036)
    model = jaxrisk.prepare(book_of(NOTE, NOTE | {"lockout": 1}), [curve, until_may], window=39)
    growth = (1 + 1e-4) ** 20 * (1 + 3e-4) ** 5  # five weeks from 15 April
    assert position_pnl(model)[0] == pytest.approx([1e6 * growth] * 2, rel=1e-12)
    assert any(note.startswith("row 0, row 1: the market's fixings do not cover") for note in model.notes)
