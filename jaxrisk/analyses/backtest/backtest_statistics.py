"""The statistical tests of a method's forecasts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.core.measures import coverage_tests
from jaxrisk.engine.daily_forecasts import Forecasts

_FEWEST_DAYS = 20


def backtest_statistics(forecasts: Forecasts, confidence: float) -> dict[str, Any]:
    _, pnl, var, es, severities, tail_probabilities = forecasts
    exceptions = forecasts.exceptions
    recent = exceptions[-coverage_tests.BASEL_DAYS :]
    kupiec = coverage_tests.kupiec(exceptions, confidence)
    clustering = coverage_tests.christoffersen(exceptions)
    es_z, es_p = coverage_tests.acerbi_szekely(pnl, var, es, confidence, severities, tail_probabilities)
    return {
        "exceptions": int(exceptions.sum()),
        "expected_exceptions": round(len(pnl) * (1 - confidence), 9),
        "kupiec_p": coverage_tests.chi_square_p(kupiec, 1),
        "independence_p": coverage_tests.chi_square_p(clustering, 1),
        "conditional_coverage_p": coverage_tests.chi_square_p(kupiec + clustering, 2),
        "recent_exceptions": int(recent.sum()),
        "traffic_light": coverage_tests.traffic_light(int(recent.sum()), len(recent), confidence),
        "es_z": es_z,
        "es_p": es_p,
        "quantile_loss": coverage_tests.quantile_loss(pnl, var, confidence),
        "mean_var": float(var.mean()),
    }


def score_comparison(forecasts: Mapping[str, Forecasts], confidence: float) -> pd.DataFrame:
    """By method: the joint loss of VaR and ES, and for both losses the p-value of its being as good as the best.

    The joint loss is over the days on which every method's ES is a loss.
    """
    at_risk = np.all([each.es > 0 for each in forecasts.values()], axis=0)
    of_var = {}
    joint = {}
    for name, (_, pnl, var, es, *_) in forecasts.items():
        of_var[name] = coverage_tests.quantile_losses(pnl, var, confidence)
        joint[name] = coverage_tests.fissler_ziegel_losses(pnl[at_risk], var[at_risk], es[at_risk], confidence)
    joint_losses = pd.DataFrame(joint)
    return pd.DataFrame(
        {
            "quantile_loss_p": _against_the_best(pd.DataFrame(of_var)),
            "joint_loss": joint_losses.mean(),
            "joint_loss_p": _against_the_best(joint_losses),
        }
    )


def _against_the_best(losses: pd.DataFrame) -> pd.Series:
    """For daily losses by method. The best one's own is NaN, as are all over a few days."""
    if len(losses) < _FEWEST_DAYS:
        return pd.Series(np.nan, losses.columns)
    differences = losses.sub(losses[losses.mean().idxmin()], axis=0)
    return differences.apply(lambda column: coverage_tests.diebold_mariano(column.to_numpy()))


def actual_statistics(exceptions: np.ndarray, confidence: float) -> dict[str, Any]:
    """For the exceptions of the P&L that was booked."""
    recent = exceptions[-coverage_tests.BASEL_DAYS :]
    return {
        "actual_exceptions": int(exceptions.sum()),
        "actual_kupiec_p": coverage_tests.chi_square_p(coverage_tests.kupiec(exceptions, confidence), 1),
        "actual_recent_exceptions": int(recent.sum()),
        "actual_traffic_light": coverage_tests.traffic_light(int(recent.sum()), len(recent), confidence),
    }
