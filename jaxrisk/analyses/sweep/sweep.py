"""A sweep: figures of a book or of an outlook over a grid of one or two inputs."""

from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from jaxrisk.analyses.sweep.sweep_grid import Axis, read_axes
from jaxrisk.analyses.sweep.sweep_keywords import SweepKeywords
from jaxrisk.analyses.sweep.sweep_result import SweepResult
from jaxrisk.keywords import defaults, refuse_unknown, with_keywords

if TYPE_CHECKING:
    from jaxrisk.book.position_files import PositionsInput
    from jaxrisk.economy.outlook_plan import PlanInput
    from jaxrisk.market.market_file import MarketInput


@with_keywords(SweepKeywords)
def sweep(
    subject: "PositionsInput | PlanInput", market: "MarketInput | None" = None, **settings: Unpack[SweepKeywords]
) -> SweepResult:
    """Figures over a grid of one or two inputs, with the same scenarios or draws at every point.

    A book's inputs are factors, curves, patterns or classes, which move as in a shock; and the settings `decay`,
    `horizon`, `window`, `confidence` and `degrees_of_freedom`. A plan's are `horizon`, parameters such as
    "sigma of 10Y", and forecasts such as "forecast of Crash". Of the other keywords, a plan takes `seed` alone.

    Args:
        subject: positions, as for `risk`; or without a market, an outlook's plan, as for `simulate`.
        market: as for `risk`.
        **settings

    Returns:
        A `SweepResult`.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 100.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> book = pd.DataFrame({"id": ["A"], "quantity": [10]})
        >>> jaxrisk.sweep(book, prices, over={"A": "-20%:20%:3"}).points["pnl"].round(6).to_dict()
        {-20.0: -200.0, 0.0: 0.0, 20.0: 200.0}
    """
    refuse_unknown(settings, defaults(SweepKeywords))
    given: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    axes = read_axes(given.pop("over", None))
    figures = given.pop("figures", ())
    # Each kind of subject needs many modules that the other does not.
    if market is None:
        from jaxrisk.analyses.sweep.plan_sweep import sweep_plan

        swept = sweep_plan(subject, axes, figures, given)
    else:
        from jaxrisk.analyses.sweep.book_sweep import sweep_book

        swept = sweep_book(subject, market, axes, figures, given)
    held = [axis.name for axis in axes if len(axis.numbers) == 1]
    over = {axis.name: ",".join(map(axis.text, axis.numbers)) for axis in axes}
    fixed = {name: value for name, value in swept.record["settings"].items() if name not in over}
    record = swept.record | {"settings": fixed | {"over": over}}
    notes = list(dict.fromkeys(swept.notes))
    return SweepResult(
        swept.points.droplevel(held), _inputs(axes, swept.bumps), swept.subject, notes, record, swept.input_files
    )


def _inputs(axes: list[Axis], bumps: dict[str, str]) -> pd.DataFrame:
    columns = {
        "unit": [axis.unit for axis in axes],
        "move": [bool(axis.unit) and not axis.is_level for axis in axes],
        "bump": [bumps.get(axis.name, "") for axis in axes],
        "held": [axis.numbers[0] if len(axis.numbers) == 1 else np.nan for axis in axes],
    }
    return pd.DataFrame(columns, pd.Index([axis.name for axis in axes], name="input"))
