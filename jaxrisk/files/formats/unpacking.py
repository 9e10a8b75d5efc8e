"""A file's bytes, unpacked."""

import gzip
import hashlib
import io
import zipfile
import zlib
from pathlib import Path
from typing import IO, NamedTuple

from jaxrisk.errors import InputError, counted, listing, suggest
from jaxrisk.files.formats.size_limits import check_size

_ZIP, _GZIP, _OLD_OFFICE = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_CHUNK = 1 << 24


class RawFile(NamedTuple):
    source: str
    content: bytes
    sha256: str
    """Of the file as it is stored."""
    kind: str
    """"text", "workbook" or "Parquet", by its contents and not its name."""
    sheet: str | None


def read_raw(path: Path, limit: str = "bytes") -> RawFile:
    """A file, or the one file that a zip or gzip holds. `book.xlsx#Prices` names a sheet."""
    located, sheet = _locate(path)
    content = _read_bytes(located, limit)
    sha256, source = hashlib.sha256(content).hexdigest(), located.name + ("" if sheet is None else f"#{sheet}")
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
    with _locate(path)[0].open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _locate(path: Path) -> tuple[Path, str | None]:
    """A path that was written on Windows may have backslashes."""
    for each in (path, Path(str(path).replace("\\", "/"))):
        name, _, sheet = each.name.partition("#")
        try:
            if each.exists():
                return each, None
            if name and sheet and each.with_name(name).exists():
                return each.with_name(name), sheet
        except (OSError, ValueError):
            break
    return path, None


def _read_bytes(path: Path, limit: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file in it.")
        check_size(path.name, path.stat().st_size, limit)
        with path.open("rb") as file:
            return file.read() if path.is_file() else _read_stream(file, path.name, limit)
    except FileNotFoundError:
        hint = suggest(path.name, sorted(other.name for other in path.parent.glob("*")))
        remedy = hint if hint.endswith("?") else "Check the name and the folder."
        raise InputError(f"{path}: no such file. {remedy}") from None
    except OSError as error:
        raise InputError(
            f"{path}: the file cannot be read ({error.strerror}). "
            "Check its permissions, and close it in other programs."
        ) from None


def _read_stream(stream: IO[bytes] | gzip.GzipFile, source: str, limit: str, *, keep: bool = True) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        check_size(source, size := size + len(chunk), limit)
        chunks += [chunk] * keep
    return b"".join(chunks)


def _unpack(content: bytes, source: str, *, outermost: bool = True) -> tuple[bytes, str]:
    if content.startswith(_GZIP) and outermost:
        # Its own note of the size wraps at 4 GB and covers only its last part, so a large one is measured first.
        if len(content) > _CHUNK / 100:
            _read_stream(gzip.GzipFile(fileobj=io.BytesIO(content)), source, "bytes unpacked", keep=False)
        inner = _read_stream(gzip.GzipFile(fileobj=io.BytesIO(content)), source, "bytes unpacked")
        return _unpack(inner, source, outermost=False)
    if content.startswith(_ZIP):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_size(source, sum(each.file_size for each in archive.infolist()), "bytes unpacked")
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                return content, "workbook"
            if outermost:
                with archive.open(_only_member(archive.namelist(), source)) as member:
                    return _unpack(_read_stream(member, source, "bytes unpacked"), source, outermost=False)
    if content.startswith(b"PAR1") and content.endswith(b"PAR1"):
        return content, "Parquet"
    return content, "workbook" if content.startswith(_OLD_OFFICE) else "text"


def _only_member(names: list[str], source: str) -> str:
    files = [name for name in names if not name.endswith(("/", ".DS_Store")) and "__MACOSX" not in name]
    if len(files) != 1:
        raise InputError(
            f"{source}: the archive holds {counted(len(files), 'file')} ({listing(files) or 'none'}), "
            "not one. Unpack it and name the file to read."
        )
    return files[0]
