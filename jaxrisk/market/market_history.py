"""Today's market and its history, cut to the factors that a book needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.pricing.curve_bootstrap import Curves, factor_levels_by_row
from jaxrisk.core.scenarios.scenario_sets import odds
from jaxrisk.errors import InputError, counted
from jaxrisk.market.alignment import Aligned, align, calendar, carried, check_coverage
from jaxrisk.market.curve_history import CurveHistory, CurveSet
from jaxrisk.market.curve_instruments import DAYS_PER_YEAR
from jaxrisk.market.data_checks import Finding, as_notes, findings
from jaxrisk.market.factor_series import Factors
from jaxrisk.market.invalid_levels import check_levels
from jaxrisk.market.market_series import Series
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.shared_calendar import Calendar, calendar_of, last_value_date
from jaxrisk.market.tenors import Tenor
from jaxrisk.market.trading_weeks import LONGEST_WEEKEND, weeks_of
from jaxrisk.notes import WarningNote

_STALEST = np.timedelta64(10, "D")


@dataclass(frozen=True)
class History:
    as_of: np.datetime64
    horizon_days: np.ndarray
    """The market's dates up to the horizon. For a book that is valued on many days, only the last outcome's."""
    dates: np.ndarray
    factors: pd.DataFrame
    """By name, in the market's order: kind, risk_class, source, additive, level, last_date, filled, borrowed, proxy."""
    levels: np.ndarray
    """(dates, factors), with forward rates in place of curve quotes, and odds in place of correlations."""
    today: np.ndarray
    """(factors,): the same on the valuation date."""
    curves: Curves | None
    notes: list[str]
    observed: np.ndarray
    """(dates - 1, factors): false for the daily moves that were filled."""
    series: list[Series]
    findings: list[Finding]
    curve_history: CurveHistory | None
    mode: Literal["today", "ageing", "constant-maturity"] = "today"
    """Whether the book is valued once, or on many days and then how."""
    last_valuation: np.datetime64 | None = None
    """For an ageing book, the last of the days from `as_of` on that it is valued on."""
    time_decay: bool = True

    @property
    def horizon_date(self) -> np.datetime64:
        return self.horizon_days[-1]

    @property
    def pricing_date(self) -> np.datetime64:
        """That of the scenarios."""
        return self.horizon_date if self.time_decay else self.as_of

    @property
    def is_daily(self) -> bool:
        return bool(np.median(np.diff(self.dates).astype(int)) <= LONGEST_WEEKEND)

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
            own = np.flatnonzero(self.curves.owner == index)
            pillar[curve == index] = own[np.searchsorted(self.curves.last[own], time[curve == index])]
        return len(self.factors) - len(self.curves.owner) + pillar

    @property
    def valuation_days(self) -> np.ndarray:
        """Every calendar day from the first valuation date to the last."""
        return np.arange(self.as_of, (self.last_valuation or self.as_of) + np.timedelta64(1, "D"))

    def levels_on(self, date: np.datetime64) -> np.ndarray:
        """(factors,): the last known on that date; NaN before the window."""
        row = np.searchsorted(self.dates, date, side="right") - 1
        return (
            self.today if self.mode == "today" and date >= self.as_of else self.levels[row] * (np.nan if row < 0 else 1)
        )

    def growth(self, curve: int, seen_on: np.datetime64 | np.integer, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The integral of the forward rate over some periods, on the curve of the date `seen_on`."""
        assert self.curves is not None
        assert self.curve_history is not None
        date = seen_on.astype("datetime64[D]")
        if date == self.as_of:
            curves, forwards = self.curves, self.levels_on(date)[-len(self.curves.owner) :]
        else:
            curves, forwards = self.curve_history.on(date)
        years = ((days.astype(int)[:, None] - date.astype(int)) / DAYS_PER_YEAR for days in (start, end))
        near, far = (np.clip(each, curves.first, curves.last) for each in years)
        return (far - near) * (curves.owner == curve) @ forwards


class HistoryRequest(NamedTuple):
    """How much history is wanted, and how its factors are to be treated."""

    window: int
    """Moves."""
    step: int
    """Dates from the start of each move to its end."""
    lead: int
    """Further dates before the window, which need not be there."""
    horizon: int
    proxies: Mapping[str, str]
    additive: Collection[str]


def build_history(required: RequiredFactors, as_of: np.datetime64 | None, request: HistoryRequest) -> History:
    """The history up to the valuation date, with as many of the moves asked for as there are."""
    history = assemble(required, last_date(required) if as_of is None else as_of, request)
    span = request.window + request.step
    for series in history.series:
        check_coverage(series, history.dates[-span:], span, request.step)
    if (moves := len(history.dates) - request.step) < request.window:
        shortfall = f"The history gives only {counted(moves, 'move')} of the {request.window:,} asked for."
        history.notes.insert(0, WarningNote(shortfall))
    return history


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
    span = request.window + request.step
    factors = Factors(required, as_of, span + request.lead, request.proxies, request.additive)
    series, curve_date = list(factors.series), curve_date or as_of
    since = np.append(calendar(series + required.curve_quotes(as_of), span), as_of)[0]
    curve_set, quotes = _curves(required, factors, since, quoted_by or as_of, curve_date)
    curves = curve_set.instruments(curve_date) if quotes else None
    series += quotes
    shared = book_calendar(required, series, as_of, span + request.lead)
    dates = shared.dates
    window = dates[-span:]
    horizon_days, notes = _timeline(shared._replace(dates=window), as_of, request, required.market.dates)
    aligned = [align(each, window) for each in series]
    levels, observed = np.empty((len(series), len(dates) + 1)), np.empty((len(series), len(dates) - 1), bool)
    for row, (each, on_window) in enumerate(zip(series, aligned, strict=True)):
        past, missing = carried(each, dates) if request.lead else on_window[:2]
        check_levels(each, past, dates)
        levels[row, :-1], levels[row, -1], observed[row] = past, on_window.today, ~missing
    levels = levels.T
    curve_history = CurveHistory(curve_set, dates, levels[:-1, -len(quotes) :].copy()) if quotes else None
    to_levels(levels, curves, series, np.append(dates, as_of))
    found = [each for pair in zip(series, aligned, strict=True) for each in findings(*pair, window, as_of)]
    notes += factors.notes + as_notes(found)
    return History(
        as_of=as_of,
        horizon_days=horizon_days,
        dates=dates,
        factors=_factor_table(series, aligned),
        levels=levels[:-1],
        today=levels[-1],
        curves=curves,
        notes=notes,
        observed=observed.T,
        series=series,
        findings=found,
        curve_history=curve_history,
    )


def _curves(
    required: RequiredFactors, factors: Factors, since: np.datetime64, by: np.datetime64, start: np.datetime64
) -> tuple[CurveSet, list[Series]]:
    """The curves that reach far enough from `start`, and their quotes."""
    tenors: dict[str, dict[Tenor, Series]] = {}
    for name, need in sorted(required.curves.items(), key=lambda pair: " " not in pair[0]):
        # A curve must reach the last swap that it discounts, so projection curves are cut first.
        discounted = [each.months for other, kept in tenors.items() if other.startswith(f"{name} ") for each in kept]
        tenors[name] = factors.curve(
            replace(need, least_months=max([need.least_months, *discounted])), since, by, start
        )
    curves = [(need.quotes.quoting, [*tenors[name]]) for name, need in required.curves.items()]
    discounted_by = [required.curves[name[:3]].index for name in required.curves]
    return CurveSet(curves, discounted_by), [each for name in required.curves for each in tenors[name].values()]


def book_calendar(required: RequiredFactors, series: list[Series], as_of: np.datetime64, span: int) -> Calendar:
    """The calendar of `series`, or of the whole market for a book that holds nothing that moves."""
    if any(len(each.dates) > 1 for each in series):
        return calendar_of(series, span)
    dates = required.market.dates[required.market.dates <= as_of]
    return Calendar(dates[-span:], frozenset([weeks_of(dates)]))


def _factor_table(series: list[Series], aligned: list[Aligned]) -> pd.DataFrame:
    columns = {
        name: [getattr(each, name) for each in series] for name in ("kind", "risk_class", "source", "additive")
    } | {
        "level": [each.today for each in aligned],
        "last_date": [str(each.last_date) for each in aligned],
        "filled": [int(each.gaps.sum()) for each in aligned],
        "borrowed": [each.borrowed for each in aligned],
        "proxy": [each.peer or "" for each in series],
    }
    return pd.DataFrame(columns, pd.Index([each.name for each in series], name="factor"))


def last_date(required: RequiredFactors) -> np.datetime64:
    """The market's last date, among the series that the book uses."""
    series = [each for group in required.sources() for each in group]
    last = last_value_date(series)
    return required.market.dates[-1] if last is None else last


def _timeline(
    window: Calendar, as_of: np.datetime64, request: HistoryRequest, all_dates: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The dates up to the horizon, and notes on a calendar that is not the usual one."""
    dates = window.dates
    horizon = request.horizon
    if len(dates) <= request.step:
        raise InputError(
            f"The book's factors have {counted(len(dates), 'date')} up to {as_of}, and a horizon of {horizon} "
            f"needs {request.step + 1}. The market runs from {all_dates[0]} to {all_dates[-1]}: move --as-of, "
            "shorten --horizon or supply more history."
        )
    spacing = np.median(np.diff(dates).astype(int))
    if as_of - dates[-1] > _STALEST + np.timedelta64(int(spacing), "D"):
        raise InputError(
            f"The valuation date is {as_of}, but the book's last market data before it is from {dates[-1]}. "
            f"Update the files, or use --as-of {dates[-1]}."
        )
    if spacing > LONGEST_WEEKEND:
        days = round(spacing * horizon)
        note = f"The history is not daily: its dates are about {spacing:g} days apart, so the horizon is {days} days."
        return as_of + np.round(spacing * np.arange(1, horizon + 1)).astype("timedelta64[D]"), [WarningNote(note)]
    return window.days_after(as_of, horizon), window.notes(as_of)


def to_levels(levels: np.ndarray, curves: Curves | None, series: list[Series], dates: np.ndarray) -> None:
    """In (dates, factors) `levels`, replace curve quotes by forward rates, and correlations by their odds.

    Every date is bootstrapped on today's instruments, so that unchanged quotes are no move.
    """
    correlations = np.flatnonzero([each.kind == "correlation" for each in series])
    levels[:, correlations] = odds(levels[:, correlations])
    if curves is None:
        return
    first = len(series) - len(curves.owner)
    with jax.enable_x64(True):
        forwards = np.asarray(factor_levels_by_row(curves, levels[:, first:]))
    for row, column in np.argwhere(~np.isfinite(forwards))[:1]:
        each, date = series[first + column], dates[row]
        raise InputError(
            f'{each.place(date)}: no positive discount factor fits the quote "{each.name}" of '
            f"{levels[row, first + column]:.4%} on {date}, given the shorter quotes. Check it and its unit."
        )
    levels[:, first:] = forwards
