"""The command line. Commands import what they need as they run, so that --help is instant."""

import gc
import sys
from typing import Annotated

import typer

import jaxrisk
from jaxrisk.cli import (
    allocation_commands,
    batch_command,
    check_command,
    economy_commands,
    example_commands,
    instruments_command,
    risk_commands,
    stress_command,
)
from jaxrisk.cli.compilation_cache import set_up_cache
from jaxrisk.errors import InfeasibleError, InputError

BAD_INPUT = 2
LIMITS_NOT_MET = 3

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(check_command.check)
app.command()(risk_commands.risk)
app.command()(stress_command.stress)
app.command()(risk_commands.backtest)
app.command()(batch_command.batch)
app.command()(economy_commands.calibrate)
app.command()(economy_commands.simulate)
app.command()(allocation_commands.optimize)
app.command()(allocation_commands.hedge)
app.command()(instruments_command.instruments)
app.command()(example_commands.demo)
app.command()(example_commands.init)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxrisk {jaxrisk.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    cache: Annotated[bool, typer.Option(help="Keep compiled programs for the next run.")] = True,
) -> None:
    """Market risk by full revaluation: VaR, ES, where they come from and what moves them."""
    set_up_cache(cache)


def main() -> None:
    # Importing and tracing make millions of long-lived objects; scanning them often costs a sixth of a run.
    gc.set_threshold(200_000)
    try:
        run(sys.argv[1:])
    finally:
        gc.freeze()


def run(arguments: list[str]) -> None:
    try:
        app(arguments, prog_name="jaxrisk")
    except (InputError, InfeasibleError) as error:
        from jaxrisk.report.wording import printable

        bad_input = isinstance(error, InputError)
        lines = [str(error)] if bad_input else str(error).split("\n")
        print("Error: " + "\n".join(map(printable, lines)), file=sys.stderr)
        sys.exit(BAD_INPUT if bad_input else LIMITS_NOT_MET)
