"""What a run writes and prints, for any kind of result."""

import os
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.files.output.atomic_files import FileContent, csv_text, json_text, write_files
from jaxrisk.notes import WarningNote
from jaxrisk.report.sections import Sectioned

if TYPE_CHECKING:
    from jaxrisk.analyses.allocation.allocation_result import AllocationResult
    from jaxrisk.analyses.allocation.screen_result import ScreenResult
    from jaxrisk.analyses.backtest.backtest_result import BacktestResult
    from jaxrisk.analyses.batch.batch_result import BatchResult
    from jaxrisk.analyses.calibration.calibration_result import CalibrationResult
    from jaxrisk.analyses.check.check_result import CheckResult
    from jaxrisk.analyses.explain.explain_result import ExplainResult
    from jaxrisk.analyses.hedge.hedge_result import HedgeResult
    from jaxrisk.analyses.outlook.outlook_result import OutlookResult
    from jaxrisk.analyses.risk.risk_result import RiskResult
    from jaxrisk.analyses.stress.stress_result import StressResult
    from jaxrisk.analyses.sweep.sweep_result import SweepResult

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
        | ExplainResult
        | SweepResult
    )

WORKBOOK = "report.xlsx"
_REPORTS = {
    "RiskResult": "risk_report",
    "BacktestResult": "backtest_report",
    "CalibrationResult": "calibration_report",
    "OutlookResult": "outlook_report",
    "AllocationResult": "allocation_report",
    "ScreenResult": "screen_report",
    "HedgeResult": "hedge_report",
    "CheckResult": "check_report",
    "BatchResult": "batch_report",
    "StressResult": "stress_report",
    "ExplainResult": "explain_report",
    "SweepResult": "sweep_report",
}
"""The module for each kind of result. They go by name, as importing one imports its whole analysis."""


def write_report(result: "Result", folder: str | os.PathLike[str], *, excel: bool = False) -> Path:
    """Write report.html, result.json and CSV tables into a folder, as `--out` does.

    Either every file is replaced or none is. A file that the run read is never overwritten.

    Args:
        result: the result of any analysis. A calibration also writes its model, as model.json.
        folder: it is made if it does not exist.
        excel: also write the figures and tables as the workbook report.xlsx.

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
    return Report(result).write(Path(folder), excel=argument_checks.switch("excel", excel))


class Report:
    """One result's files and terminal tables. What several of them need is worked out once."""

    def __init__(self, result: "Result") -> None:
        self._result = result

    @cached_property
    def json(self) -> str:
        return json_text(self._result.to_dict())

    @cached_property
    def _view(self) -> Any:
        """It has `page`, `tables` and `print_tables`."""
        module: Any = import_module(f"jaxrisk.report.{_REPORTS[type(self._result).__name__]}")
        if hasattr(module, "sections"):
            return Sectioned(module, module.sections(self._result))
        return module

    def write(self, folder: Path, *, excel: bool = False) -> Path:
        result = self._result
        notes = pd.DataFrame({"note": result.notes}, pd.RangeIndex(1, len(result.notes) + 1, name="number"))
        notes["warning"] = [isinstance(note, WarningNote) for note in result.notes]
        label = {"market": "synthetic"} if result.synthetic else {}
        tables = self._view.tables(result) | {"notes": notes}
        contents: dict[str, FileContent] = {}
        for name, table in tables.items():
            contents[f"{name}.csv"] = csv_text(table.assign(**label))
        contents |= {"result.json": self.json, "report.html": self._view.page(result)}
        if excel:
            from jaxrisk.report.result_workbook import result_workbook

            contents[WORKBOOK] = result_workbook(result.to_dict(), result.warnings, tables)
        if hasattr(result, "model"):
            from jaxrisk.economy.economy_model import model_json

            contents["model.json"] = model_json(result.model)
        write_files(folder, contents, keep=[each.path for each in result.input_files if each.path])
        return folder / "report.html"

    def print_tables(self) -> None:
        self._view.print_tables(self._result)
