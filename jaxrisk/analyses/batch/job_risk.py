"""One job of a batch: its risk run, and what is kept of the result."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.batch.batch_jobs import Job, JobOutcome, MarketReader
from jaxrisk.analyses.batch.batch_plan import AT_VALUE, BatchPlan, PlannedRun
from jaxrisk.analyses.limits.limit import Figure
from jaxrisk.analyses.limits.limit_figures import LimitFigures
from jaxrisk.analyses.risk.risk import risk
from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.engine.idle_factors import IdleFactorError
from jaxrisk.errors import InfeasibleError, InputError
from jaxrisk.market.market_data import MarketData
from jaxrisk.notes import WarningNote

SUMMARY_TEXTS = ("as_of", "base", "method")
SUMMARY_FIGURES = ("confidence", "horizon", "scenarios", "value", "var", "es", "var_se", "es_se", "mean", "volatility")
_RESULT_TABLES = ("positions", "classes", "sensitivities")
JOB_TABLES = (*_RESULT_TABLES, "notes")


def run_job(job: Job, plan: BatchPlan, markets: MarketReader) -> JobOutcome:
    options = {name: value for name, value in job.run.options.items() if name not in job.run.idle_options}
    options |= {name: plan.folder / file for name, file in job.path_options.items()}
    try:
        market = markets.market_of(job.run)
        if plan.period and job.date not in market.dates:
            raise InputError(
                f"The market has no date in the period from {job.date}. Update its files, or correct start."
            )
        result = _risk_without_idle_factors(plan.folder / job.positions, market, job.date, options)
        limit_figures, limit_notes = _limit_figures(result, job.run)
    except (InputError, InfeasibleError) as error:
        return _failure(str(error))
    except Exception as error:  # whatever is wrong with one book, the others must run
        return _failure(f"{type(error).__name__}: {error}")
    result = replace(result, notes=result.notes + limit_notes)
    summary = _summary(result, options) | {"limit_figures": limit_figures}
    return JobOutcome(summary, result.input_files, _tables(result))


def _limit_figures(result: RiskResult, run: PlannedRun) -> tuple[dict[str, list[Figure]], list[str]]:
    assert result._book is not None, "only a copy of a result lacks its book"
    if run.nav == AT_VALUE and result.value <= 0:
        raise InputError(f"The book is worth {result.value:z,.0f}, which cannot be its nav. Give that as an amount.")
    measured = LimitFigures([result._book], run.limits_to_measure, result._tail)
    return measured.by_question(), measured.notes


def _failure(message: str) -> JobOutcome:
    return JobOutcome({"status": "failed", "error": message}, [], {})


def _risk_without_idle_factors(
    positions: Path, market: MarketData, date: np.datetime64 | None, options: dict[str, Any]
) -> RiskResult:
    """Drops the proxies and additive moves that are meant for other books, as `risk` finds them."""
    options = dict(options)
    while True:
        try:
            return risk(positions, market, as_of=date, group_by=(), greeks=False, **options)  # type: ignore[arg-type]
        except IdleFactorError as idle:
            given = options[idle.setting]
            if idle.setting == "proxies":
                options["proxies"] = {name: peer for name, peer in given.items() if name != idle.factor}
            else:
                options["additive"] = [name for name in argument_checks.names(given) if name != idle.factor]


def _summary(result: RiskResult, options: dict[str, Any]) -> dict[str, Any]:
    return {
        "status": "done",
        **{name: getattr(result, name) for name in (*SUMMARY_TEXTS, *SUMMARY_FIGURES)},
        "synthetic": result.synthetic,
        "warnings": result.warnings,
        "factor_settings": _factor_settings_used(result, options),
    }


def _factor_settings_used(result: RiskResult, options: dict[str, Any]) -> dict[str, bool]:
    """For each proxy and additive move that the job was given, whether it had a use for it."""
    used = {}
    for setting in ("proxies", "additive"):
        for factor in argument_checks.names(options.get(setting) or ()):
            used[f'{setting}: "{factor}"'] = factor in result.record["settings"][setting]
    return used


def _tables(result: RiskResult) -> dict[str, pd.DataFrame]:
    """All jobs' tables have the same columns, and so lack the standard errors that only simulations give."""
    tables = {name: getattr(result, name).reset_index().filter(regex="(?<!_se)$") for name in _RESULT_TABLES}
    notes = pd.DataFrame({"note": result.notes}, dtype="string")
    notes["warning"] = np.array([isinstance(note, WarningNote) for note in result.notes], bool)
    return {**tables, "notes": notes}
