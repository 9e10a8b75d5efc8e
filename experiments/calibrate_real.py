"""The economy model on real data: python -m experiments.calibrate_real FOLDER [REPORT_DIR]

FOLDER holds the Federal Reserve's FRB_H15.csv, and the ECB's AAA spot rates as ecb_aaa_spot_3M.csv,
_1Y, _5Y, _10Y and _30Y. The S&P 500 comes from skfolio.
"""

import sys
from pathlib import Path

from skfolio.datasets import load_sp500_index

import jaxrisk

ECB_TENORS = ["3M", "1Y", "5Y", "10Y", "30Y"]


def studies(folder: Path) -> dict[str, jaxrisk.CalibrationResult]:
    us = [folder / "FRB_H15.csv", load_sp500_index()]
    euro = [folder / f"ecb_aaa_spot_{tenor}.csv" for tenor in ECB_TENORS]
    common = {"unit": "percent", "end": "2022-12-31", "rolling": 120}
    return {
        "us": jaxrisk.calibrate(
            us, rates=["3M", "2Y", "5Y", "10Y"], indices="SP500", start="1990-01-01", fit_curve="par", **common
        ),
        "euro": jaxrisk.calibrate(euro, rates=ECB_TENORS, fit_curve="zero", **common),
        "euro-negative": jaxrisk.calibrate(
            euro, rates=ECB_TENORS, unit="percent", start="2015-01-01", end="2021-12-31"
        ),
    }


def main() -> None:
    for name, result in studies(Path(sys.argv[1])).items():
        print(f"\n{name}: {result.model.description}")
        print(
            result.factors[["theta", "a", "a_se", "a_corrected", "sigma", "level", "mean_reversion"]]
            .round(4)
            .to_string()
        )
        rejected = result.tests["verdict"].str.startswith("rejected").groupby("test").sum()
        print(f"Rejected at 5%, of {len(result.factors)} factors: {rejected.to_dict()}")
        if len(result.curves):
            print(f"Curve fits: {len(result.curves)} dates, median miss {1e4 * result.curves['error'].median():.1f}bp")
        for folder in sys.argv[2:]:
            jaxrisk.write_report(result, Path(folder) / name)


if __name__ == "__main__":
    main()
