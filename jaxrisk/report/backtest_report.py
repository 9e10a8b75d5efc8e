"""A backtest's result as a page, as CSV tables and in the terminal."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from jaxrisk.analyses.backtest.backtest_result import BacktestResult
from jaxrisk.core.measures.coverage_tests import BASEL_DAYS
from jaxrisk.errors import counted
from jaxrisk.report import risk_charts, wording
from jaxrisk.report.html_page import render
from jaxrisk.report.terminal import print_notes, print_table, start_report

_SIGNIFICANT = 0.05


class _Cell(NamedTuple):
    text: str
    is_adverse: bool
    """Whether it counts against the method."""


def page(result: BacktestResult) -> bytes:
    exceptions = result.daily[result.daily["exception"]]
    excess = -exceptions["pnl"] - exceptions["var"]
    figures = {f"chart-{name}": risk_charts.exceptions(daily, result.base) for name, daily in result.forecasts.items()}
    if result.attribution is not None:
        figures["chart-attribution"] = risk_charts.attribution(result.daily.tail(BASEL_DAYS), result.base)
    return render(
        "backtest.html",
        result=result,
        money=_money(result),
        figures=figures,
        tests=_tests(result),
        scores=_scores(result.methods),
        ranking=_ranking_text(result.methods),
        verdicts={name: _verdict(row) for name, row in result.methods.iterrows()},
        worst=exceptions.assign(excess=excess).nlargest(10, "excess"),
        years=_exceptions_by_year(result),
        preset_text=result.preset and _preset_text(result.preset),
        recent=min(result.days, BASEL_DAYS),
    )


def _exceptions_by_year(result: BacktestResult) -> pd.DataFrame:
    columns = {"days": result.daily.groupby(result.daily.index.year).size()}
    for name, daily in result.forecasts.items():
        columns[name] = daily["exception"].groupby(daily.index.year).sum()
    return pd.DataFrame(columns)


def tables(result: BacktestResult) -> dict[str, pd.DataFrame]:
    return {"tests": result.methods, "daily": pd.concat(result.forecasts, names=["method"])}


def print_tables(result: BacktestResult) -> None:
    title = f"Backtest of {wording.percent(result.confidence)} VaR and ES in {result.base}"
    console = start_report(title, result.notes, synthetic=result.synthetic)
    console.print(f"{counted(result.days, 'forecast')} from {result.start} to {result.end}; horizon {result.horizon}")
    header = ("", *result.methods.index)
    print_table(console, "Tests; a p-value under 0.05 rejects", header, _rows(_tests(result)))
    if len(result.methods) > 1:
        title = "Methods compared; a lower loss is better, and a p-value under 0.05 is more than noise"
        print_table(console, title, header, _rows(_scores(result.methods)))
    console.print()
    for name, row in result.methods.iterrows():
        console.print(f"{name}: {_verdict(row)}", soft_wrap=True)
    if len(result.methods) > 1:
        console.print(f"\n{_ranking_text(result.methods)}", soft_wrap=True)
    if result.attribution is not None:
        console.print(f"\n{_attribution_text(result.attribution)}", soft_wrap=True)
    if result.preset is not None:
        console.print(f"\n{_preset_text(result.preset)}", soft_wrap=True)
    print_notes(console, result.notes)


def _rows(lines: dict[str, list[_Cell]]) -> list[tuple[str, ...]]:
    return [(name, *(cell.text for cell in cells)) for name, cells in lines.items()]


def _attribution_text(test: dict[str, Any]) -> str:
    return (
        f"P&L attribution over {counted(test['days'], 'day')}: {test['zone']} zone, with a Spearman correlation of "
        f"{test['spearman']:.3f} and a Kolmogorov-Smirnov distance of {test['ks']:.3f}."
    )


def _preset_text(count: dict[str, Any]) -> str:
    text = f"{count['title']}, {count['source']}: {counted(count['exceptions'], 'exception')}"
    text += f" in the last {counted(count['days'], 'day')}"
    if count["actual_exceptions"] is not None:
        text += f", and {count['actual_exceptions']} on actual P&L"
    if count["most_exceptions"] is None:
        return f"{text}. The rule sets no threshold."
    if count["must_report"]:
        return f"{text}. That is more than {count['most_exceptions']}, and so must be reported."
    return f"{text}. More than {count['most_exceptions']} would have to be reported."


def _money(result: BacktestResult) -> Callable[[float], str]:
    return wording.money_format(result.methods["mean_var"].iloc[0])


def _tests(result: BacktestResult) -> dict[str, list[_Cell]]:
    """By line of the table, each method's cell."""
    methods = result.methods
    cells = partial(_cells, methods)
    lines = {
        f"Exceptions ({methods['expected_exceptions'].iloc[0]:,.1f} expected)": cells("exceptions", "{:,}".format),
        "Kupiec p: their number": cells("kupiec_p", _p_value),
        "Christoffersen p: clustering": cells("independence_p", _p_value),
        "Christoffersen p: both": cells("conditional_coverage_p", _p_value),
        f"Exceptions in the last {min(result.days, BASEL_DAYS)}": cells("recent_exceptions", str),
        "Basel traffic light": cells("traffic_light", str),
        "Acerbi-Szekely Z2": cells("es_z", "{:z.2f}".format),
        "Acerbi-Szekely p: ES": cells("es_p", _p_value),
        "Mean VaR": cells("mean_var", _money(result)),
        "Decay": cells("decay", "{:.4g}".format),
    }
    if len(methods) == 1:
        lines["Quantile loss"] = _quantile_losses(methods)
    if "actual_exceptions" in methods:
        lines["Actual P&L: exceptions"] = cells("actual_exceptions", "{:,}".format)
        lines["Actual P&L: Kupiec p"] = cells("actual_kupiec_p", _p_value)
        lines[f"Actual P&L: in the last {min(result.days, BASEL_DAYS)}"] = cells("actual_recent_exceptions", str)
        lines["Actual P&L: traffic light"] = cells("actual_traffic_light", str)
    return lines


