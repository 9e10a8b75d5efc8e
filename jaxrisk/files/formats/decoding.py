"""From a file's bytes to its text."""

import codecs
import re
import unicodedata
from dataclasses import dataclass

from jaxrisk.errors import InputError
from jaxrisk.files.formats.unpacking import RawFile
from jaxrisk.notes import WarningNote

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins with the UTF-16 mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_SAMPLE_BYTES = 4096


@dataclass(frozen=True)
class TextFile:
    source: str
    data: bytes
    """UTF-8, with "\\n" line ends."""
    encoding: str
    """The encoding in which the file was stored."""
    sha256: str
    notes: tuple[str, ...]

    @property
    def text(self) -> str:
        return self.data.decode()


def decoded(file: RawFile) -> TextFile:
    data = file.content
    source = file.source
    encoding = "utf-8"
    notes: tuple[str, ...] = ()
    if file.kind != "text" or data.startswith(b"%PDF-"):
        raise _not_text(source)
    if not data.isascii() or b"\x00" in data:
        text, encoding, notes = _decode(data, source)
        data = unicodedata.normalize("NFC", text.lstrip("\ufeff")).encode()  # so that equal names match
    data = data.rstrip(b"\x1a")  # DOS programs end a file with Ctrl-Z
    if b"\x00" in data or _CONTROL_CHARACTER.search(data, 0, _SAMPLE_BYTES):
        raise _not_text(source)
    if not data or data.isspace():
        raise InputError(f"{source}: the file is empty. Export or download it again.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return TextFile(source, data, encoding.upper(), file.sha256, notes)


def _decode(content: bytes, source: str) -> tuple[str, str, tuple[str, ...]]:
    """The text, its encoding, and a warning if that is a guess."""
    evident = _marked_encoding(content) or _unmarked_utf16(content[:_SAMPLE_BYTES])
    encoding = evident or "utf-8"
    try:
        return content.decode(encoding), encoding, ()
    except UnicodeDecodeError as error:
        if evident or _mostly_utf8(content):
            row = error.object[: error.start].count(b"\n") + 1
            raise InputError(
                f"{source}, row {row}: a character is not valid in the file's encoding "
                f"({encoding.upper()}). Type it again and save the file as UTF-8."
            ) from None
    code_page = None if b"\x00" in content else _code_page(content)
    if code_page is None:
        raise _not_text(source)
    note = f"{source}: the file is not UTF-8 and was read as {code_page}. If names look wrong, save it as UTF-8."
    return content.decode(code_page), code_page, (WarningNote(note),)


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    return None


def _unmarked_utf16(start: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero in every other byte."""
    even_zeros = start[::2].count(0)
    odd_zeros = start[1::2].count(0)
    if abs(even_zeros - odd_zeros) <= len(start) / 4:
        return None
    return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"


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


def _not_text(source: str) -> InputError:
    return InputError(f"{source}: this is not a text file, or it is damaged. Save it as UTF-8 text or CSV.")
