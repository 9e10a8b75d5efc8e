import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import jaxrisk
from jaxrisk import Curve, EconomyModel, InputError, Volatility
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.economy.plans import MODEL, plan, with_factor
from tests.markets import stocks, table

MARKET = [
    table(stocks=[50, 50, 50], share=[7, 7, 7]),
    Volatility(table(stocks=[0.2] * 3)),
    Curve(table(**{"1Y": [0.02] * 3, "10Y": [0.05] * 3}), currency="USD"),
]
YEAR = 261  # weekdays from the market's last date to the same date a year on


def test_an_index_holding_has_the_lognormal_var_and_the_whole_result(tmp_path, command):
    EconomyModel.from_dict(MODEL).save(tmp_path / "model.json")
    stocks(stocks=2).to_csv(tmp_path / "book.csv", index=False)
    MARKET[0].to_csv(tmp_path / "prices.csv")
    result = json.loads(
        command(f"risk book.csv --market prices.csv --economy model.json --horizon {YEAR} --json --out r").out
    )
    assert (result["method"], result["horizon_date"], result["scenarios"]) == ("economy", "2025-03-28", 10_000)
    assert abs(result["var"] + 100 * np.expm1(0.06 + 0.2 * norm.ppf(0.01))) < 3 * result["var_se"]
    assert result["sensitivities"][0]["es"] == pytest.approx(0.01 * result["es"])
    assert "model.json" in [each["name"] for each in result["record"]["inputs"]]


def test_forecasts_betas_and_constant_maturity_yields_reach_the_book():
    forecasts = [
        {"factor": name, "end": 1, "level": level} for name, level in (("stocks", 40), ("short", 0.03), ("long", 0.03))
    ]
    asset = {"name": "share", "type": "stock", "factor": "stocks", "beta": 1}
    book = pd.concat([stocks(stocks=1, share=1), stocks(zero=1).assign(type="zero", maturity="2034-03-28")])
    economy = plan(forecast=forecasts, asset=[asset])
    values, pnl = position_pnl(jaxrisk.prepare(book, MARKET, economy=economy, horizon=YEAR, scenarios=50))
    np.testing.assert_allclose(values + pnl, [[40, 5.6, np.exp(-0.03 * 3287 / 365)]] * 50, rtol=1e-4)


def test_a_level_forecast_counts_from_the_markets_yield_even_where_the_book_does_not_reach():
    still = {"kind": "yield", "start": 0.01, "theta": 0, "sigma": 0.01, "tenor": "10Y"}
    economy = plan(model={"factors": {"y": still}}, forecast=[{"factor": "y", "end": 1, "level": 0.05}])
    book = stocks(zero=1).assign(type="zero", maturity="2025-03-28")
    model = jaxrisk.prepare(book, MARKET, economy=economy, horizon=YEAR, scenarios=50)
    assert model.factors.tolist() == ["USD 1Y"]
    np.testing.assert_allclose(model.scenarios.moves, 0, atol=1e-9)


def test_a_crash_within_years_is_as_unlikely_over_a_shorter_horizon():
    crash = {"name": "c", "probability": 0.5, "within": 5, "moves": {"stocks": -0.99}}
    model = jaxrisk.prepare(stocks(stocks=1), MARKET, economy=plan(crash=[crash]), horizon=YEAR)
    assert (model.scenarios.moves < -0.9).mean() == pytest.approx(0.1, abs=4 * 0.003)


def test_an_option_that_expires_after_a_weekend_has_the_risk_of_its_calendar_days():
    market = [
        table("2024-03-22", stocks=[50] * 3),
        Volatility(underlying="stocks", flat=0.2),
        Curve(currency="USD", flat=0),
    ]
    call = stocks(stocks=1).assign(type="option", right="call", strike=1e-6, expiry="2024-03-25")
    model = jaxrisk.prepare(call, market, economy=EconomyModel.from_dict(MODEL), horizon=10)
    assert position_pnl(model).pnl.std() == pytest.approx(50 * 0.2 * (3 / 365) ** 0.5, rel=0.03)


def test_a_volatility_outside_the_model_is_held_still_with_a_note():
    option = stocks(stocks=1).assign(type="option", right="put", strike=50, expiry="2025-01-01")
    model = jaxrisk.prepare(option, MARKET, economy=EconomyModel.from_dict(MODEL), scenarios=50)
    assert not model.scenarios.moves[:, model.factors.get_loc("stocks vol")].any()
    assert any(note.startswith("stocks vol: not in the model") for note in model.notes)


@pytest.mark.parametrize(
    ("book", "settings", "message"),
    [
        (stocks(share=1), {}, "no index for share"),
        (
            stocks(z=1).assign(type="zero", maturity="2030-01-01"),
            {"economy": plan(model=with_factor("short", tenor="10Y"))},
            "short, long would all move the USD curve",
        ),
        (stocks(stocks=1), {"method": "filtered"}, "no other --method"),
        (
            stocks(z=1).assign(type="zero", maturity="2030-01-01"),
            {"economy": {"model": {"factors": {"long": with_factor("long", currency="EUR")["factors"]["long"]}}}},
            'no yield with a tenor and currency "USD"',
        ),
    ],
)
def test_what_the_model_lacks_is_named(book, settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.prepare(book, MARKET, **{"economy": plan(), "scenarios": 50, **settings})
