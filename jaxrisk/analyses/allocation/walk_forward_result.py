"""The labelled result of a walk-forward test."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from jaxrisk.engine.run_record import records
from jaxrisk.notebook_tables import ShownAsTables


@dataclass(frozen=True, repr=False)
class WalkForward(ShownAsTables):
    """How the mandate would have done out of sample, beside equal weights. All returns are after trading costs.

    Attributes:
        window: the number of past rows that each refit uses.
        rebalance: the number of rows from one refit to the next.
        summary: for `mandate` and `equal_weights`: the `total_return`, and with dates the `annual_return` and
            `annual_volatility`; of one row's return, the `mean`, `volatility`, `ratio` (of the mean over `risk_free`
            to the volatility) and `es`, and with a reference the `tracking_error`; the `cdar`; the `greatest_fall` of
            the value from a peak; the mean `turnover` of the refits after the first; and the sum of all `costs`.
        lead: the mean by which the mandate's return exceeds that of equal weights, in one row.
        lead_se: its standard error, for independent rows.
        returns: by date, the return of `mandate` and of `equal_weights`.
        refits: by the first date that each is held, its `status`, `turnover` and `cost`. If the status is neither
            "optimal" nor "local", nothing was traded.
        weights: by that date and by asset, the weights after trading.
        notes: the test's assumptions, which the whole result's notes repeat.
    """

    window: int
    rebalance: int
    summary: pd.DataFrame
    lead: float
    lead_se: float
    returns: pd.DataFrame
    refits: pd.DataFrame
    weights: pd.DataFrame
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        refits = zip(records(self.refits), self.weights.to_dict("records"), strict=True)
        return {
            "window": self.window,
            "rebalance": self.rebalance,
            "summary": records(self.summary),
            "lead": self.lead,
            "lead_se": self.lead_se,
            "refits": [refit | {"weights": weights} for refit, weights in refits],
            "returns": records(self.returns),
        }

    def __repr__(self) -> str:
        return f"WalkForward({len(self.refits):,} refits,\n{self.summary.T}\n)"
