"""A calibration as a page, as files and in the terminal."""

import pandas as pd

from jaxrisk.analyses.calibration.calibration_result import CalibrationResult
from jaxrisk.analyses.calibration.curve_model_fit import CurveModelFit
from jaxrisk.economy.model_document import factor_tenors
from jaxrisk.report import charts
from jaxrisk.report.sections import Section
from jaxrisk.report.table_cells import Table
from jaxrisk.report.wording import optional

TITLE = "Calibration of the economy model"
_STARS = {"rejected at 1%": " **", "rejected at 5%": " *"}
_MOST_COLUMNS_IN_TERMINAL = 8
_ROLLING_CHARTS = (("a", "yield", ".2~f"), ("sigma", "yield", ".2~%"), ("sigma", "index", ".1~%"))


def lead(result: CalibrationResult) -> str:
    return result.model.description


def tables(result: CalibrationResult) -> dict[str, pd.DataFrame]:
    by_name = {
        "parameters": result.factors,
        "residual_tests": result.tests,
        "triangular_factor": result.triangular_factor,
        "rolling": result.rolling,
        "curve_fits": result.curves,
        "correlation": result.model.correlation,
        "refits": result.refits.set_axis([" of ".join(label) for label in result.refits.columns], axis=1),
    }
    fit = result.curve_model
    if fit is None:
        return by_name
    return by_name | {
        "curve_factors": fit.factors,
        "curve_errors": fit.errors,
        "curve_comparison": fit.comparison,
        "filtered_factors": fit.filtered,
    }


def sections(result: CalibrationResult) -> list[Section]:
    parts = []
    if result.curve_model is not None:
        parts += [_curve_model_section(result, result.curve_model), _curve_error_section(result, result.curve_model)]
    series = result.factors[result.factors["kind"] != "curve"]
    if len(series):
        parts.append(_estimate_section(series, result.history[series.index]))
    parts += [_residual_section(result.tests), _correlation_section(result)]
    if len(result.rolling):
        parts.append(_rolling_section(result))
    if len(result.curves):
        parts.append(_curve_section(result.curves))
    return parts


def _rows(table: pd.DataFrame, **formats: str) -> list[list[str]]:
    """Each row's label, and then the columns that `formats` names, each in its format."""
    rows = []
    for label, row in table.iterrows():
        cells = [_cell(row[column], spec) for column, spec in formats.items()]
        rows.append([str(label), *cells])
    return rows


def _cell(value: float | str, spec: str) -> str:
    return optional(value, lambda present: format(present, spec))


def _curve_model_section(result: CalibrationResult, fit: CurveModelFit) -> Section:
    headers = ("Factor", "a", "±", "sigma", "±", "Level", "±", "Risk premium", "±")
    formats = {"a": ".4f", "a_se": ".4f", "sigma": ".3%", "sigma_se": ".3%", "level": "z.2%", "level_se": ".2%"}
    rows = _rows(fit.factors, **formats, risk_premium="z.3f", risk_premium_se=".3f")
    estimates = Table(f"Curve factors, each parameter with its standard error: {fit.status}", headers, rows)
    headers_by_count = ("Factors", "Log likelihood", "Parameters", "AIC", "BIC", "Starts that agree")
    rows = _rows(fit.comparison, log_likelihood=",.1f", parameters=".0f", aic=",.1f", bic=",.1f", starts_at_best=".0f")
    comparison = Table("How many factors? The least AIC or BIC is best", headers_by_count, rows)
    lines = [
        ("Zero yields", charts.lines(result.history.loc[fit.filtered.index, fit.errors.index], ".2~%")),
        ("Filtered factors, whose sum is the short rate", charts.lines(fit.filtered, ".2~%")),
    ]
    explanation = (
        "Each factor follows dx = a (level − x) dt + sigma dW, in years. Bonds are priced as if its drift were "
        "risk premium × sigma higher, so a positive premium lifts long yields."
    )
    return Section("The curve model", explanation, [estimates, comparison], lines)


def _curve_error_section(result: CalibrationResult, fit: CurveModelFit) -> Section:
    in_bp = ["noise", "noise_se", "mean", "rms", "largest"]
    errors = fit.errors.assign(**{name: 1e4 * fit.errors[name] for name in in_bp})
    headers = ("Yield", "Noise", "±", "Mean", "RMS", "Largest", "Autocorrelation", "Dates")
    rows = _rows(errors, **dict.fromkeys(in_bp, "z.1f"), autocorrelation="z.2f", dates=",.0f")
    by_date = 1e4 * (result.history.loc[fit.fitted.index, fit.errors.index] - fit.fitted)
    lines = [("Today's curve", _todays_curve(result, fit)), ("Fitting errors, bp", charts.lines(by_date, ",.3~r"))]
    explanation = "Each zero yield less the model's, at the filtered factors."
    return Section("Fitting errors", explanation, [Table("Fitting errors by tenor, in bp", headers, rows)], lines)


