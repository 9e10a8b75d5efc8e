"""The record of what a run read."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class InputFile:
    """A file or table that a run read."""

    name: str
    sha256: str
    path: Path | None = None
    """Where a file lies, so that results never overwrite it. It is not written to any result."""
