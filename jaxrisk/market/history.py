"""Today's market and its history, cut to the factors that a book needs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import jax
import numpy as np
import pandas as pd

from jaxrisk.core.pricing.curves import Curves, factor_levels
from jaxrisk.errors import InputError, counted
from jaxrisk.market.alignment import align, calendar
from jaxrisk.market.curves import DAYS_PER_YEAR, pack, pillar
from jaxrisk.market.factors import Factors
from jaxrisk.market.needs import FOREVER, HistoricalVolatility, Needs
from jaxrisk.market.quality import check_levels, findings
from jaxrisk.market.series import Series

_STALEST = np.timedelta64(10, "D")
_bootstrap_dates = jax.jit(jax.vmap(factor_levels, in_axes=(None, 0)))


@dataclass(frozen=True)
class History:
    as_of: np.datetime64
    horizon_date: np.datetime64
    dates: np.ndarray
    factors: pd.DataFrame
    """By name, in the market's order: kind, source, additive, level, last_date, filled, borrowed, proxy."""
    levels: np.ndarray
    """(dates, factors), with forward rates in place of curve quotes."""
    today: np.ndarray
    """(factors,): the same on the valuation date."""
    curves: Curves | None
    notes: list[str]

    def years(self, dates: np.ndarray | np.datetime64) -> np.ndarray:
        """Time from the valuation date, ACT/365."""
        return (dates - self.as_of).astype(int) / DAYS_PER_YEAR

    def rate_factor(self, curve: np.ndarray, time: np.ndarray) -> np.ndarray:
        """The place in the market of the forward rate that applies on each curve at each time."""
        assert self.curves is not None
        pillar = np.zeros(len(time), int)
        for index in np.unique(curve):
            own = np.flatnonzero(self.curves.owner == index)
            pillar[curve == index] = own[np.searchsorted(self.curves.last[own], time[curve == index])]
        return len(self.factors) - len(self.curves.owner) + pillar

    def past_growth(self, curve: int, start: np.datetime64, end: np.datetime64) -> float:
        """What 1 lent from `start` to `end` grew to on the curve of `start`; NaN before the window."""
        assert self.curves is not None
        row = np.searchsorted(self.dates, start, side="right") - 1
        if row < 0:
            return np.nan
        owner, first, last = self.curves[:3]
        exposure = np.clip((end - start).astype(int) / DAYS_PER_YEAR, first, last) - first
        return float(np.exp((exposure * (owner == curve)) @ self.levels[row, -len(owner) :]))


def build_history(
    needs: Needs,
    as_of: np.datetime64 | None,
    window: int,
    horizon: int,
    proxies: Mapping[str, str],
    additive: Collection[str],
) -> History:
    """The history for `window` overlapping moves of `horizon` dates each, or as many as there are."""
    span, as_of = window + horizon, _last_date(needs) if as_of is None else as_of
    factors = Factors(needs, as_of, span, proxies, additive)
    series, pillars = list(factors.series), []
    quotes = [each.until(as_of) for need in needs.curves.values() for each in need.quotes.series.values()]
    since = min(calendar(series + quotes, span), default=as_of)
    for need in needs.curves.values():
        tenors = factors.curve(need, since)
        pillars.append([pillar(each, need.quotes.quoting, as_of) for each in tenors])
        series += tenors.values()
        if FOREVER > need.until > max(each.after(as_of) for each in tenors) and need.quotes.flat is None:
            factors.notes.append(
                f"The {need.quotes.currency} curve's last forward rate is extended from {[*tenors][-1]} "
                f"to {need.until}."
            )
    moving = any(len(each.dates) > 1 for each in series)
    dates = calendar(series, span) if moving else needs.market.dates[needs.market.dates <= as_of][-span:]
    horizon_date, notes = _timeline(dates, as_of, window, horizon, needs.market.dates)
    aligned = [align(each, dates, span, horizon) for each in series]
    for each, on_dates in zip(series, aligned, strict=True):
        check_levels(each, on_dates, dates)
    table = pd.DataFrame(
        [
            (
                s.name,
                s.kind,
                s.source,
                s.additive,
                a.today,
                str(a.last_date),
                a.filled,
                a.borrowed,
                s.peer or "",
            )
            for s, a in zip(series, aligned, strict=True)
        ],
        columns=["factor", "kind", "source", "additive", "level", "last_date", "filled", "borrowed", "proxy"],
    ).set_index("factor")
    levels = np.array([np.append(each.levels, each.today) for each in aligned]).reshape(-1, len(dates) + 1).T
    curves = pack(pillars)
    if curves is not None:
        _bootstrap(levels, curves, series, np.append(dates, as_of))
    notes += factors.notes + findings(series, aligned, dates, as_of)
    return History(as_of, horizon_date, dates, table, levels[:-1], levels[-1], curves, notes)


def _last_date(needs: Needs) -> np.datetime64:
    """The market's last date, among the series that the book uses."""
    series = [each.prices if isinstance(each, HistoricalVolatility) else each for each in needs.factors]
    series += [each for need in needs.curves.values() for each in need.quotes.series.values()]
    return max(calendar(series, 1), default=needs.market.dates[-1])


def _timeline(
    dates: np.ndarray, as_of: np.datetime64, window: int, horizon: int, all_dates: np.ndarray
) -> tuple[np.datetime64, list[str]]:
    """The horizon date, and notes on a calendar that is not the usual one."""
    if len(dates) <= horizon:
        raise InputError(
            f"The book's factors have {counted(len(dates), 'date')} up to {as_of}, and a horizon of {horizon} "
            f"needs {horizon + 1}. The market runs from {all_dates[0]} to {all_dates[-1]}: move --as-of, "
            "shorten --horizon or supply more history."
        )
    notes, spacing = [], np.median(np.diff(dates).astype(int))
    if as_of - dates[-1] > _STALEST + np.timedelta64(int(spacing), "D"):
        raise InputError(
            f"The valuation date is {as_of}, but the book's last market data before it is from {dates[-1]}. "
            f"Update the files, or use --as-of {dates[-1]}."
        )
    if len(dates) - horizon < window:
        notes.append(f"The history gives only {counted(len(dates) - horizon, 'scenario')} of the {window:,} asked for.")
    if spacing > 4:
        days = round(spacing * horizon)
        notes.append(
            f"The history is not daily: its dates are about {spacing:g} days apart, so the horizon is {days} days."
        )
        return as_of + np.timedelta64(days, "D"), notes
    if (~np.is_busday(dates)).mean() > 0.2 and len(dates) > 20:
        notes.append("Every held factor trades at weekends, so the horizon counts calendar days.")
        return as_of + np.timedelta64(horizon, "D"), notes
    return np.busday_offset(as_of, horizon, roll="backward"), notes


def _bootstrap(levels: np.ndarray, curves: Curves, series: list[Series], dates: np.ndarray) -> None:
    """Replace the curve quotes in `levels` by forward rates.

    Every date is bootstrapped on today's instruments, so that unchanged quotes are no move.
    """
    first = len(series) - len(curves.owner)
    with jax.enable_x64(True):
        forwards = np.asarray(_bootstrap_dates(curves, levels[:, first:]))
    for row, column in np.argwhere(~np.isfinite(forwards))[:1]:
        each, date = series[first + column], dates[row]
        raise InputError(
            f'{each.place(date)}: no positive discount factor fits the quote "{each.name}" of '
            f"{levels[row, first + column]:.4%} on {date}, given the shorter quotes. Check it and its unit."
        )
    levels[:, first:] = forwards
