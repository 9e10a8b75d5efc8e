"""Random dates and terms that the positions of several types share."""

from typing import Any

import numpy as np
import pandas as pd

from experiments.instruments.tables import BY_RATIO, TODAY

Row = dict[str, Any]
_TODAY = pd.Timestamp(TODAY)
SPOTS = BY_RATIO["prices"][0]
_UNDERLYINGS = {"A": "USD", "B": "USD", "C": "CHF", "OIL": "USD", "EURUSD": "USD"}
_INDICES = {"EUR": "EURIBOR", "USD": "SOFR", "CHF": "SARON", "GBP": "SONIA"}
_BOND_DAY_COUNTS = ("ACT/ACT", "ACT/ACT ISDA", "ACT/360", "ACT/365", "30/360", "30E/360")


def text(date: pd.Timestamp) -> str:
    return str(date.date())


class Draws:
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
        return text(pd.offsets.BDay().rollforward(self.date(first, last)))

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
            row["first_coupon_date"] = text(cycle[0])
        row |= {start_column: text(start), "maturity": text(anchor)}
        if self.chance(0.3):
            length = (anchor - back(1)).days
            row["last_coupon_date"] = row["maturity"]
            row["maturity"] = text(anchor + pd.Timedelta(days=int(self.between(0.35, 1.6) * length)))
        if len(cycle) > 2 and self.chance(0.4):
            row["notional_schedule"] = f"{text(cycle[len(cycle) // 3])}:0.7;{text(cycle[-2])}:0.25"
            if len(cycle) // 3 >= len(cycle) - 2:
                row["notional_schedule"] = f"{text(cycle[-2])}:0.25"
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
        return row | {"strike": SPOTS[row["underlying"]] * self.between(0.7, 1.3), "right": self.one_of("call", "put")}


def without(row: Row, *columns: str) -> Row:
    return {column: cell for column, cell in row.items() if column not in columns}
