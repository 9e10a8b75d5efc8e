import gzip
import hashlib
import io
import zipfile

import pytest

from jaxrisk.errors import InputError
from jaxrisk.files.formats.decoding import decoded
from jaxrisk.files.formats.unpacking import read_raw

TEXT = "date,Nestlé\n2024-01-15,98.1\n"


def read_text(path):
    return decoded(read_raw(path))


def zipped(*names):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in names:
            archive.writestr(zipfile.ZipInfo(name), TEXT)
    return buffer.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_unicode_is_read_without_a_note(write, encoding, line_end):
    raw = TEXT.replace("\n", line_end).encode(encoding)
    file = read_text(write(raw))
    assert (file.text, file.notes, file.sha256) == (TEXT, (), hashlib.sha256(raw).hexdigest())


@pytest.mark.parametrize(
    ("text", "encoding"),
    [(TEXT, "cp1252"), ("Дата;Цена закрытия обыкновенных акций на московской бирже\n", "cp1251")],
)
def test_a_guessed_code_page_is_noted(write, text, encoding):
    file = read_text(write(text.encode(encoding)))
    assert file.text == text
    assert encoding in file.notes[0]


def test_an_archive_of_one_file_is_unpacked(write):
    assert read_text(write(gzip.compress(TEXT.encode()))).text == TEXT
    assert read_text(write(zipped("a.csv", "__MACOSX/._a.csv"))).text == TEXT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n", "is empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        (b"PAR1\x15\x04", "not a text file"),
        (zipped("a.csv", "b.csv"), r"2 files \(a.csv, b.csv\)"),
        (zipped("a.csv")[:40], "cannot be opened"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "cannot be opened"),
        ("Société Générale\n".encode() + b"Nestl\xe9\n", "row 2: a character is not valid"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_refused_with_its_cause(write, content, message):
    with pytest.raises(InputError, match=f"prices.csv.*{message}"):
        read_text(write(content))


def test_a_missing_file_is_refused_with_the_nearest_name(write):
    folder = write(TEXT).parent
    with pytest.raises(InputError, match=r'no such file. Did you mean "prices.csv"'):
        read_text(folder / "price.csv")
    with pytest.raises(InputError, match="no such file"):
        read_text(folder / "absent" / "prices.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(folder)
