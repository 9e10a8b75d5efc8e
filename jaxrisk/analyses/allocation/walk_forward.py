"""A walk-forward test: the mandate is solved again and again on a rolling window, and then held out of sample."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.rebalancing import Ledger, rebalanced
from jaxrisk.analyses.allocation.solver_choice import solve
from jaxrisk.analyses.allocation.table_returns import TableSource
from jaxrisk.analyses.allocation.trading_costs import cost_rates
from jaxrisk.analyses.allocation.walk_forward_result import WalkForward
from jaxrisk.analyses.allocation.weight_limits import distance_from
from jaxrisk.core.allocation.drawdowns import drawdowns
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.core.measures.var_es import expected_shortfall
from jaxrisk.errors import InputError, counted
from jaxrisk.notes import WarningNote
from jaxrisk.progress import Advance, step
from jaxrisk.solvers.solution import LOCAL, OPTIMAL

_FAILED = "failed"
_DAYS_A_YEAR = 365.25


def refit_rows(formulation: Formulation) -> range:
    """The first row that each refit is held for. Raises unless the mandate can be walked forward."""
    mandate = formulation.mandate
    place = formulation.place
    source = formulation.objective_source
    if not isinstance(source, TableSource) or len(formulation.sources) > 1:
        raise InputError(
            f"{place}: walk_forward needs the returns that the assets really had, as its only scenarios. "
            "Give one table of returns."
        )
    count = len(source.labels)
    if mandate.walk_forward > count - 2:
        raise InputError(
            f"{place}: walk_forward is {mandate.walk_forward:,}, which leaves under two of the {count:,} rows to test "
            "on. Shorten it, or give a longer history."
        )
    return range(mandate.walk_forward, count, mandate.rebalance)


def walk_forward(formulation: Formulation, starts: range) -> WalkForward:
    mandate = formulation.mandate
    source = formulation.objective_source
    assert isinstance(source, TableSource)
    returns = formulation.criterion(formulation.objective).returns
    assets = formulation.assets
    rates = cost_rates(mandate, assets, formulation.place)
    held = np.zeros(len(assets)) if formulation.current is None else formulation.current
    with step("Walking forward", len(starts)) as advance:
        refits = _Refits(formulation, advance)
        chosen = rebalanced(returns, starts, refits.weights, held, rates)
    budget = np.clip(1, mandate.least_budget, mandate.most_budget)
    equal = rebalanced(returns, starts, lambda *_: np.full(len(assets), budget / len(assets)), held, rates)

    ledgers = {"mandate": chosen, "equal_weights": equal}
    earned = pd.DataFrame({name: ledger.returns for name, ledger in ledgers.items()}, source.labels[starts.start :])
    _refuse_ruin(earned, formulation.place)
    summary = {name: _summary(formulation, ledger, source.dates) for name, ledger in ledgers.items()}
    leads = chosen.returns - equal.returns
    refit_labels = source.labels[list(starts)]
    trades = {"status": refits.statuses, "turnover": chosen.turnover, "cost": chosen.costs}
    return WalkForward(
        window=starts.start,
        rebalance=starts.step,
        summary=pd.DataFrame.from_dict(summary, orient="index").rename_axis("strategy"),
        lead=float(leads.mean()),
        lead_se=float(leads.std(ddof=1) / np.sqrt(len(leads))),
        returns=earned,
        refits=pd.DataFrame(trades, refit_labels),
        weights=pd.DataFrame(chosen.weights, refit_labels, assets),
        notes=_notes(formulation, refits, rates),
    )


class _Refits:
    """Solves the mandate on the window before a row. Where that finds no portfolio, nothing is traded."""

    def __init__(self, formulation: Formulation, advance: Advance) -> None:
        self._formulation = formulation
        self._advance = advance
        self._problem = formulation.problem()
        rows = enumerate(formulation.rows)
        self._on_scenarios = {n: formulation.criterion(row.measure) for n, row in rows if row.measure is not None}
        self._hints: tuple[np.ndarray, ...] = ()
        self.statuses: list[str] = []
        self.failures: list[str] = []

    def weights(self, start: int, held: np.ndarray) -> np.ndarray:
        self._advance()
        try:
            solution = solve(self._formulation, self._problem_before(start, held), self._hints, effort=0.3)
        except InputError as error:
            self.statuses.append(_FAILED)
            self.failures.append(str(error))
            return held
        self.statuses.append(solution.status)
        if not solution.is_feasible:
            return held
        self._hints = (solution.weights,)
        return solution.weights

    def _problem_before(self, start: int, held: np.ndarray) -> Problem:
        window = slice(start - self._formulation.mandate.walk_forward, start)
        criteria = {n: _on_window(criterion, window, held) for n, criterion in self._on_scenarios.items()}
        for n in np.flatnonzero(self._formulation.mask(["max_turnover"])):
            criteria[int(n)] = distance_from(held)
        return self._problem.with_criteria(criteria)


def _on_window(criterion: Criterion, window: slice, held: np.ndarray) -> Criterion:
    benchmark = criterion.benchmark[window] if np.ndim(criterion.benchmark) else criterion.benchmark
    costs = None if criterion.costs is None else criterion.costs._replace(start=held)
    on_window = replace(criterion, returns=criterion.returns[window], probabilities=None)
    return replace(on_window, benchmark=benchmark, costs=costs).reduced()


def _summary(formulation: Formulation, ledger: Ledger, dates: pd.DatetimeIndex | None) -> dict[str, float]:
    mandate = formulation.mandate
    returns = ledger.returns
    values = np.cumprod(np.append(1, 1 + returns))
    volatility = returns.std()
    years = np.nan
    if dates is not None:
        years = (dates[-1] - dates[-1 - len(returns)]) / pd.Timedelta(days=_DAYS_A_YEAR)
    figures = {
        "total_return": values[-1] - 1,
        "annual_return": values[-1] ** (1 / years) - 1 if years > 0.5 else np.nan,
        "annual_volatility": volatility * np.sqrt(len(returns) / years),
        "mean": returns.mean(),
        "volatility": volatility,
        "ratio": (returns.mean() - mandate.risk_free) / volatility if volatility > 0 else np.nan,
        "es": expected_shortfall(returns, mandate.confidence),
        "cdar": expected_shortfall(-drawdowns(returns), mandate.confidence),
        "greatest_fall": (1 - values / np.maximum.accumulate(values)).max(),
        "turnover": ledger.turnover[1:].mean() if len(ledger.turnover) > 1 else np.nan,
        "costs": ledger.costs.sum(),
    }
    if mandate.reference is not None:
        (measure,) = formulation.measures(mandate.unbounded_limit("tracking_error"))
        figures["tracking_error"] = (returns - formulation.criterion(measure).benchmark[-len(returns) :]).std()
    return figures


def _refuse_ruin(returns: pd.DataFrame, place: str) -> None:
    ruined = returns.index[returns.isna().any(axis=1)]
    if len(ruined):
        raise InputError(
            f"{place}: in the walk-forward test, a portfolio bought for {returns.index.name} {ruined.astype(str)[0]} "
            "loses everything. Check the returns' unit, or allow less leverage."
        )


def _notes(formulation: Formulation, refits: _Refits, rates: np.ndarray) -> list[str]:
    mandate = formulation.mandate
    start = "cash" if formulation.current is None else "the current weights"
    notes = [
        f"The walk-forward test starts from {start}, and its weights drift between refits. Cash earns nothing. The "
        f"chosen portfolio is fitted to all rows, and each refit to {mandate.walk_forward:,}."
    ]
    if not rates.any():
        notes.append("The walk-forward test trades for free. For costs, set trading_cost.")
    if mandate.walk_forward <= len(rates):
        notes.append(WarningNote("Each refit has no more rows than assets, so its weights fit noise."))
    counts = Counter(refits.statuses)
    unsolved = len(refits.statuses) - counts[OPTIMAL] - counts[LOCAL]
    if unsolved:
        cause = refits.failures[0] if refits.failures else "The limits could not be met on their windows."
        notes.append(
            WarningNote(
                f"{unsolved:,} of {counted(len(refits.statuses), 'refit')} found no portfolio, and kept what was held, "
                f"which may break the limits. {cause}"
            )
        )
    if counts[LOCAL]:
        notes.append(f"The weights of {counted(counts[LOCAL], 'refit')} are local solutions, and not proven optimal.")
    return notes
