"""Callable, puttable and convertible bonds. The quantity is the face value."""

import re
from itertools import pairwise

import jax
import numpy as np

from jaxrisk.book.bonds import COUPONS, FixedCoupons
from jaxrisk.book.caps import check_lognormal
from jaxrisk.book.credit import CREDIT, read_credit, recoveries
from jaxrisk.book.grids import rate_volatilities
from jaxrisk.book.legs import optional, padded
from jaxrisk.book.payments import read_curves, read_frequency
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import Column, PositionType, Resolver
from jaxrisk.book.underlyings import DIVIDEND, OnPrices
from jaxrisk.core.pricing.embedded import Bonds, CallableBonds, CallableLegs, ConvertibleBonds, ConvertibleLegs, Events
from jaxrisk.core.pricing.family import Family
from jaxrisk.errors import InputError
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs
from jaxrisk.market.tenors import months_from

_ENTRY = re.compile(r"\s*(\d{4}-\d\d-\d\d)[\s:@=]+(\d+(?:\.\d+)?)%?\s*")
_PRICES = (10, 500)
_RIGHTS = {
    "call_date": Column("the first on which the issuer may call", "none"),
    "call_price": Column("clean, in percent of face", "100"),
    "call_frequency": Column("call dates a year from then on; 0 for the given dates alone", "by exercise"),
    "exercise": Column("of calls: bermudan (with the coupons), american (monthly) or european (once)", "bermudan"),
    "call_schedule": Column(
        "prices from dates on, in place of call_date and call_price: `2027-05-15 102; 2028-05-15 101`", "none"
    ),
    "put_date": Column("on which the holder may put", "none"),
    "put_price": Column("clean, in percent of face", "100"),
    "put_schedule": Column("in place of those two, for the listed dates alone", "none"),
}
_GRID = "Values are rolled back on a grid of 81 states, from each coupon or exercise date straight to the one before."


