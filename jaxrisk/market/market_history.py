"""Today's market and its history, cut to the factors that a book needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.core.pricing.curve_bootstrap import Curves
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.market.alignment import Aligned, align_all, calendar, carried, check_coverage, is_complete, shared_gaps
from jaxrisk.market.book_calendar import book_calendar, check_window, days_to_horizon
from jaxrisk.market.curve_history import CurveHistory
from jaxrisk.market.curve_instruments import DAYS_PER_YEAR
from jaxrisk.market.curve_tenors import CurveDates, choose_tenors
from jaxrisk.market.data_checks import DataCheck, as_notes, check_series
from jaxrisk.market.factor_series import FactorSeries
from jaxrisk.market.invalid_levels import check_levels
from jaxrisk.market.market_series import Series
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.scenario_levels import convert_quotes_to_levels
from jaxrisk.market.shared_calendar import last_value_date
from jaxrisk.market.trading_weeks import LONGEST_WEEKEND, usual_spacing
from jaxrisk.notes import WarningNote

_MOST_NAMED = 100


@dataclass(frozen=True)
class History:
    """A book's risk factors on one calendar, up to the valuation date `as_of`."""

    as_of: np.datetime64
    horizon_days: np.ndarray
    """The market's dates up to the horizon. For a book that is valued on many days, only the last outcome's."""
    dates: np.ndarray
    factors: pd.DataFrame
    """By name, in the market's order: kind, risk_class, source, additive, level, last_date, filled, borrowed, proxy."""
    levels: np.ndarray
    """(dates, factors), with forward rates in place of curve quotes, and odds in place of correlations."""
    today: np.ndarray
    """(factors,): the levels on the valuation date."""
    curves: Curves | None
    notes: list[str]
    observed: np.ndarray
    """(dates - 1, factors): false for the daily moves that were filled."""
    series: list[Series]
    data_checks: list[DataCheck]
    curve_history: CurveHistory | None
    tenors_since: np.datetime64
    """A curve's tenor is left out if it has no quote from this date on."""
    mode: Literal["today", "ageing", "constant-maturity"] = "today"
    """Whether the book is valued once, or on many days and then how."""
    last_valuation: np.datetime64 | None = None
    """For an ageing book, the last of the days from `as_of` on that it is valued on."""
    time_decay: bool = True
    """Whether scenarios are priced on the horizon date, and not on the valuation date."""
    dates_the_book: bool = False
    """Whether an ageing book's file belongs to its first day, so that a `fixing` in it is that day's running rate."""

    @property
    def takes_stated_fixings(self) -> bool:
        return self.mode != "ageing" or self.dates_the_book

    @property
    def last_valued_on(self) -> np.datetime64:
        return self.last_valuation or self.as_of

    @property
    def horizon_date(self) -> np.datetime64:
        return self.horizon_days[-1]

    @property
    def pricing_date(self) -> np.datetime64:
        """The date on which scenarios are priced."""
        return self.horizon_date if self.time_decay else self.as_of

    @property
    def is_daily(self) -> bool:
        return bool(usual_spacing(self.dates) <= LONGEST_WEEKEND)

    @property
    def additive(self) -> np.ndarray:
        return self.factors["additive"].to_numpy(bool)

    def years(self, dates: np.ndarray | np.datetime64) -> np.ndarray:
        """Time from the valuation date, ACT/365, to dates or to days since 1970."""
        return (dates.astype(int) - self.as_of.astype(int)) / DAYS_PER_YEAR

    def rate_factor(self, curve: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The place in the market of the forward rate that applies on each curve at each time."""
        assert self.curves is not None
        pillar = np.zeros(len(time), int)
        for index in np.unique(curve):
            pillars = np.flatnonzero(self.curves.owner == index)
            on_curve = curve == index
            pillar[on_curve] = pillars[np.searchsorted(self.curves.last[pillars], time[on_curve])]
        first_quote = len(self.factors) - len(self.curves.owner)
        return first_quote + pillar

    @property
    def valuation_days(self) -> np.ndarray:
        """Every calendar day from the first valuation date to the last."""
        last = self.last_valued_on
        return np.arange(self.as_of, last + np.timedelta64(1, "D"))

    def levels_on(self, date: np.datetime64) -> np.ndarray:
        """(factors,): the last levels known on that date, or NaN before the window."""
        if self.mode == "today" and date >= self.as_of:
            return self.today
        row = np.searchsorted(self.dates, date, side="right") - 1
        if row < 0:
            return np.full_like(self.today, np.nan)
        return self.levels[row].copy()

    def growth(self, curve: int, seen_on: np.datetime64 | np.integer, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The integral of the forward rate over some periods, on the curve of the date `seen_on`."""
        assert self.curves is not None
        assert self.curve_history is not None
        date = seen_on.astype("datetime64[D]")
        if date == self.as_of:
            curves = self.curves
            forwards = self.levels_on(date)[-len(curves.owner) :]
        else:
            curves, forwards = self.curve_history.on(date)

        def clipped_to_pillars(days: np.ndarray) -> np.ndarray:
            years = (days.astype(int)[:, None] - date.astype(int)) / DAYS_PER_YEAR
            return np.clip(years, curves.first, curves.last)

        overlap = clipped_to_pillars(end) - clipped_to_pillars(start)  # (periods, pillars), in years
        return (overlap * (curves.owner == curve)) @ forwards


class HistoryRequest(NamedTuple):
    """How much history is wanted, and how its factors are to be treated."""

    window: int
    """The number of moves."""
    step: int
    """Dates from the start of each move to its end."""
    lead: int
    """Further dates before the window, which need not be there."""
    horizon: int
    proxies: Mapping[str, str]
    additive: Collection[str]
    beside: History | None = None
    """Another book's history, whose dates and horizon this one takes in place of a calendar of its own."""

    @property
    def span(self) -> int:
        """The number of dates in the window."""
        return self.window + self.step


def build_history(required: RequiredFactors, as_of: np.datetime64 | None, request: HistoryRequest) -> History:
    """The history up to the valuation date, with as many of the moves asked for as there are."""
    if as_of is None:
        as_of = last_date(required)
    history = assemble(required, as_of, request)
    faults = coverage_faults(history, request)
    if faults:
        raise InputError(next(iter(faults.values())) + _further_faults(list(faults)[1:]))
    moves = len(history.dates) - request.step
    if moves < request.window:
        shortfall = f"The history gives only {counted(moves, 'move')} of the {request.window:,} asked for."
        history.notes.insert(0, WarningNote(shortfall))
    return history


def coverage_faults(history: History, request: HistoryRequest) -> dict[str, str]:
    """By name, the error of each series that lacks too much of the window."""
    window = history.dates[-request.span :]
    window_is_whole = len(window) == request.span and not shared_gaps(window).any()
    faults = {}
    for series in history.series:
        if window_is_whole and is_complete(series, window):
            continue
        try:
            check_coverage(series, window, request.span, request.step)
        except InputError as error:
            faults[series.name] = str(error)
    return faults


def _further_faults(names: list[str]) -> str:
    if not names:
        return ""
    return f" Also short of history: {listing(names, _MOST_NAMED)}."


def assemble(
    required: RequiredFactors,
    as_of: np.datetime64,
    request: HistoryRequest,
    curve_date: np.datetime64 | None = None,
    quoted_by: np.datetime64 | None = None,
) -> History:
    """The history, however much of it is missing. Curve instruments start on `curve_date`, or `as_of`.

    A tenor is left out if it has no quote from the window's start until `quoted_by`, or `as_of`.
    """
    span = request.span
    curve_date = curve_date or as_of
    factors = FactorSeries(required, as_of, span + request.lead, request.proxies, request.additive)
    window_start = as_of
    if request.beside is not None:
        window_start = request.beside.tenors_since
    elif required.curves:
        window_start = _window_start(factors.series + required.curve_quotes(as_of), span, as_of)
    chosen = choose_tenors(required, factors, CurveDates(window_start, quoted_by or as_of, curve_date))
    curves = chosen.curve_set.instruments(curve_date) if chosen.quotes else None
    series = factors.series + chosen.quotes

    dates, horizon_days, calendar_notes = _dates(required, series, as_of, request)
    window = dates[-span:]
    aligned = align_all(series, window)
    levels, observed = _quote_table(series, aligned, dates)
    curve_history = None
    if chosen.quotes:
        past_quotes = levels[:-1, -len(chosen.quotes) :].copy()
        curve_history = CurveHistory(chosen.curve_set, dates, past_quotes)
    convert_quotes_to_levels(levels, curves, series, np.append(dates, as_of))

    data_checks = []
    for factor, on_window in zip(series, aligned, strict=True):
        data_checks += check_series(factor, on_window, window, as_of)
    return History(
        as_of=as_of,
        horizon_days=horizon_days,
        dates=dates,
        factors=_factor_table(series, aligned),
        levels=levels[:-1],
        today=levels[-1],
        curves=curves,
        notes=[*calendar_notes, *factors.notes, *chosen.notes, *as_notes(data_checks)],
        observed=observed,
        series=series,
        data_checks=data_checks,
        curve_history=curve_history,
        tenors_since=window_start if required.curves else window[0],
    )


def _dates(
    required: RequiredFactors, series: list[Series], as_of: np.datetime64, request: HistoryRequest
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Those of the history, those up to the horizon, and the notes on them."""
    if request.beside is not None:
        return request.beside.dates, request.beside.horizon_days, []
    shared = book_calendar(required, series, as_of, request.span + request.lead)
    window = shared.dates[-request.span :]
    check_window(window, as_of, request.step, request.horizon, required.market.dates)
    return shared.dates, *days_to_horizon(shared._replace(dates=window), as_of, request.horizon)


def last_date(required: RequiredFactors) -> np.datetime64:
    """The market's last date, among the series that the book uses."""
    last = last_value_date([series for group in required.sources() for series in group])
    return required.market.dates[-1] if last is None else last


def _window_start(series: list[Series], span: int, as_of: np.datetime64) -> np.datetime64:
    dates = calendar(series, span)
    return dates[0] if len(dates) else as_of


def _quote_table(series: list[Series], aligned: list[Aligned], dates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The checked quotes, (dates + 1, factors) with today's last, and which of the daily moves were observed."""
    quotes = np.empty((len(series), len(dates) + 1))
    observed = np.empty((len(series), len(dates) - 1), bool)
    for row, (factor, on_window) in enumerate(zip(series, aligned, strict=True)):
        if len(dates) > len(on_window.levels):
            past, missing = carried(factor, dates)
        else:
            past = on_window.levels
            missing = on_window.missing
        check_levels(factor, past, dates)
        quotes[row, :-1] = past
        quotes[row, -1] = on_window.today
        observed[row] = ~missing
    return quotes.T, observed.T


def _factor_table(series: list[Series], aligned: list[Aligned]) -> pd.DataFrame:
    columns = {
        "kind": [factor.kind for factor in series],
        "risk_class": [factor.risk_class for factor in series],
        "source": [factor.source for factor in series],
        "additive": [factor.additive for factor in series],
        "level": [factor.today for factor in aligned],
        "last_date": np.array([factor.last_date for factor in aligned], "datetime64[D]").astype(str).tolist(),
        "filled": [np.count_nonzero(factor.gaps) for factor in aligned],
        "borrowed": [factor.borrowed for factor in aligned],
        "proxy": [factor.peer or "" for factor in series],
    }
    return pd.DataFrame(columns, pd.Index([factor.name for factor in series], name="factor"))
