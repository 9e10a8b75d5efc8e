"""jaxrisk check"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import jaxrisk
from jaxrisk.cli.result_output import show
from jaxrisk.cli.shared_options import DateOrder, Decimal, Json, Labels, Out, Repeated, keywords
from jaxrisk.errors import InputError, counted

_AS_IN_RISK = "As in jaxrisk risk."


def check(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Market files, and at most one table of positions.")
    ] = None,
    market: Annotated[
        list[Path] | None, Option(metavar="FILE", help="A file to read as a market. May be repeated.")
    ] = None,
    positions: Annotated[Path | None, Option(metavar="FILE", help="A file to read as positions.")] = None,
    returns: Annotated[Path | None, Option(metavar="FILE", help="A file to read as a table of returns.")] = None,
    base: Annotated[str, Option(metavar="CCY", help="The book's base currency.")] = "USD",
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="The valuation date.  [default: the market's last]")
    ] = None,
    window: Annotated[
        int | None, Option(metavar="N", help="Past moves.  [default: 500 with positions, else all]")
    ] = None,
    horizon: Annotated[int | None, Option(metavar="DAYS", help=_AS_IN_RISK)] = None,
    time_decay: Annotated[bool | None, Option(help=_AS_IN_RISK)] = None,
    confidence: Annotated[Repeated, Option(metavar="LEVEL", help=_AS_IN_RISK)] = None,
    method: Annotated[str | None, Option(metavar="NAME", help=_AS_IN_RISK)] = None,
    decay: Annotated[str | None, Option(metavar="X", help=_AS_IN_RISK)] = None,
    scenarios: Annotated[int | None, Option(metavar="N", help=_AS_IN_RISK)] = None,
    seed: Annotated[int | None, Option(metavar="N", help=_AS_IN_RISK)] = None,
    proxy: Annotated[Repeated, Option(metavar="NAME=PEER", help=_AS_IN_RISK)] = None,
    additive: Annotated[Repeated, Option(metavar="NAME", help=_AS_IN_RISK)] = None,
    label: Labels = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """What was read from each file, what a book lacks, and what looks wrong.

    It prices the book, and gives the errors and warnings of jaxrisk risk.
    It exits with status 2 if anything would stop a run.
    """
    options = keywords(**locals())
    from jaxrisk.book.positions import holds_positions

    for file in options.pop("files", []):
        if "positions" not in options and holds_positions(file):
            options["positions"] = file
        else:
            options["market"] = [*options.get("market", []), file]
    show(result := jaxrisk.check(**options), as_json, out)
    if not result.ok:
        raise InputError(f"{counted(len(result.problems), 'problem')}. The first: {result.problems[0]}")
