"""A sample's yields as one panel of zero rates, with today's curve."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxrisk.core.vasicek.curve_filter import Panel
from jaxrisk.economy.calibration_sample import Sample, stale_notes
from jaxrisk.economy.model_document import curve_order, factor_tenors
from jaxrisk.economy.zero_rates import PAR, ZERO, zero_rates
from jaxrisk.errors import InputError, counted, listing
from jaxrisk.market.curve_instruments import Quoting
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_series import Series
from jaxrisk.notes import WarningNote

_FEWEST_DATES = 24
_SIGNS_OF_PAR = ("constant maturity", "par yield")


class CurveSample(NamedTuple):
    factors: pd.DataFrame
    """As in `Sample`, with the yields first and shortest first. A yield's start is NaN if it has no quote today."""
    yields: pd.DataFrame
    """Continuous zero rates at the end of each period."""
    log_indices: pd.DataFrame
    step: float
    notes: list[str]

    @property
    def panel(self) -> Panel:
        years = np.array([tenor.years for tenor in factor_tenors(self.factors).values()])
        return Panel(self.yields.to_numpy(), years, np.float64(self.step))

    @property
    def index_moves(self) -> np.ndarray:
        """(periods - 1, indices): log returns, with NaN in gaps."""
        return np.diff(self.log_indices.to_numpy(float), axis=0)

    @property
    def dates(self) -> int:
        """How many have any yield."""
        return int(self.yields.notna().any(axis=1).sum())


def curve_sample(sample: Sample, series: list[Series], market: MarketData, options: dict[str, Any]) -> CurveSample:
    count = options["curve_factors"]
    factors = sample.factors.loc[curve_order(sample.factors, count + 1, "--rates")]
    tenors = factor_tenors(factors)
    names = list(tenors)
    quoting, notes = _quoting([each for each in series if each.kind == "rate"], market, options)
    today, today_notes = _last_curve(sample, names, count)
    quotes = pd.concat([sample.levels[names], today])
    rates = zero_rates(list(tenors.values()), quotes.to_numpy(), quoting, np.datetime64(today.index[0].date()))
    rows, columns = np.nonzero(np.isnan(rates) & quotes.notna().to_numpy())
    if len(rows):
        place = f'--rates: "{names[columns[0]]}" on {quotes.index[rows[0]].date()}'
        raise InputError(f"{place} fits no discount factor, given the shorter quotes. Correct it, or leave it out.")
    factors.loc[names, "start"] = rates[-1]
    yields = pd.DataFrame(rates[:-1], sample.levels.index, names)
    found = CurveSample(factors, yields, sample.levels.drop(columns=names), sample.step, notes + today_notes)
    if found.dates < _FEWEST_DATES:
        raise InputError(
            f"--rates: the yields have {counted(found.dates, 'date')}, and a curve model needs {_FEWEST_DATES}. "
            "Use a higher --frequency, or supply more history."
        )
    return found


def _quoting(yields: list[Series], market: MarketData, options: dict[str, Any]) -> tuple[Quoting, list[str]]:
    """What the yields are: as their market file says, or as the options do, or else a guess with a warning."""
    stated = options["quotes"] or options["fit_curve"]
    curves = {series.group for series in yields}
    if len(curves) > 1:
        raise InputError("--rates: the yields are not all of one curve. A curve model takes those of one.")
    (curve,) = curves
    if curve:
        quoting = market.curves[curve].quoting
        if quoting.against or quoting.float_frequency:
            raise InputError(f"--rates: {curve} is priced on another curve. Fit the curve that discounts it.")
        if stated not in (None, quoting.quotes):
            raise InputError(f'The market gives {curve} as "{quoting.quotes}", not as "{stated}". Correct one.')
    elif stated:
        quoting = PAR if stated == "par" else ZERO
    else:
        return _guessed_quoting(yields)
    if quoting.agrees_with(ZERO):
        return quoting, []
    return quoting, [f"The yields are {quoting}. Each date's are turned into continuous zero rates before the fit."]


def _guessed_quoting(yields: list[Series]) -> tuple[Quoting, list[str]]:
    captions = " ".join(caption for series in yields for caption in series.captions).lower()
    if any(sign in captions for sign in _SIGNS_OF_PAR):
        text = f"The headers suggest {PAR}, which are turned into zero rates. Confirm with --quotes par, or give zero."
        return PAR, [WarningNote(text)]
    text = "The yields are taken as continuous zero rates. Confirm with --quotes zero, or give par for par yields."
    return ZERO, [WarningNote(text)]


def _last_curve(sample: Sample, names: list[str], count: int) -> tuple[pd.DataFrame, list[str]]:
    """The quotes of the last date that has more of them than there are factors, as a table of one row."""
    quotes = pd.concat({name: sample.observed[name] for name in names}, axis=1, sort=True)
    today = quotes[quotes.count(axis=1) > count].tail(1)
    if today.empty:
        raise InputError(f"--rates: no date has {count + 1} of the yields. Give yields of the same dates.")
    date = today.index[0]
    latest_date = max(values.index[-1] for values in sample.observed.values())
    notes = stale_notes("The curve", date, latest_date)
    missing = today.columns[today.iloc[0].isna()]
    if len(missing):
        notes.append(WarningNote(f"{listing(missing)}: no quote on {date.date()}, so it starts at the model's yield."))
    return today, notes
