"""What every source of assets' returns provides. Its kinds are a table, a revalued book and an outlook."""

from collections.abc import Collection
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from jaxrisk.analyses.allocation.mandate import refuse_unknown_assets
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notes import SYNTHETIC_NOTE, WarningNote

Horizons = Collection[float | None]
"""The horizons that a source will be asked for. None stands for its default."""


class Sample(NamedTuple):
    returns: pd.DataFrame
    """(scenarios, assets): simple returns from today to the horizon."""
    probabilities: np.ndarray | None


class Sampler(Protocol):
    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample: ...


class ReturnSource:
    """One set of scenarios for the assets' returns.

    Attributes:
        assets: the assets to choose among, unless the mandate lists others.
        known_assets: all the assets that the mandate may list.
        simulates: whether the scenarios are random draws, so that fresh ones can be drawn.
        has_forecasts: whether it can condition the scenarios on forecasts.
        default_horizon: None if it has no horizon to choose.
        horizon_unit: "d" for trading days, "y" for years, or else empty.
        holdings: for a book, by asset, today's `quantity` and the `price` of one unit.
        views: what gives its scenarios under views on the returns, if it has any.
        place: what messages call it.
        inputs: the files that it read.
        record: the settings that took effect.
    """

    assets: list[str]
    known_assets: list[str]
    simulates = False
    has_forecasts = False
    default_horizon: float | None = None
    horizon_unit = ""
    holdings: pd.DataFrame | None = None
    views: Sampler | None = None

    def __init__(self, place: str) -> None:
        self.place = place
        self.notes: list[str] = []
        self.inputs: list[InputFile] = []
        self.record: dict[str, Any] = {}

    def sample(self, horizon: float | None, forecasts: bool, fresh: bool) -> Sample:
        """`fresh` scenarios have other draws."""
        raise NotImplementedError

    def check(self, assets: list[str]) -> None:
        """Raises or warns if it has no usable returns for some of these assets."""
        refuse_unknown_assets(assets, self.known_assets, self.place)

    def order_as_path(self, horizon: float | None, purpose: str) -> None:
        """Makes its scenarios successive periods, the oldest first, or raises if they are none."""
        raise InputError(
            f"{self.place}: {purpose} follows one path through time, and these scenarios are none. "
            "Use a table of returns, or positions with historical scenarios of one day."
        )

    def _refuse_unequal(self, horizon: float | None, purpose: str) -> None:
        _, probabilities = (self.views or self).sample(horizon, False, False)
        if probabilities is not None and np.ptp(probabilities) > 1e-12 * probabilities.max():
            raise InputError(
                f"{self.place}: {purpose} follows one path, in which each date counts once. "
                "Remove the views or the probabilities, or use a method that weights all dates alike."
            )

    def warn(self, text: str) -> None:
        self.notes.append(WarningNote(text))

    @property
    def synthetic(self) -> bool:
        return SYNTHETIC_NOTE in self.notes
