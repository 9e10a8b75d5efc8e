"""The labelled result of choosing a portfolio."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.analyses.allocation.walk_forward_result import WalkForward
from jaxrisk.engine.calibration_error import Uncertainty
from jaxrisk.engine.run_record import records
from jaxrisk.errors import InfeasibleError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notebook_tables import ShownAsTables
from jaxrisk.solvers.solution import INFEASIBLE, NOT_FOUND

FORMAT = "jaxrisk.optimize"
FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class AllocationResult(ShownAsTables):
    """The best portfolio within a mandate.

    Returns, VaR and ES are shares of the portfolio's value, and VaR and ES are positive for a loss. A shadow price is
    what the objective gains for each unit by which a bound is loosened.

    Attributes:
        status: "optimal" if no portfolio is better, and "local" if a search found none better.
        objective: the measure that was optimised: "return", "ratio", or the risk that `minimize` names.
        gap: how much better than this portfolio's the objective can at most be; NaN under risk parity.
        budget_price: what the objective gains for each unit by which a fixed budget grows; NaN for a range.
        holdings: by asset, the `weight`, its `min` and `max`, and the `shadow_price` of the bound that it is on.
            Where they are known, also the `current` weight, and a book's new `quantity` and the `trade` to reach it.
            Under risk parity, each asset's `risk_budget` and the `risk_share` that it has.
        figures: by measure, on the objective's scenarios, the `value` and its standard error `se`. If the scenarios
            are simulated, `fresh` and `fresh_se` are the same on other draws.
        limits: for each limit and horizon, its `bound`, `value`, `use` (the value over a cap, or a floor over the
            value), whether it `binds`, its `shadow_price`, and `fresh` and `fresh_se` as in `figures`.
        frontier: a row for each point of the efficient frontier, with the columns `bound` (by limit), `objective`,
            `status` and `weight` (by asset). It is empty unless it was asked for. For a ratio, `objective` is its risk.
        grid: the same for each combination of the bounds in the mandate's grid. An infeasible point has NaN weights.
        scenarios: the number of the objective's scenarios.
        synthetic: whether some source of scenarios says that it is generated data.
        notes: every assumption, and every reason to doubt the weights. `warnings` are those that may change a figure.
        record: the hashes of the inputs, the settings and the versions.
        input_files: the files that were read, which a report never overwrites.
        risk_measure: the measure of `risk`: what was minimised or shared out, or a ratio's risk, or else "es".
        trading_cost: what the trades to these weights cost in all, as a share of the portfolio's value.
        walk_forward: the test out of sample, with its `summary`, `returns`, `refits` and `weights`; or None.
        uncertainty: if asked for, the standard error that each weight inherits from the estimates of the plan's model,
            in its `figures`, and each parameter's share of that, in its `shares`.
    """

    status: str
    objective: str
    gap: float
    budget_price: float
    holdings: pd.DataFrame
    figures: pd.DataFrame
    limits: pd.DataFrame
    frontier: pd.DataFrame
    grid: pd.DataFrame
    scenarios: int
    synthetic: bool
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)
    risk_measure: str = "es"
    trading_cost: float = 0.0
    walk_forward: WalkForward | None = None
    uncertainty: Uncertainty | None = None

    @property
    def weights(self) -> pd.Series:
        return self.holdings["weight"]

    @property
    def expected_return(self) -> float:
        return float(self.figures.loc["return", "value"])

    @property
    def risk(self) -> float:
        """The value of `risk_measure`."""
        return float(self.figures.loc[self.risk_measure, "value"])

    @property
    def ratio(self) -> float:
        """NaN unless it was maximised."""
        return float(self.figures["value"].get("ratio", float("nan")))

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        names = ("status", "objective", "risk", "expected_return", "gap", "budget_price")
        scalars = {name: getattr(self, name) for name in (*names, "risk_measure", "ratio", "trading_cost")}
        (plain_scalars,) = records(pd.DataFrame([scalars]), index=False)  # JSON has no NaN
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **plain_scalars,
            "weights": self.weights.to_dict(),
            "scenarios": self.scenarios,
            "synthetic": self.synthetic,
            "holdings": records(self.holdings),
            "figures": records(self.figures),
            "limits": records(self.limits),
            "frontier": _point_records(self.frontier),
            "grid": _point_records(self.grid),
            "walk_forward": None if self.walk_forward is None else self.walk_forward.to_dict(),
            "uncertainty": None if self.uncertainty is None else self.uncertainty.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        held = self.weights[self.weights != 0].to_string(header=False, max_rows=30)
        figures = f"risk={self.risk:.6g}, expected_return={self.expected_return:.6g}"
        return f"AllocationResult({self.status}, {figures},\n{held}\n)"


def _point_records(points: pd.DataFrame) -> list[dict[str, Any]]:
    if points.empty:
        return []
    all_bounds = records(points["bound"], index=False)
    outcomes = records(pd.DataFrame({"status": points["status"], "objective": points["objective"]}), index=False)
    all_weights = records(points["weight"], index=False)
    return [
        {"bounds": bounds, **outcome, "weights": weights}
        for bounds, outcome, weights in zip(all_bounds, outcomes, all_weights, strict=True)
    ]


def failure_dict(error: InfeasibleError) -> dict[str, Any]:
    """What `--json` prints in place of a result."""
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "status": INFEASIBLE if error.proven else NOT_FOUND,
        "weights": None,
        "risk": None,
        "message": str(error),
        "conflict": error.conflict,
    }
