import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax.scipy.stats import norm

import jaxrisk
from jaxrisk import InputError
from tests.markets import table, world


def call(market, strike, expiry):
    deviation = market.volatility() * jnp.sqrt(expiry)
    discounted = strike * market.discount(expiry)
    d = jnp.log(market.price() / discounted) / deviation + deviation / 2
    return market.price() * norm.cdf(d) - discounted * norm.cdf(d - deviation)


def test_a_users_pricer_gets_everything_that_the_built_in_one_gets():
    terms = {"underlying": ["A", "B"], "currency": ["USD", "EUR"], "strike": [100, 38], "multiplier": 10}
    book = pd.DataFrame({"id": ["a", "b"], "quantity": [3, -7], "expiry": "2025-06-20", **terms})
    built_in = jaxrisk.risk(book.assign(type="option", right="call"), world()[0], horizon=5)
    own = jaxrisk.risk(book.assign(type="My call"), world()[0], horizon=5, pricers={"my call": call})
    np.testing.assert_allclose(own.position_pnl, built_in.position_pnl, atol=1e-9)
    np.testing.assert_allclose(*(each.positions.select_dtypes("number") for each in (own, built_in)), atol=1e-9)
    expected = built_in.sensitivities["es"].reindex(own.sensitivities.index, fill_value=0)
    np.testing.assert_allclose(own.sensitivities["es"], expected, atol=1e-9)


def test_a_pricer_may_read_several_series_and_have_default_terms():
    def spread(market, ratio=2.0):
        return market.price() - ratio * market.price("other")

    book = pd.DataFrame({"id": ["s"], "type": "spread", "underlying": "A", "other": "B", "quantity": 1})
    result = jaxrisk.risk(book, table(A=[10, 11], B=[4, 2]), pricers={"spread": spread})
    assert (result.value, result.pnl.iloc[0]) == pytest.approx((7, 1.1 + 2))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda market: 1.0 if jnp.exp(market.price()) > 0 else 0.0, "cannot be traced"),
        (lambda market: jnp.ones(2) * market.price(), "must return one number"),
        (lambda market, strike: strike, r'\(id "A"\).*needs strike'),
        (lambda market: jnp.log(market.price() - 20), r'\(id "A"\).*price today is nan'),
        (lambda market: jnp.log(market.price() - 9), r'\(id "A"\).*scenario of 2024-03-27'),
        (lambda market: jnp.sqrt(market.price() * 0), 'gradient to "A" is not finite'),
    ],
)
def test_a_faulty_pricer_is_named_and_gives_no_figure(function, message):
    book = pd.DataFrame({"id": ["A"], "type": "own", "quantity": 1})
    with pytest.raises(InputError, match=message):
        jaxrisk.risk(book, table(A=[12, 9, 10]), pricers={"own": function})


def test_a_pricer_may_use_a_currency_pair_two_curves_and_a_rate_in_percent():
    def forward(market, expiry, rate):
        return market.price() * market.discount(expiry, "foreign") - (1 + rate) * market.discount(expiry)

    terms = {"underlying": "EUR/USD", "foreign": "EUR", "expiry": "2025-03-28", "rate": 10, "unit": "percent"}
    cash = {"id": "euros", "type": "cash", "currency": "EUR", "quantity": 1}
    book = pd.DataFrame([{"id": "f", "type": "forward", "quantity": 1, **terms}, cash])
    curves = [jaxrisk.Curve(currency=code, flat=rate) for code, rate in (("USD", 0.05), ("EUR", 0.03))]
    market = [jaxrisk.ExchangeRates(table(USD=[1.1, 1.2]), per="EUR"), *curves]
    result = jaxrisk.risk(book, market, pricers={"forward": forward})
    assert result.positions.loc["f", "value"] == pytest.approx(1.2 * np.exp(-0.03) - 1.1 * np.exp(-0.05))
    assert result.sensitivities.loc["EURUSD", "value"] == pytest.approx(0.012 * (np.exp(-0.03) + 1))
    with pytest.raises(InputError, match="expired on 2020-01-01"):
        jaxrisk.prepare(book.replace("2025-03-28", "2020-01-01"), market, pricers={"forward": forward})
