"""The compilation cache after a run was killed."""

import os
import subprocess
import sys
import threading
import zlib

import pyarrow as pa
import pytest
from filelock import FileLock

from jaxrisk.cli.cache_repair import repair

PROGRAM = bytes(range(256)) * 20
TIME = (1).to_bytes(8, "little")
RUN = """
import sys
from jaxrisk.cli.compilation_cache import set_up_cache
set_up_cache(True)
import jax
for power in sys.argv[1:]:
    print(jax.jit(lambda x: x ** int(power))(2))
"""


def store(folder, key, packed):
    (folder / f"{key}-cache").write_bytes(packed)
    (folder / f"{key}-atime").write_bytes(TIME)


def entries(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*-*")}


@pytest.mark.parametrize("packed", [zlib.compress(PROGRAM), pa.compress(PROGRAM, "zstd", asbytes=True)], ids="zZ")
@pytest.mark.parametrize("length", [0, 2, 4, 100, -1])
def test_a_truncated_program_is_removed_even_if_it_was_once_whole(tmp_path, packed, length):
    store(tmp_path, "good", packed)
    store(tmp_path, "bad", packed)
    repair(tmp_path)
    assert len(entries(tmp_path)) == 4
    store(tmp_path, "bad", packed[:length])
    repair(tmp_path)
    assert entries(tmp_path) == {"good-cache": packed, "good-atime": TIME}


def test_times_are_made_to_match_the_programs(tmp_path):
    for key in ("absent", "short", "orphan"):
        store(tmp_path, key, zlib.compress(PROGRAM))
    (tmp_path / "absent-atime").unlink()
    (tmp_path / "short-atime").write_bytes(TIME[:3])
    (tmp_path / "orphan-cache").unlink()
    (tmp_path / "empty-atime").touch()
    (tmp_path / ".checked").write_bytes(b"\xff\x00 half")
    repair(tmp_path)
    found = entries(tmp_path)
    assert sorted(found) == ["absent-atime", "absent-cache", "short-atime", "short-cache"]
    assert len(found["absent-atime"]) == len(found["short-atime"]) == 8


def test_an_entry_that_another_run_is_writing_is_left_alone(tmp_path):
    packed = zlib.compress(PROGRAM)
    other_run = threading.Thread(target=repair, args=[tmp_path])
    with FileLock(tmp_path / ".lockfile"), (tmp_path / "new-cache").open("wb", buffering=0) as file:
        file.write(packed[:50])
        other_run.start()
        other_run.join(0.2)
        file.write(packed[50:])
        (tmp_path / "new-atime").write_bytes(TIME)
    other_run.join()
    assert entries(tmp_path) == {"new-cache": packed, "new-atime": TIME}


def test_two_runs_at_once_replace_damaged_entries_in_silence_and_go_on_caching(tmp_path):
    environment = {name: value for name, value in os.environ.items() if "COMPILATION_CACHE" not in name}
    environment["JAXRISK_CACHE"] = str(tmp_path / "cache")

    def start(*powers):
        line = [sys.executable, "-c", RUN, *powers]
        return subprocess.Popen(line, env=environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)

    assert start("2", "3", "4").communicate() == ("4\n8\n16\n", "")
    truncated, empty, timeless = tmp_path.glob("cache/*/*-cache")
    truncated.write_bytes(truncated.read_bytes()[:100])
    empty.write_bytes(b"")
    timeless.with_name(timeless.name.replace("-cache", "-atime")).unlink()
    for run in [start("2", "3", "4", "5"), start("2", "3", "4", "5")]:
        assert run.communicate() == ("4\n8\n16\n32\n", "")
    sizes = [path.stat().st_size for path in tmp_path.glob("cache/*/*-cache")]
    assert len(sizes) == len(list(tmp_path.glob("cache/*/*-atime"))) == 4
    assert min(sizes) > 100