class _Terms:
    """A bond in each row, with its rights of exercise."""

    def __init__(self, rows: Rows, needs: Needs) -> None:
        self._rows, self._needs, self._coupons, self.maturity = rows, needs, FixedCoupons(rows), rows.dates("maturity")
        self.last_day = self._coupons.schedules.last_day()
        self._curves, self._credit = read_curves(rows, needs, self.last_day), read_credit(rows, needs)
        usual = np.array(rows.choice("exercise", {"bermudan": -1, "european": 0, "american": 12}, "bermudan"))
        frequency = read_frequency(rows, "call_frequency", np.where(usual < 0, self._coupons.frequency, usual))
        self.calls = _rights(rows, "call", frequency, self.maturity)
        self._puts = _rights(rows, "put", np.zeros(len(rows), int), self.maturity)
        self.plain = np.array([not calls and not puts for calls, puts in zip(self.calls, self._puts, strict=True)])

    def bonds(self, history: History, monthly: np.ndarray | None = None) -> Bonds:
        """Rows that are `monthly` get an event in every month, on which to convert."""
        events, redemption, today = [], [], history.as_of.astype(int)
        for row, maturity in enumerate(self.maturity):
            periods, amounts = self._coupons.remaining(row, history.as_of)
            further = [*self.calls[row], *self._puts[row]]
            if monthly is not None and monthly[row]:
                further += (
                    months_from(maturity, np.arange((today - periods.payments[-1]) // 28, 0)).astype(int).tolist()
                )
            days = np.union1d(periods.payments, np.array([day for day in further if day > today], int))
            coupon = np.zeros(len(days))
            coupon[np.searchsorted(days, periods.payments[:-1])] = amounts[:-1]
            running = np.minimum(np.searchsorted(periods.payments, days, side="right"), len(amounts) - 1)
            lengths = np.diff(periods.starts, append=maturity.astype(int))
            accrued = (
                self._coupons.coupon[row]
                * (periods.accruals / lengths)[running]
                * np.maximum(days - periods.starts[running], 0)
            )
            prices = (np.array([rights[row].get(day, np.nan) for day in days]) for rights in (self.calls, self._puts))
            events.append((history.years(days), coupon, *(np.nan_to_num(each + accrued) for each in prices)))
            redemption.append(amounts[-1])
        left = np.array([(call + put).any() for *_, call, put in events])
        self._rows.note(~left & ~self.plain, "all its calls and puts are past, and so add nothing.")
        tables = Events(*(padded(each, 0, front=True) for each in zip(*events, strict=True)))
        return Bonds(
            self._curves, optional(self._credit), recoveries(self._needs)[self._credit], np.array(redemption), tables
        )


def _rights(rows: Rows, right: str, frequency: np.ndarray, maturity: np.ndarray) -> list[dict[int, float]]:
    """For each row, the clean price on a face of 1 by the day of exercise."""
    first, schedules = rows.dates(f"{right}_date", required=False), rows.text(f"{right}_schedule", "")
    price = rows.numbers(f"{right}_price", np.nan) * np.where(rows.has_percent_sign(f"{right}_price"), 100, 1)
    listed = np.array([bool(cell) for cell in schedules])
    rows.refuse(
        listed & ~(np.isnat(first) & np.isnan(price)),
        f"it has {right}_schedule, and also a {right} date or price. Keep one.",
    )
    rows.refuse(np.isnat(first) & ~np.isnan(price), f"it has a {right}_price but no {right}_date. Give the date.")
    found = []
    for row, place in enumerate(rows.places):
        rights = _schedule(schedules[row], f"{place}: {right}_schedule")
        if not np.isnat(first[row]):
            rights = {first[row]: np.nan_to_num(price[row], nan=100)}
        for date, level in rights.items():
            if date >= maturity[row] or not _PRICES[0] <= level <= _PRICES[1]:
                raise InputError(
                    f"{place}: it has a {right} at {level:g} on {date}. Give a date before its maturity, and a price "
                    "in percent of face, such as 101.5."
                )
        days: dict[int, float] = {}
        for date, end in pairwise([*sorted(rights), maturity[row]]):  # each price holds until the next
            months = np.arange(0, (end - date).astype(int) // 28, 12 // frequency[row] if frequency[row] else 10_000)
            later = months_from(date, months)
            days |= dict.fromkeys(np.append(date, later[later < end]).astype(int).tolist(), rights[date] / 100)
        found.append(days)
    return found


def _schedule(cell: str, place: str) -> dict[np.datetime64, float]:
    rights: dict[np.datetime64, float] = {}
    for entry in filter(str.strip, re.split("[;|]", cell)):
        try:
            date, price = _ENTRY.fullmatch(entry).groups()  # type: ignore[union-attr]
            rights[np.datetime64(date, "D")] = float(price)
        except (AttributeError, ValueError):
            raise InputError(
                f'{place} holds "{entry.strip()}". Write it like "2027-05-15 102; 2028-05-15 101".'
            ) from None
    return rights


def _by_length(rows: Rows, bonds: Bonds, legs: object) -> tuple[np.ndarray, np.ndarray, np.ndarray, object]:
    """A family's first four fields, sorted by the number of events, so that blocks of legs hold little padding."""
    order = np.argsort((bonds.events.time > 0).sum(axis=1), kind="stable")
    return jax.tree.map(lambda array: array[order], (rows.index, rows.currency, rows.subunit, legs))


def _read_callable(rows: Rows, needs: Needs) -> Resolver:
    terms, speed = _Terms(rows, needs), rows.numbers("mean_reversion", 0.03)
    rows.refuse(terms.plain, "it has no call_date, put_date or schedule of them. Give one, or use type bond.")
    rows.refuse((speed < 0) | (speed > 1), "mean_reversion must lie from 0 to 1. Give a speed a year, such as 0.03.")
    stated = rows.rates("short_rate_volatility", np.nan)
    rows.refuse(
        (stated < 0) | (stated > 0.05), "short_rate_volatility is a normal one, from 0 to 5%. Give one like 0.01."
    )
    asked = zip(rows.currencies, stated, rows.places, strict=True)
    grids = np.array(
        [needs.rate_volatility(code, "", "swaption", place) if np.isnan(own) else -1 for code, own, place in asked]
    )

    def resolve(history: History) -> list[Family]:
        volatilities, grid = rate_volatilities(needs, grids) if (grids >= 0).any() else (None, grids)
        bonds = terms.bonds(history)
        for row in np.flatnonzero(grids >= 0):
            life = np.array([history.as_of, terms.maturity[row]])
            rate = history.growth(bonds.curve[row], history.as_of, life[:1], life[1:]) / history.years(life[1:])
            check_lognormal(rows.places[row], needs.grids[grids[row]].grid, rate)
        return [
            CallableBonds(
                *_by_length(rows, bonds, CallableLegs(bonds, speed, np.nan_to_num(stated), grid)), volatilities
            )
        ]

    return resolve


def _read_convertible(rows: Rows, needs: Needs) -> Resolver:
    terms, strike = _Terms(rows, needs), rows.numbers("conversion_price", positive=True)
    trigger, shares = rows.numbers("call_trigger", np.nan), OnPrices(rows, needs, terms.last_day)
    rows.refuse(
        (trigger <= 0.5) | (trigger > 5),
        "call_trigger is a multiple of the conversion price. Give one like 1.3 or 130%.",
    )
    rows.refuse(
        ~np.isnan(trigger) & [not calls for calls in terms.calls],
        "it has a call_trigger but no call_date. Give the date.",
    )

    def resolve(history: History) -> list[Family]:
        underlyings, contracts = shares.resolve(history, strike)
        # Only dividends make it pay to convert before one must.
        yields = np.zeros(len(rows), bool)
        for part, none in ((underlyings.dividend_yield, 0), (underlyings.dividend_factor, -1)):
            yields |= part is not None and part[contracts.underlying] != none
        bonds = terms.bonds(history, yields)
        legs = ConvertibleLegs(contracts, bonds, np.nan_to_num(np.log(trigger * strike), nan=-100))
        return [ConvertibleBonds(*_by_length(rows, bonds, legs), underlyings)]

    return resolve


CALLABLE = PositionType(
    ("callable", "puttable", "callable_bond", "puttable_bond"),
    {
        **COUPONS,
        **_RIGHTS,
        "mean_reversion": Column("of the short rate, a year", "0.03"),
        "short_rate_volatility": Column("a constant normal one", "from the currency's swaption volatilities"),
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
        "conversion_price": Column("the face value that buys one share"),
        **COUPONS,
        **_RIGHTS,
        "call_trigger": Column("the multiple of the conversion price above which a call is allowed", "none"),
        **DIVIDEND,
        **CREDIT,
    },
    _read_convertible,
    title="Convertible bonds",
    quantity="face value",
    model=f"A lognormal share that falls to zero on default, when the bond recovers its share of face. {_GRID} With "
    "dividends, the holder may convert in every month.",
    limits="The share trades in the bond's currency. Rates and spreads are not random in the model. No resets, "
    "and a trigger looks at one day's price.",
    accuracy="QuantLib's binomial tree of 2,001 steps, to 5e-4 of face.",
    worth="steady",
    on_prices=True,
)
