"""The tenors of each curve that become a book's factors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxrisk.errors import InputError, listing
from jaxrisk.market.currency_conventions import CONVENTIONS
from jaxrisk.market.curve_history import CurveSet
from jaxrisk.market.curve_quotes import CurveQuotes
from jaxrisk.market.factor_series import FactorSeries
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.required_factors import FOREVER, RequiredCurve, RequiredFactors
from jaxrisk.market.tenors import Tenor
from jaxrisk.notes import WarningNote

_FAR_BEYOND = np.timedelta64(366, "D")
"""A curve that is extended by more than this gets a warning, and not just a note."""


class CurveDates(NamedTuple):
    quoted_since: np.datetime64
    quoted_by: np.datetime64
    """A tenor is left out if it has no quote from `quoted_since` to this date."""
    start: np.datetime64
    """The date from which the tenors count."""


class ChosenCurves(NamedTuple):
    curve_set: CurveSet
    quotes: list[Series]
    """In the order of the market vector."""
    notes: list[str]


def choose_tenors(required: RequiredFactors, factors: FactorSeries, dates: CurveDates) -> ChosenCurves:
    """Each curve's quoted tenors, up to the first that reaches the book's last cash flow."""
    chosen: dict[str, dict[Tenor, Series]] = {}
    notes = []
    # A curve must reach the last swap that it discounts, so projection curves are cut first.
    projection_first = sorted(required.curves, key=lambda name: name == _currency_of(name))
    for name in projection_first:
        curve = required.curves[name]
        least_months = max(curve.least_months, _longest_discounted_months(name, chosen))
        chosen[name], curve_notes = _tenors_of(replace(curve, least_months=least_months), factors, dates)
        notes += curve_notes
    tenors = [(curve.quotes.quoting, list(chosen[name])) for name, curve in required.curves.items()]
    discounted_by = [required.curves[_currency_of(name)].index for name in required.curves]
    quotes = [series for name in required.curves for series in chosen[name].values()]
    return ChosenCurves(CurveSet(tenors, discounted_by), quotes, notes)


def _currency_of(curve: str) -> str:
    return curve[:3]


def _longest_discounted_months(curve: str, chosen: dict[str, dict[Tenor, Series]]) -> int:
    """The longest tenor of the projection curves that `curve` discounts."""
    months = [0]
    for name, tenors in chosen.items():
        if name.startswith(f"{curve} "):
            months += [tenor.months for tenor in tenors]
    return max(months)


def _tenors_of(curve: RequiredCurve, factors: FactorSeries, dates: CurveDates) -> tuple[dict[Tenor, Series], list[str]]:
    """One curve's chosen quotes, and the notes on it."""
    quotes = curve.quotes
    if quotes.flat is not None:
        note = f"The {quotes.name} curve is flat at {quotes.flat:.4%} in every scenario, as {quotes.quoting}."
        return {Tenor(12, 0): _flat_rate(quotes, factors.as_of)}, [note]
    kept = {}
    unquoted = []
    for tenor in quotes.tenors(dates.start):
        series = quotes.series[tenor].until(factors.as_of)
        quote_dates = series.until(dates.quoted_by).observed()[0]
        if not (quote_dates >= dates.quoted_since).any():
            unquoted.append(tenor)
            continue
        kept[tenor] = factors.prepared(series)
        if tenor.after(dates.start) >= curve.until and tenor.months >= curve.least_months:
            break
    if not kept:
        sources = listing(dict.fromkeys(series.source for series in quotes.series.values()))
        raise InputError(
            f"{sources or 'market'}: the {quotes.name} curve has no quote from {dates.quoted_since} to "
            f"{dates.quoted_by}. Supply rates for that period, or move --as-of."
        )
    return kept, _curve_notes(curve, list(kept), unquoted, dates)


def _flat_rate(quotes: CurveQuotes, as_of: np.datetime64) -> Series:
    dates = np.array([as_of])
    values = np.array([quotes.flat])
    return Series(f"{quotes.name} flat", quotes.quoting.kind, CONSTANT, dates, values, additive=True, group=quotes.name)


def _curve_notes(curve: RequiredCurve, kept: list[Tenor], unquoted: list[Tenor], dates: CurveDates) -> list[str]:
    name = curve.quotes.name
    quoting = curve.quotes.quoting
    notes = [f"The {name} curve is built from {quoting}: {listing(kept, 30)}."]
    end = kept[-1].after(dates.start)
    if end < curve.until < FOREVER:
        note = f"The {name} curve's last forward rate is extended from {kept[-1]} to {curve.until}."
        notes.append(WarningNote(note) if curve.until > end + _FAR_BEYOND else note)
    if quoting.defaults and _currency_of(name) not in CONVENTIONS:
        unstated = listing(sorted(quoting.defaults))
        note = f"The {name} curve takes its {unstated} from USD, as no convention is known for it. State them."
        notes.append(WarningNote(note))
    if unquoted:
        notes.append(f"{name} {listing(unquoted)}: no quote in the window up to {dates.quoted_by}, so left out.")
    return notes
