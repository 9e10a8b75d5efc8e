"""Mending the entries that a killed run left half-written in JAX's compilation cache.

JAX writes an entry in place, as a compressed KEY-cache and then the time of its last use in KEY-atime. It never
replaces a damaged entry, and stores nothing more while one lacks its time.
"""

import time
import zlib
from contextlib import suppress
from pathlib import Path

_PROGRAM = "-cache"
_LAST_USE = "-atime"
_TIME_BYTES = 8
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_MOST_BYTES_CHECKED = 1 << 26  # in one run, newest first, so that a full cache does not delay it
_LOCK_SECONDS = 2


def repair(folder: Path) -> None:
    """Removes damaged programs, so that they are compiled and stored again. What fails is left to the next run."""
    with suppress(OSError):  # also the lock's timeout
        keys = _damaged_programs(folder) | _without_pair(folder)
        if not keys:
            return
        from filelock import FileLock

        # JAX holds this lock while it writes, so what is still damaged under it is not just being written.
        with FileLock(folder / ".lockfile", timeout=_LOCK_SECONDS):
            for key in keys:
                with suppress(OSError):
                    _mend(folder / f"{key}{_PROGRAM}", folder / f"{key}{_LAST_USE}")


def _damaged_programs(folder: Path) -> set[str]:
    """Their keys. A record of the intact ones, by size and time of writing, spares reading each again."""
    record = folder / ".checked"
    checked = set(record.read_text("utf-8", "replace").splitlines()) if record.exists() else set()
    programs = []
    for path in folder.glob(f"*{_PROGRAM}"):
        with suppress(FileNotFoundError):  # another run evicted it
            status = path.stat()
            programs.append((status.st_mtime_ns, status.st_size, path))
    intact = set()
    damaged = set()
    bytes_read = 0
    for written, size, path in sorted(programs, reverse=True):
        line = f"{path.name} {size} {written}"
        if line in checked:
            intact.add(line)
        elif bytes_read < _MOST_BYTES_CHECKED:
            bytes_read += size
            if _is_intact(path):
                intact.add(line)
            else:
                damaged.add(path.name.removesuffix(_PROGRAM))
    if intact != checked:
        with suppress(OSError):  # a line that is lost or garbled only means another check
            record.write_text("\n".join(intact), "utf-8")
    return damaged


def _without_pair(folder: Path) -> set[str]:
    """The keys that lack their program, or a complete time."""
    programs = {path.name.removesuffix(_PROGRAM) for path in folder.glob(f"*{_PROGRAM}")}
    times = {path.name.removesuffix(_LAST_USE) for path in folder.glob(f"*{_LAST_USE}")}
    paired = {key for key in programs if _has_time(folder / f"{key}{_LAST_USE}")}
    return (programs | times) - paired


def _mend(program: Path, last_use: Path) -> None:
    if not _is_intact(program):
        program.unlink(missing_ok=True)
        last_use.unlink(missing_ok=True)
    elif not _has_time(last_use):
        last_use.write_bytes(time.time_ns().to_bytes(_TIME_BYTES, "little"))


def _has_time(last_use: Path) -> bool:
    try:
        return last_use.stat().st_size == _TIME_BYTES
    except OSError:
        return False


def _is_intact(program: Path) -> bool:
    """Whether it unpacks to its end. JAX packs with Zstandard where that is installed, and otherwise with zlib."""
    try:
        packed = program.read_bytes()
        if not packed.startswith(_ZSTANDARD):
            return bool(zlib.decompress(packed))
        import pyarrow as pa

        return bool(pa.CompressedInputStream(pa.BufferReader(packed), "zstd").read())
    except (OSError, zlib.error):
        return False
