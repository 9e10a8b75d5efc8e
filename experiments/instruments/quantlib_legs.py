"""A row's schedules and fixed coupons in QuantLib, with every term that it may state."""

from typing import Any

import pandas as pd
import QuantLib as ql

from experiments.quantlib_risk import DAY_COUNTS, NO_HOLIDAYS, to_date

CALENDARS = {"TARGET": ql.TARGET(), "weekends": ql.WeekendsOnly(), "UK": ql.UnitedKingdom()}


def cell(row: Any, column: str, default: Any = None) -> Any:
    value = getattr(row, column, None)
    return default if pd.isna(value) else value


def period(frequency: Any) -> ql.Period:
    if str(frequency)[-1].isalpha():
        return ql.Period(frequency)
    return ql.Period(12 // int(frequency), ql.Months)


def schedule(row: Any, start: Any, frequency: Any, *, adjusted: bool = True) -> ql.Schedule:
    calendar = CALENDARS.get(cell(row, "calendar"), NO_HOLIDAYS) if adjusted else NO_HOLIDAYS
    first, last = (cell(row, column) for column in ("first_coupon_date", "last_coupon_date"))
    tenor = period(frequency)
    from_month_end = ql.Date.isEndOfMonth(to_date(last or row.maturity)) and tenor.units() == ql.Months
    on_month_ends = from_month_end and cell(row, "roll_day", 31) == 31
    rules = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, on_month_ends)
    maturity = to_date(row.maturity)
    is_floating_leg = cell(row, "side") in ("pay", "receive") and tenor != period(cell(row, "frequency", 1))
    if not is_floating_leg:
        stubs = (to_date(date) if date else ql.Date() for date in (first, last))
        return ql.Schedule(to_date(start), maturity, tenor, calendar, *rules, *stubs)
    # The stubs are the fixed leg's. This one has regular periods before and after their dates.
    anchor = to_date(last or row.maturity)
    until_anchor = ql.Schedule(to_date(start), anchor, tenor, calendar, *rules)
    if not last:
        return until_anchor
    regular = [NO_HOLIDAYS.advance(anchor, tenor * count, ql.Unadjusted, on_month_ends) for count in range(1, 40)]
    later = [*(date for date in regular if date < maturity - 7), maturity]
    dates = [*until_anchor, *(calendar.adjust(date, ql.ModifiedFollowing) for date in later)]
    return ql.Schedule(dates, calendar, ql.ModifiedFollowing)


def notionals(row: Any, dates: ql.Schedule) -> list[float]:
    """By period. Holidays may have moved its start a little before the date that the row gives."""
    entries = [entry.split(":") for entry in cell(row, "notional_schedule", "").split(";") if entry]
    found = []
    for start in list(dates)[:-1]:
        since = [float(amount) / row.quantity for date, amount in entries if to_date(date) <= start + 5]
        found.append(since[-1] if since else 1.0)
    return found


def payment_terms(row: Any, *, ex_coupon: bool = False) -> dict[str, Any]:
    """As keywords of QuantLib's legs. Without a calendar, a count of business days skips weekends."""
    calendar = CALENDARS.get(cell(row, "calendar"))
    lag = int(cell(row, "payment_lag", 0))
    terms = {"paymentLag": lag, "paymentCalendar": calendar or (ql.WeekendsOnly() if lag else NO_HOLIDAYS)}
    days = int(cell(row, "ex_coupon_days", 0))
    if ex_coupon and days:
        terms |= {"exCouponPeriod": ql.Period(days, ql.Days), "exCouponCalendar": calendar or ql.WeekendsOnly()}
    return terms


def fixed_coupons(row: Any, dates: ql.Schedule, rate: float, day_count: str) -> Any:
    terms = payment_terms(row, ex_coupon=True)
    return ql.FixedRateLeg(dates, DAY_COUNTS[day_count], notionals(row, dates), [rate], **terms)


def repayments(coupons: Any) -> list[tuple[Any, float]]:
    """Each coupon with the notional that is repaid beside it."""
    coupons = [ql.as_coupon(flow) for flow in coupons]
    later = [*(coupon.nominal() for coupon in coupons[1:]), 0.0]
    return [(coupon, coupon.nominal() - left) for coupon, left in zip(coupons, later, strict=True)]