def _todays_curve(result: CalibrationResult, fit: CurveModelFit) -> charts.Figure:
    years = pd.Series({name: tenor.years for name, tenor in factor_tenors(result.model.factors).items()})
    quoted = fit.errors["today"].dropna()
    market = charts.line("Market", years[quoted.index].tolist(), quoted.tolist(), {"color": charts.INK})
    fitted = charts.line("Factors alone", years.tolist(), fit.errors["fitted_today"].tolist(), {"color": charts.BLUE})
    traces = [trace | {"hoverinfo": "x+y+name"} for trace in (market | {"mode": "markers"}, fitted)]
    return charts.figure(traces, {"title": {"text": "Years", "standoff": 4}}, {"tickformat": ".2~%"})


def _estimate_section(factors: pd.DataFrame, history: pd.DataFrame) -> Section:
    yields = factors[factors["kind"] == "yield"]
    estimates = [_parameter_table(factors)]
    histories = []
    if len(yields):
        estimates.append(_mean_reversion_table(yields))
        histories.append(("Yields", charts.lines(history[yields.index], ".2~%")))
    log_indices = history.drop(columns=yields.index)
    if not log_indices.empty:
        log_returns = log_indices - log_indices.bfill().iloc[0]
        histories.append(("Indices, log return since their start", charts.lines(log_returns, ".0%")))
    explanation = (
        "dY = (theta − a Y) dt + sigma dW, in years. Short histories overstate a; a bootstrap measures by how much."
    )
    return Section("Estimates", explanation, estimates, histories)


def _parameter_table(factors: pd.DataFrame) -> Table:
    headers = ("Factor", "theta", "±", "a", "±", "sigma", "±", "Moves")
    rows = _rows(factors, theta="z.3%", theta_se=".3%", a="z.4f", a_se=".4f", sigma=".3%", sigma_se=".3%", moves=",")
    return Table("Parameters, each with its standard error", headers, rows)


def _mean_reversion_table(yields: pd.DataFrame) -> Table:
    headers = ["Yield", "Latest", "Long-run level", "Half-life, years"]
    formats = {"start": ".3%", "level": ".3%", "half_life": ".2f"}
    if "a_bias" in yields:
        headers += ["Bias of a", "Corrected a"]
        formats |= {"a_bias": "+.4f", "a_corrected": ".4f"}
    return Table("Mean reversion", [*headers, "Verdict"], _rows(yields, **formats, mean_reversion=""))


def _residual_section(all_tests: pd.DataFrame) -> Section:
    """Each factor's first test is that of normality, and the others are of autocorrelation by lag."""
    rows = []
    lags = 0
    for name, tests in all_tests.groupby("factor", sort=False):
        shape = [_cell(tests[column].iloc[0], "z.3f") for column in ("skewness", "excess_kurtosis")]
        statistics = [_cell(test.statistic, ".2f") + _STARS.get(test.verdict, "") for test in tests.itertuples()]
        rows.append([str(name), *shape, *statistics])
        lags = len(tests) - 1
    headers = ["Factor", "Skewness", "Excess kurtosis", "Jarque-Bera"]
    headers += [f"|t| at lag {lag}" for lag in range(1, lags + 1)]
    table = Table("Tests of normality and autocorrelation; * is rejected at 5%, and ** at 1%", headers, rows)
    explanation = "The model takes its shocks as normal and independent from period to period."
    return Section("Residuals", explanation, [table])


def _correlation_section(result: CalibrationResult) -> Section:
    fits_terminal = len(result.factors) <= _MOST_COLUMNS_IN_TERMINAL
    matrices = [
        _matrix_table("Correlation", result.model.correlation, in_terminal=fits_terminal),
        _matrix_table("Its triangular factor", result.triangular_factor, in_terminal=False),
    ]
    return Section("Correlations", "Of the shocks. The triangular factor turns independent draws into these.", matrices)


def _matrix_table(title: str, matrix: pd.DataFrame, *, in_terminal: bool) -> Table:
    rows = []
    for name, *entries in matrix.itertuples():
        rows.append([name, *(f"{entry:z.2f}" for entry in entries)])
    return Table(title, ("", *matrix.columns), rows, in_terminal=in_terminal)


def _rolling_section(result: CalibrationResult) -> Section:
    lines = []
    for parameter, kind, tick_format in _ROLLING_CHARTS:
        names = result.factors.index[result.factors["kind"] == kind]
        if len(names):
            by_date = result.rolling[parameter].unstack("factor").reindex(columns=names)
            lines.append((f"{parameter} of each {kind}", charts.lines(by_date, tick_format)))
    return Section("Rolling windows", "The estimates from the window that ends on each date.", (), lines)


def _curve_section(curves: pd.DataFrame) -> Section:
    latest = curves.tail(5).rename(lambda date: date.date())
    rows = _rows(latest, rate=".3%", theta=".3%", a=".4f", sigma=".3%", error=".3%")
    table = Table("The latest curve fits", ("Date", "Short rate", "theta", "a", "sigma", "Miss"), rows)
    lines = [
        ("Fitted short rate", charts.lines(curves[["rate"]], ".2~%")),
        ("Root mean square miss", charts.lines(curves[["error"]], ".2~%")),
    ]
    return Section("One-factor curve fits", "Vasicek's bond formula, fitted to each date alone.", [table], lines)
