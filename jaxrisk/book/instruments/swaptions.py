"""European and Bermudan swaptions. The quantity is the notional."""

import numpy as np

from jaxrisk.book.guards.further_terms import refuse_columns
from jaxrisk.book.instruments.swaps import SIDES, SWAP_TERMS, read_swap_legs
from jaxrisk.book.leg_tables import padded
from jaxrisk.book.legs.bermudan_periods import open_periods, stacked_periods
from jaxrisk.book.legs.floating_legs import INDEX
from jaxrisk.book.legs.grid_arrays import check_lognormal, rate_volatilities
from jaxrisk.book.legs.short_rates import SHORT_RATE, ShortRates
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import RATE_DERIVATIVES, Column, PositionType, Resolver
from jaxrisk.core.pricing.bermudan_pricer import BermudanLegs, BermudanSwaptions
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.swaption_pricer import SwaptionLegs, Swaptions
from jaxrisk.market.coupon_schedules import Periods
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_DAYS_PER_MONTH = 30.4375


class _Swaptions:
    """The terms that both styles of exercise have."""

    def __init__(self, rows: Rows, required: RequiredFactors) -> None:
        self.sign = -np.array(rows.choice("side", SIDES))
        self.strike = rows.rates("rate")
        self.expiry = rows.dates("expiry")
        start = rows.dates("start", required=False)
        self.start = np.where(np.isnat(start), self.expiry, start)
        rows.refuse(self.start < self.expiry, "its swap starts before its expiry. Correct the dates.")
        self.fixed, self.floating = read_swap_legs(rows, required, self.start)


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    is_bermudan = np.array(rows.choice("exercise", {"european": False, "bermudan": True}, "european"))
    for column in SHORT_RATE:
        rows.refuse(
            ~is_bermudan & (rows.numbers(column, 0.0) != 0),
            f"a european swaption takes the market's volatility, and has no {column}. Set exercise to bermudan, or "
            "empty the cell.",
        )
    readers = ((_read_european, ~is_bermudan), (_read_bermudan, is_bermudan))
    resolvers = [read(rows.only(wanted), required) for read, wanted in readers if wanted.any()]
    return lambda history: [family for resolve in resolvers for family in resolve(history)]


def _read_bermudan(rows: Rows, required: RequiredFactors) -> Resolver:
    terms = _Swaptions(rows, required)
    floating = terms.floating
    short_rates = ShortRates(rows, required)
    refuse_columns(rows, "notice.*|.*_notice.*", "a notice period, which is not built in")

    def resolve(history: History) -> list[Family]:
        swaps = []
        for row, (rate, expiry) in enumerate(zip(terms.strike, terms.expiry, strict=True)):
            fixed_periods = terms.fixed.remaining(row, history.as_of)
            floating_periods = floating.schedules.remaining(row, history.as_of)
            swaps.append(open_periods(fixed_periods, floating_periods, rate, expiry, terms.start[row], history))
        counts = np.array([len(swap.exercise) for swap in swaps])
        rows.refuse(
            counts == 0,
            f"its last date of exercise is before the valuation date {history.as_of}. Remove the row, correct the "
            "dates, or set --as-of.",
        )
        rows.note(terms.expiry < history.as_of, "its first date of exercise has passed, and is taken as not used.")
        last_day = history.years(history.last_valued_on)
        rows.warn(
            [history.mode == "ageing" and swap.exercise[0] <= last_day for swap in swaps],
            "a date of exercise lies in the period. What exercise would gain over holding on counts as paid on that "
            "day, and the swaption is then held on.",
        )
        model, volatilities = short_rates.resolve(history, floating.curves, terms.fixed.maturity)
        legs = BermudanLegs(terms.sign, floating.curves, floating.projections, model, stacked_periods(swaps))
        family = BermudanSwaptions(rows.index, rows.currency, rows.subunit, legs, volatilities)
        return [family.only(np.argsort(counts, kind="stable"))]  # so that blocks of legs hold little padding

    return resolve


