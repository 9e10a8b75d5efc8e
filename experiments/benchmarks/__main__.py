"""Runs the benchmarks, and writes their rows into docs/benchmarks.md.

python -m experiments.benchmarks [--print] [WORD ...]

Words choose the cases whose titles hold them.
"""

import argparse
import compileall
import json
import sys

import jax

from experiments.benchmarks import (
    allocation,
    backtest,
    curve_model,
    economy,
    garch,
    instruments,
    mandates,
    monte_carlo,
    page,
    reading,
    risk,
    steering,
)
from experiments.benchmarks.commands import COMMANDS, Command, measure_command
from experiments.benchmarks.ore import cases as ore
from experiments.benchmarks.timing import ROOT, Case, measure, run

_WITH_PEERS = [*risk.COMMAND_CASES, *allocation.COMMAND_CASES, *ore.CASES]
_KERNELS = [
    case
    for module in (
        risk,
        instruments,
        monte_carlo,
        steering,
        garch,
        backtest,
        economy,
        curve_model,
        allocation,
        mandates,
        reading,
    )
    for case in module.CASES
]
_ALL: list[Command | Case] = [*COMMANDS, *_WITH_PEERS, *_KERNELS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--print", action="store_true", help="leave the docs as they are")
    parser.add_argument("--one", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one is not None:
        print(json.dumps(_measured(_ALL[options.one])))
        return
    compileall.compile_dir(ROOT / "jaxrisk", quiet=1)  # as pip does for an installed package
    for number, case in enumerate(_ALL):
        if options.words and not any(word.casefold() in case.title.casefold() for word in options.words):
            continue
        found = json.loads(run(sys.executable, "-m", __package__, "--one", number))
        for rows in _rows(case, found):
            print(*rows.lines(), sep="\n", flush=True)
            if not options.print:
                page.write(rows)


def _measured(case: Command | Case) -> dict:
    if isinstance(case, Command):
        return measure_command(case)
    with jax.enable_x64(True):
        return measure(case)


def _rows(case: Command | Case, found: dict) -> list[page.Rows]:
    if isinstance(case, Command):
        return page.command_rows(case, found)
    return page.case_rows(page.COMMANDS_AND_PEERS if case in _WITH_PEERS else page.KERNELS, case, found)


if __name__ == "__main__":
    main()
