"""jaxrisk calibrate and jaxrisk simulate"""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import jaxrisk
from jaxrisk.cli.result_output import show
from jaxrisk.cli.shared_options import DateOrder, Decimal, Json, Out, Repeated, keywords
from jaxrisk.errors import InputError


def calibrate(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Tables of series by date, or a market TOML file.")],
    rates: Annotated[Repeated, Option(metavar="A,B", help="The yields, by column or by tenor.")] = None,
    indices: Annotated[Repeated, Option(metavar="C,D", help="The indices.")] = None,
    unit: Annotated[
        Literal["decimal", "percent", "bp"] | None, Option(help="Of the yields.  [default: decimal]")
    ] = None,
    frequency: Annotated[str, Option(metavar="NAME", help="daily, weekly, monthly, quarterly or annual.")] = "monthly",
    scheme: Annotated[Literal["exact", "euler"], Option(help="The law of one period's move.")] = "exact",
    method: Annotated[str, Option(metavar="NAME", help="least-squares or maximum-likelihood.")] = "least-squares",
    start: Annotated[str | None, Option(metavar="DATE", help="The first date to use.")] = None,
    end: Annotated[str | None, Option(metavar="DATE", help="The last date to use.")] = None,
    min_a: Annotated[float, Option(metavar="X", help="The least mean reversion; -inf for no bound.")] = 0.0,
    max_a: Annotated[float | None, Option(metavar="X", help="The most mean reversion.")] = None,
    bootstrap: Annotated[int, Option(metavar="N", help="Simulated histories that measure the bias of a.")] = 1000,
    correct_bias: Annotated[bool, Option("--correct-bias", help="Save the model with that bias removed.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Of the bootstrap.")] = 0,
    lags: Annotated[int, Option(metavar="N", help="Of the autocorrelation tests.")] = 2,
    rolling: Annotated[int | None, Option(metavar="N", help="Also fit every window of N periods.")] = None,
    fit_curve: Annotated[
        Literal["zero", "par"] | None, Option(help="Also fit the bond formula to each date's yields, of this kind.")
    ] = None,
    currency: Annotated[
        str | None, Option(metavar="CCY", help="Of the yields, for a book with several curves.")
    ] = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Fit the economy model to yields and indices. --out also writes model.json."""
    options = keywords(**locals())
    show(jaxrisk.calibrate(options.pop("files"), **options), as_json, out)


def simulate(
    plan: Annotated[Path, Argument(help="A TOML file of the model, forecasts, assets and portfolios.")],
    paths: Annotated[int | None, Option(metavar="N", help="In place of the plan's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the plan's.")] = None,
    sensitivities: Annotated[
        float | None, Option(metavar="YEARS", help="Give the gradients to every input at this horizon.")
    ] = None,
    export: Annotated[Path | None, Option(metavar="FILE", help="Write the paths to a .parquet or .csv file.")] = None,
    export_paths: Annotated[int | None, Option(metavar="N", help="Export only the first N.")] = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Portfolios and factors by horizon, with and without forecasts."""
    if export is None and export_paths is not None:
        raise InputError("--export-paths has no effect, as nothing is exported. Add --export FILE, or remove it.")
    result = jaxrisk.simulate(plan, **keywords(paths=paths, seed=seed, sensitivities=sensitivities))
    if export is not None:
        result.outlook.export(export, export_paths)
        print(f"Paths: {export}", file=sys.stderr)
    show(result, as_json, out)
