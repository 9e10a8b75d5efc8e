"""The P&L of today's book under every move of a long history."""

import numpy as np
import pandas as pd

from jaxrisk.book.expiry_stops import stop_days_of
from jaxrisk.core.scenarios.scenario_paths import past_moves
from jaxrisk.engine.model import Model
from jaxrisk.engine.scenario_pnl import pnl_under
from jaxrisk.market.long_history import LongHistory


def past_pnl(model: Model, past: LongHistory, horizon: int, moving: np.ndarray) -> np.ndarray:
    """(dates - horizon,): the P&L under each overlapping move of `horizon` days, oldest first.

    `moving` is (factors,), and false for the factors that keep today's level.
    """
    # The first level is repeated, so that every horizon runs one compiled program.
    levels = np.pad(past.levels, ((horizon, 0), (0, 0)), "edge")
    scenarios = past_moves(levels, model.scenarios.additive, horizon, stop_days_of(model.book.stops, horizon))
    pnl = pnl_under(model, scenarios.only(moving), pd.DatetimeIndex(past.dates, name="date"))
    return pnl[horizon:]
