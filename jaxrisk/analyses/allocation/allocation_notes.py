"""Notes on how far a chosen portfolio can be trusted."""

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.idle_mandate_keys import optimizing_notes
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.notes import WarningNote
from jaxrisk.solvers.solution import LOCAL, Solution


def allocation_notes(
    formulation: Formulation, solution: Solution, figures: pd.DataFrame, limits: pd.DataFrame
) -> list[str]:
    mandate = formulation.mandate
    notes = optimizing_notes(mandate)
    if mandate.limits_holdings and not mandate.has_parity:
        notes.append("Shadow prices hold while the same assets are held.")
    if solution.status == LOCAL:
        notes.append(_local_solution_note(solution, exact=mandate.exact or mandate.limits_holdings))
    if any(source.simulates for source in formulation.sources.values()):
        notes += _missed_limit_notes(limits)
    for row in formulation.rows:
        if np.isfinite(row.bound):
            notes += _thin_tail_notes(f'"{row.name}"', row.criterion)
    notes += _thin_tail_notes("The objective", formulation.rows[0].criterion)
    notes += _few_scenarios_notes(formulation)
    notes += _cash_in_ratio_notes(formulation, solution.weights)
    notes += _uncertain_mean_notes(formulation, figures, limits)
    return list(dict.fromkeys(notes))


def _local_solution_note(solution: Solution, *, exact: bool) -> str:
    how = "The integer programme was not solved to the end" if exact else "A search found these weights"
    return (
        f"{how}. They meet every limit, but better ones may exist: by at most {solution.gap:.3g} in the objective. "
        "Shadow prices are estimates."
    )


def _missed_limit_notes(limits: pd.DataFrame) -> list[str]:
    """One for each limit that fresh scenarios break, at the horizon where they break it most."""
    signs = np.where(limits["side"] == "max", 1, -1)
    missed_by = (limits["fresh"] - limits["bound"]).astype(float) * signs
    in_standard_errors = missed_by / limits["fresh_se"].astype(float)
    worst_misses = in_standard_errors[missed_by > 0].groupby(level=0, sort=False).max()
    return [
        f'On fresh scenarios "{name}" is missed, by {errors:.1f} standard errors. A limit that binds is missed '
        "about half the time; for a margin, tighten it by two standard errors or draw more scenarios."
        for name, errors in worst_misses.items()
    ]


def _thin_tail_notes(name: str, criterion: Criterion) -> list[str]:
    if criterion.measure not in ("es", "var", "cdar"):
        return []
    tail_scenarios = (1 - criterion.confidence) / (criterion.chances() ** 2).sum()
    assets = criterion.returns.shape[1]
    if tail_scenarios >= assets - 1e-9:
        return []
    text = (
        f"{name}: its tail has fewer scenarios ({tail_scenarios:.3g}) than there are assets. "
        "The weights fit those few, and understate the risk."
    )
    return [WarningNote(text)]


def _few_scenarios_notes(formulation: Formulation) -> list[str]:
    """A covariance from so few scenarios is singular, so some mix of the assets seems to have no risk."""
    for row in formulation.rows:
        if row.measure is not None and row.criterion.measure == "volatility":
            scenarios = 1 / (formulation.criterion(row.measure).chances() ** 2).sum()
            if scenarios < len(formulation.assets) + 0.5:
                text = f"There are no more scenarios ({scenarios:.3g}) than assets, so the weights understate the"
                return [WarningNote(f"{text} {row.measure.describe()}.")]
    return []


def _cash_in_ratio_notes(formulation: Formulation, weights: np.ndarray) -> list[str]:
    mandate = formulation.mandate
    if mandate.maximize != "ratio" or mandate.ratio_risk == "tracking_error":
        return []
    returns = formulation.criterion(formulation.objective).returns
    suspects = np.flatnonzero((weights != 0) & np.isclose(returns[0], mandate.risk_free, rtol=1e-6, atol=0))
    return [
        WarningNote(f"{formulation.assets[n]} earns just risk_free, so more or less of it may give the same ratio.")
        for n in suspects
        if np.ptp(returns[:, n]) == 0
    ]


def _uncertain_mean_notes(formulation: Formulation, figures: pd.DataFrame, limits: pd.DataFrame) -> list[str]:
    """Simulated scenarios need none, as their figures are also shown on fresh draws."""
    floor_binds = "return" in limits["measure"].to_numpy()[limits["binds"].to_numpy()]
    relies_on_mean = formulation.mandate.maximize or floor_binds
    mean = figures.loc["return", "value"]
    error = figures.loc["return", "se"]
    is_uncertain = abs(mean) < 4 * error
    if formulation.objective_source.simulates or not (relies_on_mean and is_uncertain):
        return []
    return [
        f"The expected return of {mean:.3g} has a standard error of {error:.2g}. Weights that chase a mean "
        "so uncertain fit these scenarios better than they will fit the future."
    ]
