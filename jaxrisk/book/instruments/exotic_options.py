"""Digital, barrier and Asian options."""

import numpy as np

from jaxrisk.book.instruments.vanilla_options import CONTRACT, Contracts
from jaxrisk.book.legs.leg_tables import padded
from jaxrisk.book.legs.underlying_terms import CARRY
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Column, PositionType, Resolver
from jaxrisk.core.pricing.asian_pricer import AsianLegs, AsianOptions
from jaxrisk.core.pricing.barrier_pricer import BarrierLegs, BarrierOptions
from jaxrisk.core.pricing.european_pricer import DigitalLegs, DigitalOptions
from jaxrisk.core.pricing.instrument_family import NEVER, Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import FOREVER, RequiredFactors
from jaxrisk.market.tenors import Tenor, months_from

_BARRIERS = {
    f"{direction}{joint}{effect}": (side, effect == "in")
    for joint in ("-and-", "-", " and ", " ", "_and_", "_")
    for direction, side in (("down", 1.0), ("up", -1.0))
    for effect in ("in", "out")
}
_STALEST_CLOSE = np.timedelta64(5, "D")
_SMILE = "On a surface it takes the volatility of its strike and expiry, with no term for the slope of the smile."


def _contracts(rows: Rows, required: RequiredFactors) -> Contracts:
    rows.refuse_early_exercise()
    return Contracts(rows, required)


