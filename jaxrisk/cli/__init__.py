"""The command line. Commands import what they need as they run, so that --help is instant."""

import gc
import sys
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

import jaxrisk
from jaxrisk.cli.compilation_cache import set_up_cache
from jaxrisk.cli.quick_exit import quick_exit
from jaxrisk.errors import InfeasibleError, InputError

BAD_INPUT = 2
LIMITS_NOT_MET = 3

COMMANDS = {
    "check": "check_command",
    "risk": "risk_commands",
    "explain": "explain_command",
    "stress": "stress_command",
    "sweep": "sweep_command",
    "backtest": "risk_commands",
    "batch": "batch_command",
    "calibrate": "economy_commands",
    "simulate": "economy_commands",
    "optimize": "allocation_commands",
    "hedge": "allocation_commands",
    "instruments": "instruments_command",
    "demo": "example_commands",
    "init": "example_commands",
}
"""Each is the function of that name in a module of this package."""


def main() -> None:
    """Runs the process's own command line, and ends the process."""
    # Importing and tracing make millions of long-lived objects; scanning them often costs a sixth of a run.
    gc.set_threshold(500_000)
    with quick_exit():
        run(sys.argv[1:])


def run(arguments: list[str]) -> None:
    starts_with_command = bool(arguments) and arguments[0] in COMMANDS
    app = _application(arguments[:1] if starts_with_command else COMMANDS)
    try:
        app(arguments, prog_name="jaxrisk")
    except (InputError, InfeasibleError) as error:
        from jaxrisk.report.wording import printable

        bad_input = isinstance(error, InputError)
        lines = [str(error)] if bad_input else str(error).split("\n")
        print("Error: " + "\n".join(map(printable, lines)), file=sys.stderr)
        sys.exit(BAD_INPUT if bad_input else LIMITS_NOT_MET)


def _application(commands: Iterable[str]) -> typer.Typer:
    """With those commands alone, as the options of each take time to build."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_root)
    for name in commands:
        module = import_module(f"{__name__}.{COMMANDS[name]}")
        app.command()(getattr(module, name))
    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxrisk {jaxrisk.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
    cache: Annotated[bool, typer.Option(help="Keep compiled programs for the next run.")] = True,
) -> None:
    """Market risk by full revaluation: VaR, ES, where they come from and what moves them."""
    set_up_cache(cache)
