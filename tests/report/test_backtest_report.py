"""How a backtest's report words the comparison of methods."""

from dataclasses import replace

import numpy as np
import pytest

import jaxrisk
from jaxrisk.report import backtest_report
from tests.markets import stocks, walks


@pytest.fixture(scope="module")
def result():
    return jaxrisk.backtest(stocks(A=1), walks(130, A=100), window=100, scenarios=500, compare=True)


@pytest.mark.parametrize(
    ("ranks", "p_values", "text"),
    [
        (
            [5, 4, 2, 3, 1],
            [0.055, 0.015, 0.001, 0.083, np.nan],
            "By quantile loss, garch forecast best. The lead over age-weighted and filtered is more than noise. "
            "The lead over historical and monte-carlo may be noise.",
        ),
        (
            [1, 1, 3, 4, 5],
            [np.nan] * 5,
            "By quantile loss, historical and age-weighted forecast best. "
            "The lead over filtered, monte-carlo and garch cannot be tested on so few days.",
        ),
        ([1] * 5, [np.nan] * 5, "All methods have the same quantile loss."),
    ],
)
def test_the_page_and_the_terminal_say_whether_a_lead_is_noise(result, capsys, ranks, p_values, text):
    stated = replace(result, methods=result.methods.assign(rank=ranks, quantile_loss_p=p_values))
    backtest_report.print_tables(stated)
    assert text in capsys.readouterr().out
    assert text in backtest_report.page(stated).decode()


def test_each_loss_marks_its_own_best_method(result, capsys):
    methods = result.methods.assign(quantile_loss=[1, 2, 3, 4, 5], joint_loss=[5, 4, 3, 2, 1])
    backtest_report.print_tables(replace(result, methods=methods))
    of_var, joint = (line.split()[-5:] for line in capsys.readouterr().out.splitlines() if "Diebold" in line)
    assert (of_var.index("best"), joint.index("best")) == (0, 4)
