"""Given portfolios against a mandate: which pass, and which limit each other one fails."""

import os
from collections.abc import Mapping
from typing import TypeAlias, Unpack

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.idle_mandate_keys import refuse_idle_in_screening, screening_notes
from jaxrisk.analyses.allocation.limit_checks import (
    LimitChecks,
    broken_bounds,
    check_limits,
    check_limits_on_fresh_draws,
)
from jaxrisk.analyses.allocation.mandate import refuse_unknown_assets
from jaxrisk.analyses.allocation.mandate_keywords import ScreenKeywords
from jaxrisk.analyses.allocation.mandate_reader import MandateInput, read_mandate
from jaxrisk.analyses.allocation.portfolio_figures import objective_description
from jaxrisk.analyses.allocation.problem_formulation import Formulation
from jaxrisk.analyses.allocation.problem_rows import LABELS
from jaxrisk.analyses.allocation.screen_result import ScreenResult
from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.returns_matrix import Matrix, open_matrix
from jaxrisk.keywords import with_keywords

PortfoliosInput: TypeAlias = "pd.DataFrame | np.ndarray | str | os.PathLike[str] | Mapping[str, Mapping[str, float]]"


@with_keywords(ScreenKeywords)
def screen(mandate: MandateInput, portfolios: PortfoliosInput, **settings: Unpack[ScreenKeywords]) -> ScreenResult:
    """Check portfolios against every limit of a mandate. Without an objective, the best has the most return.

    The keywords are the keys of a mandate, and those that are given replace the mandate's.

    Args:
        mandate: a TOML file or a dict; or just a table of returns, as a DataFrame or a file.
        portfolios: a DataFrame or a file with a row for each portfolio and a column for each asset, or a dict of
            weights by portfolio and then by asset. A weight that is left out is 0.
        **settings

    Returns:
        A `ScreenResult`. Its values are shares of a portfolio's value, and VaR and ES are positive for a loss.

    Example:
        With four scenarios, the ES at 75% is the worst loss: 4% for A alone, and 1% for an even mix.

        >>> returns = pd.DataFrame({"A": [-0.04, 0.02, 0.01, 0.04], "B": [0.02, -0.02, 0.01, 0.01]})
        >>> portfolios = {"all A": {"A": 1.0}, "even": {"A": 0.5, "B": 0.5}}
        >>> result = jaxrisk.screen(returns, portfolios, max_es=0.02, confidence=0.75)
        >>> result.checks["value"].round(6).to_dict()
        {'all A': 0.04, 'even': 0.01}
        >>> result.portfolios["fails"].to_dict(), result.best
        ({'all A': ['max_es'], 'even': []}, 'even')
    """
    document = read_mandate(mandate, settings)
    refuse_idle_in_screening(document.mandate, settings, document.place)
    formulation = Formulation(document)
    matrix = _read_portfolios(portfolios, formulation)
    weights = matrix.frame.reindex(columns=formulation.assets).fillna(0.0).rename_axis("portfolio")

    checks = check_limits(formulation, weights.to_numpy())
    fresh_checks = check_limits_on_fresh_draws(formulation, weights.to_numpy())
    verdicts = _verdicts(formulation, weights, checks, fresh_checks)
    return ScreenResult(
        portfolios=verdicts,
        checks=_check_table(formulation, weights.index, checks, fresh_checks),
        weights=weights,
        objective=objective_description(formulation),
        best=_best_passing(verdicts, formulation.problem().objective_sign),
        synthetic=formulation.synthetic,
        notes=[*formulation.notes, *screening_notes(formulation.mandate), *matrix.notes],
        record=formulation.record([matrix.input]),
        input_files=[*formulation.input_files, matrix.input],
    )


def _read_portfolios(portfolios: PortfoliosInput, formulation: Formulation) -> Matrix:
    """Portfolios without names are numbered from 1."""
    if isinstance(portfolios, Mapping):
        if not all(isinstance(weights, (Mapping, pd.Series)) for weights in portfolios.values()):
            raise InputError('portfolios must name each one, as in {"mine": {"A": 0.6, "B": 0.4}}.')
        by_name = {name: dict(weights) for name, weights in portfolios.items()}
        portfolios = pd.DataFrame.from_dict(by_name, orient="index")
    dialect = Dialect(formulation.mandate.date_order, formulation.mandate.decimal)
    matrix = open_matrix(portfolios, "portfolios", dialect, dated=False)
    frame = matrix.frame
    refuse_unknown_assets(frame.columns, formulation.assets, f"{matrix.input.name}, whose columns are assets")
    names = frame.index + 1 if isinstance(frame.index, pd.RangeIndex) else frame.index
    frame.index = names.astype(str)
    repeats = np.flatnonzero(frame.index.duplicated())
    if len(repeats):
        row = repeats[0]
        raise InputError(f'{matrix.place(row)}: the name "{frame.index[row]}" is used twice. Give each its own.')
    return matrix


def _verdicts(
    formulation: Formulation, weights: pd.DataFrame, checks: LimitChecks, fresh_checks: LimitChecks | None
) -> pd.DataFrame:
    broken = [broken_bounds(formulation, portfolio) for portfolio in weights.to_numpy()]
    fails = []
    for bounds, met in zip(broken, checks.met, strict=True):
        limits = [formulation.rows[n].name for n in np.flatnonzero(~met)]
        fails.append(list(dict.fromkeys(bounds + limits)))
    passes = np.array([not names for names in fails])
    problem = formulation.problem()
    objective = problem.objective_sign * problem.objective_at(checks.values)
    table = pd.DataFrame({"passes": passes, "fails": fails, "objective": objective}, weights.index)
    if fresh_checks is not None:
        within_bounds = np.array([not names for names in broken])
        table["passes_fresh"] = fresh_checks.met.all(axis=1) & within_bounds
    return table


def _check_table(
    formulation: Formulation, portfolios: pd.Index, checks: LimitChecks, fresh_checks: LimitChecks | None
) -> pd.DataFrame:
    """A row for each portfolio, limit and horizon. The objective's rows, which have no bound, are left out."""
    bounded = [n for n, row in enumerate(formulation.rows) if np.isfinite(row.bound)]
    limits = [formulation.rows[n] for n in bounded]
    signs = np.array([limit.sign for limit in limits])
    stated = [limit.stated() for limit in limits]
    table = pd.DataFrame(stated * len(portfolios), portfolios.repeat(len(limits)), ["limit", *LABELS, "side", "bound"])
    table["value"] = (signs * checks.values[:, bounded]).ravel() + 0.0  # the sum turns -0.0 into 0.0
    table["passes"] = checks.met[:, bounded].ravel()
    table["fresh"] = np.nan if fresh_checks is None else (signs * fresh_checks.values[:, bounded]).ravel()
    return table


def _best_passing(verdicts: pd.DataFrame, objective_sign: int) -> str | None:
    passes = verdicts["passes"].to_numpy()
    if not passes.any():
        return None
    objective = np.nan_to_num(objective_sign * verdicts["objective"].to_numpy()[passes], nan=np.inf)
    return str(verdicts.index[passes][objective.argmin()])
