"""Callable, puttable and convertible bonds. The quantity is the face value."""

from itertools import pairwise
from typing import TYPE_CHECKING

import jax
import numpy as np

from jaxrisk.book.instruments.bonds import COUPONS, HELD_BOND, FixedCoupons
from jaxrisk.book.instruments.caps import check_lognormal
from jaxrisk.book.legs.bond_prices import BondPrices
from jaxrisk.book.legs.cash_flows import read_curves
from jaxrisk.book.legs.credit_legs import CREDIT, read_credit, recoveries
from jaxrisk.book.legs.grid_arrays import rate_volatilities
from jaxrisk.book.legs.leg_tables import optional, padded
from jaxrisk.book.legs.schedule_terms import NO_COUPONS, dated_numbers, read_periods
from jaxrisk.book.legs.underlying_terms import DIVIDEND, OnPrices
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import BondQuote, Column, Part, PositionType, Resolver
from jaxrisk.core.pricing.callable_convertible_pricer import (
    Bonds,
    CallableBonds,
    CallableLegs,
    ConvertibleBonds,
    ConvertibleLegs,
    Events,
)
from jaxrisk.errors import InputError
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.market.tenors import Tenor, months_from

if TYPE_CHECKING:
    from jaxrisk.market.coupon_schedules import Periods

_PRICES = (10, 500)
_PARITIES = (0.03, 20)
"""Share prices over the conversion price. Beyond them, one is likely in pence and the other in pounds."""
_RIGHTS = {
    "call_date": Column("The first date on which the issuer may call.", "none"),
    "call_price": Column("The clean call price, in percent of face.", "100"),
    "call_frequency": Column("Call dates a year from then on; 0 for the given dates alone.", "by exercise"),
    "exercise": Column(
        "When it may be called: bermudan (with the coupons), american (monthly) or european (once).", "bermudan"
    ),
    "call_schedule": Column(
        "Call prices from dates on, in place of call_date and call_price: `2027-05-15 102; 2028-05-15 101`.", "none"
    ),
    "put_date": Column("The date on which the holder may put.", "none"),
    "put_price": Column("The clean put price, in percent of face.", "100"),
    "put_schedule": Column("Put prices on the listed dates alone, in place of put_date and put_price.", "none"),
}
_GRID = "Values are rolled back on a grid of 81 states, from each coupon or exercise date straight to the one before."


