"""From a path to the file's bytes, out of any zip or gzip that holds them."""

import gzip
import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Literal, NamedTuple

from jaxrisk.errors import InputError, counted, listing, suggest
from jaxrisk.files.formats.size_limits import check_size

FileKind = Literal["text", "workbook", "Parquet"]

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_GZIP = b"\x1f\x8b"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_WORKBOOK_MEMBERS = {"[Content_Types].xml", "mimetype"}
_CHUNK_BYTES = 1 << 24
_LARGE_GZIP_BYTES = _CHUNK_BYTES / 100


class RawFile(NamedTuple):
    source: str
    """What messages call the file."""
    content: bytes
    sha256: str
    """The digest of the file as it is stored, before any unpacking."""
    kind: FileKind
    """The contents decide it, and not the file's name."""
    sheet: str | None


def read_raw(path: Path, limit: str = "bytes") -> RawFile:
    """A file, or the one file that a zip or gzip holds. `book.xlsx#Prices` names a sheet."""
    located, sheet = _locate(path)
    content = _read_bytes(located, limit)
    sha256 = hashlib.sha256(content).hexdigest()
    source = located.name if sheet is None else f"{located.name}#{sheet}"
    try:
        content, kind = _unpack(content, source)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile) as error:
        raise InputError(
            f"{source}: the archive cannot be opened ({error}). Download it again, or unpack it yourself."
        ) from None
    if sheet is not None and kind != "workbook":
        raise InputError(f'{source}: only a workbook has sheets. Remove "#{sheet}".')
    return RawFile(source, content, sha256, kind, sheet)


def file_digest(path: Path) -> str:
    """The `sha256` that `read_raw` would give."""
    located, _ = _locate(path)
    with located.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _locate(path: Path) -> tuple[Path, str | None]:
    """The file, and the sheet that follows a "#". A path that was written on Windows may have backslashes."""
    with_slashes = Path(str(path).replace("\\", "/"))
    for spelling in (path, with_slashes):
        name, _, sheet = spelling.name.partition("#")
        try:
            if spelling.exists():
                return spelling, None
            if name and sheet and spelling.with_name(name).exists():
                return spelling.with_name(name), sheet
        except (OSError, ValueError):
            break
    return path, None


def _read_bytes(path: Path, limit: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        check_size(path.name, path.stat().st_size, limit)
        with path.open("rb") as file:
            if path.is_file():
                return file.read()
            return b"".join(_chunks(file, path.name, limit))  # a pipe has no size to check beforehand
    except FileNotFoundError:
        hint = suggest(path.name, sorted(other.name for other in path.parent.glob("*")))
        remedy = hint if hint.endswith("?") else "Check the name and the folder."
        raise InputError(f"{path}: no such file. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror}). "
            "Check its permissions, and close it in other programs."
        ) from None


def _chunks(stream: IO[bytes] | gzip.GzipFile, source: str, limit: str) -> Iterator[bytes]:
    """The stream piece by piece, with an error as soon as it passes the limit."""
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        check_size(source, size, limit)
        yield chunk


def _unpack(content: bytes, source: str, *, outermost: bool = True) -> tuple[bytes, FileKind]:
    """An archive inside another is left packed, unless it is a workbook."""
    if content.startswith(_GZIP) and outermost:
        return _unpack(_gunzip(content, source), source, outermost=False)
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(source, sum(member.file_size for member in archive.infolist()), "bytes unpacked")
            if _WORKBOOK_MEMBERS.intersection(archive.namelist()):
                return content, "workbook"
            if outermost:
                with archive.open(_only_member(archive.namelist(), source)) as stream:
                    unpacked = b"".join(_chunks(stream, source, "bytes unpacked"))
                return _unpack(unpacked, source, outermost=False)
    if content.startswith(_PARQUET) and content.endswith(_PARQUET):
        return content, "Parquet"
    if content.startswith(_OLD_OFFICE):
        return content, "workbook"
    return content, "text"


def _gunzip(content: bytes, source: str) -> bytes:
    def unpacked_chunks() -> Iterator[bytes]:
        return _chunks(gzip.GzipFile(fileobj=io.BytesIO(content)), source, "bytes unpacked")

    # The size that a gzip states wraps at 4 GB and covers only its last part, so a large one is measured first.
    if len(content) > _LARGE_GZIP_BYTES:
        for _ in unpacked_chunks():
            pass
    return b"".join(unpacked_chunks())


def _only_member(names: list[str], source: str) -> str:
    files = [name for name in names if not name.endswith(("/", ".DS_Store")) and "__MACOSX" not in name]
    if len(files) != 1:
        raise InputError(
            f"{source}: the archive holds {counted(len(files), 'file')} ({listing(files) or 'none'}), "
            "not one. Unpack it and name the file to read."
        )
    return files[0]