def _read_digital(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts, asset = _contracts(rows, required), np.array(rows.choice("pays", {"cash": False, "asset": True}, "cash"))
    payout = rows.numbers("payout", 1.0, positive=True)
    rows.refuse(
        asset & (payout != 1), "it pays the asset, and so has no payout. Empty the cell, or set the multiplier."
    )

    def resolve(history: History) -> list[Family]:
        (underlyings, terms), (*held, size) = contracts.resolve(history, contracts.strike), contracts.held
        return [DigitalOptions(held[0], held[1], size * payout, DigitalLegs(terms, contracts.sign, asset), underlyings)]

    return resolve


def _read_barrier(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts, start = _contracts(rows, required), rows.dates("start", required=False)
    side, knocks_in = map(np.array, zip(*rows.choice("barrier_type", _BARRIERS), strict=True))
    barrier, rebate = rows.numbers("barrier", positive=True), rows.numbers("rebate", 0.0)

    def resolve(history: History) -> list[Family]:
        (underlyings, terms), touched = contracts.resolve(history, contracts.strike), np.full(len(rows), FOREVER)
        today = history.mode == "today"
        rows.refuse(
            (start > history.as_of) & today,
            "its barrier is watched only from a later start, which is not built in. Check the date.",
        )
        for row, since in enumerate(start):
            dates, closes = contracts.closes(row, history)
            since = dates[dates <= history.as_of].max(initial=dates[0]) if np.isnat(since) else min(since, dates[-1])
            touched[row] = dates[(dates >= since) & (side[row] * (closes - barrier[row]) <= 0)].min(initial=FOREVER)
        rows.warn(np.isnat(start) & today, "no start is given, so past prices are not checked against the barrier.")
        rows.note((touched <= history.as_of) & knocks_in, "its barrier has been touched, so it is a plain option.")
        rows.note((touched <= history.as_of) & ~knocks_in, "its barrier has been touched, so it is worth nothing.")
        state = (
            knocks_in,
            np.where(touched == FOREVER, NEVER, history.years(touched)),
            rebate if rebate.any() else None,
        )
        return [BarrierOptions(*contracts.held, BarrierLegs(terms, contracts.sign, barrier, side, *state), underlyings)]

    return resolve


def _read_asian(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts, start = _contracts(rows, required), rows.dates("start")
    geometric = np.array(rows.choice("average", {"arithmetic": False, "geometric": True}, "arithmetic"))
    steps = rows.choice("observations", {"daily": Tenor(0, 1), "weekly": Tenor(0, 7), "monthly": Tenor(1, 0)})
    stated = rows.numbers("average_so_far", np.nan, positive=True)
    rows.refuse(start > contracts.expiry, "its start is after its expiry. Correct the dates.")

    def so_far(row: int, dates: np.ndarray, history: History) -> np.ndarray:
        past = dates[dates <= history.valuation_days[-1]]
        prices = np.full(len(past), stated[row])
        if len(past) and (np.isnan(stated[row]) or history.mode == "ageing"):
            known, closes = contracts.closes(row, history)
            latest = np.searchsorted(known, past, side="right") - 1
            for date in past[(latest < 0) | (past - known[latest] > _STALEST_CLOSE)][:1]:
                raise rows.error(
                    row,
                    f'"{contracts.names[row]}" has no price for the observation on {date}. '
                    "Supply that history, or give average_so_far.",
                )
            prices = closes[latest]
        sums = np.append(0, np.cumsum(np.log(prices) if geometric[row] else prices))
        return sums[np.searchsorted(past, history.valuation_days, side="right")]

    def resolve(history: History) -> list[Family]:
        underlyings, terms = contracts.resolve(history, contracts.strike)
        if history.mode == "ageing":
            rows.warn(~np.isnan(stated), "its average_so_far is not used, as a backtest averages the price history.")
        dates = [_observations(*each) for each in zip(start, contracts.expiry, steps, strict=True)]
        rows.refuse(
            [not len(each) for each in dates], "no weekday lies from its start to its expiry. Correct the dates."
        )
        times = padded(
            (history.years(np.append(history.as_of, each[each > history.as_of])) for each in dates), 0, front=True
        )
        past = np.array([so_far(row, each, history) for row, each in enumerate(dates)])
        counts = np.array([len(each) for each in dates], float)
        legs = AsianLegs(terms, contracts.sign, geometric, counts, times[:, min(1, times.shape[1] - 1) :], past)
        return [AsianOptions(*contracts.held, legs, underlyings)]

    return resolve


def _observations(start: np.datetime64, expiry: np.datetime64, step: Tenor) -> np.ndarray:
    """Back from the expiry to the start."""
    if step.months:
        dates = months_from(
            expiry, np.arange((start.astype("datetime64[M]") - expiry.astype("datetime64[M]")).astype(int), 1)
        )
        return dates[dates >= start]
    dates = np.arange(expiry, start - np.timedelta64(1, "D"), -np.timedelta64(step.days, "D"))[::-1]
    return dates[np.is_busday(dates)] if step.days == 1 else dates


DIGITAL = PositionType(
    ("digital", "binary"),
    {
        **CONTRACT,
        "pays": Column("What it pays if it ends in the money: cash or asset.", "cash"),
        "payout": Column("The cash that it pays, in the underlying's own quotation.", "1"),
        **CARRY,
    },
    _read_digital,
    title="Digital options",
    quantity="contracts",
    model="Black-Scholes, with the yields of calls and puts.",
    limits=f"European only. {_SMILE}",
    accuracy=EXACT,
    on_prices=True,
)
BARRIER = PositionType(
    ("barrier",),
    {
        **CONTRACT,
        "barrier": Column("The level of the barrier."),
        "barrier_type": Column("One of down-and-out, down-and-in, up-and-out and up-and-in."),
        "rebate": Column("What is paid on knocking out, or at expiry if it never knocked in.", "0"),
        "start": Column("The date from which past closes are checked against the barrier.", "the valuation date"),
        **CARRY,
    },
    _read_barrier,
    title="Barrier options",
    quantity="contracts",
    model="Black-Scholes with one barrier that is watched continuously, at the average rate and yield to expiry. A "
    "scenario knocks it in or out if its price at the horizon is at or beyond the barrier.",
    limits=f"European only. A path that crosses the barrier and returns before the horizon is not seen. {_SMILE}",
    accuracy=EXACT,
    on_prices=True,
)
ASIAN = PositionType(
    ("asian",),
    {
        **CONTRACT,
        "start": Column("The first date on which a price may count."),
        "observations": Column("One of daily (weekdays), weekly and monthly, counted back from the expiry."),
        "average": Column("The kind of average: arithmetic or geometric.", "arithmetic"),
        "average_so_far": Column("The average of the observations up to the valuation date.", "from the price history"),
        **CARRY,
    },
    _read_asian,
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
