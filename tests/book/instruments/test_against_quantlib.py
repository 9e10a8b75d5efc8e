import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

import jaxrisk
from experiments import quantlib_risk
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import TODAY, mixed_book, rates, world

pytestmark = pytest.mark.optimised


@pytest.mark.parametrize(("end", "horizon"), [(TODAY, 1), (TODAY, 10), ("2024-03-15", 25)])
def test_every_position_agrees_today_and_in_every_scenario(end, horizon):
    sources, market = world(end=end)
    values, pnl = position_pnl(jaxrisk.prepare(mixed_book(), sources, window=40, horizon=horizon))
    expected_values, expected_pnl = quantlib_risk.Simulation(mixed_book(), market, 40, horizon).run()
    np.testing.assert_allclose(values, expected_values, rtol=1e-8)
    np.testing.assert_allclose(pnl, expected_pnl, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("quotes", ["zero", "par", "deposit-swap"])
@pytest.mark.parametrize(("short", "long"), [(0.05, 0.04), (-0.007, -0.001), (0.45, 0.2)])
def test_forward_rates_agree_on_every_date(quotes, short, long):
    history = rates(20, short, long)
    book = pd.DataFrame({"id": ["z"], "type": "zero", "quantity": 1, "maturity": "2034-01-01"})
    model = jaxrisk.prepare(book, jaxrisk.Curve(history, currency="USD", quotes=quotes, unit="decimal"))
    _, forwards = quantlib_risk.bootstrap(quotes, history, quantlib_risk.to_date(TODAY))
    np.testing.assert_allclose(model.run.history.levels, forwards, rtol=1e-8)
    np.testing.assert_allclose(model.scenarios.moves, np.diff(forwards, axis=0), atol=1e-12)


def test_quantlibs_evaluation_date_is_neither_read_nor_set():
    sources = world()[0]
    values = []
    for date in (ql.Date(1, 1, 1990), ql.Date(1, 1, 2090)):
        with quantlib_risk.evaluation_date(date):
            values.append(position_pnl(jaxrisk.prepare(mixed_book(), sources, window=40))[0])
            assert ql.Settings.instance().evaluationDate == date
    np.testing.assert_array_equal(*values)
