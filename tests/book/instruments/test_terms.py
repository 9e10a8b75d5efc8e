"""Terms and quotes that would give a plausible wrong number are refused, or noted."""

import json
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from experiments.instruments.books import BOOKS
from experiments.instruments.tables import Tables
from jaxrisk import BaseCorrelation, CreditCurve, Curve, Fixings, Inflation, InputError, RateVolatility, Volatility
from jaxrisk.book.catalogue import TYPES
from jaxrisk.core.revaluation import market_levels
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import table

TABLES = Tables.make(60)


def first(family, **changes):
    return pd.DataFrame([BOOKS[family].iloc[-1].dropna().to_dict() | changes])


@pytest.mark.parametrize(
    ("family", "changes", "message"),
    [
        ("european", {"currency": "EUR"}, "not quoted in EUR"),
        ("european", {"dividend_yield": 0.01}, "has no dividend_yield"),
        ("european", {"underlying": "JPYCHF", "currency": "CHF", "expiry": "2020-01-01"}, "expired"),
        ("digital", {"exercise": "american"}, "only as european"),
        ("barrier", {"barrier_type": "knock-out"}, "barrier_type cannot be"),
        ("barrier", {"start": "2024-06-01"}, "later start"),
        ("asian", {"start": "2023-01-03"}, "no price for the observation on 2023-01-03.*average_so_far"),
        ("futures", {"quantity": None, "amount": 5}, "does not tell its size"),
        ("swaps", {"rate_index": "SAROM"}, 'no rate_index "SAROM".*Did you mean "SARON"'),
        ("swaps", {"start": "2023-11-01", "rate_index": None}, "before the window's first date"),
        ("floaters", {"type": "floater"}, "has no fixed coupon"),
        ("floaters", {"floor": 0.02}, "cap is not above its floor"),
        ("caps", {"strike": 2.5}, "Write 0.025 or 2.5%"),
        ("caps", {"currency": "JPY"}, r'no "JPY cap vol".*\[\[rate_volatility\]\]'),
        ("swaptions", {"exercise": "american"}, 'exercise cannot be "american"'),
        ("swaptions", {"mean_reversion": 0.03}, "Set exercise to bermudan"),
        ("bermudan", {"expiry": "2020-01-10", "maturity": "2025-01-10"}, "last date of exercise is before"),
        ("quantos", {"correlation": -40}, "does not lie from -1 to 1"),
        ("quantos", {"correlation": None}, "needs correlation"),
        ("quantos", {"underlying_currency": "EUR"}, "as its currency is. Use type option"),
        ("cross-currency swaps", {"other_rate": 0.03}, "fixed one, which has no other_rate_index"),
        ("cross-currency swaps", {"rate_index": None}, "needs rate for a fixed leg, or else rate_index"),
        ("cross-currency swaps", {"other_notional": -1}, "other_notional is not above zero"),
        ("cross-currency swaps", {"other_currency": "dollar"}, "three-letter code"),
        ("cross-currency swaps", {"other_frequency": "5"}, 'other_frequency cannot be "5"'),
        ("cross-currency swaps", {"lookback": 5}, "a term rate has no lookback"),
        ("basis swaps", {"other_currency": "USD"}, '"other_currency" would be ignored'),
        ("lookback swaps", {"observation_shift": "yes"}, "Give its business days under lookback"),
        ("lookback swaps", {"lookback": 2, "observation_shift": 2}, "observation_shift is yes or no"),
        ("cross-currency swaps", {"MtM": "yes"}, "looks like a notional that is reset"),
        ("cross-currency swaps", {"notional_exchange": "no"}, "notionals that are not exchanged"),
        ("bermudan", {"notice_days": 5}, "a notice period"),
        ("equity swaps", {"return_type": "total", "start": "2024-04-08"}, "Give it as a forward to its start"),
        ("rate agreements", {"start": "2024-03-27"}, "settled on 2024-03-27"),
        ("deposits", {"start": "2024-04-03", "maturity": "2024-05-03", "quantity": None, "amount": 1}, "costs nothing"),
        ("deposits", {"frequency": 4}, "has no frequency"),
        ("equity swaps", {"return_type": "total", "dividend_yield": 0.02}, "passes on all dividends"),
        ("rate futures", {"expiry": "2024-03-20", "rate_type": "term"}, "expired"),
        ("rate futures", {"fixing": 0.02}, "Empty its fixing"),
        ("risky bonds", {"credit_curve": "ACNE"}, 'Did you mean "ACME spread"'),
        ("risky bonds", {"call_date": "2030-01-01"}, "type bond has no call_date"),
        ("default swaps", {"credit_curve": "BBB"}, "holds zero spreads"),
        ("default swaps", {"spread": 100}, "100bp for basis points"),
        ("rate futures", {"multiplier": 1e6}, "looks like a notional"),
        ("swaps", {"floor": 0}, "has no floor"),
        ("tranches", {"attachment": 3, "detachment": 7}, "like 0.03 or 3%"),
        ("inflation swaps", {"start": "2010-01-05"}, 'level of "HICP" for 2009-10'),
        ("callable", {"put_price": 1.0}, "percent of face"),
        ("callable", {"put_date": None}, "put_price but no put_date"),
        ("callable", {"call_schedule": "15/05/2027 102"}, "Write it like"),
        ("convertible", {"call_trigger": 130}, "like 1.3 or 130%"),
    ],
)
def test_bad_terms_are_refused_with_their_row(family, changes, message):
    with pytest.raises(InputError, match=f"^positions, row 1 .*{message}"):
        jaxrisk.prepare(first(family, **changes), TABLES.sources(), window=5)


