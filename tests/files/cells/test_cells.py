from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxrisk.files.cells.date_parsing import read_date
from jaxrisk.files.cells.number_parsing import number_readings, read_number


@pytest.mark.parametrize(
    ("cell", "with_point", "with_comma"),
    [
        ("12", 12, 12),
        ("1,234", 1234, 1.234),
        ("1.234", 1.234, 1234),
        ("0,125", nan, 0.125),
        ("1234.567", 1234.567, nan),
        ("1,234,567", 1234567, nan),
        ("1.234,5", nan, 1234.5),
        ("1\u202f234,5", nan, 1234.5),
        ("1’234.5", 1234.5, nan),
        ("12,34,567.5", 1234567.5, nan),
        ("($1,234.50)", -1234.5, nan),
        ("$ (12.50)", -12.5, nan),
        ("−3,5 €", nan, -3.5),
        ("12.5-", -12.5, nan),
        ("4.35%", 0.0435, nan),
        ("(0.5%)", -0.005, nan),
        ("1,234E+06", nan, 1234000),
    ],
)
def test_a_number_is_read_under_each_decimal_mark_that_fits(cell, with_point, with_comma):
    np.testing.assert_array_equal(read_number(cell), (with_point, with_comma))


@pytest.mark.parametrize(
    "cell", ["12..5", "1,23.4", "1 2", "1.2M", "(12", "(-12)", "--1", "1_000", "inf", "1e999", "1-2", "$"]
)
def test_a_malformed_number_fits_neither_mark(cell):
    assert number_readings([cell]).unreadable.all()


@given(st.from_regex(r"[-+]?[0-9]{0,5}[.,]?[0-9]{1,4}([eE][-+]?[0-9])?", fullmatch=True))
def test_a_cell_reads_the_same_among_bare_and_decorated_numbers(cell):
    bare, decorated = number_readings([cell]), number_readings([cell, "$1"])
    for mark in ".,":
        np.testing.assert_array_equal(bare.values[mark][0], decorated.values[mark][0])


@pytest.mark.parametrize(
    "cell",
    [
        *("2023-03-06", "2023/3/6", "2023.03.06", "20230306", "06.03.2023", "6.3.23", "06-Mar-23"),
        *("06MAR2023", "6. März 2023", "Mar 06, 2023", "Monday, March 6th, 2023", "2023年3月6日"),
        *("2023-03-06 23:00:00-05:00", "2023-03-06T00:00:00.000Z", "2023-03-06 4:00 PM"),
    ],
)
def test_usual_spellings_of_a_date_have_one_reading(cell):
    assert read_date(cell) == ("2023-03-06", "2023-03-06")


@pytest.mark.parametrize("cell", ["2023-02-30", "2023-03", "13/13/2023", "45000", "6 Foo 2023", "2023-03-061"])
def test_an_impossible_or_partial_date_has_none(cell):
    assert read_date(cell) == ("NaT", "NaT")
