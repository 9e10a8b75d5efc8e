"""jaxrisk sweep"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import jaxrisk
from jaxrisk.analyses.sweep.sweep_keywords import SweepKeywords
from jaxrisk.cli.keyword_options import Excel, Json, Out, with_options
from jaxrisk.cli.result_output import Output
from jaxrisk.cli.slow_work import analysing


@with_options(SweepKeywords, without=["pricers", "devices"])
def sweep(
    subject: Annotated[Path, Argument(help="A table of positions; or without --market, an outlook's plan.")],
    market: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A table of prices or a market TOML file. May be repeated.")
    ] = None,
    as_json: Json = False,
    out: Out = None,
    excel: Excel = False,
    **settings: Any,
) -> None:
    """Give figures over a grid of one or two inputs, such as a ladder of spot and volatility."""
    output = Output(as_json, out, excel)
    with analysing("Sweeping"):
        result = jaxrisk.sweep(subject, market or None, **settings)
    output.show(result)
