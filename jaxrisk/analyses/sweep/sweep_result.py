"""The labelled result of a sweep."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from jaxrisk.engine.run_record import records
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notebook_tables import ShownAsTables
from jaxrisk.notes import SYNTHETIC_NOTE

FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class SweepResult(ShownAsTables):
    """Figures over a grid of inputs. VaR and ES are positive for a loss, and P&L for a gain.

    Attributes:
        points: a column for each figure, by the values of the inputs that vary. A plan's are first by portfolio and
            case. `points["pnl"].unstack()` is a ladder.
        inputs: by name, each input's `unit`, whether its values are a `move` of the market, the `bump` that its
            slope is for, and any value that it is `held` at.
        subject: what the figures are of, in words.
        notes: every fill, proxy, assumption and suspect number. `warnings` are those that may change a figure.
        record: the hashes of the inputs, the settings and the versions.
        input_files: the files that were read, which a report never overwrites.
    """

    points: pd.DataFrame
    inputs: pd.DataFrame
    subject: str
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    @property
    def synthetic(self) -> bool:
        """Whether the market or the model says that it is generated data."""
        return SYNTHETIC_NOTE in self.notes

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return {
            "format": "jaxrisk.sweep",
            "format_version": FORMAT_VERSION,
            "synthetic": self.synthetic,
            "subject": self.subject,
            "inputs": records(self.inputs),
            "points": records(self.points),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"SweepResult({self.subject}: {', '.join(self.points)} at {len(self.points):,} points)"