def _scores(methods: pd.DataFrame) -> dict[str, list[_Cell]]:
    """The lines that compare the methods, if there are several."""
    if len(methods) == 1:
        return {}
    return {
        "VaR: quantile loss": _quantile_losses(methods),
        "VaR: rank": _cells(methods, "rank", str),
        "VaR: Diebold-Mariano p, against the best": _against_the_best(methods, "quantile_loss"),
        "VaR and ES: Fissler-Ziegel loss": _cells(methods, "joint_loss", "{:.3f}".format),
        "VaR and ES: Diebold-Mariano p, against the best": _against_the_best(methods, "joint_loss"),
    }


def _cells(methods: pd.DataFrame, column: str, text: Callable[[Any], str]) -> list[_Cell]:
    values = methods[column]
    is_p_value = column.endswith("_p")
    adverse = values < _SIGNIFICANT if is_p_value else values.isin(["yellow", "red"])
    return [_Cell(wording.optional(value, text), flag) for value, flag in zip(values, adverse, strict=True)]


def _quantile_losses(methods: pd.DataFrame) -> list[_Cell]:
    return _cells(methods, "quantile_loss", wording.money_format(methods["quantile_loss"].min()))


def _against_the_best(methods: pd.DataFrame, loss: str) -> list[_Cell]:
    cells = _cells(methods, f"{loss}_p", _p_value)
    are_best = methods[loss] == methods[loss].min()
    return [_Cell("best", False) if is_best else cell for cell, is_best in zip(cells, are_best, strict=True)]


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def _ranking_text(methods: pd.DataFrame) -> str:
    """Which method has the least quantile loss, and how far the sample bears that out."""
    if len(methods) == 1:
        return ""
    p_values = methods.loc[methods["rank"] > 1, "quantile_loss_p"]
    if p_values.empty:
        return "All methods have the same quantile loss."
    sentences = [f"By quantile loss, {_joined(methods.index[methods['rank'] == 1])} forecast best."]
    findings = {
        "is more than noise": p_values < _SIGNIFICANT,
        "may be noise": p_values >= _SIGNIFICANT,
        "cannot be tested on so few days": p_values.isna(),
    }
    for finding, holds in findings.items():
        if holds.any():
            sentences.append(f"The lead over {_joined(p_values.index[holds])} {finding}.")
    return " ".join(sentences)


def _joined(items: Iterable[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _verdict(row: pd.Series) -> str:
    direction = "too many" if row["exceptions"] > row["expected_exceptions"] else "too few"
    faults = {
        "kupiec_p": f"{direction} exceptions",
        "independence_p": "exceptions that cluster",
        "es_p": "too low an ES",
    }
    found = [text for column, text in faults.items() if row[column] < _SIGNIFICANT]
    if not found and row["conditional_coverage_p"] < _SIGNIFICANT:
        found = ["the number and the clustering of its exceptions together"]
    if not found:
        return "no test rejects it."
    return f"rejected for {_joined(found)}."
