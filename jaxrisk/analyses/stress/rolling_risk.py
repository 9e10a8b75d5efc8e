"""VaR and ES of today's book on every past period of a year."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from jaxrisk.engine.model import Model
from jaxrisk.engine.past_pnl import past_pnl
from jaxrisk.engine.tail_measures import TailMeasures
from jaxrisk.market.long_history import LongHistory
from jaxrisk.market.trading_weeks import EVERY_DAY, LONGEST_WEEKEND, weeks_of

BASEL_YEAR = 250


def moves_a_year(dates: np.ndarray) -> int:
    """The number of moves in a year of these dates. It is Basel's 250 for a five-day week, whichever days those are."""
    if len(dates) < 2:
        return BASEL_YEAR
    spacing = np.median(np.diff(dates).astype(int))
    if spacing > LONGEST_WEEKEND:
        return round(365.25 / spacing)
    week = weeks_of(dates).on(dates[-1])
    if week == EVERY_DAY:
        return week.days_a_year
    return BASEL_YEAR * week.days // 5


def rolling_risk(
    model: Model, past: LongHistory, tail: TailMeasures, horizon: int, moving: np.ndarray | None = None
) -> pd.DataFrame:
    """By the `end` of each year of moves: its `start`, and the `var` and `es` on those moves.

    `moving` is (factors,), and false for the factors that keep today's level. By default all move.
    """
    if moving is None:
        moving = np.ones(len(model.factors), bool)
    pnl = past_pnl(model, past, horizon, moving)
    pnl_by_period = sliding_window_view(pnl, moves_a_year(past.dates)).T
    var, es = tail.of(pnl_by_period) + 0.0  # which leaves no negative zero
    starts = past.dates[horizon:][: len(var)]
    ends = pd.DatetimeIndex(past.dates[-len(var) :], name="end")
    return pd.DataFrame({"start": starts, "var": var, "es": es}, ends)
