"""jaxrisk batch"""

import sys
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import jaxrisk
from jaxrisk.cli.result_output import show
from jaxrisk.cli.shared_options import Devices, Json, keywords
from jaxrisk.errors import InputError, counted


def batch(
    plan: Annotated[Path, Argument(help="A TOML file of books, dates, settings and limits.")],
    out: Annotated[
        Path, Option(metavar="DIR", help="For the tables, the page, and the jobs that a rerun reuses.")
    ] = Path("jaxrisk-batch"),
    devices: Devices = None,
    precision: Annotated[
        Literal["float64", "float32"] | None, Option(help="For all jobs.  [default: the plan's]")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run many books over many dates and settings.

    A rerun into the same folder resumes, and redoes the jobs whose inputs have changed.
    """
    result = jaxrisk.batch(plan, out, progress=True, **keywords(devices=devices, precision=precision))
    show(result, as_json, out)
    print(f"Ran {counted(result.computed, 'job')}, and reused {len(result.jobs) - result.computed:,}.", file=sys.stderr)
    if result.failed:
        raise InputError(
            f"{counted(result.failed, 'job')} failed, as listed in {out / 'report.html'}. The others are written."
        )
