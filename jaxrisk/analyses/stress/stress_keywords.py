"""The settings of a stress run."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, TypedDict

from jaxrisk.analyses.stress.stress_option_texts import named_days, named_values
from jaxrisk.engine.book_keywords import BookKeywords, ConfidenceKeyword, EstimatorKeywords
from jaxrisk.keywords import Setting

if TYPE_CHECKING:
    from jaxrisk.argument_checks import DateInput

Others: TypeAlias = Literal["stay", "conditional"]
LiquidityDays: TypeAlias = Literal[10, 20, 40, 60, 120]


class StressPlanKeywords(TypedDict, total=False):
    """These and `views` are also the keys of a plan's TOML file."""

    replay: Annotated[
        str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]],
        Setting((), "A past period, whose moves are applied to today's market.", "START:END", list[str]),
    ]
    shock: Annotated[
        Mapping[str, Any] | Sequence[Mapping[str, Any]],
        Setting(
            (),
            "Shock sizes by factor, curve or class, such as SPX=-20% or USD=+100bp. Together they are one scenario.",
            "NAME=SIZE",
            option_type=list[str],
            from_option=named_values,
        ),
    ]
    others: Annotated[
        Others | None,
        Setting(
            None,
            "Whether the factors that a shock or a replay gives no move stay, or move by their conditional "
            "expectation. Under a shock they stay by default.",
        ),
    ]
    loss: Annotated[
        float | Sequence[float],
        Setting((), "Find the most plausible move that loses this amount.", "AMOUNT", list[float]),
    ]
    distance: Annotated[
        float | Sequence[float],
        Setting((), "Find the worst loss within so many standard deviations.", "X", list[float]),
    ]
    worst_window: Annotated[bool, Setting(False, "Find the worst 12 months, which give stressed VaR and ES.")]
    liquidity: Annotated[bool, Setting(False, "Give ES at 97.5% with the Basel liquidity horizons.")]
    liquidity_horizons: Annotated[
        Mapping[str, LiquidityDays] | None,
        Setting(
            None,
            "The liquidity horizon of a factor, curve or class, in place of its default: 10, 20, 40, 60 or 120 days.",
            "NAME=DAYS",
            option_type=list[str],
            option_name="liquidity_horizon",
            from_option=named_days,
        ),
    ]
    since: Annotated[
        "DateInput | None",
        Setting(None, "The first date of the history for the worst 12 months and for liquidity horizons.", "DATE", str),
    ]


class StressKeywords(StressPlanKeywords, ConfidenceKeyword, EstimatorKeywords, BookKeywords, total=False):
    pass
