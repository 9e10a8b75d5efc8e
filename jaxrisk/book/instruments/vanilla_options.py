"""Calls and puts on a price or an exchange rate."""

import numpy as np

from jaxrisk.book.leg_tables import padded
from jaxrisk.book.legs.cash_dividends import DIVIDENDS, CashDividends
from jaxrisk.book.legs.underlying_terms import CARRY, OnPrices
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column, PositionType, Resolver
from jaxrisk.core.pricing.american_pricer import AmericanOptions
from jaxrisk.core.pricing.cash_dividend_pricer import DividendLegs, DividendOptions
from jaxrisk.core.pricing.european_pricer import EuropeanOptions, OptionLegs
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.underlying_market import OnUnderlyings
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

CONTRACT = {
    "right": Column("The option's right: call or put."),
    "strike": Column("The strike, in the underlying's own quotation."),
    "expiry": Column("The last day of exercise."),
}
EXERCISE = {"exercise": Column("The style of exercise: european or american.", "european")}
_STYLES = {"european": EuropeanOptions, "american": AmericanOptions}


class Contracts(OnPrices):
    """Rows with a right, a strike and an expiry."""

    def __init__(self, rows: Rows, required: RequiredFactors) -> None:
        self.sign = np.array(rows.choice("right", {"call": 1.0, "put": -1.0, "c": 1.0, "p": -1.0}))
        self.strike = rows.numbers("strike", positive=True)
        self.scale = rows.scale()
        self.held = (rows.index, rows.currency, self.scale)
        super().__init__(rows, required, rows.dates("expiry"))
        self.warn_without_multiplier()


def european_contracts(rows: Rows, required: RequiredFactors) -> Contracts:
    rows.refuse_early_exercise()
    return Contracts(rows, required)


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    styles = np.array(rows.choice("exercise", _STYLES, "european"))
    groups = {}
    for style in _STYLES.values():
        if style in styles:
            of_style = rows.only(styles == style)
            contracts = Contracts(of_style, required)
            groups[style] = (contracts, CashDividends(of_style, contracts))

    def resolve(history: History) -> list[Family]:
        families: list[Family] = []
        for style, (contracts, dividends) in groups.items():
            underlyings, terms = contracts.resolve(history, contracts.strike)
            options = style(*contracts.held, OptionLegs(terms, contracts.sign), underlyings)
            families += _split_by_dividends(options, dividends, history)
        return families

    return resolve


def _split_by_dividends(options: OnUnderlyings, dividends: CashDividends, history: History) -> list[Family]:
    """The options that have cash dividends left, and the others, which need no grid."""
    remaining = dividends.remaining(history)
    if not remaining:
        return [options]
    paying = options.only(np.array(list(remaining)))
    legs = DividendLegs(
        terms=paying.legs.terms,
        sign=paying.legs.sign,
        is_american=np.full(len(remaining), isinstance(options, AmericanOptions)),
        ex_dates=padded((history.years(days) for days, _ in remaining.values()), 0, front=True),
        dividends=padded((amounts for _, amounts in remaining.values()), 0, front=True),
        just_paid=np.zeros(len(remaining)),
    )
    on_grid = DividendOptions(paying.owner, paying.currency, paying.size, legs, paying.underlyings)
    others = np.setdiff1d(np.arange(len(options.size)), list(remaining))
    return [on_grid, options.only(others)] if len(others) else [on_grid]


OPTION = PositionType(
    ("option", "fx_option"),
    {
        **CONTRACT,
        **EXERCISE,
        "quoted_price": Column(
            "Its price on the valuation date, for one unit of the underlying. It sets the option's volatility.",
            "the market's volatility",
        ),
        **DIVIDENDS,
        **CARRY,
    },
    _read,
    title="Calls and puts",
    quantity="contracts; on a pair such as EURUSD, units of its first currency",
    model="Black-Scholes with a continuous yield, which for a currency is its own curve (Garman-Kohlhagen) and for a "
    "futures price the interest rate (Black). American options solve the integral equation of the exercise boundary "
    "(Andersen, Lake and Offengenden). A put whose yield lies below a negative rate has two boundaries, as does a "
    "call whose rate lies below a negative yield. Both are solved, up to the time at which they meet. Those options "
    "use a finer scheme, which takes up to 30 times as long. So do options whose rate or yield times their life "
    "exceeds about 0.3 (less for a negative one), or whose drift is large against their volatility. With cash "
    "`dividends`, the price is lognormal between them and drops by each, on a trinomial grid of 73 nodes and 192 "
    "steps. A dividend that goes ex before the horizon is taken off the scenario's price.",
    limits="An American option sees the average volatility to its expiry, and without cash dividends the average rate "
    "and yield. It is not exercised before the horizon, but for a call just before a dividend. Cash dividends are "
    "the same in every scenario. A backtest of them needs prices that are not adjusted for them, and counts "
    "what exercise before a dividend would gain as paid.",
    accuracy="With cash dividends: QuantLib's finite differences, to 1e-3 of the value or 3e-4 of the strike, "
    "whichever is larger. Other Europeans: QuantLib, to 1e-8. Other Americans: QuantLib's finest engines, to 5e-5 "
    "of the strike. "
    "`python -m experiments.american_accuracy` compares 46,920 American prices with extrapolated finite differences: "
    "calls and puts, one and two boundaries, lives from a week to 30 years, volatilities from 3% to 80%, rates and "
    "yields from -10% to 15%, and spots from a quarter of the strike to four times it. Up to ten years, the worst "
    "error is 2.1e-5 of the strike, for a five-year call at 3.3 times its strike with 80% volatility and a rate and "
    "yield of 5%. At 30 years three prices miss 5e-5. The worst is 8.6e-5, for a call at three times its strike with "
    "3% volatility, a rate of -10% and a yield of -4%.",
    on_prices=True,
    ignores_frequency=True,
)
