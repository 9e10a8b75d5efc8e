"""The labelled result of an outlook."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.economy.outlook import Outlook
from jaxrisk.engine.calibration_error import Uncertainty
from jaxrisk.engine.run_record import records
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notebook_tables import ShownAsTables

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class OutlookResult(ShownAsTables):
    """A multi-year projection of portfolios and factors, without the plan's forecasts and with them.

    Returns are logarithmic and per year. VaR and ES are in money, on the plan's `value`, and positive for a loss.
    A case is "unconditional" or "conditional". A column that ends in `_se` is a standard error.

    Attributes:
        figures: by portfolio, case and horizon, the `expected_return` and its `volatility`, `var`, `var_from_mean`
            (the VaR measured from the mean P&L), and `es`, the expected shortfall, also called CVaR.
        shortfall: by portfolio, case, horizon and benchmark, the `probability` of a return below the benchmark, and
            the next two lower partial moments, `lpm1` and `lpm2`.
        factors: by factor, case and horizon, the `mean` and `deviation` of a yield, or of an index's log return
            from today.
        forecasts: by name, each forecast's `value` beside the model's `expected` value and `deviation`; its distance
            in deviations, `z` and `z_given_others`; the `probability` of an outcome so far out on its side; and
            whether it is `used`, which one that the others imply is not.
        fans: by kind, name, case and time, the quantiles `p05` to `p95` of the levels of factors and portfolios.
        sensitivities: by portfolio, case, horizon, figure, parameter, and the factor or forecast that it is `of`: the
            `change` in the figure for a rise of one `bump`, and its `se`. It is empty unless asked for.
        outlook: the prepared plan, which can `export` the paths behind these figures.
        notes: every assumption, repair and improbable forecast. `warnings` are those that may change a figure.
        record: the hashes of the inputs, the settings and the versions.
        input_files: the files that were read, which a report never overwrites.
        uncertainty: with `sensitivities` and a calibrated model, the standard error that each figure inherits from
            the estimates, in its `figures`, and each parameter's share of that, in its `shares`. Else it is None.
    """

    figures: pd.DataFrame
    shortfall: pd.DataFrame
    factors: pd.DataFrame
    forecasts: pd.DataFrame
    fans: pd.DataFrame
    sensitivities: pd.DataFrame
    outlook: Outlook
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)
    uncertainty: Uncertainty | None = None

    @property
    def synthetic(self) -> bool:
        """Whether the model was fitted to generated data."""
        return self.outlook.planned.model.synthetic

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json, which has every table but `fans`."""
        tables = ("figures", "shortfall", "factors", "forecasts", "sensitivities")
        return {
            "format": "jaxrisk.outlook",
            "format_version": FORMAT_VERSION,
            "synthetic": self.synthetic,
            **{name: records(getattr(self, name)) for name in tables},
            "uncertainty": None if self.uncertainty is None else self.uncertainty.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        shown = self.figures[["expected_return", "var", "es"]] if len(self.figures) else self.factors
        return f"OutlookResult(\n{shown}\n)"
