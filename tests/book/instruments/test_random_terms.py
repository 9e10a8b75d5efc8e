"""Random terms and random books. The modules that these call run many more seeds."""

import pytest

from experiments import agreements, random_terms
from experiments.instruments.random_books import DRAWERS, random_book
from experiments.instruments.reference import NUMERICAL
from experiments.instruments.tables import Tables

TABLES = Tables.make(60)


def test_random_terms_of_every_type_agree_with_quantlib():
    books = {family: random_book(family, 2 if family in NUMERICAL else 12, seed=0) for family in DRAWERS}
    for family, errors in random_terms.errors(books, TABLES).items():
        assert (errors <= NUMERICAL.get(family, random_terms.EXACT)).all(), errors.sort_values().tail()


@pytest.mark.slow
def test_a_backtests_values_and_outcomes_are_those_of_risk_runs():
    assert agreements.backtest_error(agreements.mixed_book(DRAWERS, 4, seed=0), TABLES) < 1e-11


def test_sensitivities_in_a_foreign_currency_are_bumps_of_the_market():
    book = agreements.mixed_book(["futures", "bond futures", "rate futures", "european", "swaps"], 4, seed=0)
    assert agreements.sensitivity_error(book, TABLES, seed=0) == pytest.approx(0, abs=1e-7)
