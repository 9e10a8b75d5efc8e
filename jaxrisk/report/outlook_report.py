"""An outlook as a page, as CSV tables and in the terminal."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from jaxrisk.analyses.outlook.outlook_result import OutlookResult
from jaxrisk.engine.calibration_error import Uncertainty
from jaxrisk.errors import counted
from jaxrisk.report import charts, uncertainty_tables, wording
from jaxrisk.report.sections import Section
from jaxrisk.report.table_cells import Table

TITLE = "Outlook"
_CASES = {"unconditional": "without", "conditional": "with"}
_INPUTS_SHOWN = 8


def tables(result: OutlookResult) -> dict[str, pd.DataFrame]:
    names = ("figures", "shortfall", "factors", "forecasts", "fans", "sensitivities")
    return {name: getattr(result, name) for name in names} | uncertainty_tables.csv_tables(result.uncertainty)


def lead(result: OutlookResult) -> str:
    outlook = result.outlook
    paths = result.record["settings"]["paths"]
    text = f"{paths:,} paths of {counted(len(outlook.factors), 'factor')} over {outlook.horizons[-1]:g} years"
    if _has_two_cases(result):
        text += f", with and without {counted(len(result.forecasts), 'forecast')}"
    return f"{text}."


def sections(result: OutlookResult) -> list[Section]:
    parts = []
    if len(result.forecasts):
        parts.append(_forecast_section(result.forecasts))
    if len(result.figures):
        parts.append(_portfolio_section(result))
    factor_fans = _fan_charts(result, ("yield", "index"))
    parts.append(Section("Factors", _fan_legend(result), [_factor_table(result)], factor_fans))
    if len(result.sensitivities):
        parts.append(_sensitivity_section(result))
    if result.uncertainty is not None:
        shown = [_uncertainty_table(result, result.uncertainty, name) for name in result.outlook.portfolios]
        parts.append(Section(uncertainty_tables.HEADING, uncertainty_tables.EXPLANATION, shown))
    return parts


def _has_two_cases(result: OutlookResult) -> bool:
    return len(result.outlook.cases) > 1


def _fan_legend(result: OutlookResult) -> str:
    text = "A fan shows the median and the middle 50% and 90% of paths"
    if _has_two_cases(result):
        text += ": blue without the forecasts, and orange with them"
    return f"{text}."


def _fan_charts(result: OutlookResult, kinds: tuple[str, ...]) -> list[tuple[str, charts.Figure]]:
    fans = []
    for (kind, name), quantiles in result.fans.groupby(["kind", "name"], sort=False):
        if kind in kinds:
            tick_format = ".2~%" if kind == "yield" else "~s"
            fans.append((name, charts.fan(quantiles.droplevel(["kind", "name"]), tick_format)))
    return fans


def _forecast_section(forecasts: pd.DataFrame) -> Section:
    headers = ("Forecast", "Of the", "Value", "Model expects", "Deviations", "Probability", "Given the others")
    rows = [_forecast_row(forecast) for forecast in forecasts.itertuples()]
    explanation = "The probability is the model's for an outcome as far from its expectation, or farther, on that side."
    return Section("Forecasts", explanation, [Table("How improbable each forecast is", headers, rows, (0, 1))])


def _forecast_row(forecast: Any) -> list[str]:
    def shown(value: float) -> str:
        return f"{math.exp(value):,.5g}" if forecast.kind == "log level" else f"{value:z.2%}"

    return [
        forecast.Index,
        forecast.kind.replace("log level", "level"),
        shown(forecast.value),
        shown(forecast.expected),
        f"{forecast.z:+.2f}",
        f"{forecast.probability:.2%}" if forecast.probability > 1e-4 else "<0.01%",
        wording.optional(forecast.z_given_others, "{:+.2f}".format),
    ]


def _portfolio_section(result: OutlookResult) -> Section:
    settings = result.record["settings"]
    explanation = (
        f"{_fan_legend(result)} Returns are logarithmic and per year. VaR and ES are losses at "
        f"{wording.percent(settings['confidence'])} on a value of {settings['value']:,.10g}. "
        "A negative one is a gain."
    )
    portfolios = [_portfolio_table(result, name) for name in result.outlook.portfolios]
    return Section("Portfolios", explanation, portfolios, _fan_charts(result, ("portfolio",)))


def _portfolio_table(result: OutlookResult, name: str) -> Table:
    figures = result.figures.xs(name)
    money = wording.money_format(result.record["settings"]["value"] / 10)
    percent = "{:z.2%}".format
    rows = _rows_by_case("Expected return", figures, "expected_return", percent)
    for benchmark, shortfall in result.shortfall.xs(name).groupby("benchmark", sort=False):
        below = wording.percent(benchmark)
        rows += _rows_by_case(f"Probability below {below}", shortfall, "probability", percent)
        rows += _rows_by_case(f"Mean shortfall below {below}", shortfall, "lpm1", "{:.3%}".format)
    for label, column in (("VaR", "var"), ("VaR from the mean", "var_from_mean"), ("ES", "es")):
        rows += _rows_by_case(label, figures, column, money)
    return _table_by_horizon(result, name, "Figure", rows)


def _factor_table(result: OutlookResult) -> Table:
    rows = []
    for name, moments in result.factors.groupby("factor", sort=False):
        rows += _rows_by_case(str(name), moments, "mean", "{:z.2%}".format)
    return _table_by_horizon(
        result, "The mean of each yield, and of each index's log return from today", "Factor", rows
    )


def _rows_by_case(label: str, table: pd.DataFrame, column: str, text: Callable[[Any], str]) -> list[list[str]]:
    """A row for each case of a table by case and horizon. It ends with the largest of its standard errors."""
    by_case = table.groupby("case", sort=False)
    rows: list[list[str]] = []
    for case, by_horizon in by_case:
        row = ["" if rows else label]
        if by_case.ngroups > 1:
            row.append(_CASES[case])
        numbers = [*by_horizon[column], by_horizon[f"{column}_se"].max()]
        rows.append(row + [wording.optional(number, text) for number in numbers])
    return rows


def _table_by_horizon(result: OutlookResult, title: str, first_header: str, rows: list[list[str]]) -> Table:
    word_headers = [first_header]
    if _has_two_cases(result):
        word_headers.append("Forecasts")
    horizons = [f"{years:g}y" for years in result.outlook.horizons]
    return Table(title, [*word_headers, *horizons, "Std. error"], rows, tuple(range(len(word_headers))))


def _sensitivity_section(result: OutlookResult) -> Section:
    explanation = (
        "The inputs that move ES most, for a rise of one bump. All figures and inputs are in sensitivities.csv."
    )
    portfolios = [_sensitivity_table(result, name) for name in result.outlook.portfolios]
    return Section("Sensitivities", explanation, portfolios)


def _sensitivity_table(result: OutlookResult, name: str) -> Table:
    """The inputs are ranked by the part of their effect on ES that is clear of the sampling error."""
    case = result.outlook.cases[-1]
    by_input = result.sensitivities.xs(name).xs(case).reset_index().set_index(["parameter", "of"])
    es = by_input[by_input["figure"] == "es"]
    return_changes = by_input.loc[by_input["figure"] == "expected_return", "change"]
    largest = es.assign(clear_change=es["change"].abs() - 4 * es["se"]).nlargest(_INPUTS_SHOWN, "clear_change")
    money = wording.money_format(largest["change"].abs().max())
    rows = []
    for (parameter, of), row in largest.iterrows():
        return_change = f"{return_changes[parameter, of]:z.4%}"
        rows.append((f"{parameter}: {of}", row["bump"], money(row["change"]), money(row["se"]), return_change))
    title = _title_at(name, case, by_input["horizon"].iloc[0])
    return Table(title, ("Input", "Bump", "ES", "Std. error", "Expected return"), rows)


def _uncertainty_table(result: OutlookResult, uncertainty: Uncertainty, name: str) -> Table:
    settings = result.record["settings"]
    case = result.outlook.cases[-1]
    horizon = uncertainty.figures.index.get_level_values("horizon")[0]
    money = wording.money_format(settings["value"] / 10)
    percent = "{:z.2%}".format
    figures = {
        "expected_return": ("Expected return", percent),
        "probability": (f"Probability below {wording.percent(settings['benchmarks'][0])}", percent),
        "var": ("VaR", money),
        "es": ("ES", money),
    }
    shown = {(name, case, horizon, figure): row for figure, row in figures.items()}
    return uncertainty_tables.uncertainty_table(
        f"Errors from calibration: {_title_at(name, case, horizon)}", uncertainty, shown
    )


def _title_at(name: str, case: str, horizon: float) -> str:
    title = f"{name} at {horizon:g}y"
    return f"{title}, with the forecasts" if case == "conditional" else title
