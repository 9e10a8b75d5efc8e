"""Calls and puts on an average of prices."""

import numpy as np

from jaxrisk.book.instruments.vanilla_options import CONTRACT, Contracts, european_contracts
from jaxrisk.book.leg_tables import padded
from jaxrisk.book.legs.underlying_terms import CARRY
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column, PositionType, Resolver
from jaxrisk.core.pricing.asian_pricer import AsianLegs, AsianOptions
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.tenors import Tenor, months_from

_STALEST_CLOSE = np.timedelta64(5, "D")


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts = european_contracts(rows, required)
    start = rows.dates("start")
    geometric = np.array(rows.choice("average", {"arithmetic": False, "geometric": True}, "arithmetic"))
    steps = rows.choice("observations", {"daily": Tenor(0, 1), "weekly": Tenor(0, 7), "monthly": Tenor(1, 0)})
    stated_average = rows.numbers("average_so_far", np.nan, positive=True)
    rows.refuse(start > contracts.expiry, "its start is after its expiry. Correct the dates.")

    def sums_so_far(row: int, dates: np.ndarray, history: History) -> np.ndarray:
        """On each valuation day, the sum of the prices that have been observed, or of their logarithms."""
        past = dates[dates <= history.valuation_days[-1]]
        prices = np.full(len(past), stated_average[row])
        if len(past) and (np.isnan(stated_average[row]) or history.mode == "ageing"):
            prices = _closes_on(past, rows, row, contracts, history)
        summands = np.log(prices) if geometric[row] else prices
        sums = np.append(0, np.cumsum(summands))
        return sums[np.searchsorted(past, history.valuation_days, side="right")]

    def resolve(history: History) -> list[Family]:
        underlyings, terms = contracts.resolve(history, contracts.strike)
        if history.mode == "ageing":
            text = "its average_so_far is not used, as a backtest averages the price history."
            rows.warn(~np.isnan(stated_average), text)
        observations = [_observation_dates(start[row], contracts.expiry[row], step) for row, step in enumerate(steps)]
        counts = np.array([len(dates) for dates in observations], float)
        rows.refuse(counts == 0, "no weekday lies from its start to its expiry. Correct the dates.")
        past = np.array([sums_so_far(row, dates, history) for row, dates in enumerate(observations)])
        legs = AsianLegs(terms, contracts.sign, geometric, counts, _times_ahead(observations, history), past)
        return [AsianOptions(*contracts.held, legs, underlyings)]

    return resolve


def _closes_on(dates: np.ndarray, rows: Rows, row: int, contracts: Contracts, history: History) -> np.ndarray:
    """The underlying's last close on or shortly before each date."""
    close_dates, closes = contracts.closes(row, history)
    latest = np.searchsorted(close_dates, dates, side="right") - 1
    missing = dates[(latest < 0) | (dates - close_dates[latest] > _STALEST_CLOSE)]
    if len(missing):
        raise rows.error(
            row,
            f'"{contracts.names[row]}" has no price for the observation on {missing[0]}. '
            "Supply that history, or give average_so_far.",
        )
    return closes[latest]


def _times_ahead(observations: list[np.ndarray], history: History) -> np.ndarray:
    """(rows, observations): the years to those still to come, after zeros. It has at least one column."""
    ahead = [history.years(dates[dates > history.as_of]) for dates in observations]
    if not any(len(times) for times in ahead):
        return np.zeros((len(ahead), 1))
    return padded(ahead, 0, front=True)


def _observation_dates(start: np.datetime64, expiry: np.datetime64, step: Tenor) -> np.ndarray:
    """In ascending order, and counted back from the expiry to the start."""
    if step.months:
        months_back = (start.astype("datetime64[M]") - expiry.astype("datetime64[M]")).astype(int)
        dates = months_from(expiry, np.arange(months_back, 1))
        return dates[dates >= start]
    dates = np.arange(expiry, start - np.timedelta64(1, "D"), -np.timedelta64(step.days, "D"))[::-1]
    return dates[np.is_busday(dates)] if step.days == 1 else dates


ASIAN = PositionType(
    ("asian",),
    {
        **CONTRACT,
        "start": Column("The first date on which a price may count towards the average."),
        "observations": Column(
            "How often the price is observed, back from the expiry: daily (on weekdays), weekly or monthly."
        ),
        "average": Column("The kind of average: arithmetic or geometric.", "arithmetic"),
        "average_so_far": Column("The average of the observations up to the valuation date.", "from the price history"),
        **CARRY,
    },
    _read,
    title="Asian options",
    quantity="contracts",
    model="An option on the average price. A geometric average is exact under Black-Scholes; an arithmetic one is "
    "taken as lognormal with its true mean and variance (Turnbull and Wakeman). An observation before the horizon is "
    "the scenario's price.",
    limits="The strike is fixed, and one volatility serves all observations. Matching moments overprices an "
    "arithmetic option at the money, by about 1% at a volatility of 30% over a year.",
    accuracy="QuantLib's engines for the same formulas, to 1e-8.",
    on_prices=True,
)
