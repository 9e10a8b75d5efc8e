"""The basis curve, and the contracts between two currencies that it discounts."""

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxrisk
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, evaluation_date, to_date
from jaxrisk import Curve, InputError
from tests.markets import MID_JUNE, book_of, steady, values_of, walks

SPREADS = {"3M": -0.001, "1Y": -0.002, "2Y": -0.0015, "5Y": -0.003}
PRICES = walks(30, end=MID_JUNE, deviation=0.004, EURUSD=1.1, GBPUSD=1.3)
RATES = [Curve(currency="USD", flat=0.04), Curve(steady(**{"1Y": 0.02, "5Y": 0.03}), currency="EUR")]
BASIS = Curve(steady(**SPREADS), currency="EUR", quotes="basis")
SWAP = {"type": "cross_currency_swap", "currency": "EUR", "other_currency": "USD", "other_notional": 1.1e6}
SWAP |= {"start": MID_JUNE, "maturity": "2031-06-15"}
FLOATING = SWAP | {"rate_type": "term", "other_rate_type": "term"}
FIXED = SWAP | {"rate": 0.03, "other_rate": 0.04}


def quantlib_euro_discounts(dates):
    today = to_date(MID_JUNE)
    pillars = [today, today + ql.Period("1Y"), today + ql.Period("5Y")]
    discounts = np.exp(-np.array([0, 0.02, 0.03]) * [(date - today) / 365 for date in pillars])
    euro = ql.YieldTermStructureHandle(ql.DiscountCurve(pillars, list(discounts), ACT_365))
    dollar = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.04, ACT_365))
    conventions = (ql.Period("3M"), 0, ql.Currency(), NO_HOLIDAYS, ql.Unadjusted, False, ql.Actual360())
    indices = [ql.IborIndex(name, *conventions, curve) for name, curve in (("euro", euro), ("dollar", dollar))]
    terms = (0, NO_HOLIDAYS, ql.Unadjusted, False, *indices, dollar, False, True)
    with evaluation_date(today):
        helpers = [
            ql.ConstNotionalCrossCurrencyBasisSwapRateHelper(ql.makeQuoteHandle(spread), ql.Period(tenor), *terms)
            for tenor, spread in SPREADS.items()
        ]
        curve = ql.PiecewiseLogLinearDiscount(today, helpers, ACT_365)
        return np.array([curve.discount(to_date(date)) for date in dates])


def test_forwards_are_priced_on_the_curve_that_quantlib_bootstraps_from_basis_swaps():
    dates = {"2026-08-03": 49, "2027-01-15": 214, "2030-03-15": 1369}
    book = book_of(*({"type": "fx_forward", "underlying": "EURUSD", "strike": 1.2, "expiry": date} for date in dates))
    expected = 1.1 * quantlib_euro_discounts(dates) - 1.2 * np.exp(-0.04 * np.array(list(dates.values())) / 365)
    assert values_of(book, [PRICES, *RATES, BASIS]) == pytest.approx(1e6 * expected, rel=1e-8)


def test_a_swap_at_its_quoted_spread_is_worth_nothing():
    maturities = {"2026-09-15": "3M", "2028-06-15": "2Y", "2031-06-15": "5Y"}
    book = book_of(*(FLOATING | {"maturity": date, "spread": SPREADS[tenor]} for date, tenor in maturities.items()))
    assert values_of(book, [PRICES, *RATES, BASIS]) / 1e6 == pytest.approx([0, 0, 0], abs=1e-12)


def test_fixed_legs_are_yearly_bonds_on_thirty_over_360():
    years = np.array([365, 731, 1096, 1461, 1826]) / 365
    euros = (0.03 + (years == years[-1])) @ np.exp(-0.02 * years)
    dollars = (0.04 + (years == years[-1])) @ np.exp(-0.04 * years)
    market = [PRICES, RATES[0], Curve(currency="EUR", flat=0.02)]
    book = book_of(FIXED, FIXED | {"quantity": -2e6, "other_notional": 2.2e6})
    assert values_of(book, market) == pytest.approx(np.array([1e6, -2e6]) * 1.1 * (euros - dollars), rel=1e-12)


def test_the_basis_has_its_own_sensitivity_and_shock_and_a_swap_hedges_the_currency():
    paying_euros = FLOATING | {"quantity": -1e6, "spread": SPREADS["5Y"]}
    book = book_of(paying_euros, {"type": "cash", "currency": "EUR"})
    market = [PRICES, *RATES, BASIS]
    result = jaxrisk.risk(book, market, window=20)
    dates = pd.date_range(MID_JUNE, periods=21, freq=pd.DateOffset(months=3))
    annuity = 1.1e6 * quantlib_euro_discounts(dates[1:]) @ (dates[1:] - dates[:-1]).days / 360
    assert result.sensitivities.loc["EUR basis 5Y", "value"] == pytest.approx(1e-4 * annuity, rel=1e-6)
    assert result.greeks["dv01"].fillna(0).iloc[0] == pytest.approx(0, abs=1e-4 * annuity / 100)
    assert result.exposures.loc[("currency", "EUR"), "net"] == pytest.approx(0, abs=1e-3)
    shocks = {"basis": {"EUR basis": "+1bp"}, "curves": {"EUR": "+1bp"}, "class": {"rates": "+1bp"}}
    plan = {"shock": [{"name": name, "moves": moves} for name, moves in shocks.items()]}
    pnl = jaxrisk.stress(book, market, plan, window=20).scenarios["pnl"]
    assert pnl[list(shocks)].to_numpy() == pytest.approx([1e-4 * annuity, 0, 0], abs=1e-4 * annuity / 100)


def test_a_currency_without_a_basis_gets_a_warning():
    book = book_of({"type": "fx_forward", "underlying": "EURGBP", "strike": 0.85, "expiry": "2027-01-15"})
    model = jaxrisk.prepare(book, [PRICES, *RATES, BASIS, Curve(currency="GBP", flat=0.04)], window=2)
    assert "row 0: the market has no GBP basis against USD, so it is taken as zero." in model.notes


def test_notionals_in_the_wrong_currencies_get_a_warning():
    model = jaxrisk.prepare(book_of(FIXED | {"other_notional": 0.9e6}), [PRICES, *RATES], window=2)
    assert any("one of its notionals is worth over 1.15 times the other" in note for note in model.notes)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"currency": "USD", "quotes": "zero-basis", "flat": 0.0}, "USD has no basis against itself"),
        ({"currency": "CHF", "against": "EUR", "flat": 0.0}, '"against" has no effect'),
        ({"currency": "EUR", "quotes": "basis", "flat": -0.002}, 'Set quotes = "zero-basis"'),
        ({"currency": "EUR", "quotes": "basis", "data": steady(**{"5Y": -0.2})}, 'State unit = "percent" or "bp"'),
        ({"currency": "EUR", "quotes": "basis", "name": "X", "data": BASIS.data}, '"name" has no effect'),
    ],
)
def test_a_bad_basis_curve_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.prepare(book_of(FIXED), [PRICES, *RATES, Curve(**settings)], window=2)


def test_two_bases_must_be_against_one_currency():
    of_dollar = Curve(currency="USD", quotes="zero-basis", against="EUR", flat=0.002)
    with pytest.raises(InputError, match="Give both against one currency"):
        jaxrisk.prepare(book_of(FIXED), [PRICES, *RATES, BASIS, of_dollar], window=2)
