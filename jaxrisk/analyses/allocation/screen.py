"""Given portfolios against a mandate: which pass, and which limit each other one fails."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
import pandas as pd
from jax import Array

from jaxrisk.analyses.allocation.idle_mandate_keys import refuse_idle_in_screening, screening_notes
from jaxrisk.analyses.allocation.mandate import MandateInput, read_mandate
from jaxrisk.analyses.allocation.portfolio_figures import LABELS, is_ruined
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.weight_limits import refuse_unknown
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem, stack_alike
from jaxrisk.engine.run_record import records
from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.returns_matrix import Matrix, open_matrix
from jaxrisk.notes import HasNotes
from jaxrisk.solvers.solution import breaches

FORMAT_VERSION = 1
_CELLS_AT_ONCE, _ROUNDED = 4_000_000, 1e-6


@dataclass(frozen=True, repr=False)
class ScreenResult(HasNotes):
    portfolios: pd.DataFrame
    """By portfolio: whether it `passes`, what it `fails`, and its `objective`; `passes_fresh` if simulated."""
    checks: pd.DataFrame
    """A row for each portfolio, limit and horizon: `bound`, `value`, `passes`, and `fresh` if simulated."""
    weights: pd.DataFrame
    objective: str
    """In words."""
    best: str | None
    """The portfolio with the best objective among those that pass."""
    synthetic: bool
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        rows = zip(records(self.portfolios), self.weights.to_dict("records"), strict=True)
        return {
            "format": "jaxrisk.screen",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("objective", "best", "synthetic")},
            "portfolios": [row | {"weights": weights} for row, weights in rows],
            "checks": records(self.checks),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"ScreenResult(best={self.best!r},\n{self.portfolios}\n)"


def screen(mandate: MandateInput, portfolios: Any, **settings: Any) -> ScreenResult:
    """Check portfolios against every limit of a mandate. Without an objective, the best has the most return.

    Args:
        mandate, settings: as for `optimize`.
        portfolios: a DataFrame or a file with a row of weights for each, or a dict of dicts by name.
    """
    mandated = read_mandate(mandate, settings)
    refuse_idle_in_screening(mandated.mandate, settings, mandated.place)
    form = Formulation(mandated)
    matrix = _read(portfolios, form)
    table = matrix.frame.reindex(columns=form.assets).fillna(0.0).rename_axis("portfolio")
    weights, problem = table.to_numpy(), form.problem()
    simulated = {n: each for n, each in form.of_rows.items() if form.sources[each.source].simulated}
    others = tuple(
        form.criterion(simulated[n], True).reduced() if n in simulated else each
        for n, each in enumerate(problem.criteria)
    )
    of_weights = [n not in form.of_rows for n in range(len(form.rows))]
    problem = problem._replace(bounds=problem.bounds + _ROUNDED * len(form.assets) * np.array(of_weights))
    values = _values(problem.criteria, weights)
    fresh = _values(others, weights) if simulated else values
    met = _met(problem, weights, values)

    plain = [_plain_failures(form, row) for row in weights]
    fails = [
        list(dict.fromkeys([*own, *(form.rows[n].name for n in np.flatnonzero(~row))]))
        for own, row in zip(plain, met, strict=True)
    ]
    logs = [(n, each) for n, each in enumerate(problem.criteria) if each.log_years is not None]
    for n, each in logs:  # a total loss has no log return, and has failed any limit on one
        values[[is_ruined(each, row) for row in weights], n] = np.nan
    passes, signs = np.array([not each for each in fails]), np.array([row.sign for row in form.rows])
    summary = pd.DataFrame(
        {"passes": passes, "fails": fails, "objective": problem.criteria[0].sign * values[:, 0]}, table.index
    )
    if simulated:
        summary["passes_fresh"] = _met(problem, weights, fresh).all(axis=1) & np.array([not each for each in plain])
    limits = [row.stated() for row in form.rows[1:]]
    checks = pd.DataFrame(limits * len(table), table.index.repeat(len(limits)), ["limit", *LABELS, "side", "bound"])
    fresh = np.where(np.isin(np.arange(len(signs)), list(simulated)), fresh, np.nan)
    checks = checks.assign(
        value=(signs * values)[:, 1:].ravel() + 0.0, passes=met[:, 1:].ravel(), fresh=(signs * fresh)[:, 1:].ravel()
    )
    return ScreenResult(
        portfolios=summary,
        checks=checks,
        weights=table,
        objective=form.aim.describe(),
        best=str(table.index[passes][np.nan_to_num(values[passes, 0], nan=np.inf).argmin()]) if passes.any() else None,
        synthetic=form.synthetic,
        notes=[*form.notes, *screening_notes(form.mandate), *matrix.notes],
        record=form.record([matrix.input]),
        input_files=[*form.inputs, matrix.input],
    )


def _read(portfolios: Any, form: Formulation) -> Matrix:
    if isinstance(portfolios, Mapping):
        if not all(isinstance(each, (Mapping, pd.Series)) for each in portfolios.values()):
            raise InputError('portfolios must name each one, as in {"mine": {"A": 0.6, "B": 0.4}}.')
        portfolios = pd.DataFrame.from_dict(
            {name: dict(weights) for name, weights in portfolios.items()}, orient="index"
        )
    matrix = open_matrix(portfolios, "portfolios", Dialect(form.mandate.date_order, form.mandate.decimal), dated=False)
    frame = matrix.frame
    refuse_unknown(frame.columns, form.assets, f"{matrix.input.name}, whose columns are assets")
    frame.index = (frame.index + 1 if isinstance(frame.index, pd.RangeIndex) else frame.index).astype(str)
    for row in np.flatnonzero(frame.index.duplicated())[:1]:
        raise InputError(f'{matrix.place(row)}: the name "{frame.index[row]}" is used twice. Give each its own.')
    return matrix


def _met(problem: Problem, weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(portfolios, criteria)"""
    return np.array([breaches(problem, *row) == 0 for row in zip(weights, values, strict=True)])


def _values(criteria: tuple[Criterion, ...], weights: np.ndarray) -> np.ndarray:
    with jax.enable_x64(True):
        return np.array(_signed_values(criteria, weights))


@jax.jit
def _signed_values(criteria: tuple[Criterion, ...], portfolios: Array) -> Array:
    """(portfolios, criteria)"""
    stacks, order = stack_alike(criteria)

    def of(weights: Array) -> Array:
        return jax.numpy.concatenate(
            [each.sign * jax.vmap(Criterion.value, (0, None))(each, weights) for each in stacks]
        )

    size = max(_CELLS_AT_ONCE // sum(len(each.returns) for each in criteria), 1)
    return jax.lax.map(of, portfolios, batch_size=size)[:, np.argsort(order)]


def _plain_failures(form: Formulation, weights: np.ndarray) -> list[str]:
    """Weights may be rounded to six decimals."""
    least, most = form.mandate.budget[0], form.mandate.budget[-1]
    failed = ["budget"] * int(least == most and abs(weights.sum() - least) > _ROUNDED * len(weights))
    for key, outside in (("min", form.lower - weights), ("max", weights - form.upper)):
        failed += [f"{key} weight of {form.assets[n]}" for n in np.flatnonzero(outside > _ROUNDED)]
    return failed
