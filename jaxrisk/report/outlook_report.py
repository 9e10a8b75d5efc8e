"""An outlook as a page, as CSV tables and in the terminal."""

import math
from collections.abc import Callable
from typing import Any

import pandas as pd

from jaxrisk.analyses.outlook.simulate import OutlookResult
from jaxrisk.errors import counted
from jaxrisk.report import charts, wording
from jaxrisk.report.sections import Section, Table

TITLE = "Outlook"
_CASES = {"unconditional": "without", "conditional": "with"}


def tables(result: OutlookResult) -> dict[str, pd.DataFrame]:
    return {
        name: getattr(result, name)
        for name in ("figures", "shortfall", "factors", "forecasts", "fans", "sensitivities")
    }


def lead(result: OutlookResult) -> str:
    settings, outlook = result.record["settings"], result.outlook
    text = f"{settings['paths']:,} paths of {counted(len(outlook.factors), 'factor')}"
    text += f" over {outlook.horizons[-1]:g} years"
    return (
        f"{text}, with and without {counted(len(result.forecasts), 'forecast')}."
        if len(outlook.cases) > 1
        else f"{text}."
    )


def sections(result: OutlookResult) -> list[Section]:
    settings, conditional = result.record["settings"], len(result.outlook.cases) > 1
    fans = {key: table.droplevel([0, 1]) for key, table in result.fans.groupby(["kind", "name"], sort=False)}
    drawn = {key: (key[1], charts.fan(table, ".2~%" if key[0] == "yield" else "~s")) for key, table in fans.items()}
    bands = "A fan shows the median and the middle 50% and 90% of paths"
    bands += ": blue without the forecasts, and orange with them." if conditional else "."
    sections = [_forecasts(result.forecasts)] * bool(len(result.forecasts))
    if len(result.figures):
        explanation = (
            f"{bands} Returns are logarithmic and per year. VaR and ES are losses at "
            f"{wording.percent(settings['confidence'])} on a value of {settings['value']:,.10g}. "
            "A negative one is a gain."
        )
        portfolios = [_portfolio(result, name) for name in result.outlook.portfolios]
        sections.append(
            Section("Portfolios", explanation, portfolios, [x for key, x in drawn.items() if key[0] == "portfolio"])
        )
    sections.append(
        Section("Factors", bands, [_factors(result)], [x for key, x in drawn.items() if key[0] != "portfolio"])
    )
    if len(result.sensitivities):
        explanation = (
            "The inputs that move ES most, for a rise of one bump. All figures and inputs are in sensitivities.csv."
        )
        sections.append(
            Section("Sensitivities", explanation, [_sensitivities(result, x) for x in result.outlook.portfolios])
        )
    return sections


def _forecasts(table: pd.DataFrame) -> Section:
    def shown(value: float, kind: str) -> str:
        return f"{math.exp(value):,.5g}" if kind == "log level" else f"{value:z.2%}"

    rows = [
        (
            *(
                row.Index,
                row.kind.replace("log level", "level"),
                shown(row.value, row.kind),
                shown(row.expected, row.kind),
            ),
            *(f"{row.z:+.2f}", f"{row.probability:.2%}" if row.probability > 1e-4 else "<0.01%"),
            wording.optional(row.z_given_others, "{:+.2f}".format),
        )
        for row in table.itertuples()
    ]
    headers = ("Forecast", "Of the", "Value", "Model expects", "Deviations", "Probability", "Given the others")
    explanation = "The probability is the model's for an outcome as far from its expectation, or farther, on that side."
    return Section("Forecasts", explanation, [Table("How improbable each forecast is", headers, rows, (0, 1))])


def _by_horizon(
    label: str, table: pd.DataFrame, column: str, text: Callable[[Any], str], both: bool
) -> list[list[str]]:
    """A row for each case of a table by case and horizon, ending with the largest standard error."""
    return [
        [
            label * (n == 0),
            *[_CASES[case]] * both,
            *(wording.optional(x, text) for x in (*rows[column], rows[f"{column}_se"].max())),
        ]
        for n, (case, rows) in enumerate(table.groupby("case", sort=False))
    ]


def _headers(result: OutlookResult, first: str) -> tuple[list[str], tuple[int, ...]]:
    both = len(result.outlook.cases) > 1
    headers = [first, *["Forecasts"] * both, *(f"{years:g}y" for years in result.outlook.horizons), "Std. error"]
    return headers, (0, 1) if both else (0,)


def _portfolio(result: OutlookResult, name: str) -> Table:
    figures, both = result.figures.xs(name), len(result.outlook.cases) > 1
    money, percent = wording.money_format(result.record["settings"]["value"] / 10), "{:z.2%}".format
    rows = _by_horizon("Expected return", figures, "expected_return", percent, both)
    for benchmark, table in result.shortfall.xs(name).groupby("benchmark", sort=False):
        below = wording.percent(benchmark)
        rows += _by_horizon(f"Probability below {below}", table, "probability", percent, both)
        rows += _by_horizon(f"Mean shortfall below {below}", table, "lpm1", "{:.3%}".format, both)
    for label, column in (("VaR", "var"), ("VaR from the mean", "var_from_mean"), ("ES", "es")):
        rows += _by_horizon(label, figures, column, money, both)
    headers, text = _headers(result, "Figure")
    return Table(name, headers, rows, text)


def _factors(result: OutlookResult) -> Table:
    both, rows = len(result.outlook.cases) > 1, []
    for name, table in result.factors.groupby("factor", sort=False):
        rows += _by_horizon(str(name), table, "mean", "{:z.2%}".format, both)
    headers, text = _headers(result, "Factor")
    return Table("The mean of each yield, and of each index's log return from today", headers, rows, text)


def _sensitivities(result: OutlookResult, name: str) -> Table:
    case = result.outlook.cases[-1]
    table = result.sensitivities.xs(name).xs(case).reset_index().set_index(["parameter", "of"])
    es, returns = (table[table["figure"] == figure] for figure in ("es", "expected_return"))
    clear = es.assign(size=es["change"].abs() - 4 * es["se"]).nlargest(8, "size")
    money = wording.money_format(clear["change"].abs().max())
    rows = [
        (f"{key[0]}: {key[1]}", row["bump"], money(row["change"]), money(row["se"]), f"{returns['change'][key]:z.4%}")
        for key, row in clear.iterrows()
    ]
    title = f"{name} at {table['horizon'].iloc[0]:g}y" + ", with the forecasts" * (case == "conditional")
    return Table(title, ("Input", "Bump", "ES", "Std. error", "Expected return"), rows)
