"""jaxrisk risk"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import jaxrisk
from jaxrisk.cli.options import Json, Out, numbers, pairs, show

Repeated = list[str] | None


def risk(
    positions: Annotated[Path, Argument(help="A table of positions.")],
    market: Annotated[
        list[Path], Option(metavar="FILE", help="A table of prices or a market TOML file. May be repeated.")
    ],
    base: Annotated[str, Option(metavar="CCY", help="The currency of the results.")] = "USD",
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="The valuation date.  [default: the market's last]")
    ] = None,
    window: Annotated[int, Option(metavar="N", help="The number of scenarios.")] = 500,
    horizon: Annotated[int, Option(metavar="DAYS", help="Business days to the horizon.")] = 1,
    confidence: Annotated[
        Repeated, Option(metavar="LEVEL", help="One level or several; the first leads.  [default: 0.99]")
    ] = None,
    method: Annotated[Literal["historical"], Option(help="How scenarios are made.")] = "historical",
    estimator: Annotated[
        str, Option(metavar="NAME", help="For VaR: interpolated, empirical or harrell-davis.")
    ] = "interpolated",
    es_estimator: Annotated[str, Option(metavar="NAME", help="For ES: exact or interpolated.")] = "exact",
    weights: Annotated[Path | None, Option(metavar="FILE", help="Scenario probabilities by date.")] = None,
    lpm_order: Annotated[
        Repeated, Option(metavar="ORDER", help="Orders of lower partial moments.  [default: 0,1,2]")
    ] = None,
    benchmark: Annotated[float, Option(metavar="PNL", help="The P&L below which those moments are taken.")] = 0.0,
    group_by: Annotated[
        Repeated,
        Option(metavar="COLUMN", help="Columns of the positions to group by.  [default: type,currency]"),
    ] = None,
    proxy: Annotated[Repeated, Option(metavar="NAME=PEER", help="Borrow a factor's missing moves.")] = None,
    additive: Annotated[Repeated, Option(metavar="NAME", help="Move a factor by difference, not ratio.")] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/2024.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark in 1,234.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """VaR, ES, contributions and sensitivities of a book."""
    result = jaxrisk.risk(
        positions,
        [*market],
        base=base,
        as_of=as_of,
        window=window,
        horizon=horizon,
        confidence=numbers("--confidence", confidence or ["0.99"]),
        estimator=estimator,
        es_estimator=es_estimator,
        weights=weights,
        lpm_orders=numbers("--lpm-order", lpm_order or ["0,1,2"]),
        benchmark=benchmark,
        group_by=",".join(group_by or ["type", "currency"]).split(","),
        proxies=pairs("--proxy", proxy or []),
        additive=additive or [],
        date_order=date_order,
        decimal=decimal,
    )
    show(result, as_json, out)
