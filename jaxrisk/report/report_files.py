"""What a run writes and prints, for any kind of result."""

import os
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxrisk.analyses.allocation.allocation_result import AllocationResult
from jaxrisk.analyses.allocation.screen_result import ScreenResult
from jaxrisk.analyses.backtest.backtest_result import BacktestResult
from jaxrisk.analyses.batch.batch_result import BatchResult
from jaxrisk.analyses.calibration.calibration_result import CalibrationResult
from jaxrisk.analyses.check.check_result import CheckResult
from jaxrisk.analyses.hedge.hedge_result import HedgeResult
from jaxrisk.analyses.outlook.outlook_result import OutlookResult
from jaxrisk.analyses.risk.risk_result import RiskResult
from jaxrisk.analyses.stress.stress_result import StressResult
from jaxrisk.economy.economy_model import model_json
from jaxrisk.files.output.atomic_files import csv_text, json_text, write_files
from jaxrisk.notes import WarningNote
from jaxrisk.report import (
    allocation_report,
    backtest_report,
    batch_report,
    calibration_report,
    check_report,
    hedge_report,
    outlook_report,
    risk_report,
    screen_report,
    stress_report,
)
from jaxrisk.report.sections import Sectioned

Result: TypeAlias = (
    RiskResult
    | BacktestResult
    | CalibrationResult
    | OutlookResult
    | AllocationResult
    | ScreenResult
    | HedgeResult
    | CheckResult
    | BatchResult
    | StressResult
)

_VIEWS: dict[type, Any] = {
    RiskResult: risk_report,
    BacktestResult: backtest_report,
    CalibrationResult: Sectioned(calibration_report),
    OutlookResult: Sectioned(outlook_report),
    AllocationResult: Sectioned(allocation_report),
    ScreenResult: Sectioned(screen_report),
    HedgeResult: Sectioned(hedge_report),
    CheckResult: Sectioned(check_report),
    BatchResult: Sectioned(batch_report),
    StressResult: Sectioned(stress_report),
}
"""Each has `page`, `tables` and `print_tables`."""


def write_report(result: Result, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, result.json and CSV tables into a folder, as `--out` does.

    Either every file is replaced or none is. A file that the run read is never overwritten.

    Args:
        result: the result of any analysis. A calibration also writes its model, as model.json.
        folder: it is made if it does not exist.

    Returns:
        The path of report.html.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 99.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> result = jaxrisk.risk(pd.DataFrame({"id": ["A"], "quantity": [10]}), prices)
        >>> jaxrisk.write_report(result, "report").as_posix()
        'report/report.html'
        >>> pd.read_csv("report/pnl.csv")["pnl"].round(2).tolist()
        [-99.0, 99.0]
    """
    view = _VIEWS[type(result)]
    notes = pd.DataFrame({"note": result.notes}, pd.RangeIndex(1, len(result.notes) + 1, name="number"))
    notes["warning"] = [isinstance(note, WarningNote) for note in result.notes]
    label = {"market": "synthetic"} if result.synthetic else {}
    tables = view.tables(result) | {"notes": notes}
    contents = {f"{name}.csv": csv_text(table.assign(**label)) for name, table in tables.items()}
    contents |= {"result.json": json_text(result.to_dict()), "report.html": view.page(result)}
    if isinstance(result, CalibrationResult):
        contents["model.json"] = model_json(result.model)
    write_files(Path(folder), contents, keep=[each.path for each in result.input_files if each.path])
    return Path(folder) / "report.html"


def print_result(result: Result) -> None:
    _VIEWS[type(result)].print_tables(result)
