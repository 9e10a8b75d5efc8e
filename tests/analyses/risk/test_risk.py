import json

import jax
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import InputError, revalue
from tests.markets import mixed_book, stocks, table, walks, world

SETTINGS = {"window": 60, "horizon": 2}


@pytest.fixture(scope="module")
def result():
    return jaxrisk.risk(mixed_book(), world()[0], confidence=[0.9, 0.95], group_by="Desk", **SETTINGS)


def tail(pnl, count=6):
    """VaR and ES when the tail holds a whole number of scenarios."""
    worst = -np.sort(np.asarray(pnl), axis=0)[:count]
    return worst[-1], worst.mean(axis=0)


def test_measures_are_those_of_the_pnl(result):
    pnl = result.pnl.to_numpy()
    assert (result.var, result.es) == pytest.approx(tail(pnl))
    assert result.measures.loc[0.95, ["var", "es"]].tolist() == pytest.approx(tail(pnl, 3))
    assert result.measures.loc[0.9, ["upside", "expected_upside"]].tolist() == pytest.approx(tail(-pnl))
    assert (result.mean, result.volatility) == pytest.approx((pnl.mean(), pnl.std()))
    losses = -pnl[pnl < 0]
    assert result.lower_partial_moments.tolist() == pytest.approx([(losses**n).sum() / 60 for n in range(3)])
    first = result.measures.iloc[0]
    assert first["var_low"] < result.var < first["var_high"]
    assert first["es_low"] < result.es < first["es_high"]


@pytest.mark.parametrize("column", ["id", "desk", "currency", "maturity"])
def test_contributions_sum_to_the_totals_in_any_grouping(result, column):
    sums = result.by(column)[["value", "var_contribution", "es_contribution"]].sum()
    np.testing.assert_allclose(sums, [result.value, result.var, result.es], rtol=1e-13)


def test_contributions_are_quantity_times_gradient(result):
    positions = result.positions
    for name in ("var", "es"):
        expected = positions[f"{name}_per_unit"] * positions["quantity"]
        np.testing.assert_allclose(positions[f"{name}_contribution"], expected, rtol=1e-8, atol=1e-9)


def test_stand_alone_and_incremental_risk_are_those_of_smaller_books(result):
    book, rates = mixed_book(), result.groups["desk"].loc["rates"]
    alone, without = (
        jaxrisk.risk(book[book["desk"] == desk], world()[0], confidence=0.9, **SETTINGS) for desk in ("rates", "other")
    )
    assert rates[["var_standalone", "es_standalone"]].tolist() == pytest.approx([alone.var, alone.es])
    expected = [result.var - without.var, result.es - without.es]
    assert rates[["var_incremental", "es_incremental"]].tolist() == pytest.approx(expected)


def test_every_sensitivity_matches_a_bump_in_the_traders_unit(x64, result):
    model = jaxrisk.prepare(mixed_book(), world()[0], **SETTINGS)
    assert set(result.sensitivities["kind"]) == {"price", "fx", "volatility", "rate"}
    for at, row in enumerate(result.sensitivities.itertuples()):
        size = {"1%": 0.01 * row.level, "1bp": 1e-4, "1 vol point": 0.01}[row.bump]
        bump = 1e-2 * size * (np.arange(len(model.market)) == at)
        up, down = (
            np.array(tail(revalue(model.book, model.quantities, model.market + sign * bump, model.scenarios)))
            for sign in (1, -1)
        )
        np.testing.assert_allclose([row.var, row.es], (up - down) / 2e-2, rtol=1e-4, atol=1e-7, err_msg=row.Index)


def test_a_par_bond_is_sensitive_to_its_own_quote_alone():
    curve = table(**{"1Y": [0.03, 0.03], "2Y": [0.05, 0.05]})
    bond = stocks(b=1e6).assign(type="bond", coupon=0.05, frequency=1, maturity="2026-03-28")
    result = jaxrisk.risk(bond, jaxrisk.Curve(curve, currency="USD", quotes="par", frequency=1))
    annuity = 1 / 1.03 + (1 - 0.05 / 1.03) / 1.05
    np.testing.assert_allclose(result.sensitivities["value"], [0, -100 * annuity], atol=1e-9)


def test_the_order_of_rows_and_sources_does_not_matter(result):
    shuffled = mixed_book().sample(frac=1, random_state=1)
    other = jaxrisk.risk(shuffled, world()[0][::-1], confidence=0.9, **SETTINGS)
    pd.testing.assert_frame_equal(other.positions.loc[result.positions.index], result.positions, atol=1e-8)
    pd.testing.assert_frame_equal(other.sensitivities.loc[result.sensitivities.index], result.sensitivities, atol=1e-8)


def test_the_worst_scenario_has_its_date_and_drivers():
    result = jaxrisk.risk(stocks(A=10, B=1), table(A=[100, 101, 80.8, 82], B=[50, 50, 55, 54]))
    assert result.worst.loc[1, "date"] == pd.Timestamp("2024-03-27")
    assert result.worst.loc[1, "pnl"] == pytest.approx(-164 + 5.4)
    position, factor = result.drivers.loc[1].itertuples()
    assert (position.name, position.pnl) == ("A", pytest.approx(-164))
    assert (factor.name, factor.move, factor.pnl) == ("A", pytest.approx(-20), pytest.approx(-164))


@pytest.mark.parametrize("estimator", ["interpolated", "empirical", "harrell-davis"])
def test_weights_are_matched_by_date_and_reach_every_figure(estimator):
    prices = walks(101, A=100, B=50)
    weights = pd.Series(0.97 ** np.arange(100.0), prices.index[:0:-1])
    result = jaxrisk.risk(stocks(A=1, B=-3), prices, confidence=0.9, weights=weights, estimator=estimator)
    unit, chance = prices.pct_change().to_numpy()[1:] * [100, 50], weights.to_numpy()[::-1]
    with jax.enable_x64(True):
        var, gradient = jax.value_and_grad(
            lambda held: jaxrisk.value_at_risk(unit @ held, 0.9, weights=chance, estimator=estimator)
        )(np.array([1.0, -3.0]))
    np.testing.assert_allclose([result.var, *result.positions["var_per_unit"]], np.append(var, gradient))
    assert result.mean == pytest.approx(np.average(unit @ [1, -3], weights=chance))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"confidence": 99}, "such as 0.99"),
        ({"window": 0}, "whole number from 1"),
        ({"horizon": 1.5}, "whole number from 1"),
        ({"as_of": "01/02/2024"}, "year-month-day"),
        ({"base": "euro"}, "three-letter"),
        ({"windw": 5}, 'Did you mean "window"'),
        ({"group_by": "typ"}, 'Did you mean "type"'),
        ({"lpm_orders": -1}, "order of 0 or more"),
        ({"weights": table(w=[1])["w"]}, "weight for 2024-03-27 is missing"),
    ],
)
def test_bad_settings_are_refused(setting, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.risk(stocks(A=1), table(A=[1, 1.1, 1.2]), **setting)


def test_a_result_is_strict_json_with_a_version(result):
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (document["format_version"], document["scenarios"], document["var"]) == (1, 60, result.var)
    assert document["worst"][0]["pnl"] == result.pnl.min()


def test_a_weighted_var_above_es_is_explained():
    prices = table(A=[100, 90, 85.5, 85.5])
    result = jaxrisk.risk(stocks(A=1), prices, confidence=0.9, weights=table(w=[0.01, 0.3, 0.69])["w"])
    assert (result.var, result.es) == pytest.approx((0.855 * 8.5, 0.855 * 5.5))
    assert any("VaR exceeds ES" in note for note in result.notes)
