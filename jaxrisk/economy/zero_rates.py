"""A curve's quotes on many dates as continuous zero rates."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from jaxrisk.market.curve_instruments import Quoting, pack, pillars
from jaxrisk.market.tenors import Tenor
from jaxrisk.programs.curve_programs import CurveBootstrap

ZERO = Quoting("zero", None, "ACT/365")
PAR = Quoting("par", 2, "ACT/ACT", "ACT/360")


def zero_rates(tenors: Sequence[Tenor], quotes: np.ndarray, quoting: Quoting, date: np.datetime64) -> np.ndarray:
    """(dates, tenors), shortest first. Each date is bootstrapped from the quotes that it has, with flat forward rates.

    The instruments are those of `date`. A rate is NaN where its quote is missing, or where no rate fits it.
    """
    if quoting.quotes in ("zero", "discount") and not quoting.frequency and quoting.day_count == ZERO.day_count:
        return quotes
    rates = np.full(quotes.shape, np.nan)
    is_quoted = ~np.isnan(quotes)
    for columns in np.unique(is_quoted[is_quoted.any(axis=1)], axis=0):
        cells = np.ix_((is_quoted == columns).all(axis=1), columns)
        quoted = list(compress(tenors, columns))
        years, over_actual_days = bootstrapped(quoted, quotes[cells], quoting, date)
        rates[cells] = over_actual_days * np.where(_accrues_by_tenor(quoted, quoting), years / _years(quoted), 1)
    return rates


def _accrues_by_tenor(tenors: Sequence[Tenor], quoting: Quoting) -> np.ndarray:
    """A bond's coupons are the same however many days its periods have. So one date's days must not set its rate."""
    if quoting.quotes != "par" or quoting.day_count in ("ACT/360", "ACT/365"):
        return np.zeros(len(tenors), bool)
    return _years(tenors) * (quoting.frequency or 1) >= 1


def _years(tenors: Sequence[Tenor]) -> np.ndarray:
    return np.array([tenor.years for tenor in tenors])


def bootstrapped(
    tenors: Sequence[Tenor], quotes: np.ndarray, quoting: Quoting, date: np.datetime64
) -> tuple[np.ndarray, np.ndarray]:
    """The maturities and the zero rates. A missing quote leaves the longer ones unknown."""
    curves = pack([pillars(tenors, quoting._replace(float_frequency=None), date)])
    assert curves is not None
    forwards = CurveBootstrap(curves).rates(quotes)
    years = curves.times[:, -1]
    return years, np.cumsum(forwards * (years - curves.first), axis=1) / years
