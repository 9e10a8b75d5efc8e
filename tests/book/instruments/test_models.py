"""What the grids of test_families leave out: published values, closed forms, bootstraps and smooth gradients."""

from itertools import pairwise

import jax
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxrisk
from experiments.instruments.quantlib_credit import base_loss
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, evaluation_date, to_date
from jaxrisk import BaseCorrelation, CreditCurve, Curve, RateVolatility, Scenarios, Volatility
from jaxrisk.core.numerics.normal_distribution import normal_cdf
from jaxrisk.core.pricing.tranche_pricer import loss_quadrature
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import TODAY, rates, table

DATE = to_date(TODAY)
DAYS = table(S=[100.0] * 2)


def rows(*each, **shared):
    return pd.DataFrame([{"id": str(n), "quantity": 1, **shared, **row} for n, row in enumerate(each)])


def values(book, *market):
    return position_pnl(jaxrisk.prepare(book, [DAYS, *market]))[0]


def flat(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(DATE, rate, ACT_365))


def test_a_projection_curve_is_bootstrapped_under_the_other_curves_discounting():
    quotes = rates(2, 0.02, 0.045).drop(columns=["1M", "3M"])
    steep = Curve(table(**{"1Y": [-0.005] * 2, "30Y": [0.03] * 2}), currency="USD")
    projection = Curve(quotes, currency="USD", name="TERM", quotes="deposit-swap", float_frequency=2)
    terms = {"type": "swap", "side": "pay", "start": TODAY, "rate_index": "TERM", "float_frequency": 2}
    book = rows(
        {"rate": 0.03, "maturity": "2031-03-28"}, {"rate": quotes["5Y"].iloc[-1], "maturity": "2029-03-28"}, **terms
    )
    found = values(book, steep, projection)

    with evaluation_date(DATE):
        discount = ql.YieldTermStructureHandle(
            ql.DiscountCurve([DATE, DATE + 365, DATE + 10957], [1, np.exp(0.005), np.exp(-0.03 * 10957 / 365)], ACT_365)
        )
        handle = ql.RelinkableYieldTermStructureHandle()
        basis = ql.Thirty360(ql.Thirty360.BondBasis)
        index = ql.IborIndex(
            "term", ql.Period("6M"), 0, ql.Currency(), NO_HOLIDAYS, ql.Unadjusted, False, ql.Actual360(), handle
        )
        fixed = (NO_HOLIDAYS, ql.Annual, ql.Unadjusted, basis, index, ql.QuoteHandle(), ql.Period("0D"), discount)
        helpers = [ql.DepositRateHelper(quotes["6M"].iloc[-1], index)]
        helpers += [ql.SwapRateHelper(quotes[tenor].iloc[-1], ql.Period(tenor), *fixed) for tenor in quotes.columns[1:]]
        handle.linkTo(ql.PiecewiseFlatForward(DATE, helpers, ACT_365, ql.IterativeBootstrap(1e-15)))
        legs = (ql.MakeSchedule(DATE, to_date("2031-03-28"), ql.Period(tenor)) for tenor in ("1Y", "6M"))
        swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, next(legs), 0.03, basis, next(legs), index, 0.0, ql.Actual360())
        swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
        np.testing.assert_allclose(found, [swap.NPV(), 0], rtol=1e-8, atol=1e-13)


def test_an_overnight_caplet_and_a_grid_of_caplets_agree_with_quantlib():
    market = RateVolatility(
        table(**{"1Y": [0.006] * 2, "3Y": [0.012] * 2}), currency="USD", instrument="caplet", model="normal"
    )
    cap = {"type": "cap", "strike": 0.035, "start": "2024-06-28", "maturity": "2026-06-28", "frequency": 1}
    found = values(
        rows({"rate_type": "term"}, {"rate_type": "overnight"}, **cap), Curve(currency="USD", flat=0.03), market
    )

    dates = list(ql.MakeSchedule(to_date(cap["start"]), to_date(cap["maturity"]), ql.Period("1Y")))
    surface = ql.BlackVarianceCurve(DATE, [DATE + 365, DATE + 1095], [0.006, 0.012], ACT_365)
    index = ql.OvernightIndex("night", 0, ql.Currency(), NO_HOLIDAYS, ql.Actual360(), flat(0.03))
    expected = np.zeros(2)
    with evaluation_date(DATE):
        for start, end in pairwise(dates):
            coupon = ql.OvernightIndexedCoupon(end, 1.0, start, end, index)
            paid = flat(0.03).discount(end)
            first = (start - DATE) / 365
            last = (end - DATE) / 365
            for n, (quoted, time) in enumerate(((start, first), (end, first + (last - first) / 3))):
                deviation = surface.blackVol(quoted, 0.0) * time**0.5
                price = ql.bachelierBlackFormula(ql.Option.Call, 0.035, coupon.rate(), deviation, paid)
                expected[n] += coupon.accrualPeriod() * price
    np.testing.assert_allclose(found, expected, rtol=1e-8)


