"""Runs the benchmarks, and writes their table into docs/benchmarks.md.

python -m experiments.benchmarks [--also PYTHON] [--print] [WORD ...]

Words choose the cases whose titles hold them. Results are kept in build/, so that the table has the latest of each.
"""

import argparse
import json
import re
import sys

import jax

from experiments.benchmarks import allocation, backtest, economy, instruments, monte_carlo, reading, risk
from experiments.benchmarks.timing import ROOT, Case, measure, run

CASES = [
    case for each in (risk, instruments, monte_carlo, backtest, economy, allocation, reading) for case in each.CASES
]
_PAGE, _RESULTS = ROOT / "docs/benchmarks.md", ROOT / "build/benchmarks.json"
_HEADERS = ("Work", "Time", "First call", "Peak GB", "At ten times the size", "Peer", "Ratio", "Cold ratio", "Target")


def _ratios(found: dict, peer: dict) -> list[str]:
    """Those that miss their target, or without one lose, are bold."""
    ratios = (
        (peer["seconds"] / peer["ours"], peer["target"] or 1),
        (peer["seconds"] / found["first"], peer["cold_target"] or 0),
    )
    texts = [f"{ratio:,.{0 if ratio >= 20 else 1 if ratio >= 3 else 2}f}" for ratio, _ in ratios]
    return [f"**{text}**" if ratio < target else text for text, (ratio, target) in zip(texts, ratios, strict=True)]


def _rows(case: Case, found: dict, other: dict | None) -> list[list[str]]:
    """One for each peer, with our time from the calls that took turns with it."""
    own = [f"{found['first']:.1f} s", f"{found['peak']:.1f}", ""]
    if "larger" in found:
        own[-1] = f"{case.grows}: {found['larger'] / found['seconds']:.1f}x, {found['larger_peak']:.1f} GB"
    rows = []
    for number, peer in enumerate(found["peers"]):
        title, figures = ("", [""] * len(own)) if number else (case.title, own)
        target = ", cold ".join(f"{each:.3g}" for each in (peer["target"], peer["cold_target"]) if each)
        others = ", ".join(_ratios(other, other["peers"][number])) if other else ""
        compared = [f"{peer['name']}: {peer['seconds']:.3g} s", *_ratios(found, peer), target, others]
        rows.append([title, f"{peer['ours']:.3g} s", *figures, *compared])
    alone = [case.title, f"{found['seconds']:.3g} s", *own, *[""] * 4, f"{other['seconds']:.3g} s" if other else ""]
    return rows or [alone]


def table(results: dict[str, dict]) -> str:
    rows = [[*_HEADERS, "Both on the other Python"], ["---"] * (len(_HEADERS) + 1)]
    for case in (case for case in CASES if case.title in results):
        rows += _rows(case, results[case.title]["main"], results[case.title].get("also"))
    width = len(_HEADERS) + any("also" in each for each in results.values())
    return "".join(f"| {' | '.join(row[:width])} |\n" for row in rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--also", metavar="PYTHON", help="a second interpreter, with jaxrisk[dev] installed")
    parser.add_argument("--print", action="store_true", help="leave the docs and the kept results as they are")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.one:
        with jax.enable_x64(True):
            print(json.dumps(measure(CASES[int(options.one[0])], growth=options.one[1] == "main")))
        return
    results = json.loads(_RESULTS.read_text()) if _RESULTS.exists() and not options.print else {}
    for number, case in enumerate(CASES):
        if not options.words or any(word.casefold() in case.title.casefold() for word in options.words):
            pythons = {"main": sys.executable, "also": options.also}
            runs = {
                name: run(python, "-m", __package__, "--one", number, name)
                for name, python in pythons.items()
                if python
            }
            results[case.title] = {name: json.loads(output) for name, output in runs.items()}
            print(table({case.title: results[case.title]}).split("\n", 2)[2], end="", flush=True)
            if not options.print:
                _RESULTS.parent.mkdir(exist_ok=True)
                _RESULTS.write_text(json.dumps(results))
                page = re.sub(
                    r"^\| Work \|.*\n(?:\|.*\n)*",
                    lambda _: table(results),
                    _PAGE.read_text("utf-8"),
                    count=1,
                    flags=re.M,
                )
                _PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
