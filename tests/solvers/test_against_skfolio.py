"""A few of the problems of `experiments.portfolio_agreement`, which compile programs of their own."""

import pytest

pytest.importorskip("skfolio")

from experiments import portfolio_agreement


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["a limit on CDaR", "best ratio to es", "risk budgets under es", "trading costs under cdar"]
)
def test_the_objective_is_skfolios_on_real_returns(name):
    assert portfolio_agreement.difference(name, portfolio_agreement.real_data(2022)) < 1e-5
