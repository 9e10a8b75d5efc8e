"""A price index as contracts read it: some months late, and by the month or by the day."""

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.market.quote_grids import Grid
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import WarningNote

_LONGEST_GAP = 3
"""Months in a row that may be filled."""


class PriceIndex:
    """Months are counted from 1970. Errors begin with `place`, and `notes` gets a warning for each filled month."""

    def __init__(self, grid: Grid, required: RequiredFactors, place: str, notes: list[str]) -> None:
        self._name = grid.source.name
        self._lag = grid.source.lag
        self.interpolated = grid.source.interpolated
        self._place = place
        self._notes = notes
        series = required.market.fixings(self._name)
        if series is None:
            raise InputError(f'{place}: the market has no levels of "{self._name}". Add [[fixings]] with that name.')
        self._source = series.source
        dates, levels = series.observed()
        months = dates.astype("datetime64[M]").astype(int)
        if (np.diff(months) == 0).any() or (levels <= 0).any():
            raise InputError(
                f'{series.source}: "{self._name}" must have one positive level a month. Give the index itself.'
            )
        self._levels = dict(zip(months.tolist(), levels.tolist(), strict=True))

    def reference(self, dates: np.ndarray, interpolated: bool, lag: float = np.nan) -> np.ndarray:
        """The month whose level applies on each date, with the share of the way to the next."""
        month = dates.astype("datetime64[M]")
        reference = month.astype(int) - np.nan_to_num(lag, nan=self._lag)
        if not interpolated:
            return reference
        length = ((month + np.timedelta64(1, "M")).astype("datetime64[D]") - month).astype(int)
        return reference + (dates - month).astype(int) / length

    def known_from(self, reference: np.ndarray) -> np.ndarray:
        """A level that is in the file counts once its month is over. Any other is due a month later."""
        months = np.ceil(reference).astype(int)
        delay = np.where(np.isin(months, [*self._levels]), 1, 2)
        return (months + delay).astype("datetime64[M]").astype("datetime64[D]")

    def level(self, reference: np.ndarray) -> np.ndarray:
        months = np.union1d(np.floor(reference), np.ceil(reference)).astype(int)
        if not len(months):
            return np.zeros(0)
        return np.interp(reference, months, [self._of_month(month) for month in months.tolist()])

    def _of_month(self, month: int) -> float:
        """A missing month grows from the last published one at its year-on-year rate, as for US Treasury linkers."""
        if month in self._levels:
            return self._levels[month]
        last = max((known for known in self._levels if known < month), default=month)
        following = min((known for known in self._levels if known > month), default=month)
        is_short_gap = last < month < following <= last + _LONGEST_GAP + 1
        if not is_short_gap or last - 12 not in self._levels:
            raise InputError(
                f'{self._place}: it needs the level of "{self._name}" for {_text(month)}, which {self._source} lacks. '
                f"Add it there, dated within that month. A gap of up to {_LONGEST_GAP} months is filled only if the "
                "file has a later month, and the 13 months before the gap."
            )
        yearly_growth = self._levels[last] / self._levels[last - 12]
        level = self._levels[last] * yearly_growth ** ((month - last) / 12)
        self._notes.append(
            WarningNote(
                f'{self._source}: "{self._name}" has no level for {_text(month)}. It is filled as {level:.6f} by the '
                f"US Treasury's rule: that of {_text(last)}, grown at the rate of the twelve months until then."
            )
        )
        return level


def _text(month: int) -> str:
    return str(np.datetime64(month, "M"))