class _Terms:
    """A bond in each row, with its rights of exercise."""

    def __init__(self, rows: Rows, required: RequiredFactors) -> None:
        self._rows = rows
        self._required = required
        self._coupons = FixedCoupons(rows)
        self._prices = BondPrices(rows)
        self.maturity = self._coupons.schedules.maturity
        self.last_day = self._coupons.schedules.last_day()
        self._curves = read_curves(rows, required, self.last_day)
        self._credit = read_credit(rows, required)
        self.calls = _rights(rows, "call", self._call_periods(), self.maturity)
        self._puts = _rights(rows, "put", [NO_COUPONS] * len(rows), self.maturity)
        self.plain = np.array([not calls and not puts for calls, puts in zip(self.calls, self._puts, strict=True)])

    def bonds(self, history: History, monthly: np.ndarray | None = None) -> Bonds:
        """Rows that are `monthly` get an event in every month, on which to convert."""
        events = [self._events(row, history, monthly is not None and monthly[row]) for row in range(len(self._rows))]
        left = np.array([(each.call + each.put).any() for each in events])
        self._rows.note(~left & ~self.plain, "all its calls and puts are past, and so add nothing.")
        tables = Events(*(padded(each, 0, front=True) for each in zip(*events, strict=True)))
        return Bonds(self._curves, optional(self._credit), recoveries(self._required)[self._credit], tables)

    def quotes(self, history: History, *, in_subunit: bool) -> list[BondQuote]:
        return self._prices.quotes(
            history, lambda row: self._coupons.accrued(row, history.as_of), in_subunit=in_subunit
        )

    def _call_periods(self) -> list[Tenor]:
        styles = self._rows.choice("exercise", {"bermudan": None, "european": "0", "american": "12"}, "bermudan")
        stated = self._rows.text("call_frequency", "")
        choices = zip(stated, styles, self._coupons.periods, strict=True)
        cells = [cell or style or str(period) for cell, style, period in choices]
        return read_periods(self._rows, "call_frequency", cells, optional=True)

    def _events(self, row: int, history: History, monthly: bool) -> Events:
        today = int(history.as_of.astype(int))
        rate = self._coupons.coupon[row]
        periods = self._coupons.remaining(row, history)
        calls = self._exercise_amounts(row, self.calls[row], periods, history)
        puts = self._exercise_amounts(row, self._puts[row], periods, history)
        further = [*calls, *puts]
        if monthly:
            months = np.arange((today - periods.payments[-1]) // 28, 0)
            further += months_from(self.maturity[row], months).astype(int).tolist()
        days = np.union1d(periods.payments, np.array([day for day in further if day > today], int))
        paying = np.searchsorted(days, periods.payments)
        coupon, repayment, ex_date = np.zeros((3, len(days)))
        coupon[paying] = periods.coupons(rate, today)
        repayment[paying] = periods.repayments
        ex_date[paying] = history.years(periods.ex_dates)
        return Events(
            time=history.years(days),
            coupon=coupon,
            ex_date=ex_date,
            repayment=repayment,
            face=periods.notionals[np.searchsorted(periods.payments, days)],
            call=np.array([calls.get(day, 0.0) for day in days]),
            put=np.array([puts.get(day, 0.0) for day in days]),
        )

    def _exercise_amounts(
        self, row: int, prices: dict[int, float], periods: "Periods", history: History
    ) -> dict[int, float]:
        """What each exercise that is still to come pays, with accrued interest, by the day of that payment."""
        today = int(history.as_of.astype(int))
        exercised = np.array([day for day in prices if day > today], int)
        if not len(exercised):
            return {}
        # An exercise on a coupon date is paid with that coupon, which holidays or a lag may put off.
        payment_of = dict(zip(periods.ends.tolist(), periods.payments.tolist(), strict=True))
        paid = np.array([payment_of.get(day, day) for day in exercised])
        # An exercise on a day of payment follows that payment.
        running = np.minimum(np.searchsorted(periods.payments, paid, side="right"), len(periods.payments) - 1)
        starts = periods.starts[running]
        schedule = self._coupons.schedules.schedule(row, history.as_of)
        fractions = schedule.year_fractions(starts, np.maximum(exercised, starts))
        # A coupon that is already ex goes to an earlier holder, and leaves negative accrued interest.
        fractions = fractions - np.where(periods.ex_dates[running] <= today, periods.accruals[running], 0)
        clean = np.array([prices[day] for day in exercised])
        amounts = (clean + self._coupons.coupon[row] * fractions) * periods.notionals[running]
        return dict(zip(paid.tolist(), amounts.tolist(), strict=True))


def _rights(rows: Rows, right: str, periods: list[Tenor], maturity: np.ndarray) -> list[dict[int, float]]:
    """For each row, the clean price on a face of 1 by the day of exercise."""
    first = rows.dates(f"{right}_date", required=False)
    schedules = rows.text(f"{right}_schedule", "")
    price = rows.numbers(f"{right}_price", np.nan) * np.where(rows.has_percent_sign(f"{right}_price"), 100, 1)
    rows.refuse(
        ~rows.blank(f"{right}_schedule") & ~(np.isnat(first) & np.isnan(price)),
        f"it has {right}_schedule, and also a {right} date or price. Keep one.",
    )
    rows.refuse(np.isnat(first) & ~np.isnan(price), f"it has a {right}_price but no {right}_date. Give the date.")
    found = []
    for row, place in enumerate(rows.places):
        example = "2027-05-15 102; 2028-05-15 101"
        rights = dated_numbers(schedules[row], f"{place}: {right}_schedule", example, percent_signs=True)
        if not np.isnat(first[row]):
            rights = {first[row]: np.nan_to_num(price[row], nan=100)}
        for date, level in rights.items():
            if date >= maturity[row] or not _PRICES[0] <= level <= _PRICES[1]:
                raise InputError(
                    f"{place}: it has a {right} at {level:g} on {date}. Give a date before its maturity, and a price "
                    "in percent of face, such as 101.5."
                )
        days: dict[int, float] = {}
        for date, end in pairwise([*rights, maturity[row]]):  # each price holds until the next
            days |= dict.fromkeys(_exercise_dates(date, end, periods[row]).astype(int).tolist(), rights[date] / 100)
        found.append(days)
    return found


def _exercise_dates(first: np.datetime64, end: np.datetime64, period: Tenor) -> np.ndarray:
    """From `first`, once in each period before `end`."""
    if period == NO_COUPONS:
        return np.array([first])
    if period.days:
        return np.arange(first, end, np.timedelta64(period.days, "D"))
    dates = months_from(first, np.arange(0, (end - first).astype(int) // 28 + 1, period.months))
    return dates[dates < end]


def _by_length(
    rows: Rows, size: np.ndarray, bonds: Bonds, legs: object
) -> tuple[np.ndarray, np.ndarray, np.ndarray, object]:
    """A family's first four fields, sorted by the number of events, so that blocks of legs hold little padding."""
    order = np.argsort((bonds.events.time > 0).sum(axis=1), kind="stable")
    return jax.tree.map(lambda array: array[order], (rows.index, rows.currency, size, legs))


def _read_callable(rows: Rows, required: RequiredFactors) -> Resolver:
    terms = _Terms(rows, required)
    speed = rows.numbers("mean_reversion", 0.03)
    rows.note(rows.blank("mean_reversion"), "no mean_reversion is given, so it is taken as 0.03.")
    rows.refuse(terms.plain, "it has no call_date, put_date or schedule of them. Give one, or use type bond.")
    rows.refuse((speed < 0) | (speed > 1), "mean_reversion must lie from 0 to 1. Give a speed a year, such as 0.03.")
    stated = rows.rates("short_rate_volatility", np.nan)
    rows.refuse(
        (stated < 0) | (stated > 0.05), "short_rate_volatility is a normal one, from 0 to 5%. Give one like 0.01."
    )
    asked = zip(rows.currencies, stated, rows.places, strict=True)
    grids = np.array(
        [required.rate_volatility(code, "", "swaption", place) if np.isnan(own) else -1 for code, own, place in asked]
    )

    def resolve(history: History) -> list[Part]:
        volatilities, grid = rate_volatilities(required, grids) if (grids >= 0).any() else (None, grids)
        bonds = terms.bonds(history)
        for row in np.flatnonzero(grids >= 0):
            life = np.array([history.as_of, terms.maturity[row]])
            rate = history.growth(bonds.curve[row], history.as_of, life[:1], life[1:]) / history.years(life[1:])
            check_lognormal(rows.places[row], required.grids[grids[row]].grid, rate)
        legs = CallableLegs(bonds, speed, np.nan_to_num(stated), grid)
        family = CallableBonds(*_by_length(rows, rows.subunit, bonds, legs), volatilities)
        return [family, *terms.quotes(history, in_subunit=True)]

    return resolve


def _read_convertible(rows: Rows, required: RequiredFactors) -> Resolver:
    terms = _Terms(rows, required)
    strike = rows.numbers("conversion_price", positive=True)
    trigger = rows.numbers("call_trigger", np.nan)
    shares = OnPrices(rows, required, terms.last_day)
    rows.note(rows.subunit != 1, "its share and conversion_price are read in the subunit, and its face in the unit.")
    rows.refuse(
        (trigger <= 0.5) | (trigger > 5),
        "call_trigger is a multiple of the conversion price. Give one like 1.3 or 130%.",
    )
    rows.refuse(
        ~np.isnan(trigger) & [not calls for calls in terms.calls],
        "it has a call_trigger but no call_date. Give the date.",
    )

    def resolve(history: History) -> list[Part]:
        underlyings, contracts = shares.resolve(history, strike)
        # Only dividends make it pay to convert before one must.
        yields = np.zeros(len(rows), bool)
        for part, none in ((underlyings.dividend_yield, 0), (underlyings.dividend_factor, -1)):
            yields |= part is not None and part[contracts.underlying] != none
        bonds = terms.bonds(history, yields)
        legs = ConvertibleLegs(contracts, bonds, np.nan_to_num(np.log(trigger * strike), nan=-100))
        _check_parity(rows, np.array([shares.closes(row, history)[1][-1] for row in range(len(rows))]), strike)
        # Only the share's price over the conversion price matters, so their subunit does not scale the face.
        family = ConvertibleBonds(*_by_length(rows, np.ones(len(rows)), bonds, legs), underlyings)
        return [family, *terms.quotes(history, in_subunit=False)]

    return resolve


def _check_parity(rows: Rows, spot: np.ndarray, strike: np.ndarray) -> None:
    remedy = (
        "Give conversion_price in the share's own quotation. For a share in pence, put GBX under currency and the "
        "conversion price in pence; the face value stays in pounds."
    )
    rows.refuse(
        spot > _PARITIES[1] * strike,
        lambda row: f"its share is at {spot[row]:g}, and its conversion_price is {strike[row]:g}. {remedy}",
    )
    rows.warn(spot < _PARITIES[0] * strike, f"its share is far below its conversion_price. {remedy}")


CALLABLE = PositionType(
    ("callable", "puttable", "callable_bond", "puttable_bond"),
    {
        **COUPONS,
        **HELD_BOND,
        **_RIGHTS,
        "mean_reversion": Column("The yearly speed at which the short rate reverts.", "0.03"),
        "short_rate_volatility": Column(
            "A constant normal volatility of the short rate.", "from the currency's swaption volatilities"
        ),
        **CREDIT,
    },
    _read_callable,
    title="Callable and puttable bonds",
    quantity="face value",
    model=f"Hull and White's short rate, fitted to the curve. {_GRID} The volatility is set in each scenario so that "
    "the swap from the first exercise to maturity has about its quoted one. Credit is as for bonds. A right that falls "
    "before the horizon is exercised on the scenario's curve.",
    limits="Fixed coupons, and no notice period. Spreads are not random in the model, so they add nothing to the "
    "option's time value.",
    accuracy="QuantLib's tree of 700 steps, to 1e-4 of face; with one exercise date the closed form, to 1e-5.",
    worth="steady",
)
CONVERTIBLE = PositionType(
    ("convertible", "convertible_bond"),
    {
        "conversion_price": Column("The face value that buys one share, in the share's own quotation."),
        **COUPONS,
        **HELD_BOND,
        **_RIGHTS,
        "call_trigger": Column("The multiple of the conversion price above which a call is allowed.", "none"),
        **DIVIDEND,
        **CREDIT,
    },
    _read_convertible,
    title="Convertible bonds",
    quantity="face value",
    model=f"A lognormal share that falls to zero on default, when the bond recovers its share of face. {_GRID} With "
    "dividends, the holder may convert in every month.",
    limits="The share trades in the bond's currency, or its subunit. "
    "Rates and spreads are not random in the model. No resets, "
    "and a trigger looks at one day's price.",
    accuracy="QuantLib's binomial tree of 2,001 steps, to 5e-4 of face.",
    worth="steady",
    on_prices=True,
)
