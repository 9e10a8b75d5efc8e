"""History for a backtest: every forecast day, with a full window before it."""

from dataclasses import replace

import numpy as np

from jaxrisk.errors import InputError
from jaxrisk.market.alignment import MOST_MISSING, check_coverage, gaps_among, shared_gaps
from jaxrisk.market.factor_series import Factors
from jaxrisk.market.market_history import History, HistoryRequest, assemble, book_calendar, last_date
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.shared_calendar import FEW_HOLIDAYS, last_value_date


def rolling_history(
    required: RequiredFactors,
    request: HistoryRequest,
    start: np.datetime64 | None,
    end: np.datetime64 | None,
    as_of: np.datetime64 | None,
    *,
    constant_maturity: bool,
) -> tuple[History, np.ndarray]:
    """The history, and its rows on which forecasts are made. Their outcomes lie from `start` to `end`.

    At constant maturity, instruments keep the terms that they have on `as_of`.
    """
    span, horizon, as_of = request.window + request.step, request.horizon, as_of or _common_end(required)
    end = min(end or as_of, last_date(required))
    dates, earliest = _known_dates(required, request, start, end)
    if start is None:
        start = dates[min(earliest + span - 1 + horizon, len(dates) - 1)] if len(dates) else end
    first = _forecast_rows(dates, start, end, request)[0]
    whole = request._replace(window=len(dates) - (first + 1 - span) - request.step)
    history = assemble(required, end, whole, as_of if constant_maturity else dates[first], quoted_by=dates[first])
    rows = _forecast_rows(history.dates, start, end, request)
    _check_windows(history, rows, span, request.step)
    days, outcomes = history.dates[rows], history.dates[rows + horizon]
    if constant_maturity:
        longest = (outcomes - days).max()
        return replace(history, as_of=as_of, horizon_days=np.array([as_of + longest]), mode="constant-maturity"), rows
    return replace(history, as_of=days[0], horizon_days=outcomes[-1:], mode="ageing", last_valuation=outcomes[-1]), rows


def _known_dates(
    required: RequiredFactors, request: HistoryRequest, start: np.datetime64 | None, end: np.datetime64
) -> tuple[np.ndarray, int]:
    """The book's calendar as far back as could matter, and the row from which every factor runs unbroken."""
    span = request.window + request.step + request.lead + request.horizon
    span += int(((required.market.dates >= (start or required.market.dates[0])) & (required.market.dates <= end)).sum())
    series = Factors(required, end, span, request.proxies, request.additive).series
    dates = book_calendar(required, series + required.curve_quotes(end), end, span).dates
    begun = [unbroken_from(each, dates, request.window) for each in series]
    # A tenor that begins too late to fill a window is left out, and does not hold the start back.
    tenors = [unbroken_from(each, dates, request.window) for each in required.curve_quotes(end)]
    return dates, max([0, *begun, *(row for row in tenors if row + request.window + 2 * request.horizon < len(dates))])


def unbroken_from(series: Series, dates: np.ndarray, window: int) -> int:
    """The row of its first value after its last long gap."""
    known = series.observed()[0]
    if series.source == CONSTANT or (len(known) >= len(dates) and np.array_equal(known[-len(dates) :], dates)):
        return 0
    rows = np.append(-1, np.searchsorted(dates, known))
    long = np.diff(rows) > np.where(rows[:-1] < 0, 0, max(MOST_MISSING * window / 2, FEW_HOLIDAYS + 1))
    return int(rows[1:][long].max(initial=0))


def _common_end(required: RequiredFactors) -> np.datetime64:
    """The last date that every factor reaches, give or take holidays."""
    last = last_date(required)
    ends = [last_value_date(group) for group in required.sources()]
    earliest = min((end for end in ends if end is not None), default=last)
    return last if (last - earliest).astype(int) <= FEW_HOLIDAYS else earliest


def _forecast_rows(dates: np.ndarray, start: np.datetime64, end: np.datetime64, request: HistoryRequest) -> np.ndarray:
    """Forecasts are a horizon apart, so that their outcomes do not overlap as the tests assume."""
    horizon, least = request.horizon, request.window + request.step - 1 + request.horizon
    if len(dates) <= least:
        raise InputError(
            f"The book's factors have {len(dates):,} dates up to {end}, and one forecast with its outcome needs "
            f"{least + 1:,}. Shorten --window, or supply more history."
        )
    first = int(np.searchsorted(dates, start))
    if first == len(dates):
        raise InputError(f"There is no market date from {start} to {end}. Check --start and --end.")
    if first < least:
        raise InputError(
            f"A backtest from {start} needs {request.window:,} moves before its first forecast. "
            f"Use --start {dates[least]} or later, or shorten --window."
        )
    return np.arange(first, len(dates), horizon) - horizon


def _check_windows(history: History, rows: np.ndarray, span: int, step: int) -> None:
    """Apply the rule on missing data to each factor's worst window."""
    shared = shared_gaps(history.dates)
    limit = min(MOST_MISSING * (span - 1), FEW_HOLIDAYS)
    for series, observed in zip(history.series, history.observed.T, strict=True):
        lacking = gaps_among(~observed, series, history.dates) + shared
        if lacking.sum() <= limit:
            continue
        so_far = np.append(0, np.cumsum(lacking))
        row = rows[np.argmax(so_far[rows] - so_far[rows + 1 - span])]
        try:
            check_coverage(series, history.dates[row + 1 - span : row + 1], span, step)
        except InputError as error:
            raise InputError(f"{error} Moving --start or --end may also do.") from None
