"""The labelled result of a calibration."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.analyses.calibration.curve_model_fit import CurveModelFit
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.engine.run_record import records
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notebook_tables import ShownAsTables

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class CalibrationResult(ShownAsTables):
    """An economy model that was fitted to history, and how well it fits. Rates are decimals, and times are years.

    Attributes:
        model: the fitted model, ready to save or to simulate. With `correct_bias`, it has the corrected parameters.
        factors: by name, the `kind`, the latest value as `start`, and the estimates `theta`, `a` and `sigma` with their
            standard errors (`_se`); the long-run `level`, the `half_life`, the verdict on `mean_reversion`, and the
            number of `moves`. A bootstrap adds `a_bias`, `a_bootstrap_se`, `a_corrected` and `theta_corrected`.
        tests: by factor and test of the residuals, the `statistic`, its p-value `p` and the `verdict`. The test of
            normality also has `skewness` and `excess_kurtosis`, and each test of autocorrelation its `coefficient`.
        triangular_factor: the lower triangular (Cholesky) factor of the model's correlation.
        rolling: by factor and the window's last date, `theta`, `a` and `sigma`. It is empty without `rolling`.
        curves: by date, the fit of Vasicek's bond formula: the short `rate`, `theta`, `a`, `sigma`, and the root mean
            square `error` in yield. It is empty without `fit_curve`.
        refits: a row for each history of the bootstrap, and a column for each of the model's `parameters`. It has no
            rows without a bootstrap. With `correct_bias`, each row has the model's correction.
        curve_model: with `curve_factors`, their estimates and how well they fit; otherwise None. They then take the
            place of the yields in `factors`, `tests` and the correlation.
        history: by the end of each period, the yields and log indices that were fitted, with NaN in gaps. A curve
            model's yields are zero rates.
        notes: every gap, repair, weak estimate and suspect number. `warnings` are those that may change a figure.
        record: the hashes of the inputs, the settings and the versions.
        input_files: the files that were read, which a report never overwrites.
    """

    model: EconomyModel
    factors: pd.DataFrame
    tests: pd.DataFrame
    triangular_factor: pd.DataFrame
    rolling: pd.DataFrame
    curves: pd.DataFrame
    history: pd.DataFrame
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)
    refits: pd.DataFrame = field(default_factory=pd.DataFrame)
    curve_model: CurveModelFit | None = None

    @property
    def synthetic(self) -> bool:
        """Whether the market says that it is generated data."""
        return self.model.synthetic

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return {
            "format": "jaxrisk.calibration",
            "format_version": FORMAT_VERSION,
            "synthetic": self.synthetic,
            "factors": dict(zip(self.factors.index, records(self.factors, index=False), strict=True)),
            "correlation": self.model.correlation.to_dict("index"),
            "triangular_factor": self.triangular_factor.to_dict("index"),
            "tests": records(self.tests),
            "rolling": records(self.rolling),
            "curves": records(self.curves),
            "curve_model": None if self.curve_model is None else self.curve_model.to_dict(),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"CalibrationResult(\n{self.factors[['theta', 'a', 'sigma', 'level', 'mean_reversion']]}\n)"
