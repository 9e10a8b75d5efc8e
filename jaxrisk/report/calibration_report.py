"""A calibration as a page, as files and in the terminal."""

from typing import Any

import pandas as pd

from jaxrisk.analyses.calibration.calibrate import CalibrationResult
from jaxrisk.report import charts
from jaxrisk.report.sections import Section, Table
from jaxrisk.report.wording import optional

TITLE = "Calibration of the economy model"
_STARS = {"rejected at 1%": " **", "rejected at 5%": " *"}


def lead(result: CalibrationResult) -> str:
    return result.model.description


def tables(result: CalibrationResult) -> dict[str, pd.DataFrame]:
    names = {"parameters": "factors", "residual_tests": "tests", "triangular_factor": "triangular_factor"}
    names |= {"rolling": "rolling", "curve_fits": "curves"}
    return {file: getattr(result, name) for file, name in names.items()} | {"correlation": result.model.correlation}


def _rows(table: pd.DataFrame, **formats: str) -> list[list[str]]:
    def cell(value: Any, spec: str) -> str:
        return optional(value, f"{{:{spec}}}".format)

    return [[str(label), *(cell(row[name], spec) for name, spec in formats.items())] for label, row in table.iterrows()]


def sections(result: CalibrationResult) -> list[Section]:
    factors, names = result.factors, [*result.factors.index]
    yields = factors[factors["kind"] == "yield"]
    errors = {"theta": "z.3%", "theta_se": ".3%", "a": "z.4f", "a_se": ".4f", "sigma": ".3%", "sigma_se": ".3%"}
    estimates = [
        Table(
            "Parameters, each with its standard error",
            ("Factor", "theta", "±", "a", "±", "sigma", "±", "Moves"),
            _rows(factors, **errors, moves=","),
        )
    ]
    if len(yields):
        bias = {"a_bias": "+.4f", "a_corrected": ".4f"} if "a_bias" in yields else {}
        headers = (
            "Yield",
            "Latest",
            "Long-run level",
            "Half-life, years",
            *("Bias of a", "Corrected a")[: len(bias)],
            "Verdict",
        )
        rows = _rows(yields, start=".3%", level=".3%", half_life=".2f", **bias, mean_reversion="")
        estimates.append(Table("Mean reversion", headers, rows))
    history = [("Yields", charts.lines(result.history[yields.index], ".2~%"))] * bool(len(yields))
    indices = result.history.drop(columns=yields.index)
    history += [("Indices, log return since their start", charts.lines(indices - indices.bfill().iloc[0], ".0%"))] * (
        not indices.empty
    )
    matrices = [
        Table(
            title,
            ("", *names),
            [[name, *(f"{x:z.2f}" for x in row)] for name, *row in matrix.itertuples()],
            in_terminal=shown,
        )
        for title, matrix, shown in (
            ("Correlation", result.model.correlation, len(names) <= 8),
            ("Its triangular factor", result.triangular_factor, False),
        )
    ]
    explanation = (
        "dY = (theta − a Y) dt + sigma dW, in years. Short histories overstate a; a bootstrap measures by how much."
    )
    sections = [
        Section("Estimates", explanation, estimates, history),
        Section(
            "Residuals", "The model takes its shocks as normal and independent from period to period.", [_tests(result)]
        ),
        Section("Correlations", "Of the shocks. The triangular factor turns independent draws into these.", matrices),
    ]
    if len(result.rolling):
        parts = (("a", "yield", ".2~f"), ("sigma", "yield", ".2~%"), ("sigma", "index", ".1~%"))
        drawn = [
            (
                f"{name} of each {kind}",
                charts.lines(result.rolling[name].unstack("factor").reindex(columns=shown), spec),
            )
            for name, kind, spec in parts
            if len(shown := factors.index[factors["kind"] == kind])
        ]
        sections.append(Section("Rolling windows", "The estimates from the window that ends on each date.", (), drawn))
    if len(curves := result.curves):
        latest = curves.tail(5).rename(lambda date: date.date())
        rows = _rows(latest, rate=".3%", theta=".3%", a=".4f", sigma=".3%", error=".3%")
        drawn = [
            (title, charts.lines(curves[[name]], ".2~%"))
            for title, name in (("Fitted short rate", "rate"), ("Root mean square miss", "error"))
        ]
        table = Table("The latest curve fits", ("Date", "Short rate", "theta", "a", "sigma", "Miss"), rows)
        sections.append(
            Section("One-factor curve fits", "Vasicek's bond formula, fitted to each date alone.", [table], drawn)
        )
    return sections


def _tests(result: CalibrationResult) -> Table:
    rows, lags = [], 0
    for name, tests in result.tests.groupby("factor", sort=False):
        shape = [optional(tests[column].iloc[0], "{:z.3f}".format) for column in ("skewness", "excess_kurtosis")]
        marked = [optional(row.statistic, "{:.2f}".format) + _STARS.get(row.verdict, "") for row in tests.itertuples()]
        rows.append([str(name), *shape, *marked])
        lags = len(tests) - 1
    headers = ("Factor", "Skewness", "Excess kurtosis", "Jarque-Bera", *(f"|t| at lag {n + 1}" for n in range(lags)))
    return Table("Tests of normality and autocorrelation; * is rejected at 5%, and ** at 1%", headers, rows)
