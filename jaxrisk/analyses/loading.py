"""The steps that every analysis of a book begins with."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd

from jaxrisk.analyses.idle_factors import refuse_idle_factors
from jaxrisk.analyses.machines import check_hosts_agree, claim_devices
from jaxrisk.analyses.record import run_record
from jaxrisk.analyses.settings import Settings
from jaxrisk.analyses.views import parse_views
from jaxrisk.book.positions import Positions, PositionsInput
from jaxrisk.core.revaluation import Book
from jaxrisk.core.scenarios.filtered import fit_decay
from jaxrisk.core.scenarios.historical import historical_scenarios
from jaxrisk.core.scenarios.methods import FILTERED, MONTE_CARLO
from jaxrisk.errors import InputError
from jaxrisk.market.data import MarketData
from jaxrisk.market.description import MarketInput
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs
from jaxrisk.notes import WarningNote

SYNTHETIC_NOTE = "The market is synthetic: generated data, which says nothing about any real asset."


class Loaded:
    """Positions and market as read, with the factors that the positions need."""

    def __init__(
        self,
        positions: PositionsInput,
        market: "MarketInput | MarketData",
        settings: Settings,
        compare: bool,
        candidates: "PositionsInput | None" = None,
    ) -> None:
        if settings.devices is not None:
            claim_devices(settings.devices)
        self.settings, self.methods = settings, settings.methods(compare)
        settings.refuse_idle(self.methods)
        self.positions = Positions(
            positions, settings.dialect, settings.base, settings.pricers or {}, candidates, labels=settings.labels
        )
        self.market = market if isinstance(market, MarketData) else MarketData(market, settings.dialect)
        self.needs = Needs(self.market, settings.base)
        self.assembly = self.positions.ask(self.needs)
        self.spreads = pd.DataFrame()
        """Of the bonds that have a price, once the book is built."""
        self._held = len(self.needs.factors), set(self.needs.curves)
        self.views = parse_views(settings.views)
        for view in self.views:
            self.needs.watch(view.factor, f'The view "{view.text}"')
        self.inputs = [*self.positions.inputs, *self.market.inputs]
        self._notes: list[str] = []

    def build_book(self, history: History, priced_on: History | None = None) -> Book:
        refuse_idle_factors(self.settings, history.series)
        book, self.spreads = self.positions.build(self.assembly, history, priced_on)
        devices = self.settings.devices
        shared = devices is not None and devices * jax.process_count() > 1
        return book._replace(shape=replace(book.shape, devices=devices)) if shared else book

    def stop_at(self, days: tuple[int, ...]) -> None:
        """Make the methods give the path to each of these days of the horizon."""
        self.methods = [replace(each, stops=days) for each in self.methods]

    def agree_with_hosts(self, history: History, **options: object) -> None:
        """Call it once all inputs are read. `options` are the analysis's own."""
        if self.settings.devices is not None and jax.process_count() > 1:
            check_hosts_agree(run_record(self.inputs, self.record(history.as_of) | options))

    def held(self, history: History) -> np.ndarray:
        """(factors,): false for those that only a view or a shock has asked for."""
        count, curves = self._held
        return np.array([at < count or each.group in curves for at, each in enumerate(history.series)], bool)

    def fit_decay(self, history: History, row: int) -> None:
        """If the decay is to be fitted, give the methods the one that suits the window ending on `row`."""
        suited = [method.name for method in self.methods if method.name in (FILTERED, MONTE_CARLO)]
        if self.settings.decay != "fit" or not suited:
            return
        first = max(row - self.settings.window, 0)
        returns = historical_scenarios(history.levels[first : row + 1], history.additive).moves
        with jax.enable_x64(True):
            fit = fit_decay(returns, additive=history.additive, observed=history.observed[first:row])
            decay, converged = float(fit.decay), bool(fit.converged)
        if not converged:
            raise InputError("The fit of the decay did not converge, as the factors barely move. Give the decay.")
        self.methods = [replace(each, decay=decay) if each.name in suited else each for each in self.methods]
        self._notes.append(f"The decay {decay:.4f} is fitted on the {len(returns):,} moves up to {history.dates[row]}.")
        if decay > 0.995:
            self._notes.append(
                WarningNote("At that decay the volatility barely reacts. One jump in any factor can cause such a fit.")
            )

    def notes(self, history: History) -> list[str]:
        """Complete once the book is built."""
        notes = [*self._notes, *history.notes, *self.positions.notes, *self.market.notes]
        return [SYNTHETIC_NOTE] * self.market.synthetic + list(dict.fromkeys(notes))

    def record(self, as_of: np.datetime64) -> dict[str, object]:
        return self.settings.record(self.methods, as_of, self.market.proxies)
