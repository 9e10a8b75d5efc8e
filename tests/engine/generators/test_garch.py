"""The garch method, against arch and SciPy."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy import stats
from skfolio.datasets import load_sp500_dataset

import jaxrisk
from jaxrisk.core.measures.pareto_tail import fit_pareto
from jaxrisk.core.scenarios.gjr_garch import Status
from jaxrisk.core.scenarios.volatility_filter import is_stale
from jaxrisk.engine.garch_tail import GarchTail, fit_tail
from jaxrisk.programs.garch_programs import garch_fits
from tests.markets import book_of, stocks

PRICES = load_sp500_dataset().loc[:"2008-10-31", ["JPM", "XOM", "KO"]].iloc[-700:]
RETURNS = np.log(PRICES).diff().iloc[-500:]
BOOK = stocks(JPM=300, XOM=200, KO=-400)


def risk(book=BOOK, market=PRICES, **settings):
    return jaxrisk.risk(book, market, method="garch", greeks=False, **settings)


def arch_fit(series):
    return arch_model(series, mean="Zero", o=1, dist="t", rescale=False).fit(disp="off", tol=1e-9)


def rescaled_by_arch(series):
    unit = series.std()
    fit = arch_fit(series / unit)
    return series * np.sqrt(fit.forecast().variance.iloc[-1, 0]) / fit.conditional_volatility


def scipy_tail(pnl, confidence):
    losses = np.sort(-np.asarray(pnl))[::-1]
    count = len(losses) // 10
    shape, _, scale = stats.genpareto.fit(losses[:count] - losses[count], floc=0)
    law = stats.genpareto(shape, losses[count], scale)
    var = law.isf((1 - confidence) * 10)
    return var, law.expect(lb=var, conditional=True)


def test_fits_agree_with_arch_and_skip_what_is_not_observed():
    moves = 100 * RETURNS.to_numpy()
    with_holidays = np.insert(moves, [3, 200, 200], 0, axis=0)
    observed = np.insert(np.ones(moves.shape, bool), [3, 200, 200], False, axis=0)
    fit = garch_fits(with_holidays, observed)
    theirs = [arch_fit(series) for series in moves.T]
    assert (fit.status == Status.CONVERGED).all()
    np.testing.assert_allclose(fit.log_likelihood, [each.loglikelihood for each in theirs], atol=1e-4)
    ours = np.column_stack([*fit.model, fit.degrees_of_freedom])
    np.testing.assert_allclose(ours, [each.params for each in theirs], rtol=2e-3, atol=2e-4)


def test_both_stages_and_the_tail_are_those_of_arch_and_scipy():
    result = risk(confidence=(0.99, 0.999))
    pnl = np.expm1(RETURNS.apply(rescaled_by_arch)) @ (PRICES.iloc[-1] * BOOK.set_index("id")["quantity"])
    np.testing.assert_allclose(result.pnl, pnl, atol=1e-3 * pnl.std())
    expected = [scipy_tail(rescaled_by_arch(pnl), level) for level in (0.99, 0.999)]
    np.testing.assert_allclose(result.measures[["var", "es"]], expected, rtol=2e-3)


def test_over_several_days_the_rescaled_moves_add_up_and_the_pnl_is_not_filtered():
    result = risk(stocks(XOM=1), horizon=5, window=496)
    pnl = PRICES["XOM"].iloc[-1] * np.expm1(rescaled_by_arch(RETURNS["XOM"]).rolling(5).sum().dropna())
    np.testing.assert_allclose(result.pnl, pnl, atol=1e-3 * pnl.std())
    assert any("has no filter on the book's P&L" in note for note in result.notes)


def test_contributions_add_up_and_a_part_has_the_risk_of_a_run_on_it():
    result = risk(trades=stocks(KO=400))
    for table in (result.positions, result.classes):
        assert table[["var_contribution", "es_contribution"]].sum().tolist() == pytest.approx([result.var, result.es])
    per_percent = result.sensitivities["es"].to_numpy()
    assert 100 * per_percent == pytest.approx(result.positions["es_contribution"].to_numpy())
    assert result.positions.loc["JPM", "es_standalone"] == pytest.approx(risk(BOOK.iloc[:1]).es, rel=1e-4)
    assert result.what_if.var == pytest.approx(risk(BOOK.iloc[:2]).var, rel=1e-4)


def test_a_pegged_series_falls_back_to_the_exponential_filter():
    steps = np.where(np.arange(len(PRICES)) % 4 == 0, 0.001 * np.sin(np.arange(len(PRICES))), 0)
    market = PRICES.assign(PEG=np.exp(np.cumsum(steps)))
    result = risk(stocks(PEG=1), market)
    moves = np.log(market["PEG"]).diff().iloc[-500:]
    variance = (moves**2).ewm(alpha=0.06, adjust=False).mean()
    expected = np.expm1(moves * np.sqrt(variance.iloc[-1] / variance.shift())) * market["PEG"].iloc[-1]
    is_compared = (np.arange(500) > 300) & (np.abs(expected) < 10 * np.sqrt(variance.iloc[-1]))
    np.testing.assert_allclose(result.pnl[is_compared], expected[is_compared], rtol=1e-4, atol=1e-15)
    assert any(note.startswith("PEG: its GARCH fit") and "exponential filter" in note for note in result.notes)


def test_only_runs_of_over_five_equal_moves_are_stale():
    moves = np.array([0] * 6 + [1] + [0] * 5 + [2] * 7)
    assert is_stale(moves[:, None])[:, 0].tolist() == [True] * 6 + [False] * 6 + [True] * 7
    assert not is_stale(np.zeros((3, 1))).any()


@pytest.mark.parametrize("stale", [slice(-40, None), slice(-240, -200)])
def test_a_frozen_price_is_a_gap_and_no_calm(stale):
    moves = RETURNS["KO"].copy()
    moves.iloc[stale] = 0
    market = PRICES[["KO"]].assign(KO=np.exp(moves.cumsum())).fillna(1.0)
    result = risk(stocks(KO=1), market)
    live = moves.drop(moves.index[stale])
    pnl = market["KO"].iloc[-1] * np.expm1(rescaled_by_arch(live))
    expected = scipy_tail(rescaled_by_arch(pnl).reindex(moves.index, fill_value=0), 0.99)
    np.testing.assert_allclose([result.var, result.es], expected, rtol=1e-3)
    assert any(note.startswith("KO: garch takes") for note in result.notes)


def test_a_large_position_without_its_last_prices_does_not_calm_the_book():
    market = PRICES.loc[:"2008-05-30"].copy()
    market.loc[market.index[-40:], "XOM"] = np.nan
    result = risk(stocks(XOM=100, KO=1), market, as_of="2008-05-30")
    np.testing.assert_allclose([result.var, result.es], scipy_tail(result.pnl, 0.99), rtol=1e-3)
    assert any("leaves out its filter" in note for note in result.notes)


def test_a_tail_without_a_pareto_law_is_noted():
    def is_noted(result):
        return any(note.startswith("No Pareto law") for note in result.notes)

    assert is_noted(risk(window=99))
    assert not is_noted(risk())


def test_a_backtest_over_several_days_says_that_the_pnl_is_not_filtered():
    result = jaxrisk.backtest(BOOK, PRICES, method="garch", horizon=5, start="2008-10-01")
    assert any("has no filter on the book's P&L" in note for note in result.notes)


def test_a_backtest_refits_at_its_interval_and_is_a_risk_run_on_those_days():
    daily = jaxrisk.backtest(BOOK, PRICES, method="garch", refit=3, start="2008-10-22").daily
    same = [
        risk(as_of=date).var == pytest.approx(var, rel=1e-5) for date, var in daily[["as_of", "var"]].to_numpy()[:4]
    ]
    assert same == [True, False, False, True]


def test_the_pareto_interval_at_one_in_a_thousand_mostly_holds_the_truth():
    law = stats.t(4)
    var = law.ppf(0.999)
    truth = np.array([var, law.expect(lb=var, conditional=True)])
    samples = law.rvs((200, 1000), random_state=0)
    low, high = np.transpose([fit_pareto(each).intervals(each, 0.999) for each in samples], (1, 0, 2))
    assert (((low < truth) & (truth < high)).mean(axis=0) > 0.89).all()


def test_plain_history_warns_when_volatility_is_far_from_its_windows():
    def warns(**settings):
        result = jaxrisk.risk(stocks(XOM=1), PRICES, greeks=False, **settings)
        return any("plain history may understate" in note for note in result.warnings)

    assert [warns(), warns(horizon=10), warns(as_of="2008-05-30"), warns(method="filtered")] == [
        True,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (lambda: risk(estimator="empirical"), "estimator has no effect"),
        (lambda: risk(decay=0.9), "decay has no effect"),
        (lambda: risk(views="mean(KO) = -1%"), "needs equally likely scenarios"),
        (lambda: jaxrisk.backtest(BOOK, PRICES, refit=5), "refit has no effect"),
        (lambda: jaxrisk.hedge(BOOK, PRICES, using=pd.DataFrame({"id": ["KO"]}), method="garch"), "second stage"),
        (lambda: jaxrisk.stress(BOOK, PRICES, shock={"KO": "-5%"}, method="garch"), "second stage"),
    ],
)
def test_what_it_cannot_honour_is_refused(run, message):
    with pytest.raises(jaxrisk.InputError, match=message):
        run()


def test_a_bought_option_loses_no_more_than_its_value_and_cash_loses_nothing():
    call = {"type": "option", "underlying": "XOM", "right": "call", "expiry": "2008-11-05", "multiplier": 1}
    book = book_of(call | {"strike": 1.03 * PRICES["XOM"].iloc[-1]})
    result = risk(book, [PRICES, jaxrisk.Curve(currency="USD", flat=0.01)], confidence=0.999)
    assert 0.9 * result.value < result.var <= result.es <= result.value
    assert risk(book_of({"type": "cash", "currency": "USD"})).es == 0


def test_the_pareto_law_is_named_only_where_it_gave_the_figures():
    """Two regimes of volatility give the P&L another tail before its filter than after."""
    tail = GarchTail(0.999, "empirical", "exact", None, filters=True)
    found = []
    for seed in (18, 15):
        pnl = np.random.default_rng(seed).standard_normal(500) * np.repeat([1, 3], 250)
        is_a_scenarios_loss = np.isclose(tail.of(pnl)[0], -fit_tail(pnl, filters=True).scaled, rtol=1e-12).any()
        found.append((tail.extrapolates(pnl), is_a_scenarios_loss))
    assert found == [(False, True), (True, False)]
