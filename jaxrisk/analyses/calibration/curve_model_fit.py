"""The labelled fit of a model of the whole curve."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from jaxrisk.engine.run_record import records
from jaxrisk.notebook_tables import ShownAsTables


@dataclass(frozen=True, repr=False)
class CurveModelFit(ShownAsTables):
    """How a sum of Vasicek factors fits a panel of zero yields. Rates are decimals, and times are years.

    Attributes:
        factors: slowest first, the `a`, `sigma`, `level` and `risk_premium`, with their standard errors (`_se`).
            Only the sum of the levels is identified, so the first factor has it, and the others have 0 with no error.
        status: "converged"; "not identified" if the likelihood is flat in some direction; or "not converged".
            Only the first has standard errors.
        log_likelihood: of the yields as decimals.
        errors: by yield, its `noise` with its standard error; the `mean`, root mean square (`rms`), `largest` and
            `autocorrelation` of its fitting errors; the count of its `dates`; its zero rate `today`, and what the
            factors alone make of that (`fitted_today`).
        filtered: by date, each factor's expected value given the yields until then. They sum to the short rate.
        fitted: by date, the zero yields at those values.
        comparison: by the number of factors, the `log_likelihood`, the count of `parameters`, `aic`, `bic`, and how
            many of the search's starts reached that likelihood (`starts_at_best`).
        notes: those of the calibration's notes that are about this fit.
    """

    factors: pd.DataFrame
    status: str
    log_likelihood: float
    errors: pd.DataFrame
    filtered: pd.DataFrame
    fitted: pd.DataFrame
    comparison: pd.DataFrame
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        """What result.json holds under `curve_model`."""
        return {
            "factors": records(self.factors),
            "status": self.status,
            "converged": self.status == "converged",
            "log_likelihood": self.log_likelihood,
            "errors": records(self.errors),
            "comparison": records(self.comparison),
            "filtered": records(self.filtered),
        }

    def __repr__(self) -> str:
        return f"CurveModelFit({self.status},\n{self.factors[['a', 'sigma', 'level', 'risk_premium']]}\n)"
