import csv
import errno
import io
import os
from pathlib import Path

import pandas as pd
import pytest

from jaxrisk import InputError
from jaxrisk.files.output.atomic_files import csv_text, write_files


def test_formulas_become_text_and_numbers_stay_numbers():
    names = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", " =1", "\tx", 'a,"b"\nc', "Zürich"]
    table = pd.DataFrame({"=head": names, "loss": -1.5}, pd.Index(names, name="id"))
    header, *rows = csv.reader(io.StringIO(csv_text(table).removeprefix("\ufeff"), newline=""))
    expected = [*(f"'{name}" for name in names[:6]), *names[6:]]
    assert header == ["id", "'=head", "loss"]
    assert rows == [[name, name, "-1.5"] for name in expected]


@pytest.mark.parametrize(("owner", "step"), [(os, "fsync"), (Path, "replace")])
def test_a_failure_on_the_last_file_leaves_the_folder_as_it_was(tmp_path, monkeypatch, owner, step):
    write_files(tmp_path, {"a": "old", "c": "old", "mine": "kept"})
    real, calls = getattr(owner, step), []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == 3:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(*arguments)

    monkeypatch.setattr(owner, step, failing)
    with pytest.raises(InputError, match=r"No space left on device\. Earlier results are unchanged"):
        write_files(tmp_path, {"a": "new", "b": "new", "c": "new"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        "a": "old",
        "c": "old",
        "mine": "kept",
    }