def _read_european(rows: Rows, required: RequiredFactors) -> Resolver:
    terms = _Swaptions(rows, required)
    fixed = terms.fixed
    floating = terms.floating
    expiry = terms.expiry
    requests = zip(rows.currencies, floating.index, rows.places, strict=True)
    grids = np.array([required.rate_volatility(code, index, "swaption", place) for code, index, place in requests])
    months = np.round((fixed.maturity - terms.start).astype(int) / _DAYS_PER_MONTH)

    def resolve(history: History) -> list[Family]:
        rows.refuse_expired(expiry, history)
        today = history.as_of
        rows.note_early_expiry(expiry, history)
        coupons = [fixed.remaining(row, today) for row in range(len(rows))]
        resets = []
        float_payment_dates = []
        for row, (curve, projection) in enumerate(zip(floating.curves, floating.projections, strict=True)):
            periods = floating.schedules.remaining(row, today)
            # On one curve and without a lag, the floating coupons telescope into one long period.
            telescopes = curve == projection and not fixed.terms[row].payment_lag
            kept = slice(-1, None) if telescopes else slice(None)
            resets.append(np.append(periods.starts[0], periods.ends[kept]))
            float_payment_dates.append(periods.payment_dates[kept])
            rate = _forward_swap_rate(coupons[row], periods, curve, projection, history)
            check_lognormal(rows.places[row], required.grids[grids[row]].grid, np.array([rate]))
        volatilities, grid = rate_volatilities(required, grids)
        legs = SwaptionLegs(
            sign=terms.sign,
            strike=terms.strike,
            expiry=history.years(expiry),
            grid=grid,
            length=months / 12,
            curve=floating.curves,
            projection=floating.projections,
            payment_times=history.years(padded(leg.payment_dates for leg in coupons)),
            accruals=padded((leg.accruals for leg in coupons), 0),
            resets=history.years(padded(resets)),
            float_payment_times=history.years(padded(float_payment_dates)),
        )
        return [Swaptions(rows.index, rows.currency, rows.subunit, legs, volatilities)]

    return resolve


def _forward_swap_rate(fixed: Periods, floating: Periods, curve: int, projection: int, history: History) -> float:
    today = history.as_of
    start = floating.starts[:1]
    interest = np.expm1(history.growth(projection, today, floating.starts, floating.ends))
    float_discounts = np.exp(-history.growth(curve, today, start, floating.payment_dates))
    fixed_discounts = np.exp(-history.growth(curve, today, start, fixed.payment_dates))
    return interest @ float_discounts / (fixed.accruals @ fixed_discounts)


SWAPTION = PositionType(
    ("swaption",),
    {
        "expiry": Column("The date of exercise, or a Bermudan's first."),
        "exercise": Column(
            "The style of exercise: european, or bermudan for `expiry` and each later start of a fixed period.",
            "european",
        ),
        **SWAP_TERMS,
        "start": Column("The start of the swap.", "the expiry"),
        **INDEX,
        **SHORT_RATE,
    },
    _read,
    title="Swaptions",
    quantity="notional; negative if written",
    model="`side` is that of the swap. A European is an option on the forward swap rate, times the annuity, under "
    "Bachelier's or Black's shifted model as the volatilities say. A Bermudan is priced on the grid of "
    "[callable bonds](#callable-and-puttable-bonds), with their `mean_reversion` and `short_rate_volatility`. Without "
    "the second, it takes a weighted mean of the volatilities that fit the Europeans on each of its dates. Its "
    "projection curve keeps its distance from the discount curve. Exercise within a floating period starts a stub.",
    limits="On a constant notional, and settled into the swap or at its value. Volatilities go by expiry and length, "
    "without a smile. A Bermudan has no notice period after its first date, and one volatility for all its dates. "
    "In a backtest or `explain`, what exercise would gain counts as paid on that day, and the swaption is held on.",
    accuracy="European: QuantLib, to 1e-8. Bermudan: QuantLib's finite differences, to 2e-5 of the notional.",
    asset_class=RATE_DERIVATIVES,
)
