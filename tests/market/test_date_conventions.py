"""Day counts, business days and schedules built together, against QuantLib."""

import numpy as np
import pytest
import QuantLib as ql

from jaxrisk.market import date_conventions
from jaxrisk.market.coupon_dates import ScheduleTerms
from jaxrisk.market.coupon_schedules import ScheduleSet
from jaxrisk.market.date_conventions import business_days_from, following
from jaxrisk.market.day_counts import year_fractions
from jaxrisk.market.tenors import Tenor

EPOCH = ql.Date(1, 1, 1970)
CALENDARS = {
    "weekends": ql.WeekendsOnly(),
    "TARGET": ql.TARGET(),
    "US": ql.UnitedStates(ql.UnitedStates.GovernmentBond),
    "UK": ql.UnitedKingdom(),
    "Japan": ql.Japan(),
    "Switzerland": ql.Switzerland(),
    "Canada": ql.Canada(),
    "Australia": ql.Australia(),
}


def days(first, last):
    return np.arange(first, last, dtype="datetime64[D]").astype(int)


def dates(day_numbers):
    return [EPOCH + day for day in day_numbers.tolist()]


@pytest.mark.parametrize(
    ("name", "counter"),
    [
        ("ACT/360", ql.Actual360()),
        ("ACT/365", ql.Actual365Fixed()),
        ("ACT/ACT ISDA", ql.ActualActual(ql.ActualActual.ISDA)),
        ("30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        ("30/360 US", ql.Thirty360(ql.Thirty360.USA)),
        ("30E/360", ql.Thirty360(ql.Thirty360.European)),
    ],
)
def test_day_counts_agree_with_quantlib_around_month_ends(name, counter):
    months = np.array(["1969-03", "2023-02", "2023-03", "2023-05", "2024-01", "2024-03", "2024-04", "2100-03"], "M8[M]")
    edges = (months.astype("datetime64[D]").astype(int)[:, None] + np.arange(-3, 1)).ravel()
    starts, ends = (edges[index] for index in np.triu_indices(len(edges)))
    expected = [counter.yearFraction(*span) for span in zip(dates(starts), dates(ends), strict=True)]
    np.testing.assert_allclose(year_fractions(name, starts, ends), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("name", CALENDARS)
def test_business_days_agree_with_quantlib(name):
    calendar = CALENDARS[name]
    # The year 2035 holds the edge of a block of holidays, and the others are the ends of the range of dates.
    spans = [("1905-01-01", "1905-01-09"), ("2035-04-20", "2036-01-09"), ("2195-12-20", "2195-12-31")]
    for start in (days(*span) for span in spans):
        for modified, rule in ((False, ql.Following), (True, ql.ModifiedFollowing)):
            expected = [calendar.adjust(date, rule) for date in dates(start)]
            assert dates(following(start, name, modified=modified)) == expected
        for count in (-2, 1, 30):
            expected = [calendar.advance(date, count, ql.Days) for date in dates(start)]
            assert dates(business_days_from(start, count, name)) == expected


def test_legs_that_are_built_together_each_have_quantlibs_schedule():
    random = np.random.default_rng(0)
    starts = random.integers(19_000, 20_000, 60)
    ends = starts + random.integers(1_100, 4_000, 60)
    months = random.choice([3, 6, 12], 60)
    legs = [
        ScheduleTerms(int(start), int(end), Tenor(int(length), 0), "30/360", "TARGET", adjust_accruals=True)
        for start, end, length in zip(starts, ends, months, strict=True)
    ]
    table = ScheduleSet(legs, today=18_000).table
    for leg, terms in enumerate(legs):
        end = EPOCH + terms.end
        rules = (ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end))
        expected = ql.Schedule(EPOCH + terms.start, end, ql.Period(str(terms.period)), ql.TARGET(), *rules)
        periods = table.of(leg)
        assert dates(np.append(periods.starts[0], periods.ends)) == list(expected)


def test_a_joint_calendar_has_the_holidays_of_each():
    days = np.array(["2026-04-03", "2026-05-01", "2026-07-03"], "datetime64[D]").astype(int)
    joint = date_conventions.calendar_name("target + SOFR", "here")
    assert (date_conventions.following(days, joint) - days).tolist() == [4, 3, 3]
