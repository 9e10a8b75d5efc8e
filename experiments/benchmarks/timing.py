"""Timing that is fair on a noisy machine: contenders take turns, and medians are compared."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import jax

ROOT = Path(__file__).parents[2]


class Timing(NamedTuple):
    first: float
    """Seconds for the first call, which includes any compilation."""
    median: float
    result: Any


class Run(NamedTuple):
    seconds: float
    peak_gb: float
    output: str


def race(rounds: int, **contenders: Callable[[], Any]) -> dict[str, Timing]:
    times: dict[str, list[float]] = {name: [] for name in contenders}
    results = {}
    for _ in range(rounds + 1):
        for name, contender in contenders.items():
            start = time.perf_counter()
            results[name] = jax.block_until_ready(contender())
            times[name].append(time.perf_counter() - start)
    return {name: Timing(each[0], statistics.median(each[1:]), results[name]) for name, each in times.items()}


def run(*command: object) -> Run:
    """One process from start to exit. Start it while this one is small: Linux counts both in its peak."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output, cwd=ROOT)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
        output.seek(0)
        return Run(seconds, usage.ru_maxrss * 1024 / 1e9, output.read())


def report(what: str, ours: float, peer: str, theirs: float, target: str, extra: str = "") -> None:
    """One row of the table in docs/benchmarks.md."""
    ratio = f"{theirs / ours:,.1f}x faster" if theirs > ours else f"{ours / theirs:.2f}x the time"
    print(f"| {what} | {ours:.3g} s | {peer}: {theirs:.3g} s | {ratio} | {target} | {extra} |", flush=True)
