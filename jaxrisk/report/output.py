"""The files that a run writes."""

import os
from pathlib import Path

import pandas as pd

from jaxrisk.analyses.result import RiskResult
from jaxrisk.files.writing import csv_text, json_text, write_files
from jaxrisk.report.html import risk_page


def write_report(result: RiskResult, folder: str | os.PathLike[str]) -> Path:
    """Write report.html, result.json and CSV tables into `folder`, and return the report's path.

    Either every file is replaced or none is.
    """
    contents = {f"{name}.csv": csv_text(table) for name, table in _tables(result).items()}
    contents["result.json"] = json_text(result.to_dict())
    contents["report.html"] = risk_page(result)
    write_files(Path(folder), contents, keep=[each.path for each in result._inputs if each.path])
    return Path(folder) / "report.html"


def _tables(result: RiskResult) -> dict[str, pd.DataFrame]:
    """Always the same names, so that no table of an earlier run is left beside the new ones."""
    groups = result.groups or {"type": result.by("type")}
    tables = {
        "measures": result.measures,
        "moments": result.lower_partial_moments.to_frame(),
        "contributions": result.positions,
        "groups": pd.concat(groups, names=["column", "group"]),
        "sensitivities": result.sensitivities,
        "worst": result.worst,
        "drivers": result.drivers,
        "factors": result.factors,
        "pnl": pd.concat([result.pnl, result.weights], axis=1),
        "notes": pd.DataFrame({"note": result.notes}, pd.RangeIndex(1, len(result.notes) + 1, name="number")),
    }
    return {name: table.assign(market="synthetic") if result.synthetic else table for name, table in tables.items()}
