"""Options that several commands share, and the showing of a result."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jaxrisk.errors import InputError

if TYPE_CHECKING:
    from jaxrisk.analyses.result import RiskResult

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else, on standard output.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write report.html, result.json and CSV tables into DIR.")
]


def numbers(option: str, values: list[str]) -> list[float]:
    """The numbers of an option that may be repeated or hold a list, as in 0.95,0.99."""
    try:
        return [float(part) for value in values for part in value.split(",")]
    except ValueError:
        raise InputError(f'{option} is "{" ".join(values)}". Give numbers with a decimal point, like 0.99.') from None


def pairs(option: str, values: list[str]) -> dict[str, str]:
    """NAME=PEER options. A name may itself end in =X or =F, as Yahoo's do."""
    found = {}
    for value in values:
        parts = value.split("=")
        cut = 2 if len(parts) > 2 and parts[1] in ("X", "F") else 1
        name, peer = "=".join(parts[:cut]).strip(), "=".join(parts[cut:]).strip()
        if not name or not peer:
            raise InputError(f'{option} is "{value}". Write it as NAME=PEER.')
        found[name] = peer
    return found


def show(result: "RiskResult", as_json: bool, out: Path | None) -> None:
    """Write first, so that a run whose output fails prints no result."""
    from jaxrisk.files.writing import json_text
    from jaxrisk.report.output import write_report
    from jaxrisk.report.terminal import print_result

    report = None if out is None else write_report(result, out)
    if as_json:
        print(json_text(result.to_dict()), end="")
    else:
        print_result(result)
    if report:
        print(f"\nReport: {report}", file=sys.stderr if as_json else sys.stdout)
