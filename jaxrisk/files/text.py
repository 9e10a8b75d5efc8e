"""From a file's bytes to its text: unpacking and decoding."""

import codecs
import gzip
import hashlib
import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

from jaxrisk.errors import InputError, counted, listing, suggest

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with the UTF-16 mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_OTHER_FORMATS = {b"\xd0\xcf\x11\xe0": "a workbook", b"PAR1": "a Parquet file", b"%PDF-": "a PDF document"}
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class TextFile:
    """Text with "\\n" line ends, the digest of the raw bytes, and a note of any guess."""

    text: str
    sha256: str
    notes: tuple[str, ...]


def read_text(path: Path) -> TextFile:
    """The text of a file, or of the one file that a zip or gzip holds."""
    raw = _read_bytes(path)
    content = _unpack(raw, path.name)
    for signature, kind in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise _other_format(path.name, kind)
    text, notes = _decode(content, path.name)
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\x00" in text or _CONTROL_CHARACTER.search(text, 0, 4096):
        raise _not_text(path.name)
    if not text or text.isspace():
        raise InputError(f"{path.name}: the file is empty. Export or download it again.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return TextFile(text, hashlib.sha256(raw).hexdigest(), notes)


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        return path.read_bytes()
    except FileNotFoundError:
        hint = suggest(path.name, sorted(other.name for other in path.parent.glob("*")))
        remedy = hint if hint.endswith("?") else "Check the name and the folder."
        raise InputError(f"{path}: no such file. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror}). "
            "Check its permissions, and close it in other programs."
        ) from None


def _unpack(raw: bytes, source: str) -> bytes:
    try:
        if raw.startswith(b"\x1f\x8b"):
            return gzip.decompress(raw)
        if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                return archive.read(_only_member(archive.namelist(), source))
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(
            f"{source}: the archive cannot be opened ({error}). Download it again, or unpack it yourself."
        ) from None
    return raw


def _only_member(names: list[str], source: str) -> str:
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise _other_format(source, "a workbook")
    files = [name for name in names if not name.endswith(("/", ".DS_Store")) and "__MACOSX" not in name]
    if len(files) != 1:
        raise InputError(
            f"{source}: the archive holds {counted(len(files), 'file')} ({listing(files) or 'none'}), "
            "not one. Unpack it and name the file to read."
        )
    return files[0]


def _decode(content: bytes, source: str) -> tuple[str, tuple[str, ...]]:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = marked or _unmarked_utf16(content[:4096])
    try:
        return content.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError as error:
        if encoding or _mostly_utf8(content):
            row = error.object[: error.start].count(b"\n") + 1
            raise InputError(
                f"{source}, row {row}: a character is not valid in the file's encoding "
                f"({(encoding or 'utf-8').upper()}). Type it again and save the file as UTF-8."
            ) from None
    encoding = None if b"\x00" in content else _code_page(content)
    if encoding is None:
        raise _not_text(source)
    note = f"{source}: the file is not UTF-8 and was read as {encoding}. If names look wrong, save it as UTF-8."
    return content.decode(encoding), (note,)


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero in every other byte."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) <= len(start) / 4:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mostly_utf8(content: bytes) -> bool:
    """Whether a few stray bytes spoil UTF-8 text, which a code page would garble throughout."""
    text = content.decode("utf-8", "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    return text.count("\ufffd") <= beyond_ascii / 3


def _code_page(content: bytes) -> str | None:
    # Detectors do badly on a few accents among digits, so they are asked only about other scripts.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    import charset_normalizer

    best = charset_normalizer.from_bytes(content).best()
    return best.encoding if best else None


def _other_format(source: str, kind: str) -> InputError:
    return InputError(f"{source}: this is {kind}, and only text files are read. Save it as CSV.")


def _not_text(source: str) -> InputError:
    return InputError(f"{source}: this is not a text file, or it is damaged. Save it as UTF-8 text or CSV.")
