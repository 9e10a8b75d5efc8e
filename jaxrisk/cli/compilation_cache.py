"""JAX's compilation cache, in a folder that only this user can write: what lies in it is run as code."""

import hashlib
import os
import platform
import stat
import sys
import warnings
from pathlib import Path

from jaxrisk.cli.cache_repair import repair

_MOST_BYTES = 1 << 30


def set_up_cache(wanted: bool) -> None:
    """By the environment, which JAX reads when it is imported."""
    chosen = os.environ.get("JAXRISK_CACHE", "")
    if not wanted or chosen.lower() in ("off", "0", "false", "no"):
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
        return
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(chosen) if chosen else Path(home) / "jaxrisk"
        folder.mkdir(0o700, parents=True, exist_ok=True)
        status = folder.stat()
    except (OSError, RuntimeError):  # no home, or none that can be written
        return
    if os.name == "posix" and (status.st_uid != os.getuid() or status.st_mode & (stat.S_IRWXG | stat.S_IRWXO)):
        print(
            f"{folder} is not private, so it is not used as a cache. Make it yours, and chmod 700 it.", file=sys.stderr
        )
        return
    programs = folder / _processor()
    repair(programs)
    os.environ["JAX_COMPILATION_CACHE_DIR"] = str(programs)
    # A run that is killed beside this one can still damage an entry. That costs only time, and the next run mends it.
    warnings.filterwarnings("ignore", "Error (reading|writing) persistent compilation cache entry")
    # XLA takes its own tuning flags for features that the processor lacks, and logs an error for each program.
    if os.environ.get("TF_CPP_MIN_LOG_LEVEL") != "0":
        os.environ["TF_CPP_MIN_LOG_LEVEL"] = "3"
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    os.environ.setdefault("JAX_COMPILATION_CACHE_MAX_SIZE", str(_MOST_BYTES))


def _processor() -> str:
    """A name for its kind, as hosts that share a home may not run each other's machine code."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    features = next((line for line in lines if line.lower().startswith(("flags", "features"))), platform.node())
    return hashlib.sha256(f"{platform.machine()} {features}".encode()).hexdigest()[:12]
