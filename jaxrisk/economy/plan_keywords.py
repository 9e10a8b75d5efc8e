"""The keys of an outlook's plan, which are also keywords in Python and options on the command line.

The command line imports this module, so it loads nothing heavy. `outlook_plan.Plan` adds each key's limits.
"""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypedDict

from jaxrisk.economy.step_schemes import Scheme
from jaxrisk.keywords import Setting

if TYPE_CHECKING:
    import os

    from jaxrisk.economy.economy_model import EconomyModel

Conditioning: TypeAlias = Literal["gaussian", "paper"]
_Entries: TypeAlias = Sequence[Mapping[str, Any]]


class PathKeywords(TypedDict, total=False):
    """The keys that decide the paths of factors and portfolios."""

    model: Annotated[
        "EconomyModel | Mapping[str, Any] | str | os.PathLike[str]",
        Setting(None, "The economy model, a dict of it, or its file. A relative path starts at the plan's folder."),
    ]
    paths: Annotated[int, Setting(50_000, "The number of simulated paths.", "N")]
    seed: Annotated[int, Setting(0, "The seed of the paths.", "N")]
    horizons: Annotated[Sequence[float], Setting((1, 2, 3, 4, 5), "The years from today at which to give results.")]
    steps_per_year: Annotated[int, Setting(12, "Time steps a year. Every time that the plan names is a step too.")]
    scheme: Annotated[Scheme | None, Setting(None, "The law of one step's move, by default the model's.")]
    conditioning: Annotated[
        Conditioning, Setting("gaussian", "How paths meet the forecasts: by their exact law, or as in Zagst's paper.")
    ]
    value: Annotated[float, Setting(100.0, "Each portfolio's value today.")]
    asset: Annotated[_Entries, Setting((), "Stocks, cash and bond indices, each a dict with the keys of [[asset]].")]
    portfolio: Annotated[_Entries, Setting((), "The portfolios, each a dict with the keys of [[portfolio]].")]
    forecast: Annotated[_Entries, Setting((), "The forecasts, each a dict with the keys of [[forecast]].")]
    crash: Annotated[_Entries, Setting((), "The crash scenarios, each a dict with the keys of [[crash]].")]


class MeasureKeywords(TypedDict, total=False):
    """The keys that decide what is measured on those paths."""

    confidence: Annotated[float, Setting(0.95, "The confidence level of VaR and ES.")]
    benchmarks: Annotated[
        Sequence[float], Setting((0.0,), "The log returns per year below which a portfolio falls short.")
    ]


class PlanKeywords(PathKeywords, MeasureKeywords, total=False):
    """Every key of a plan but its `version`."""