def test_tranche_spreads_are_those_of_hull_and_white():
    """Table 7 of "Valuation of a CDO and an n-th to Default CDS Without Monte Carlo Simulation" (2004), in bp."""
    published = {0.1: [2279, 450, 89, 1], 0.3: [1487, 472, 203, 7]}
    points = [(0, 0.03), (0.03, 0.06), (0.06, 0.1), (0.1, 1)]
    book = rows(
        *(
            {"credit_curve": str(rho), "attachment": low, "detachment": high, "spread": spread}
            for rho in published
            for low, high in points
            for spread in (0, 0.01)
        ),
        **{"type": "tranche", "side": "buy", "start": TODAY, "maturity": "2029-03-28", "pool_size": 100},
    )
    # Their hazard rate is 1%, with 40% recovery. Coupons come an eighth of a year after defaults, and on ACT/360.
    spread = 0.01 * 0.6 * np.exp(0.05 / 8) * 360 / 365
    market = [CreditCurve(name=str(rho), currency="USD", flat=spread) for rho in published]
    market += [BaseCorrelation(name=str(rho), flat=rho) for rho in published]
    protection, net = values(book, Curve(currency="USD", flat=0.05), *market).reshape(-1, 2).T
    spreads = 100 * protection / (protection - net) * 365 / 360
    expected = np.ravel([*published.values()])
    assert (np.abs(spreads - expected) <= np.maximum(0.03 * expected, 1)).all(), spreads


@pytest.mark.parametrize(("names", "detachment"), [(125, 0.03), (125, 0.22), (125, 1.0), (30, 0.07), (1000, 0.1)])
def test_the_quadrature_of_order_statistics_gives_the_binomial_loss(names, detachment, x64):
    from scipy.special import ndtri

    shocks, weights = loss_quadrature(names, 0.4, detachment)
    default = np.array([1e-3, 0.05, 0.4])
    for rho in (0.1, 0.4, 0.9):
        found = normal_cdf((ndtri(default)[:, None] - (1 - rho) ** 0.5 * shocks[None]) / rho**0.5) @ weights
        expected = base_loss(default, rho, detachment, names, 0.4, 4001)
        np.testing.assert_allclose(found / detachment, expected / detachment, atol=1e-4)


BOND = {"coupon": 0.04, "frequency": 1, "day_count": "ACT/365", "issue_date": "2023-04-03", "maturity": "2034-04-03"}


def test_one_exercise_date_gives_jamshidians_closed_form_and_the_quoted_swaption():
    dates = ("2024-04-03", "2027-04-03", "2033-04-03")
    book = rows(
        {"type": "bond"},
        *(
            {"type": "puttable", "put_date": date, "short_rate_volatility": 0.012, "mean_reversion": 0.05}
            for date in dates
        ),
        {"type": "callable", "call_date": dates[1], "call_frequency": 0},
        **BOND,
    )
    quoted = RateVolatility(flat=0.009, currency="USD", instrument="swaption", model="normal")
    plain, *puttable, callable_ = values(book, Curve(currency="USD", flat=0.039), quoted)

    def swaption(date, side, engine):
        index = ql.IborIndex(
            "year", ql.Period("1Y"), 0, ql.Currency(), NO_HOLIDAYS, ql.Unadjusted, False, ACT_365, flat(0.039)
        )
        periods = ql.MakeSchedule(to_date(date), to_date(BOND["maturity"]), ql.Period("1Y"))
        swap = ql.VanillaSwap(side, 1.0, periods, 0.04, ACT_365, periods, index, 0.0, ACT_365)
        contract = ql.Swaption(swap, ql.EuropeanExercise(periods[0]))
        contract.setPricingEngine(engine)
        return contract.NPV()

    with evaluation_date(DATE):
        jamshidian = ql.JamshidianSwaptionEngine(ql.HullWhite(flat(0.039), 0.05, 0.012))
        np.testing.assert_allclose(
            puttable - plain, [swaption(date, ql.Swap.Payer, jamshidian) for date in dates], atol=1e-5
        )
        bachelier = ql.BachelierSwaptionEngine(flat(0.039), ql.makeQuoteHandle(0.009))
        assert plain - callable_ == pytest.approx(swaption(dates[1], ql.Swap.Receiver, bachelier), rel=0.01)


