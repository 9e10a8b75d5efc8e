"""The settings of a sweep. The command line imports this module, so it loads nothing heavy."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypedDict

from jaxrisk import option_texts
from jaxrisk.analyses.stress.stress_option_texts import named_values
from jaxrisk.engine.book_keywords import BookKeywords, EstimatorKeywords
from jaxrisk.keywords import Setting


class GridKeywords(TypedDict, total=False):
    over: Annotated[
        Mapping[str, str | Iterable[Any]] | None,
        Setting(
            None,
            'An input and its values: a list, or FROM:TO:COUNT, as in "equity=-20%:20%:9". Give one input or two.',
            "NAME=VALUES",
            option_type=list[str],
            from_option=named_values,
        ),
    ]
    figures: Annotated[
        str | Iterable[str],
        Setting(
            (),
            "The figures to give, such as pnl, var or es.",
            "NAME",
            option_type=list[str],
            option_name="figure",
            from_option=option_texts.names,
        ),
    ]
    confidence: Annotated[
        float | None, Setting(None, "The confidence level of VaR and ES, by default 0.99 or the plan's.", "LEVEL")
    ]
    paths: Annotated[int | None, Setting(None, "The number of a plan's paths, in place of its own.", "N")]


class SweepKeywords(GridKeywords, BookKeywords, EstimatorKeywords, total=False):
    pass
