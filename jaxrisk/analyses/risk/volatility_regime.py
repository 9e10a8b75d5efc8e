"""The warning that plain history misses today's volatility."""

import numpy as np

from jaxrisk.core.scenarios.gjr_garch import FEWEST_MOVES
from jaxrisk.core.scenarios.volatility_filter import USUAL_DECAY
from jaxrisk.engine.full_revaluation import Revaluation
from jaxrisk.engine.model import Model
from jaxrisk.notes import WarningNote

_MOST_RATIO = 1.6
_LEAST_RATIO = 0.5


def volatility_notes(model: Model, revaluation: Revaluation) -> list[str]:
    """Over several days, the daily P&L is taken to first order."""
    generator = model.run.generator
    if not generator.replays or model.scenarios.weights is not None or len(revaluation.pnl) < FEWEST_MOVES:
        return []
    daily = revaluation.pnl if generator.horizon == 1 else model.returns @ revaluation.gradients.exposure
    if daily.std() <= 1e-12 * np.abs(revaluation.values).sum():
        return []
    squares = (daily - daily.mean()) ** 2
    recent = np.average(squares, weights=USUAL_DECAY ** np.arange(len(daily))[::-1])
    ratio = np.sqrt(recent / squares.mean())
    if _LEAST_RATIO <= ratio <= _MOST_RATIO:
        return []
    error = "understate" if ratio > 1 else "overstate"
    text = (
        f"The book's volatility of the last weeks is {ratio:.1f} times the window's, so plain history may {error} "
        "today's risk. Compare --method garch."
    )
    return [WarningNote(text)]
