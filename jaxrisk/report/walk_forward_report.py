"""The section of a portfolio's report that tests it out of sample."""

import pandas as pd

from jaxrisk.analyses.allocation.walk_forward_result import WalkForward
from jaxrisk.errors import counted
from jaxrisk.report import allocation_charts as charts
from jaxrisk.report import wording
from jaxrisk.report.sections import Section
from jaxrisk.report.table_cells import Table

_STRATEGIES = {"mandate": "The mandate", "equal_weights": "Equal weights"}
_PERCENT = "{:z,.2%}".format
_SMALL_PERCENT = "{:z.3%}".format
_FIGURES = {
    "total_return": ("Total return", _PERCENT),
    "annual_return": ("Return a year", _PERCENT),
    "annual_volatility": ("Volatility a year", _PERCENT),
    "mean": ("Mean return of a row", _SMALL_PERCENT),
    "volatility": ("Volatility of a row", _SMALL_PERCENT),
    "ratio": ("Excess return over volatility, of a row", "{:z.4f}".format),
    "tracking_error": ("Tracking error of a row", _SMALL_PERCENT),
    "es": ("ES of a row", _SMALL_PERCENT),
    "cdar": ("CDaR", _PERCENT),
    "greatest_fall": ("Greatest fall from a peak", _PERCENT),
    "turnover": ("Mean turnover after the first refit", _PERCENT),
    "costs": ("Sum of the costs", _SMALL_PERCENT),
}


def tables(test: WalkForward) -> dict[str, pd.DataFrame]:
    return {
        "walk_forward": test.summary,
        "walk_forward_returns": test.returns,
        "walk_forward_refits": test.refits.join(test.weights.add_prefix("weight: ")),
    }


def verdict(test: WalkForward) -> str:
    side = "more" if test.lead >= 0 else "less"
    judgement = "is unlikely to be chance" if abs(test.lead) > 2 * test.lead_se else "may be chance"
    return (
        f"Out of sample, the mandate earned {abs(test.lead):.4%} a row {side} than equal weights. With a standard "
        f"error of {test.lead_se:.4%}, that {judgement}."
    )


def section(test: WalkForward) -> Section:
    explanation = (
        f"Every {counted(test.rebalance, 'row')}, the mandate is solved on the {test.window:,} rows before, and then "
        "held. Equal weights are restored on the same dates, at the same costs."
    )
    values = (1 + test.returns).cumprod().rename(columns=_STRATEGIES)
    drawn = [
        ("Value of 1, after costs", charts.growth(values)),
        ("Weights at each refit", charts.refit_weights(test.weights)),
    ]
    return Section("Walk-forward test", explanation, [_summary_table(test)], drawn)


def _summary_table(test: WalkForward) -> Table:
    summary = test.summary.dropna(axis=1, how="all")
    rows = []
    for key, (header, text) in _FIGURES.items():
        if key in summary:
            rows.append((header, *(wording.optional(value, text) for value in summary[key])))
    first, last = test.returns.index.astype(str)[[0, -1]]
    title = f"Out of sample: {counted(len(test.refits), 'refit')}, {first} to {last}"
    return Table(title, ("Figure", *summary.index.map(_STRATEGIES)), rows)
