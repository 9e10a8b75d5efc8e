"""A batch's notes, with the warnings of all its jobs, each said once."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from jaxrisk.errors import counted, listing
from jaxrisk.notes import WarningNote

_DATE = re.compile(r"\d{4}-\d\d(-\d\d)?")
_NUMBER = re.compile(r"(?<![\w.])[-+]?\d(?:[\d,.]*\d)?(?:e[-+]?\d+)?")

Summaries = Mapping[tuple[str, str, str], Mapping[str, Any]]
"""By book, setting and date."""


class _Sighting(NamedTuple):
    as_of: str
    book: str
    text: str


def batch_notes(summaries: Summaries) -> list[str]:
    done = {job: summary for job, summary in summaries.items() if summary["status"] == "done"}
    notes: list[str] = [_worded(sightings) for sightings in _grouped(done)]
    notes += _idle_factor_warnings(done)
    unmarked = sum("warnings" not in summary for summary in done.values())
    if unmarked:
        text = (
            f"An earlier release stored {counted(unmarked, 'job')}, whose figures lack the corrections made since, and "
            'whose warnings are not marked. To run them again, delete "jobs" in the output folder.'
        )
        notes.append(WarningNote(text))
    notes.append("Each job's own notes on its data are in notes.parquet.")
    if len(done) < len(summaries):
        notes.append("The limits of a job that failed are not checked.")
    return notes


def _idle_factor_warnings(summaries: Summaries) -> list[str]:
    """Only the finished jobs show that no book has a factor, and by then an error would come too late."""
    used: Counter[str] = Counter()
    for summary in summaries.values():
        used.update(summary.get("factor_settings", {}))
    return [
        WarningNote(f"{name} has no effect, as no finished job has that factor. Correct it, or remove it.")
        for name, count in used.items()
        if not count
    ]


def _grouped(summaries: Summaries) -> list[list[_Sighting]]:
    """Like warnings of different jobs. Two of one job stay apart, however alike they are."""
    groups: dict[tuple[str, int], list[_Sighting]] = {}
    for (book, _, _), summary in summaries.items():
        seen: Counter[str] = Counter()
        for text in summary.get("warnings", ()):
            kind = _kind(text)
            seen[kind] += 1
            groups.setdefault((kind, seen[kind]), []).append(_Sighting(summary["as_of"], book, text))
    return list(groups.values())


def _kind(text: str) -> str:
    """A warning without what changes from day to day. Digits before its colon belong to a name, and stay."""
    undated = _DATE.sub("#", text)
    subject, colon, finding = undated.partition(": ")
    if not colon:
        return _NUMBER.sub("#", undated)
    return subject + colon + _NUMBER.sub("#", finding)


def _worded(sightings: list[_Sighting]) -> WarningNote:
    """The latest wording, and the jobs that it stands for."""
    first = min(sightings)
    last = max(sightings)
    books = listing(dict.fromkeys(each.book for each in sightings))
    dates = f"on {last.as_of}" if first.as_of == last.as_of else f"from {first.as_of} to {last.as_of}"
    scope = f"{counted(len(sightings), 'job')} of {books}, {dates}"
    if any(each.text != last.text for each in sightings):
        scope += "; these are the last one's figures, and notes.parquet has each job's"
    return WarningNote(f"{last.text} ({scope}.)")
