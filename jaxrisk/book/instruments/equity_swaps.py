"""Contracts that pay the return on a price without buying it: equity swaps and contracts for difference."""

import numpy as np

from jaxrisk.book.legs.cash_dividends import DIVIDENDS, CashDividends
from jaxrisk.book.legs.interest_legs import FIXED_OR_FLOATING_LEG, LIFE, InterestLegs
from jaxrisk.book.legs.underlying_terms import DIVIDEND, OnPrices
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, SCALE, Column, Part, PositionType, Resolver
from jaxrisk.core.pricing.forward_pricer import ForwardLegs, Forwards, FutureLegs, Futures
from jaxrisk.market.date_conventions import calendar_name, following
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import FOREVER, RequiredFactors

_SETTLEMENT = np.timedelta64(7, "D")
"""The most by which a swap starts after the day on which its first price is set."""
_FAR = 10


def _read_swap(rows: Rows, required: RequiredFactors) -> Resolver:
    strike = rows.numbers("strike", positive=True)
    rows.note(rows.blank("return_type") & rows.has_type("equity_swap"), "no return_type is given, so it is total.")
    is_total = np.array(rows.choice("return_type", {"total": True, "price": False}, "total"))
    for column in (*DIVIDEND, *DIVIDENDS):
        rows.refuse(
            is_total & rows.is_on(column),
            f"it passes on all dividends, so {column} has no effect. Empty the cell, or set return_type to price.",
        )
    prices = OnPrices(rows, required, _last_payments(rows), volatile=False, has_market_yield=~is_total)
    rows.refuse(prices.is_pair, "its underlying is an exchange rate. Use type fx_forward or cross_currency_swap.")
    dividends = CashDividends(rows, prices)
    financing = InterestLegs(rows, required)
    scale = rows.scale()

    def resolve(history: History) -> list[Part]:
        underlyings, terms = prices.resolve(history, strike)
        is_ahead = rows.dates("start", required=False) > history.last_valued_on + _SETTLEMENT
        rows.refuse(
            is_total & is_ahead,
            "it starts later, and would be credited with the dividends until then. Give it as a forward to its start.",
        )
        _warn_of_far_strikes(rows, prices, strike, history)
        returns = Forwards(rows.index, rows.currency, scale, ForwardLegs(terms), underlyings)
        interest = financing.interest(history, -strike * scale / rows.subunit)
        return [*dividends.with_forgone(returns, history), *interest]

    return resolve


def _warn_of_far_strikes(rows: Rows, prices: OnPrices, strike: np.ndarray, history: History) -> None:
    closes = np.abs([prices.last_close(row, history) for row in range(len(rows))])
    rows.warn(
        (strike > _FAR * closes) | (closes > _FAR * strike),
        f"its strike and the price are over {_FAR} times apart. Give the strike in the unit of the price.",
    )


def _last_payments(rows: Rows) -> np.ndarray:
    """The maturities, moved off holidays as those of the financing are."""
    days = rows.dates("maturity").astype(int)
    for row, cell in enumerate(rows.text("calendar", "none")):
        days[row] = following(days[row : row + 1], calendar_name(cell, rows.places[row]), modified=True)[0]
    return days.astype("datetime64[D]")


def _read_cfd(rows: Rows, required: RequiredFactors) -> Resolver:
    strike = rows.numbers("strike", np.nan, positive=True)
    is_settled = np.isnan(strike)
    rows.note(is_settled, "it is taken as settled, and so is worth nothing today. Give its opening price as strike.")
    prices = OnPrices(rows, required, np.full(len(rows), FOREVER), volatile=False, has_carry=False)
    held = (rows.index, rows.currency, rows.scale())

    def resolve(history: History) -> list[Part]:
        underlyings, terms = prices.resolve(history, np.nan_to_num(strike))
        _warn_of_far_strikes(rows, prices, strike, history)
        unsettled = Forwards(*held, ForwardLegs(terms), underlyings).only(np.flatnonzero(~is_settled))
        settled = Futures(*held, FutureLegs(terms, np.zeros(len(rows))), underlyings).only(np.flatnonzero(is_settled))
        return [family for family in (unsettled, settled) if len(family.size)]

    return resolve


EQUITY_SWAP = PositionType(
    ("equity_swap", "total_return_swap", "trs"),
    {
        "strike": Column("The price from which the return counts: the first, or that of the last reset."),
        "return_type": Column("The return that it receives: total, with dividends, or price, without.", "total"),
        **LIFE,
        **FIXED_OR_FLOATING_LEG,
        **DIVIDEND,
        **DIVIDENDS,
        **SCALE,
    },
    _read_swap,
    title="Equity and total-return swaps",
    quantity="units of the underlying whose return it receives; negative to pay that return",
    model="It receives the change in the price from `strike` at maturity, and for a total return the dividends as "
    "they fall. It pays a fixed or floating rate on the units times `strike`.",
    limits="The underlying is a price series, such as a stock or a bond index. Later resets are not priced, which "
    "changes a floating swap only by its spread on the gain so far. Dividends count in a scenario or a backtest only "
    "if the series is adjusted for them.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    on_prices=True,
)
CFD = PositionType(
    ("cfd",),
    {"strike": Column("The price at which it was opened, or last settled.", "today's price"), **SCALE},
    _read_cfd,
    title="Contracts for difference",
    quantity="contracts; on a pair such as EURUSD, units of its first currency",
    model="The price less `strike`. Only that difference is exposed to its currency.",
    limits="No charge for financing. Dividends count only if the series is adjusted for them.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    on_prices=True,
    ignores_frequency=True,
)
