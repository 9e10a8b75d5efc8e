"""Curve quotes as markets give them. The values are those of QuantLib's bootstraps, or closed forms."""

from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

import jaxrisk
from jaxrisk import Curve, ExchangeRates, InputError, Prices, Volatility
from jaxrisk.market.currency_conventions import CONVENTIONS
from tests.markets import MID_JUNE, book_of, steady, values_of

SWAPS = {"quotes": "deposit-swap", "unit": "percent"}


def zero(maturity):
    return book_of({"type": "zero", "maturity": maturity})


@pytest.mark.parametrize(
    ("quotes", "settings", "maturity", "value", "tolerance"),
    [
        ({"52W": 8, "104W": 8}, SWAPS, "2028-06-12", 857_868, 1),
        ({"364D": 8, "728D": 8}, SWAPS, "2028-06-12", 857_868, 1),
        ({"52W": 8, "104W": 8}, SWAPS | {"quotes": "par"}, "2028-06-12", 855_346, 1),
        ({"3M": 3, "9M": 3, "9Mx15M": 5}, SWAPS, "2027-09-15", 953_391.60, 0.005),
        ({"3M": 3, "3Mx6M": 5}, SWAPS, "2026-12-15", 980_005.48, 0.005),
        ({"3M": 3, "FRA 3x6M": 5}, SWAPS, "2026-12-15", 980_005.48, 0.005),
        ({"1Y": 0.96, "2Y": 0.91}, {"quotes": "discount"}, "2027-12-15", 934_665.72, 0.005),
        ({"1Y": 96, "2Y": 91}, {"quotes": "discount", "unit": "percent"}, "2027-12-15", 934_665.72, 0.005),
        ({"1Y": 0.04, "10Y": 0.04}, {"frequency": 1}, "2036-06-12", 1e6 / 1.04**10, 1e-6),
        ({"1Y": 0.04, "10Y": 0.04}, {"frequency": 2, "day_count": "30/360"}, "2036-06-15", 1e6 / 1.02**20, 1e-6),
    ],
)
def test_a_zero_is_discounted_on_what_the_quotes_mean(quotes, settings, maturity, value, tolerance):
    curve = Curve(steady(**quotes), currency="USD", **settings)
    assert values_of(zero(maturity), curve)[0] == pytest.approx(value, abs=tolerance)


def test_a_flat_rate_may_be_compounded():
    market = [steady(S=1), Curve(currency="USD", flat=0.04, frequency=1)]
    assert values_of(zero("2036-06-12"), market)[0] == pytest.approx(1e6 / 1.04**10)


