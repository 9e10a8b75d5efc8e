"""Notes on a run. Most are routine, and a warning is one that may mean that a figure is wrong."""

from collections.abc import Iterable

SYNTHETIC_NOTE = "The market is synthetic: generated data, which says nothing about any real asset."


class WarningNote(str):
    """A note that reports show above their figures. Text that is built from one is a routine note again."""

    __slots__ = ()


def warnings_among(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if isinstance(note, WarningNote)]


def routine_notes(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, WarningNote)]


class HasNotes:
    """For a result whose `notes` hold its warnings too."""

    notes: list[str]

    @property
    def warnings(self) -> list[str]:
        """The notes that may change a figure, such as a guess or a suspect number."""
        return warnings_among(self.notes)
