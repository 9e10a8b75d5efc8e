"""The errors that figures inherit from a calibration, as tables for any report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxrisk.engine.calibration_error import Uncertainty
from jaxrisk.report.table_cells import Format, Table

HEADING = "How sure the figures are"
EXPLANATION = (
    "The model's parameters are estimates, and each figure inherits their error. The parameters are ranked by their "
    "share of its variance. All of them are in uncertainty_shares.csv."
)
_PARAMETERS_SHOWN = 3
_LEAST_SHARE = 0.005


def csv_tables(uncertainty: Uncertainty | None) -> dict[str, pd.DataFrame]:
    """They are empty without one, so that no table of an earlier run is left."""
    if uncertainty is None:
        return dict.fromkeys(("uncertainty", "uncertainty_shares"), pd.DataFrame(index=pd.Index([], name="figure")))
    return {"uncertainty": uncertainty.figures, "uncertainty_shares": uncertainty.shares}


def uncertainty_table(title: str, uncertainty: Uncertainty, shown: Mapping[Any, tuple[str, Format]]) -> Table:
    """`shown` has the label and the format of each figure that gets a row."""
    figures = uncertainty.shares.index.droplevel(["parameter", "of"]).to_flat_index()
    rows = []
    for key, (label, text) in shown.items():
        value, error = uncertainty.figures.loc[key]
        largest = uncertainty.shares.loc[figures.isin([key]), "share"].head(_PARAMETERS_SHOWN)
        causes = [f"{name} of {of} {share:.0%}" for (*_, name, of), share in largest.items() if share > _LEAST_SHARE]
        rows.append((label, text(value), text(error), ", ".join(causes)))
    return Table(title, ("Figure", "Value", "Std. error", "Largest shares"), rows, text=(0, 3))
