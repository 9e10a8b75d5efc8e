"""Positions of every type with random terms, on the market of `tables`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from experiments.instruments.tables import BY_RATIO, TODAY

Row = dict[str, Any]
_TODAY = pd.Timestamp(TODAY)
_SPOTS = BY_RATIO["prices"][0]
_UNDERLYINGS = {"A": "USD", "B": "USD", "C": "CHF", "OIL": "USD", "EURUSD": "USD"}
_INDICES = {"EUR": "EURIBOR", "USD": "SOFR", "CHF": "SARON"}
_BOND_DAY_COUNTS = ("ACT/ACT", "ACT/ACT ISDA", "ACT/360", "ACT/365", "30/360", "30E/360")


def _text(date: pd.Timestamp) -> str:
    return str(date.date())


class _Draws:
    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)

    def one_of(self, *choices: Any) -> Any:
        return choices[self._random.integers(len(choices))]

    def chance(self, probability: float) -> bool:
        return bool(self._random.random() < probability)

    def between(self, low: float, high: float) -> float:
        return float(self._random.uniform(low, high))

    def date(self, first: int, last: int) -> pd.Timestamp:
        """So many days from today."""
        return _TODAY + pd.Timedelta(days=int(self._random.integers(first, last + 1)))

    def weekday(self, first: int, last: int) -> str:
        return _text(pd.offsets.BDay().rollforward(self.date(first, last)))

    def dates(self, frequency: str, start_column: str, first: int = -250, last: int = 200) -> Row:
        """A life with stubs, a roll day and falling notionals, each now and then. It starts within the given days."""
        start = self.date(first, last)
        anchor = max(start, _TODAY) + pd.Timedelta(days=int(self.between(800, 3000)))
        row: Row = {}
        by_months = not frequency[-1].isalpha()
        on_month_ends = by_months and anchor.is_month_end
        if by_months and self.chance(0.3):
            anchor += pd.offsets.MonthEnd(0)
            on_month_ends = anchor.day == 31 or self.chance(0.6)
            if not on_month_ends:
                row["roll_day"] = anchor.day
        if anchor.is_month_end:  # a start late in its month could show another roll day
            start = start.replace(day=min(start.day, 27))

        def back(periods: int) -> pd.Timestamp:
            if not by_months:
                return anchor - periods * pd.Timedelta(frequency)
            date = anchor - pd.DateOffset(months=periods * 12 // int(frequency))
            return date + pd.offsets.MonthEnd(0) if on_month_ends else date

        cycle = [date for date in map(back, range(150, -1, -1)) if date > start]
        if (cycle[0] - start).days < 10 or self.chance(0.3):
            cycle = cycle[1:]
            row["first_coupon_date"] = _text(cycle[0])
        row |= {start_column: _text(start), "maturity": _text(anchor)}
        if self.chance(0.3):
            length = (anchor - back(1)).days
            row["last_coupon_date"] = row["maturity"]
            row["maturity"] = _text(anchor + pd.Timedelta(days=int(self.between(0.35, 1.6) * length)))
        if len(cycle) > 2 and self.chance(0.4):
            row["notional_schedule"] = f"{_text(cycle[len(cycle) // 3])}:0.7;{_text(cycle[-2])}:0.25"
            if len(cycle) // 3 >= len(cycle) - 2:
                row["notional_schedule"] = f"{_text(cycle[-2])}:0.25"
        return row

    def lag(self) -> Row:
        return {"payment_lag": self.one_of(0, 0, 1, 2, 5)}

    def bond(self) -> Row:
        frequency = self.one_of("1", "2", "2", "4", "12", "182D", "28D")
        day_counts = _BOND_DAY_COUNTS[1:] if frequency.endswith("D") else _BOND_DAY_COUNTS  # ACT/ACT needs months
        day_count = self.one_of(*day_counts)
        terms = {"coupon": self.between(0.001, 0.09), "frequency": frequency, "day_count": day_count}
        terms |= {"currency": self.one_of("USD", "EUR", "CHF"), "calendar": self.one_of("none", "TARGET", "UK")}
        row = terms | self.dates(frequency, "issue_date", -900, 20)
        # QuantLib finds a stub's notional periods by adding months, which loses a roll day past the 28th.
        if day_count == "ACT/ACT" and pd.Timestamp(row.get("last_coupon_date", row["maturity"])).day >= 28:
            row["day_count"] = "ACT/365"
        return row

    def quoted(self) -> Row:
        row = self.lag() | {"ex_coupon_days": self.one_of(0, 0, 7, 15)}
        return row | {"price": self.between(85, 110)} if self.chance(0.5) else row

    def floating(self, currency: str, *, overnight: bool) -> Row:
        row = {"currency": currency, "rate_index": _INDICES[currency], "calendar": "weekends"}
        if overnight:
            return row | {"rate_type": "overnight"}
        return row | {"fixing_days": self.one_of(0, 2)}

    def on_price(self, *names: str) -> Row:
        name = self.one_of(*(names or _UNDERLYINGS))
        row = {"underlying": name, "currency": _UNDERLYINGS[name]}
        row["underlying_type"] = "future" if name == "OIL" else "spot"
        return row | {"expiry": self.weekday(1, 12) if self.chance(0.2) else self.weekday(15, 1500)}

    def option(self, *names: str) -> Row:
        row = self.on_price(*names)
        return row | {"strike": _SPOTS[row["underlying"]] * self.between(0.7, 1.3), "right": self.one_of("call", "put")}


def _without(row: Row, *columns: str) -> Row:
    return {column: cell for column, cell in row.items() if column not in columns}


def _risky_bond(draws: _Draws) -> Row:
    name, currency = draws.one_of(("ACME", "USD"), ("JUNK", "CHF"), ("BBB", "EUR"))
    row = draws.bond() | {"type": "bond", "credit_curve": name, "currency": currency}
    return row | {"calendar": "none"}


def _floater(draws: _Draws) -> Row:
    overnight = draws.chance(0.4)
    currency = draws.one_of("USD", "CHF") if overnight else draws.one_of("USD", "CHF", "EUR")
    frequency = draws.one_of("2", "4", "12", "91D")
    row = {"type": "floater", "frequency": frequency, "spread": draws.between(0, 0.02)}
    row |= draws.floating(currency, overnight=overnight) | draws.dates(frequency, "issue_date", -150, 20)
    quoted = draws.quoted()
    return row | (_without(quoted, "ex_coupon_days") if overnight else quoted)


def _swap_terms(draws: _Draws, first: int, last: int) -> Row:
    frequency, float_frequency = draws.one_of(("1", "2"), ("1", "4"), ("2", "4"), ("4", "4"), ("28D", "28D"))
    row = {"side": draws.one_of("pay", "receive"), "rate": draws.between(0.005, 0.06)}
    row |= {"frequency": frequency, "float_frequency": float_frequency}
    row["day_count"] = draws.one_of("30/360", "30E/360", "ACT/360", "ACT/365")
    return row | draws.dates(frequency, "start", first, last) | draws.lag()


def _swap(draws: _Draws) -> Row:
    overnight = draws.chance(0.4)
    currency = draws.one_of("USD", "CHF") if overnight else draws.one_of("USD", "CHF", "EUR")
    row = {"type": "ois" if overnight else "swap", "spread": draws.one_of(0, 0.003)}
    return row | draws.floating(currency, overnight=overnight) | _swap_terms(draws, -150, 200)


def _swaption(draws: _Draws) -> Row:
    row = _without(_swap_terms(draws, 40, 900), "notional_schedule") | {"type": "swaption"}
    row |= draws.one_of({"currency": "USD"}, {"currency": "CHF"}, {"currency": "EUR", "rate_index": "EURIBOR"})
    return row | {"expiry": _text(pd.Timestamp(row["start"]) - pd.Timedelta(days=draws.one_of(0, 2)))}


def _cap(draws: _Draws) -> Row:
    frequency = draws.one_of("2", "4", "12")
    row = {"type": draws.one_of("cap", "floor"), "frequency": frequency, "strike": draws.between(0.005, 0.06)}
    row |= draws.floating(draws.one_of("USD", "CHF", "EUR"), overnight=False)
    return row | draws.dates(frequency, "start", -150, 200) | draws.lag()


def _cds(draws: _Draws) -> Row:
    name, currency = draws.one_of(("ACME", "USD"), ("JUNK", "CHF"))
    frequency = draws.one_of("4", "2", "91D")
    row = {"type": "cds", "credit_curve": name, "currency": currency, "side": draws.one_of("buy", "sell")}
    row |= {"spread": draws.between(0.002, 0.05), "frequency": frequency}
    return row | _without(draws.dates(frequency, "start"), "notional_schedule")


def _tranche(draws: _Draws) -> Row:
    attachment = draws.one_of(0, draws.between(0.02, 0.1))
    row = {"type": "tranche", "credit_curve": "ACME", "currency": "USD", "side": "buy", "spread": 0.01}
    row |= {"attachment": attachment, "detachment": attachment + draws.between(0.02, 0.1)}
    return row | _without(draws.dates("4", "start", -200, -5), "notional_schedule")


def _inflation_swap(draws: _Draws) -> Row:
    row = {"type": "inflation_swap", "inflation_index": "HICP", "currency": draws.one_of("EUR", "CHF")}
    row |= {"side": draws.one_of("pay", "receive"), "rate": draws.between(0, 0.04)}
    return row | {"start": _text(draws.date(-1500, 0)), "maturity": _text(draws.date(30, 6000))}


def _linker(draws: _Draws) -> Row:
    row = draws.bond() | {"type": "inflation_bond", "inflation_index": "HICP", "base_index": draws.between(100, 120)}
    return row | draws.quoted()


def _bond_future(draws: _Draws) -> Row:
    row = _without(draws.bond(), "notional_schedule") | {"type": "bond_future", "expiry": draws.weekday(25, 300)}
    return row | {"multiplier": 1000, "conversion_factor": draws.between(0.7, 1.1)}


def _rate_future(draws: _Draws) -> Row:
    row = {"type": "rate_future", "multiplier": 2500, "expiry": draws.weekday(1, 900)}
    return row | draws.one_of({"currency": "CHF"}, {"currency": "EUR", "rate_index": "EURIBOR"})


def _forward(draws: _Draws) -> Row:
    return _without(draws.option(), "right") | {"type": "forward"}


def _barrier(draws: _Draws) -> Row:
    row = draws.option("A", "B", "C", "EURUSD")
    kind = draws.one_of("down-and-out", "down-and-in", "up-and-out", "up-and-in")
    spot = _SPOTS[row["underlying"]]
    away = draws.between(0.01, 0.2) * (-1 if kind.startswith("down") else 1)
    return row | {"type": "barrier", "barrier_type": kind, "barrier": spot * (1 + away), "rebate": 0.02 * spot}


def _asian(draws: _Draws) -> Row:
    row = draws.option("A", "C", "EURUSD") | {"type": "asian", "average": draws.one_of("arithmetic", "geometric")}
    row |= {"start": draws.weekday(-60, 10), "expiry": draws.weekday(20, 400)}
    return row | {"observations": draws.one_of("daily", "weekly")}


def _with_rights(draws: _Draws, kind: str) -> Row:
    maturity = draws.date(1200, 3000)
    maturity = maturity.replace(day=min(maturity.day, 27))
    row = {"type": kind, "frequency": "2", "day_count": "ACT/365", "coupon": draws.between(0.01, 0.06)}
    row |= {"issue_date": _text(maturity - pd.DateOffset(years=12)), "maturity": _text(maturity)}
    called = maturity - pd.DateOffset(months=6 * draws.one_of(2, 3, 5))
    return row | {"call_date": _text(called), "call_price": draws.between(100, 104)}


def _callable(draws: _Draws) -> Row:
    row = _with_rights(draws, "callable") | {"currency": draws.one_of("USD", "EUR")}
    return row | {"mean_reversion": draws.between(0.01, 0.1), "short_rate_volatility": draws.between(0.004, 0.012)}


def _convertible(draws: _Draws) -> Row:
    row = _with_rights(draws, "convertible") | {"underlying": "D", "currency": "JPY", "credit_curve": "D"}
    return row | {"conversion_price": draws.between(700, 1400), "dividend_yield": 0}


DRAWERS: dict[str, Callable[[_Draws], Row]] = {
    "bonds": lambda draws: draws.bond() | {"type": "bond"} | draws.quoted(),
    "risky bonds": _risky_bond,
    "floaters": _floater,
    "swaps": _swap,
    "caps": _cap,
    "swaptions": _swaption,
    "default swaps": _cds,
    "tranches": _tranche,
    "inflation swaps": _inflation_swap,
    "inflation bonds": _linker,
    "bond futures": _bond_future,
    "rate futures": _rate_future,
    "forwards": _forward,
    "futures": lambda draws: draws.on_price() | {"type": "future"},
    "european": lambda draws: draws.option() | {"type": "option"},
    "american": lambda draws: draws.option() | {"type": "option", "exercise": "american"},
    "digital": lambda draws: draws.option("A", "B", "C") | {"type": "digital", "pays": draws.one_of("cash", "asset")},
    "barrier": _barrier,
    "asian": _asian,
    "callable": _callable,
    "convertible": _convertible,
}


def random_book(family: str, count: int, seed: int) -> pd.DataFrame:
    draws = _Draws(seed)
    rows = [DRAWERS[family](draws) for _ in range(count)]
    return pd.DataFrame(rows).assign(quantity=1.0, id=[f"{family} {seed}.{n}" for n in range(count)])
