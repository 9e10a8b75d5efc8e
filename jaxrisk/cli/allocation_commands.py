"""jaxrisk optimize and jaxrisk hedge"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import jaxrisk
from jaxrisk.analyses.allocation.mandate_keywords import OptimizeKeywords
from jaxrisk.analyses.hedge.hedge_keywords import HedgeKeywords
from jaxrisk.cli.keyword_options import Excel, Json, Market, Out, Positions, with_options
from jaxrisk.cli.result_output import Output
from jaxrisk.cli.slow_work import analysing, analysing_book
from jaxrisk.errors import InfeasibleError

_NESTED_KEYS = ("sources", "limit", "group", "linear", "bounds", "current", "risk_budgets", "grid", "pricers")
_RARE_MANDATE_KEYS = ("estimator", "forecasts", "source", "max_turnover")
_RARE_BOOK_KEYS = ("antithetic", "degrees_of_freedom", "economy", "weights", "proxies", "additive")


@with_options(OptimizeKeywords, without=[*_NESTED_KEYS, *_RARE_MANDATE_KEYS, *_RARE_BOOK_KEYS])
def optimize(
    mandate: Annotated[
        Path | None, Argument(help="A TOML file of scenarios and limits. Options replace its keys.")
    ] = None,
    screen: Annotated[
        Path | None, Option(metavar="FILE", help="Only check these portfolios against the limits.")
    ] = None,
    as_json: Json = False,
    out: Out = None,
    excel: Excel = False,
    **settings: Any,
) -> None:
    """The best portfolio within limits on risk and on weights.

    By default it is long only and fully invested. Limits that cannot be met exit with status 3.
    """
    output = Output(as_json, out, excel)
    if screen is not None:
        with analysing("Screening the portfolios"):
            screened = jaxrisk.screen(mandate, screen, **settings)
        output.show(screened)
        return
    if out is not None:
        settings.setdefault("frontier", True)
    try:
        with analysing("Optimising"):
            result = jaxrisk.optimize(mandate, **settings)
    except InfeasibleError as error:
        if as_json:
            _print_failure(error)
        raise
    output.show(result)


def _print_failure(error: InfeasibleError) -> None:
    from jaxrisk.analyses.allocation.allocation_result import failure_dict
    from jaxrisk.files.output.atomic_files import json_text

    print(json_text(failure_dict(error)), end="")


@with_options(HedgeKeywords, without=["pricers", "views"])
def hedge(
    positions: Positions,
    market: Market,
    using: Annotated[Path, Option(metavar="FILE", help="The instruments to trade, as positions without quantities.")],
    as_json: Json = False,
    out: Out = None,
    excel: Excel = False,
    **settings: Any,
) -> None:
    """The trades that cut a book's ES most."""
    output = Output(as_json, out, excel)
    with analysing_book("Finding the hedge", market, settings.get("devices")):
        result = jaxrisk.hedge(positions, market, using, **settings)
    output.show(result)
