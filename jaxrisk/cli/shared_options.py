"""The options that commands on a book share, and their passage to the Python API."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from jaxrisk.errors import InputError

Command = Callable[..., None]
Repeated = list[str] | None
DateOrder = Annotated[Literal["dmy", "mdy"] | None, Option(help="How to read 01/02/2024.")]
Decimal = Annotated[Literal[".", ","] | None, Option(help="The decimal mark in 1,234.")]
Views = Annotated[Repeated, Option(metavar="TEXT", help='Reweight the scenarios so that, say, "mean(SPX) = -1%".')]
Devices = Annotated[int | None, Option(metavar="N", help="Share the scenarios among so many devices of each host.")]
Labels = Annotated[Repeated, Option(metavar="COLUMN", help="A column of the positions that is only a label.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Write report.html, result.json and CSV tables into DIR.")]


def _book_options(
    positions: Annotated[Path, Argument(help="A table of positions.")],
    market: Annotated[
        list[Path], Option(metavar="FILE", help="A table of prices or a market TOML file. May be repeated.")
    ],
    base: Annotated[str, Option(metavar="CCY", help="The currency of the results.")] = "USD",
    as_of: Annotated[
        str | None, Option(metavar="DATE", help="The valuation date.  [default: the market's last]")
    ] = None,
    window: Annotated[int, Option(metavar="N", help="The number of past moves.")] = 500,
    horizon: Annotated[int, Option(metavar="DAYS", help="Business days to the horizon.")] = 1,
    time_decay: Annotated[
        bool, Option(help="Price scenarios on the horizon date, and not on the valuation date.")
    ] = True,
    method: Annotated[
        str, Option(metavar="NAME", help="historical, age-weighted, filtered or monte-carlo.")
    ] = "historical",
    compare: Annotated[bool, Option("--compare", help="Show all methods side by side.")] = False,
    decay: Annotated[
        str | None,
        Option(metavar="X", help="From 0 to 1, or fit.  [default: age-weighted 0.99, filtered 0.94, monte-carlo 0.97]"),
    ] = None,
    scenarios: Annotated[int | None, Option(metavar="N", help="Monte Carlo scenarios.  [default: 10000]")] = None,
    seed: Annotated[int, Option(metavar="N", help="The seed of the Monte Carlo draws.")] = 0,
    antithetic: Annotated[bool, Option("--antithetic", help="Draw Monte Carlo scenarios in mirrored pairs.")] = False,
    degrees_of_freedom: Annotated[
        float | None, Option(metavar="NU", help="Give Monte Carlo scenarios Student-t tails.")
    ] = None,
    drift: Annotated[bool, Option(help="Keep the history's weighted mean in Monte Carlo scenarios.")] = True,
    estimator: Annotated[
        str, Option(metavar="NAME", help="For VaR: interpolated, empirical or harrell-davis.")
    ] = "interpolated",
    es_estimator: Annotated[str, Option(metavar="NAME", help="For ES: exact or interpolated.")] = "exact",
    proxy: Annotated[Repeated, Option(metavar="NAME=PEER", help="Borrow a factor's missing moves.")] = None,
    additive: Annotated[Repeated, Option(metavar="NAME", help="Move a factor by difference, not ratio.")] = None,
    label: Labels = None,
    devices: Devices = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Only its signature is used: typer reads options from signatures."""


def with_book_options(*left_out: str) -> Callable[[Command], Command]:
    """Adds the shared options to a command's own. They arrive in its last parameter, `**shared`."""

    def add(command: Command) -> Command:
        shared, own = (list(inspect.signature(each).parameters.values()) for each in (_book_options, command))
        later = [each for each in shared[2:] if each.name not in left_out]
        command.__signature__ = inspect.Signature([*shared[:2], *own[:-1], *later])  # type: ignore[attr-defined]
        command.__annotations__ |= _book_options.__annotations__
        return command

    return add


def keywords(**options: Any) -> dict[str, Any]:
    """Options as keywords of the Python API. Those that were not given are left out."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in ("as_json", "out"):
        given.pop(name, None)
    if "proxy" in given:
        given["proxies"] = _pairs(given.pop("proxy"))
    if "label" in given:
        given["labels"] = given.pop("label")
    for name in given.keys() & {"group_by", "rates", "indices", "assets"}:
        given[name] = [part.strip() for part in ",".join(given[name]).split(",")]
    for name, keyword in (("confidence", "confidence"), ("lpm_order", "lpm_orders")):
        if name in given:
            given[keyword] = [_number(name, part) for part in ",".join(given.pop(name)).split(",")]
    if given.get("decay", "fit") != "fit":
        given["decay"] = _number("decay", given["decay"])
    return given


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f'--{name.replace("_", "-")} is "{text}". Give a number such as 0.99.') from None


def _pairs(values: list[str]) -> dict[str, str]:
    """NAME=PEER options. A name may itself end in =X or =F, as Yahoo's do."""
    found: dict[str, str] = {}
    for value in values:
        parts = value.split("=")
        cut = 2 if len(parts) > 2 and parts[1] in ("X", "F") else 1
        name, peer = "=".join(parts[:cut]).strip(), "=".join(parts[cut:]).strip()
        if not name or not peer:
            raise InputError(f'--proxy is "{value}". Write it as NAME=PEER.')
        if found.setdefault(name, peer) != peer:
            raise InputError(f'--proxy gives "{name}" two peers, and only one can have an effect. Remove the other.')
    return found