def quotes(**columns):
    return table(**{name: [level, 1.01 * level, level] for name, level in columns.items()})


CURVE = Curve(currency="USD", flat=-0.01)
PRICE = quotes(S=5000.0)
PUT = first("european", underlying="S", currency="USD", strike=5000)
SWAP = first("default swaps", credit_curve="X", currency="USD")


@pytest.mark.parametrize(
    ("book", "source", "message"),
    [
        (PUT, Volatility(quotes(**{"1Y 90": 0.2, "1Y 110": 0.2}), underlying="S"), 'write them like "3M 90%"'),
        (PUT, Volatility(quotes(**{"1Y 90%": 0.2, "1Y 5000": 0.2}), underlying="S"), "both as prices and"),
        (PUT, Volatility(quotes(**{"1Y 25D": 0.2, "1Y ATM": 0.2}), underlying="S"), '"1Y 25D".*not named like'),
        (PUT, Volatility(quotes(**{"12M 90%": 0.2, "1Y 90%": 0.2}), underlying="S"), "given twice"),
        (SWAP, CreditCurve(quotes(**{"X 5Y": 0.8}), currency="USD"), 'State unit = "percent" or "bp"'),
        (SWAP, CreditCurve(quotes(**{"X 1M": 0.01}), currency="USD"), "no standard CDS"),
        (SWAP, CreditCurve(quotes(**{"X 3Y": 0.05, "X 5Y": 0.01}), currency="USD"), '"X spread 5Y".*too low'),
        (SWAP, CreditCurve(quotes(**{"X 1Y": 0.01, "X 2Y": 0.9}), currency="USD", unit="decimal"), "too high"),
        (SWAP, CreditCurve(quotes(**{"X 5Y": 1.2}).astype(str) + "%", currency="USD", unit="bp"), "percent signs"),
        (SWAP, BaseCorrelation(name="X", flat=30), "State its unit"),
        (SWAP, Curve(quotes(**{"5Y": 0.03}), currency="USD", name="T", quotes="deposit-swap"), "float_frequency"),
        (
            first("caps", currency="USD", rate_index=None),
            RateVolatility(flat=0.3, currency="USD", instrument="cap", model="lognormal"),
            "forward rate is -0.9.*cannot hold",
        ),
        (first("inflation swaps", currency="USD"), Inflation(name="HICP", flat=0.02), r"Add \[\[fixings\]\]"),
        (
            first("swaps", currency="USD", start="2024-03-26"),
            Fixings(quotes(SARON=1.7)),
            "would be read as decimals",
        ),
    ],
)
def test_bad_quotes_are_refused(book, source, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.prepare(book, [PRICE, CURVE, source])


def test_wild_moves_keep_correlations_spreads_and_volatilities_valid(x64):
    wild = table(**{"3%": [0.02, 0.9, 0.05, 0.95]}), table(**{"X 5Y": [0.05, 0.001, 0.06, 0.002]})
    market = [CURVE, BaseCorrelation(wild[0], name="X"), CreditCurve(wild[1], currency="USD")]
    model = jaxrisk.prepare(first("tranches", credit_curve="X", attachment=0, detachment=0.03), market)
    today = np.asarray(market_levels(jax.tree.map(jax.numpy.asarray, model.book), jax.numpy.asarray(model.market)))
    odds = today[1] * (1 + model.scenarios.moves[:, 1])
    np.testing.assert_allclose(odds, 19 * np.array([9 * 49, 1 / (9 * 19), 19 * 19]))
    values, pnl = position_pnl(model)
    assert (np.abs(values + pnl) < 1.1).all()


def test_past_prices_and_rates_may_be_stated_in_place_of_their_history():
    closes = TABLES.quotes["prices"]["EURUSD"]
    dates = ["2024-02-03", "2024-03-03"]
    asian = {"start": "2024-02-01", "average": "arithmetic"}
    average = np.mean([closes[:date].iloc[-1] for date in dates])
    swap = {"start": "2024-03-25", "maturity": "2026-03-25"}
    rate = ((1 + TABLES.fixings["SARON"]["2024-03-25":"2024-03-27"] / 360).prod() - 1) * 360 / 3
    rows = [first("asian", **asian), first("asian", **asian, average_so_far=average)]
    rows += [first("swaps", **swap), first("swaps", **swap, fixing=rate), first("swaps", **swap, rate_index=None)]
    model = jaxrisk.prepare(pd.concat(rows).assign(id=[*"abcde"]), TABLES.sources(), window=9)
    a, b, c, d, e = position_pnl(model)[0]
    assert (b, d) == pytest.approx((a, c), rel=1e-12)
    assert e == pytest.approx(c, abs=3 * 0.003 / 360)  # the fixings lie within 30bp of the curve
    assert any(note.startswith("e: no fixing") and "shortest rate" in note for note in model.notes)


def test_a_barrier_that_was_touched_since_its_start_stays_so():
    market = [table(S=[100, 79, 100, 100]), CURVE, Volatility(underlying="S", flat=0.2)]
    terms = {"underlying": "S", "currency": "USD", "strike": 100, "barrier": 80, "start": "2024-03-25", "rebate": 2}
    rows = [first("barrier", **terms, barrier_type=kind, id=kind) for kind in ("down and out", "Down-In")]
    model = jaxrisk.prepare(pd.concat([*rows, PUT.assign(strike=100)]), market)
    values, pnl = position_pnl(model)
    np.testing.assert_allclose([values, *pnl], [[0, each[2], each[2]] for each in (values, *pnl)], atol=1e-12)
    assert sum("has been touched" in note for note in model.notes) == 2


def test_a_call_price_holds_from_its_date_on_and_a_rate_may_be_in_basis_points():
    def arrays(**changes):
        bond = first("callable", put_date=None, put_price=None, **changes)
        return jaxrisk.prepare(bond, TABLES.sources(), window=2).book.families[0].legs.bonds

    stepped = arrays(call_schedule="2022-04-03 102; 2023-04-03 100", coupon="10bp")
    plain = arrays(call_date="2023-04-03")
    jax.tree.map(np.testing.assert_array_equal, stepped, plain)
    assert np.count_nonzero(plain.events.call) == 19
    assert np.count_nonzero(arrays(call_date="2027-04-03", exercise="european").events.call) == 1


def test_the_page_of_instruments_is_what_the_command_prints(command):
    page = Path(__file__).parents[3] / "docs" / "instruments.md"
    assert command("instruments --markdown").out == page.read_text("utf-8")
    assert [each["type"] for each in json.loads(command("instruments --json").out)["instruments"]] == [
        kind.names[0] for kind in TYPES
    ]
    assert "down-and-out" in command("instruments barrier").out
    assert "inflation_swap" in command("instruments").out
    assert 'Did you mean "swaption"' in command("instruments swapton").err
