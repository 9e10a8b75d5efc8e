"""Calls and puts that a barrier knocks in or out."""

import numpy as np

from jaxrisk.book.instruments.vanilla_options import CONTRACT, european_contracts
from jaxrisk.book.legs.underlying_terms import CARRY
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, Column, PositionType, Resolver
from jaxrisk.core.pricing.barrier_pricer import BarrierLegs, BarrierOptions
from jaxrisk.core.pricing.instrument_family import NEVER, Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import FOREVER, RequiredFactors

_BARRIERS = {
    f"{direction}{joint}{effect}": (side, effect == "in")
    for joint in ("-and-", "-", " and ", " ", "_and_", "_")
    for direction, side in (("down", 1.0), ("up", -1.0))
    for effect in ("in", "out")
}
"""By every spelling: 1 for a barrier below the spot or -1 above it, and whether it knocks in."""


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    contracts = european_contracts(rows, required)
    start = rows.dates("start", required=False)
    barrier_types = rows.choice("barrier_type", _BARRIERS)
    side = np.array([side for side, _ in barrier_types])
    knocks_in = np.array([knocks_in for _, knocks_in in barrier_types])
    barrier = rows.numbers("barrier", positive=True)
    rebate = rows.numbers("rebate", 0.0)

    def first_touch(row: int, history: History) -> np.datetime64:
        """The first close at or beyond the barrier, or `FOREVER`. The latest close is always watched."""
        dates, closes = contracts.closes(row, history)
        if np.isnat(start[row]):
            watched_from = dates[dates <= history.as_of].max(initial=dates[0])
        else:
            watched_from = min(start[row], dates[-1])
        is_beyond = side[row] * (closes - barrier[row]) <= 0
        return dates[(dates >= watched_from) & is_beyond].min(initial=FOREVER)

    def resolve(history: History) -> list[Family]:
        underlyings, terms = contracts.resolve(history, contracts.strike)
        if history.mode == "today":
            rows.refuse(
                start > history.as_of,
                "its barrier is watched only from a later start, which is not built in. Check the date.",
            )
            rows.warn(np.isnat(start), "no start is given, so past prices are not checked against the barrier.")
        touch_dates = np.array([first_touch(row, history) for row in range(len(rows))], FOREVER.dtype)
        is_touched = touch_dates <= history.as_of
        rows.note(is_touched & knocks_in, "its barrier has been touched, so it is a plain option.")
        rows.note(is_touched & ~knocks_in, "its barrier has been touched, so it is worth nothing.")
        legs = BarrierLegs(
            terms=terms,
            sign=contracts.sign,
            barrier=barrier,
            side=side,
            knocks_in=knocks_in,
            touched=np.where(touch_dates == FOREVER, NEVER, history.years(touch_dates)),
            rebate=rebate if rebate.any() else None,
        )
        return [BarrierOptions(*contracts.held, legs, underlyings)]

    return resolve


BARRIER = PositionType(
    ("barrier",),
    {
        **CONTRACT,
        "barrier": Column("The level of the barrier."),
        "barrier_type": Column("The kind of barrier: down-and-out, down-and-in, up-and-out or up-and-in."),
        "rebate": Column("The cash that is paid on knocking out, or at expiry if the option never knocked in.", "0"),
        "start": Column("The date from which past closes are checked against the barrier.", "the valuation date"),
        **CARRY,
    },
    _read,
    title="Barrier options",
    quantity="contracts",
    model="Black-Scholes with one barrier that is watched continuously, at the average rate and yield to expiry. A "
    "scenario knocks it in or out if its price at the horizon is at or beyond the barrier.",
    limits="European only. A path that crosses the barrier and returns before the horizon is not seen. On a surface "
    "it takes the volatility of its strike and expiry, with no term for the slope of the smile.",
    accuracy=EXACT,
    on_prices=True,
)
