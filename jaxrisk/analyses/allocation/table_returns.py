"""A table of returns as a source of scenarios."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.asset_returns import Horizons, ReturnSource, Sample
from jaxrisk.core.measures.sample_checks import by_label
from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.returns_matrix import open_matrix
from jaxrisk.market.quote_units import UNIT_SIZES

_PROBABILITY_HEADINGS = ("probability", "probabilities", "prob", "weight", "weights")


class TableSource(ReturnSource):
    """Each column is an asset, and each row a scenario.

    Attributes:
        dates: the rows' dates, once they are put in order as a path; None if they have none.
    """

    dates: pd.DatetimeIndex | None = None

    def __init__(self, settings: dict[str, Any], place: str, horizons: Horizons) -> None:
        dialect = Dialect(settings.get("date_order"), settings.get("decimal"))
        self.matrix = open_matrix(settings["returns"], "returns", dialect)
        super().__init__(self.matrix.input.name)
        if any(horizon is not None for horizon in horizons):
            raise InputError(
                f"{place}: a table of returns has no horizon to choose. Remove horizon, and give each horizon's "
                "table a [[sources]] entry."
            )
        self.notes = list(self.matrix.notes)
        self.inputs = [self.matrix.input]
        returns, probabilities = self._returns_and_probabilities(settings)
        if returns.empty:
            raise InputError(f"{self.place}: it has no column of returns. Add one for each asset.")
        self._rows = self._scenario_rows(returns)
        self._order = np.arange(self._rows.stop - self._rows.start)
        returns = self._as_decimals(returns, settings.get("unit", "decimal"), place)
        if probabilities is not None:
            probabilities = self._normalised(probabilities[self._rows])
        self._sample = Sample(returns.iloc[self._rows], probabilities)
        self.assets = list(returns.columns)
        self.known_assets = self.assets
        self.record = {"unit": settings.get("unit"), "weighted": probabilities is not None}

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        return self._sample

    def check(self, assets: list[str]) -> None:
        super().check(assets)
        lowest, highest = (extremes[assets] for extremes in self._extremes)
        self._refuse_blanks(lowest.index[lowest.isna()])
        if assets is self.assets:  # a mandate that lists its assets has said that they are not probabilities
            self._refuse_probabilities_as_returns(lowest.index[(lowest >= 0) & (highest > lowest)])
        like_prices = lowest.index[lowest > 0.2]
        like_percent = lowest.index[(lowest < -1) | (highest > 10)]
        if len(like_prices) and len(self._sample.returns) > 3:
            self.warn(f"{listing(like_prices)}: every return is over 20%. If these are prices, give their returns.")
        elif len(like_percent):
            self.warn(
                f"{listing(like_percent)}: some returns are below -100% or over 1,000%. "
                'For percent, set unit = "percent".'
            )

    @cached_property
    def _extremes(self) -> tuple[pd.Series, pd.Series]:
        """Each column's lowest and highest return, which are NaN if it has a blank."""
        returns = self._sample.returns
        values = returns.to_numpy()
        return pd.Series(values.min(axis=0), returns.columns), pd.Series(values.max(axis=0), returns.columns)

    @property
    def labels(self) -> pd.Index:
        """What a result calls each row: its date, or else its label or number."""
        index = self._sample.returns.index
        if isinstance(index, pd.RangeIndex):
            return pd.Index(index + 1, name="row")
        return index.rename("row" if self.dates is None else "date")

    def order_as_path(self, horizon: float | None, purpose: str) -> None:
        self._refuse_unequal(horizon, purpose)
        returns = self._sample.returns
        dates = _as_dates(returns.index)
        if dates is None:
            self.warn(f"{self.place}: it has no dates, so {purpose} takes its rows as successive, the oldest first.")
            return
        repeats = np.flatnonzero(dates.duplicated())
        if len(repeats):
            raise InputError(
                f"{self._place_of(repeats[0])}: its date is there twice, and {purpose} follows one path through time. "
                "Keep one row for each date."
            )
        if not dates.is_monotonic_increasing:
            self.notes.append(f"{self.place}: its rows are put in the order of their dates.")
            self._order = dates.argsort()
            returns = returns.iloc[self._order]
        self.dates = dates.sort_values()
        is_daily = (self.dates == self.dates.normalize()).all()
        self._sample = Sample(returns.set_axis(self.dates if is_daily else returns.index.astype(str)), None)

    def _returns_and_probabilities(self, settings: dict[str, Any]) -> tuple[pd.DataFrame, np.ndarray | None]:
        frame = self.matrix.frame
        given: Any = settings.get("probabilities")
        if given is None:
            given = self._guess_probability_column()
        if given is None:
            return frame, None
        if isinstance(given, str):
            if given not in frame:
                raise InputError(
                    f'{self.place}: no column "{given}" holds probabilities. {suggest(given, frame.columns)}'
                )
            return frame.drop(columns=given), frame[given].to_numpy()
        if isinstance(given, pd.Series):
            labelled = settings["returns"] if isinstance(settings["returns"], pd.DataFrame) else frame
            given = by_label(given, labelled)
        numbers = np.asarray(given)
        if numbers.shape != (len(frame),) or numbers.dtype.kind not in "iuf":
            raise InputError(
                f"probabilities must name a column, or give a number for each of {len(frame):,} scenarios."
            )
        return frame, numbers.astype(float)

    def _guess_probability_column(self) -> str | None:
        for name in self.matrix.frame:
            if name.casefold() in _PROBABILITY_HEADINGS:
                self.warn(f'{self.place}: took column "{name}" as the scenarios\' probabilities.')
                return name
        return None

    def _scenario_rows(self, returns: pd.DataFrame) -> slice:
        """Differencing prices leaves the oldest row empty, which may be the first or the last."""
        count = len(returns)
        if count > 1:
            for row, other_rows in ((0, slice(1, count)), (count - 1, slice(0, count - 1))):
                if returns.iloc[row].isna().all():
                    self.notes.append(f"{self.matrix.place(row)}: it holds no return, and is left out.")
                    return other_rows
        return slice(0, count)

    def _as_decimals(self, returns: pd.DataFrame, unit: str, place: str) -> pd.DataFrame:
        """Columns with percent signs are decimals already."""
        if unit == "bp" and all(name in self.matrix.percent for name in returns):
            raise InputError(f"{place}: unit has no effect, as every return has a percent sign. Remove it.")
        if unit == "decimal":
            return returns
        return returns * [1 if name in self.matrix.percent else UNIT_SIZES[unit] for name in returns]

    def _normalised(self, probabilities: np.ndarray) -> np.ndarray:
        invalid = np.flatnonzero(~(np.isfinite(probabilities) & (probabilities >= 0)))
        if len(invalid):
            raise InputError(
                f"{self._place_of(invalid[0])}: its probability is missing or negative. Give one of zero or more."
            )
        if not probabilities.any():
            raise InputError(f"{self.place}: every probability is zero. Make at least one positive.")
        total = probabilities.sum()
        if abs(total - 1) > 1e-6:
            self.warn(f"{self.place}: the probabilities sum to {total:.6g}, and are scaled to 1.")
        return probabilities / total

    def _refuse_blanks(self, with_blanks: pd.Index) -> None:
        if len(with_blanks):
            name = with_blanks[0]
            blanks = np.flatnonzero(self._sample.returns[name].isna())
            raise InputError(
                f'{self._place_of(blanks[0])}: "{name}" has no return ({len(blanks):,} in all). '
                "Fill them in or remove the rows, or leave the asset out with assets = [...]."
            )

    def _refuse_probabilities_as_returns(self, never_negative: pd.Index) -> None:
        for name in never_negative:
            if abs(self._sample.returns[name].sum() - 1) < 1e-6:
                raise InputError(
                    f'{self.place}: column "{name}" sums to 1, as probabilities do. If it holds them, say '
                    f'--probabilities "{name}". If it is an asset, list it with --assets.'
                )

    def _place_of(self, scenario: int) -> str:
        return self.matrix.place(self._rows.start + self._order[scenario])


def _as_dates(labels: pd.Index) -> pd.DatetimeIndex | None:
    """A file's dates are read already, and a DataFrame's have become ISO text."""
    if isinstance(labels, pd.RangeIndex):
        return None
    dates = pd.to_datetime(labels, format="ISO8601", errors="coerce", utc=True)
    return None if dates.hasnans else dates.tz_localize(None)
