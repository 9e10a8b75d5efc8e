"""The best portfolio within a mandate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.frontiers import frontier_points, grid_points, sweep
from jaxrisk.analyses.allocation.idle_mandate_keys import optimizing_notes
from jaxrisk.analyses.allocation.mandate import MandateInput, read_mandate
from jaxrisk.analyses.allocation.portfolio_figures import holding_figures, limit_figures, portfolio_figures
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.solver_choice import solve_or_explain
from jaxrisk.analyses.allocation.weight_limits import refuse_impossible_budget
from jaxrisk.core.allocation.convex_terms import LEAST_GROWTH
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.engine.run_record import records
from jaxrisk.errors import InfeasibleError, InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notes import HasNotes, WarningNote
from jaxrisk.solvers.shadow_prices import priced
from jaxrisk.solvers.solution import INFEASIBLE, LOCAL, NOT_FOUND, Answer

FORMAT, FORMAT_VERSION = "jaxrisk.optimize", 1
_POINTS, _SEARCHED_POINTS = 20, 6


@dataclass(frozen=True, repr=False)
class AllocationResult(HasNotes):
    """Returns, VaR and ES are shares of the portfolio's value, and VaR and ES are positive for a loss."""

    status: str
    """"optimal" if no portfolio is better, and "local" if a search found none better."""
    objective: str
    """"return", "es", "lpm1" or "lpm2"."""
    gap: float
    """How much better than this portfolio's the objective can at most be."""
    budget_price: float
    """What the objective gains for each unit by which a fixed budget grows."""
    holdings: pd.DataFrame
    """By asset: `weight`, its `min` and `max`, and the `shadow_price` of the one that it is on."""
    figures: pd.DataFrame
    """By measure, on the objective's scenarios: `value` and `se`, and if they are simulated `fresh` and `fresh_se`."""
    limits: pd.DataFrame
    """A row for each limit and horizon: `bound`, `value`, `use`, `binds`, `shadow_price`, `fresh`, `fresh_se`."""
    frontier: pd.DataFrame
    grid: pd.DataFrame
    """A row for each point, with the columns `bound` (by limit), `objective`, `status` and `weight` (by asset)."""
    scenarios: int
    synthetic: bool
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    @property
    def weights(self) -> pd.Series:
        return self.holdings["weight"]

    @property
    def expected_return(self) -> float:
        return float(self.figures.loc["return", "value"])

    @property
    def risk(self) -> float:
        """The measure that was minimised, or else ES."""
        return float(self.figures.loc["es" if self.objective == "return" else self.objective, "value"])

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        plain = {
            name: getattr(self, name)
            for name in ("status", "objective", "risk", "expected_return", "gap", "budget_price")
        }
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **records(pd.DataFrame([plain]), index=False)[0],
            "weights": self.weights.to_dict(),
            "scenarios": self.scenarios,
            "synthetic": self.synthetic,
            **{name: records(getattr(self, name)) for name in ("holdings", "figures", "limits")},
            **{name: _points(getattr(self, name)) for name in ("frontier", "grid")},
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        held = self.weights[self.weights != 0].to_string(header=False, max_rows=30)
        figures = f"risk={self.risk:.6g}, expected_return={self.expected_return:.6g}"
        return f"AllocationResult({self.status}, {figures},\n{held}\n)"


