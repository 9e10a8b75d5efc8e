import jax
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import Curve, InputError, Volatility
from tests.markets import rates, stocks, walks

PRICES = walks(60, A=100, B=40)
MARKET = [PRICES, Volatility(walks(60, 1, A=0.2)), Curve(rates(60, 0.05, 0.03), currency="USD")]
PUT = {
    "id": "put",
    "type": "option",
    "underlying": "A",
    "quantity": -40,
    "right": "put",
    "strike": 97,
    "expiry": "2024-09-20",
}
BOOK = pd.concat([stocks(A=30, B=-20), pd.DataFrame([PUT])])


@pytest.mark.parametrize(
    ("devices", "settings"), [(2, {"window": 51}), (4, {"method": "monte-carlo", "scenarios": 4099})]
)
def test_a_risk_run_is_the_same_on_several_devices(devices, settings):
    one, several = (jaxrisk.risk(BOOK, MARKET, devices=count, confidence=0.9, **settings) for count in (1, devices))
    np.testing.assert_allclose(several.pnl, one.pnl, rtol=0, atol=1e-10)
    for name in ("measures", "positions", "sensitivities", "classes"):
        pd.testing.assert_frame_equal(getattr(several, name), getattr(one, name), rtol=1e-9, atol=1e-9)


def test_each_device_has_its_own_draws_and_the_gradient_is_that_of_one(x64):
    def es(model):
        def measure(quantities, market):
            pnl = jaxrisk.revalue(model.book, quantities, market, model.scenarios)
            return jaxrisk.expected_shortfall(pnl, 0.9), pnl

        function = jax.jit(jax.value_and_grad(measure, (0, 1), has_aux=True))
        return function(model.quantities, model.market), function.lower(model.quantities, model.market).as_text()

    found = {
        count: es(jaxrisk.prepare(stocks(A=3, B=-2), PRICES, method="monte-carlo", scenarios=1001, devices=count))
        for count in (1, 2, 4)
    }
    for count in (2, 4):
        ((_, pnl), _), program = found[count]
        assert f"num_partitions = {count}" in program
        assert len(np.unique(pnl)) == 1001
        jax.tree.map(
            lambda ours, theirs: np.testing.assert_allclose(ours, theirs, atol=1e-11), found[count][0], found[1][0]
        )


def test_a_backtest_shares_its_days():
    one, three = (jaxrisk.backtest(stocks(A=3, B=-2), PRICES, window=20, devices=count).daily for count in (1, 3))
    pd.testing.assert_frame_equal(three, one, rtol=1e-10)


def test_stress_tests_share_their_scenarios():
    one, three = (
        jaxrisk.stress(stocks(A=3, B=-2), PRICES, shock={"A": "-9%"}, distance=2, devices=count) for count in (1, 3)
    )
    pd.testing.assert_frame_equal(three.positions, one.positions, rtol=1e-10)


def test_more_devices_than_there_are_is_an_error():
    jax.devices()
    with pytest.raises(InputError, match=r"devices is 5, but JAX has 4 cpu devices.*jax_num_cpu_devices"):
        jaxrisk.risk(BOOK, MARKET, devices=5)
