"""A batch's limits on VaR and ES, and their breaches."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import Annotated

import pandas as pd
from pydantic import Field

from jaxrisk.errors import InputError, suggest
from jaxrisk.files.formats.toml_json import Schema


class Limit(Schema):
    """`book` and `setting` are names or patterns."""

    book: str = "*"
    setting: str = "*"
    var: Annotated[float, Field(gt=0)] | None = None
    es: Annotated[float, Field(gt=0)] | None = None

    @property
    def bounds(self) -> dict[str, float]:
        """By measure, those that are set."""
        return self.model_dump(include={"var", "es"}, exclude_none=True)


def check_limits(limits: list[Limit], names: Mapping[str, list[str]], place: str) -> None:
    """`names` has the plan's names under "book" and under "setting"."""
    for number, limit in enumerate(limits, 1):
        entry = f"{place}, limit, entry {number}"
        for kind, known in names.items():
            pattern = getattr(limit, kind)
            if not any(_matches(name, pattern) for name in known):
                raise InputError(f'{entry}: no {kind} is called "{pattern}". {suggest(pattern, known)}')
        if not limit.bounds:
            raise InputError(f"{entry}: it limits nothing. Add var or es.")


def tightest_bounds(limits: list[Limit], book: str, setting: str) -> dict[str, float]:
    """By measure, the least of the bounds that apply to a run."""
    tightest: dict[str, float] = {}
    for limit in limits:
        if _matches(book, limit.book) and _matches(setting, limit.setting):
            for measure, bound in limit.bounds.items():
                tightest[measure] = min(bound, tightest.get(measure, bound))
    return tightest


def breach_table(jobs: pd.DataFrame) -> pd.DataFrame:
    """A row for each job and measure that is over its limit, with the largest use first."""
    by_measure = [
        jobs[["base"]].assign(measure=measure, value=jobs[measure], limit=jobs[f"{measure}_limit"])
        for measure in ("var", "es")
    ]
    breaches = pd.concat(by_measure).query("value > limit")
    use = breaches["value"] / breaches["limit"]
    return breaches.assign(use=use).sort_values("use", ascending=False, kind="stable")


def _matches(name: str, pattern: str) -> bool:
    """Only * and ? are wild, as names may hold brackets."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))