@pytest.mark.parametrize(
    ("quotes", "settings", "message"),
    [
        *(({"3M": 3, name: 5}, SWAPS, "names no tenor") for name in ("3x6", "1Yx2Y", "6M fwd", "3-6M", "FRA 6M")),
        ({"3M": 3, "3Mx6M": 5}, {"unit": "percent"}, 'needs quotes = "deposit-swap"'),
        ({"1Y": 0.96, "2Y": 0.91}, {}, 'looks like a discount factor. Set quotes = "discount"'),
        ({"1Y": 96}, {"quotes": "discount"}, "is no discount factor"),
        ({"1Y": 0.96}, {"quotes": "discount", "frequency": 1}, '"frequency" has no effect'),
        ({"1Y": 0.04}, {"quotes": "par", "deposit_day_count": "ACT/365"}, '"deposit_day_count" has no effect'),
        ({"1Y": 0.04}, {"day_count": "ACT/366"}, "unknown day count"),
    ],
)
def test_quotes_that_could_be_misread_are_refused(quotes, settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.prepare(zero("2026-12-15"), Curve(steady(**quotes), currency="USD", **settings))


@pytest.mark.parametrize(
    ("source", "setting"),
    [
        (Curve(currency="EUR", flat=0.01, spot_lag=2), "spot_lag"),
        (Curve(currency="EUR", flat=0.01, exclude=["1Y"]), "exclude"),
        (Volatility(underlying="S", flat=0.2, date_order="dmy"), "date_order"),
        (Volatility(window=20, unit="percent"), "unit"),
        (ExchangeRates(steady(EURUSD=1.1), per="EUR"), "per"),
        (Prices(steady(EURUSD=1.1), moves="additive"), "moves"),
    ],
)
def test_a_setting_without_effect_is_refused(source, setting):
    with pytest.raises(InputError, match=f'market item 2: "{setting}" has no effect'):
        jaxrisk.prepare(book_of({"id": "S"}), [steady(S=100), source])


def test_a_swap_that_starts_on_the_spot_date_is_the_quoted_one():
    swap = {"type": "swap", "quantity": 1e7, "side": "receive", "rate": 0.05, "start": "2026-06-17"}
    curve = Curve(steady(**{"1Y": 3, "2Y": 5}), currency="USD", spot_lag=2, **SWAPS)
    assert values_of(book_of(swap | {"maturity": "2028-06-17"}), curve)[0] == pytest.approx(0, abs=1e-6)


def quoted_swap(kind, currency, today=MID_JUNE, **terms):
    maturity = (ql.DateParser.parseISO(today) + ql.Period("5Y")).ISO()
    usual = {"type": kind, "quantity": 1e8, "currency": currency, "side": "receive", "rate": 0.04}
    return usual | {"start": today, "maturity": maturity} | terms


@pytest.mark.parametrize("today", [MID_JUNE, "2026-06-30", "2024-02-28", "2024-02-29", "2024-08-30"])
def test_a_swap_at_its_curves_rate_is_worth_nothing_in_every_currency(today):
    codes = [*CONVENTIONS, "MXN"]
    rates = steady(today, **{f"{code}USD": 1 for code in codes if code != "USD"})
    curves = [Curve(steady(today, **{"6M": 2, "2Y": 3, "5Y": 4}), currency=code, **SWAPS) for code in codes]
    overnight = [code for code, each in CONVENTIONS.items() if each.money_day_count == "ACT/365"]
    swaps = [quoted_swap("swap", code, today) for code in codes]
    swaps += [quoted_swap("ois", code, today) for code in overnight]
    np.testing.assert_allclose(values_of(book_of(*swaps), [rates, *curves]), 0, atol=1e-5)


def test_the_manual_has_the_table_of_conventions():
    page = (Path(__file__).parents[2] / "docs" / "conventions.md").read_text("utf-8")
    for code, each in CONVENTIONS.items():
        assert "| {} | {}, {} | {}, {} | {} |".format(code, *each) in page


def test_money_market_day_counts_are_those_of_quantlibs_overnight_indices():
    indices = (ql.Sofr(), ql.Estr(), ql.Sonia(), ql.Tonar(), ql.Saron(), ql.Corra(), ql.Aonia(), ql.Nzocr())
    for index in (*indices, ql.Swestr(), ql.Destr()):
        day_count = CONVENTIONS[index.currency().code()].money_day_count
        assert index.dayCounter().name().startswith(day_count.replace("ACT", "Actual"))


def test_notes_name_the_defaults_and_warn_where_two_disagree():
    quotes = steady(**{"1Y": 4, "5Y": 4})
    market = [steady(GBPUSD=1, MXNUSD=1), *(Curve(quotes, currency=code, **SWAPS) for code in ("USD", "GBP", "MXN"))]
    book = book_of(quoted_swap("ois", "USD", id="SOFR"), quoted_swap("ois", "GBP", id="SONIA"))
    bond = {"id": "Bono", "type": "bond", "currency": "MXN", "coupon": 0.05, "maturity": "2030-01-01"}
    result = jaxrisk.risk(book_of(*book.to_dict("records"), bond), market, window=2)
    assert "SONIA: no day_count is given, so it is taken as ACT/365, the convention for GBP." in result.notes
    assert any(each.startswith("SOFR:") and "ACT/360" in each and "30/360" in each for each in result.warnings)
    assert any(each.startswith("Bono: no frequency") and "none is known for MXN" in each for each in result.warnings)
    assert not any("SONIA" in each for each in result.warnings)
