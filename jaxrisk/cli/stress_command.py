"""jaxrisk stress"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import jaxrisk
from jaxrisk.cli.result_output import show
from jaxrisk.cli.shared_options import Repeated, Views, keywords, with_book_options
from jaxrisk.errors import InputError


@with_book_options("compare")
def stress(
    plan: Annotated[Path | None, Option(metavar="FILE", help="A TOML file of tests, which the options add to.")] = None,
    replay: Annotated[Repeated, Option(metavar="START:END", help="Apply the moves of a past period.")] = None,
    shock: Annotated[
        Repeated, Option(metavar="NAME=SIZE", help="Such as SPX=-20% or USD=+100bp. Together they are one scenario.")
    ] = None,
    others: Annotated[
        Literal["stay", "conditional"] | None,
        Option(help="What factors without a move of their own do.  [default: stay]"),
    ] = None,
    loss: Annotated[
        list[float] | None, Option(metavar="AMOUNT", help="Find the most plausible move that loses this.")
    ] = None,
    distance: Annotated[
        list[float] | None, Option(metavar="X", help="Find the worst loss within so many standard deviations.")
    ] = None,
    worst_window: Annotated[
        bool, Option("--worst-window", help="Find the worst 12 months: stressed VaR and ES.")
    ] = False,
    liquidity: Annotated[
        bool, Option("--liquidity", help="Give ES at 97.5% with the Basel liquidity horizons.")
    ] = False,
    liquidity_horizon: Annotated[
        Repeated, Option(metavar="NAME=DAYS", help="That of a factor, curve or class: 10, 20, 40, 60 or 120.")
    ] = None,
    since: Annotated[str | None, Option(metavar="DATE", help="The start of the history that those two search.")] = None,
    view: Views = None,
    confidence: Annotated[float, Option(metavar="LEVEL", help="Of the VaR and ES.")] = 0.99,
    economy: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the scenarios for views from an economy model.")
    ] = None,
    **shared: Any,
) -> None:
    """Stress a book by past periods, shocks, reverse search and views.

    With no test named, it gives the worst loss within 3 deviations, the worst year, and ES by liquidity horizon.
    """
    days = {
        name: int(text) if text.isdigit() else text
        for name, text in _named("liquidity-horizon", liquidity_horizon).items()
    }
    tests: dict[str, Any] = {
        "replay": replay,
        "shock": _named("shock", shock),
        "others": others,
        "loss": loss,
        "distance": distance,
    }
    tests |= {
        "worst_window": worst_window,
        "liquidity": liquidity,
        "liquidity_horizons": days,
        "since": since,
        "views": view,
    }
    asked = {name: value for name, value in tests.items() if value}
    result = jaxrisk.stress(plan=plan, confidence=confidence, economy=economy, **asked, **keywords(**shared))
    show(result, shared["as_json"], shared["out"])


def _named(option: str, values: Repeated) -> dict[str, str]:
    """NAME=VALUE options. The name may hold an equals sign, and NAME==VALUE sets a level."""
    found = {}
    for value in values or ():
        name, _, text = value.rpartition("=")
        if not name.strip("= ") or not text.strip():
            raise InputError(f'--{option} is "{value}". Write it as NAME=VALUE.')
        if name.strip("= ") in found:
            raise InputError(f'--{option} names "{name.strip("= ")}" twice. For several scenarios, write a --plan.')
        found[name.strip("= ")] = "=" * name.endswith("=") + text.strip()
    return found
