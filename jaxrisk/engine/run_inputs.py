"""The first step of every analysis of a book: reading its positions and its market."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jaxrisk.book.book_assembly import Assembly
from jaxrisk.book.position_files import PositionsInput, PositionsSource
from jaxrisk.book.positions import Positions
from jaxrisk.engine.book_reading import BookReader, read_once
from jaxrisk.engine.devices import claim_devices
from jaxrisk.engine.generators.generator_registry import choose_generators, idle_settings
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.scenario_views import View, parse_views
from jaxrisk.engine.settings import DEFAULTS, Settings
from jaxrisk.errors import InputError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_history import History, HistoryRequest
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.notes import SYNTHETIC_NOTE
from jaxrisk.progress import step


@dataclass(frozen=True)
class RunInputs:
    """Positions and market as they were read, before a valuation date is chosen."""

    settings: Settings
    generators: tuple[Generator, ...]
    """The chosen one, and after it those that it is compared with."""
    reader: BookReader
    positions: Positions
    market: MarketData
    required: RequiredFactors
    assembly: Assembly
    views: tuple[View, ...]
    held_factors: int
    held_curves: frozenset[str]
    """The count of the first factors, and the curves, that positions need. Views and shocks add the others."""
    shares_settings: bool = False
    """Whether a label, a proxy or an additive move may be meant for another book. The caller then checks them."""

    @property
    def input_files(self) -> list[InputFile]:
        return [*self.positions.inputs, *self.market.inputs]

    @property
    def history_request(self) -> HistoryRequest:
        return history_request(self.settings, self.generators)

    def is_held(self, history: History) -> np.ndarray:
        """(factors,): false for those that only a view or a shock has asked for."""
        held = [at < self.held_factors or each.group in self.held_curves for at, each in enumerate(history.series)]
        return np.array(held, bool)

    def notes(self, history: History, first: Sequence[str] = ()) -> list[str]:
        """On the data, after the `first` notes. They are complete once the book is built."""
        synthetic = [SYNTHETIC_NOTE] if self.market.synthetic else []
        return list(dict.fromkeys([*synthetic, *first, *history.notes, *self.positions.notes, *self.market.notes]))

    def settings_record(self, generators: Sequence[Generator], as_of: np.datetime64) -> dict[str, Any]:
        """The settings as they took effect in these `generators`, as plain values."""
        settings = self.settings
        record = {
            "as_of": str(as_of),
            "base": settings.base,
            "window": settings.window,
            "horizon": settings.horizon,
            "method": generators[0].name,
            "devices": settings.devices,
            "date_order": settings.date_order,
            "decimal": settings.decimal,
            "decay": generators[0].decay,
            "decay_fitted": settings.decay == "fit",
            "weighted": settings.weights is not None,
            "time_decay": settings.time_decay,
            "labels": list(settings.labels),
        }
        record |= {name: getattr(settings, name) for name in settings.changed(("unpriced", "unpriced_as"))}
        if isinstance(settings.layout, Mapping):  # a file is among the inputs
            record["layout"] = dict(settings.layout)
        for generator in generators:
            record |= generator.record()
        return record | {
            "proxies": {**self.market.proxies, **(settings.proxies or {})},
            "additive": list(settings.additive),
            "views": list(settings.views),
            "pricers": list(settings.pricers or {}),
        }


@step("Reading the files")
def read_inputs(
    positions: PositionsSource,
    market: "MarketInput | MarketData",
    settings: Settings,
    *,
    compare: bool = False,
    candidates: "PositionsInput | None" = None,
    watched: Mapping[str, str] | None = None,
    shares_settings: bool = False,
) -> RunInputs:
    """`candidates` are instruments that might be traded. `watched` are further factors, each with who asks for it."""
    generators = choose_generators(settings, compare=compare)
    idle = idle_settings(settings, generators)
    if idle:
        raise InputError(" ".join(idle.values()))
    if settings.devices is not None:
        claim_devices(settings.devices)
    reader = BookReader(
        positions, settings, read_once(market, settings), candidates=candidates, shares_labels=shares_settings
    )
    held, required, assembly = reader.asked()
    held_factors = len(required.factors)
    held_curves = frozenset(required.curves)
    views = tuple(parse_views(settings.views))
    for view in views:
        required.watch(view.factor, f'The view "{view.text}"')
    for name, place in (watched or {}).items():
        required.watch(name, place)
    return RunInputs(
        settings,
        generators,
        reader,
        held,
        required.market,
        required,
        assembly,
        views,
        held_factors,
        held_curves,
        shares_settings,
    )


def inputs_beside(book: RunInputs, positions: PositionsInput, keyword: str) -> RunInputs:
    """Other positions on the book's market and settings. The views stay with the book, which sets the weights."""
    reader = BookReader(positions, book.settings, lambda: book.market, keyword=keyword, shares_labels=True)
    held, required, assembly = reader.asked()
    return replace(
        book,
        reader=reader,
        positions=held,
        required=required,
        assembly=assembly,
        views=(),
        held_factors=len(required.factors),
        held_curves=frozenset(required.curves),
        shares_settings=True,
    )


def with_plain_history(inputs: RunInputs, window: int | None = None) -> RunInputs:
    """The inputs with one day's unweighted moves as their scenarios, for work that does not use the run's own."""
    plain = {name: DEFAULTS[name] for name in ("method", "decay", "economy", "weights", "views", "horizon", "refit")}
    settings = replace(inputs.settings, window=window or inputs.settings.window, **plain)
    return replace(inputs, settings=settings, generators=choose_generators(settings), views=())


def history_request(settings: Settings, generators: Sequence[Generator]) -> HistoryRequest:
    """The history that serves all of `generators`."""
    return HistoryRequest(
        window=settings.window,
        step=max(each.step for each in generators),
        lead=max(each.lead for each in generators),
        horizon=settings.horizon,
        proxies=settings.proxies or {},
        additive=settings.additive,
    )