def test_rights_that_are_never_used_leave_the_risky_bond():
    never = {"type": "callable", "call_date": "2026-04-03", "call_price": 400, "short_rate_volatility": 0.01}
    book = rows(
        {"type": "bond"},
        never,
        {"type": "convertible", "underlying": "S", "conversion_price": 1e6},
        **BOND,
        credit_curve="X",
    )
    market = (
        Curve(currency="USD", flat=0.03),
        CreditCurve(name="X", currency="USD", flat=0.03),
        Volatility(underlying="S", flat=0.3),
    )
    plain, *others = values(book, *market)
    np.testing.assert_allclose(others, plain, atol=2e-6)


def test_a_soft_call_agrees_with_quantlibs_tree():
    terms = BOND | {
        "maturity": "2029-04-03",
        "call_date": "2026-04-03",
        "call_trigger": "130%",
        "conversion_price": 110,
    }
    market = Curve(currency="USD", flat=0.03), Volatility(underlying="S", flat=0.3)
    (found,) = values(rows(terms | {"type": "convertible", "underlying": "S"}), *market)
    dates = ql.MakeSchedule(to_date(BOND["issue_date"]), to_date("2029-04-03"), ql.Period("1Y"))
    calls = [ql.SoftCallability(ql.BondPrice(100, ql.BondPrice.Clean), date, 1.3) for date in list(dates)[3:-1]]
    bond = ql.ConvertibleFixedCouponBond(
        ql.EuropeanExercise(dates[-1]), 100 / 110, calls, dates[0], 0, [0.04], ACT_365, dates
    )
    volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(DATE, NO_HOLIDAYS, 0.3, ACT_365))
    process = ql.BlackScholesProcess(ql.makeQuoteHandle(100), flat(0.03), volatility)
    with evaluation_date(DATE):
        bond.setPricingEngine(ql.BinomialCRRConvertibleEngine(process, 3662, ql.makeQuoteHandle(0.0)))
        assert found == pytest.approx(bond.NPV() / 100, abs=5e-4)


LADDERS = {
    "american": (
        {"type": "option", "exercise": "american", "right": "put", "strike": 100, "expiry": "2025-03-28"},
        "S",
        0.2,
    ),
    "convertible": (BOND | {"type": "convertible", "conversion_price": 100, "call_date": "2025-04-03"}, "S", 0.4),
    "callable": (
        BOND | {"type": "callable", "call_date": "2025-04-03", "short_rate_volatility": 0.01},
        "USD 10Y",
        0.015,
    ),
}


@pytest.mark.parametrize("name", LADDERS)
def test_a_gradient_does_not_oscillate_as_the_market_passes_the_nodes(name, x64):
    """A lattice's delta climbs in steps, so that its changes are spikes. Here they follow a smooth curve."""
    terms, factor, reach = LADDERS[name]
    market = [DAYS, Curve(table(**{"10Y": [0.04] * 2}), currency="USD"), Volatility(underlying="S", flat=0.35)]
    model = jaxrisk.prepare(rows(terms | {"underlying": "S"}), market)
    ladder = np.linspace(-reach, reach, 201)[:, None] * (model.factors == factor)[None]

    def total(moves):
        return jaxrisk.revalue_positions(
            model.book, model.quantities, model.market, Scenarios(moves, model.scenarios.additive)
        ).sum()

    delta = np.asarray(jax.jit(jax.grad(total))(ladder))[:, model.factors.get_loc(factor)]
    smooth = np.polynomial.Chebyshev.fit(np.arange(201), delta, 7)(np.arange(201))
    assert (np.diff(delta) * np.sign(delta[-1] - delta[0]) > 0).all()
    assert np.abs(delta - smooth).max() < 2e-3 * np.abs(delta).max()
