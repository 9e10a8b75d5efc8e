"""jaxrisk check"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import jaxrisk
from jaxrisk.cli.options import DateOrder, Decimal, Json, Out, Repeated, keywords
from jaxrisk.cli.output import show
from jaxrisk.errors import InputError, counted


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
    proxy: Annotated[Repeated, Option(metavar="NAME=PEER", help="As in jaxrisk risk.")] = None,
    additive: Annotated[Repeated, Option(metavar="NAME", help="Likewise.")] = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """What was read from each file, what a book lacks, and what looks wrong.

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