def optimize(mandate: MandateInput = None, **settings: Any) -> AllocationResult:
    """Choose weights, in double precision. Raises `InfeasibleError` if the limits cannot be met.

    Args:
        mandate: a TOML file or a dict; or a table of returns, as a DataFrame or a file.
        settings: keys of a mandate, which replace its own. The most used are:
            minimize: "es", "lpm1" or "lpm2"; or maximize: "return".
            confidence, benchmark: of ES and VaR (0.95), and of lower partial moments (0).
            min_return, max_es, max_var, max_lpm0, max_lpm1, max_lpm2, max_turnover: limits.
            max_gross: the most that the absolute weights may add up to.
            min_weight, max_weight, budget: by default long only and fully invested.
            frontier: the number of its points, or True for a usual number.
            exact: solve limits on VaR and probabilities by integer programming.
    """
    usual = settings.get("frontier") is True
    mandated = read_mandate(mandate, {key: value for key, value in settings.items() if key != "frontier" or not usual})
    chosen = mandated.mandate
    if not (chosen.minimize or chosen.maximize):
        raise InputError(
            f'{mandated.place}: it has no objective. Give minimize ("es", "lpm1" or "lpm2") or maximize ("return").'
        )
    form = Formulation(mandated, spare=bool(chosen.frontier or (usual and chosen.frontier is None)))
    refuse_impossible_budget(chosen, form.lower, form.upper)
    problem, points = form.problem(), grid_points(form)
    answer, binds = priced(problem, solve_or_explain(form))
    _refuse_ruin(form, answer.weights)

    count = usual * (_POINTS if problem.is_convex else _SEARCHED_POINTS) if chosen.frontier is None else chosen.frontier
    along, end = frontier_points(form, answer, count) if count else (pd.DataFrame(), answer.weights)
    figures, limits = portfolio_figures(form, answer.weights), limit_figures(form, answer, binds)
    return AllocationResult(
        status=answer.status,
        objective=chosen.minimize or "return",
        gap=answer.gap,
        budget_price=np.nan if np.isnan(problem.budget) else answer.budget_price,
        holdings=holding_figures(form, answer),
        figures=figures,
        limits=limits,
        frontier=sweep(form, along, (end, answer.weights)),
        grid=sweep(form, points, (answer.weights,)),
        scenarios=len(form.criterion(form.aim).returns),
        synthetic=form.synthetic,
        notes=form.notes + _notes(form, answer, figures, limits),
        record=form.record(),
        input_files=form.inputs,
    )


def _refuse_ruin(form: Formulation, weights: np.ndarray) -> None:
    for criterion in (row.criterion for row in form.rows if row.criterion.log_years is not None):
        if (criterion.returns @ weights < LEAST_GROWTH - 1)[criterion.chances() > 0].any():
            raise InputError(
                f"{form.place}: the best portfolio loses all but a millionth in some scenario, where its log return "
                "cannot be trusted. Check the returns' unit, allow less leverage, or use simple returns."
            )


def _notes(form: Formulation, answer: Answer, figures: pd.DataFrame, limits: pd.DataFrame) -> list[str]:
    notes = optimizing_notes(form.mandate)
    if answer.status == LOCAL:
        how = (
            "The integer programme was not solved to the end" if form.mandate.exact else "A search found these weights"
        )
        notes.append(
            f"{how}. They meet every limit, but better ones may exist: by at most {answer.gap:.3g} in the objective. "
            "Shadow prices are estimates."
        )
    over = (limits["fresh"] - limits["bound"]).astype(float) * np.where(limits["side"] == "max", 1, -1)
    for name, errors in (over / limits["fresh_se"].astype(float))[over > 0].groupby(level=0, sort=False).max().items():
        notes.append(
            f'On fresh scenarios "{name}" is missed, by {errors:.1f} standard errors. A limit that binds is missed '
            "about half the time; for a margin, tighten it by two standard errors or draw more scenarios."
        )
    for row in (row for row in form.rows if np.isfinite(row.bound)):
        notes += _thin_tail(f'"{row.name}"', row.criterion)
    notes += _thin_tail("The objective", form.rows[0].criterion)
    relies_on_mean = form.mandate.maximize or (limits["binds"] & (limits["measure"] == "return")).any()
    mean, error = figures.loc["return", ["value", "se"]]
    if relies_on_mean and form.main.horizon_unit != "y" and not form.main.simulated and abs(mean) < 4 * error:
        notes.append(
            f"The expected return of {mean:.3g} has a standard error of {error:.2g}. Weights that chase a mean "
            "so uncertain fit these scenarios better than they will fit the future."
        )
    return list(dict.fromkeys(notes))


def _thin_tail(name: str, criterion: Criterion) -> list[str]:
    size = (1 - criterion.confidence) / (criterion.chances() ** 2).sum()
    if criterion.measure not in ("es", "var") or size >= criterion.returns.shape[1] - 1e-9:
        return []
    text = (
        f"{name}: its tail has fewer scenarios ({size:.3g}) than there are assets. "
        "The weights fit those few, and understate the risk."
    )
    return [WarningNote(text)]


def _points(table: pd.DataFrame) -> list[dict[str, Any]]:
    if table.empty:
        return []
    plain = records(pd.DataFrame({name: table[name] for name in ("status", "objective")}), index=False)
    nested = zip(*(records(table[name], index=False) for name in ("bound", "weight")), plain, strict=True)
    return [{"bounds": bounds, **own, "weights": weights} for bounds, weights, own in nested]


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
