"""The dates and prices at which a bond may be called or put."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jaxrisk.book.legs.dated_numbers import dated_numbers
from jaxrisk.book.legs.schedule_terms import NO_COUPONS, read_periods
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.market.tenors import Tenor, months_from

RIGHTS = {
    "call_date": Column("The first date on which the issuer may call.", "none"),
    "call_price": Column("The clean call price, in percent of face.", "100"),
    "call_frequency": Column(
        "Call dates a year from the first one on, or 0 for the given dates alone.", "as exercise says"
    ),
    "exercise": Column(
        "When the issuer may call: bermudan (with the coupons), american (monthly) or european (once).", "bermudan"
    ),
    "call_schedule": Column(
        "Call prices, each from its date on, in place of call_date and call_price: `2027-05-15 102; 2028-05-15 101`.",
        "none",
    ),
    "put_date": Column("The date on which the holder may put.", "none"),
    "put_price": Column("The clean put price, in percent of face.", "100"),
    "put_schedule": Column("Put prices on the listed dates alone, in place of put_date and put_price.", "none"),
}
_LEAST_PRICE = 10
_MOST_PRICE = 500


def read_calls(rows: Rows, coupon_periods: Sequence[Tenor], maturity: np.ndarray) -> list[dict[int, float]]:
    """For each row, the clean call price on a face of 1 by the day of exercise."""
    by_style = rows.choice("exercise", {"bermudan": None, "european": "0", "american": "12"}, "bermudan")
    choices = zip(rows.text("call_frequency", ""), by_style, coupon_periods, strict=True)
    frequencies = [stated or of_style or str(coupon_period) for stated, of_style, coupon_period in choices]
    periods = read_periods(rows, "call_frequency", frequencies, optional=True)
    return _read_rights(rows, "call", periods, maturity)


def read_puts(rows: Rows, maturity: np.ndarray) -> list[dict[int, float]]:
    """As `read_calls`. A put can be exercised only on the dates that are given."""
    return _read_rights(rows, "put", [NO_COUPONS] * len(rows), maturity)


def _read_rights(rows: Rows, right: str, periods: list[Tenor], maturity: np.ndarray) -> list[dict[int, float]]:
    first = rows.dates(f"{right}_date", required=False)
    schedules = rows.text(f"{right}_schedule", "")
    price = rows.numbers(f"{right}_price", np.nan) * np.where(rows.has_percent_sign(f"{right}_price"), 100, 1)
    rows.refuse(
        ~rows.blank(f"{right}_schedule") & ~(np.isnat(first) & np.isnan(price)),
        f"it has {right}_schedule, and also a {right} date or price. Keep one.",
    )
    rows.refuse(np.isnat(first) & ~np.isnan(price), f"it has a {right}_price but no {right}_date. Give the date.")
    by_row = []
    for row, place in enumerate(rows.places):
        example = "2027-05-15 102; 2028-05-15 101"
        prices = dated_numbers(schedules[row], f"{place}: {right}_schedule", example, percent_signs=True)
        if not np.isnat(first[row]):
            prices = {first[row]: np.nan_to_num(price[row], nan=100)}
        for date, level in prices.items():
            if date >= maturity[row] or not _LEAST_PRICE <= level <= _MOST_PRICE:
                raise rows.error(
                    row,
                    f"it has a {right} at {level:g} on {date}. Give a date before its maturity, and a price "
                    "in percent of face, such as 101.5.",
                )
        by_row.append(_by_exercise_day(prices, periods[row], maturity[row]))
    return by_row


def _by_exercise_day(prices: dict[np.datetime64, float], period: Tenor, maturity: np.datetime64) -> dict[int, float]:
    """Each of `prices`, which are in percent, holds until the next."""
    by_day: dict[int, float] = {}
    for date, next_date in pairwise([*prices, maturity]):
        days = _exercise_dates(date, next_date, period).astype(int).tolist()
        by_day |= dict.fromkeys(days, prices[date] / 100)
    return by_day


def _exercise_dates(first: np.datetime64, end: np.datetime64, period: Tenor) -> np.ndarray:
    """From `first`, once in each period before `end`."""
    if period == NO_COUPONS:
        return np.array([first])
    if period.days:
        return np.arange(first, end, np.timedelta64(period.days, "D"))
    dates = months_from(first, np.arange(0, (end - first).astype(int) // 28 + 1, period.months))
    return dates[dates < end]
