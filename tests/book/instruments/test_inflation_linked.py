"""Published index levels, and months that were never published. The values are closed forms."""

import pandas as pd
import pytest

import jaxrisk
from jaxrisk import Fixings, Inflation, InputError
from tests.markets import book_of, flat_market, values_of

INDEXED = {"inflation_index": "CPI", "base_index": 300}
SWAP = {
    "type": "inflation_swap",
    "side": "pay",
    "rate": 0.02,
    "start": "2025-08-14",
    "maturity": "2026-08-14",
} | INDEXED
LINKER = {"type": "linker", "coupon": 0.01, "maturity": "2026-07-15"} | INDEXED


def market(levels, end="2026-06-15"):
    dated = pd.Series(levels, pd.date_range("2024-01-01", periods=len(levels), freq="MS"), float, "CPI")
    return [*flat_market(end=end), Inflation(name="CPI", flat=0.02), Fixings(dated)]


TO_MAY = [300] * 27 + [303, 306]


def test_a_published_level_is_used_as_it_is():
    assert values_of(book_of(SWAP, LINKER), market(TO_MAY)) == pytest.approx([0, 1_016_242.14], abs=0.005)


def test_a_level_is_not_known_before_its_month_is_over():
    known, unknown = (values_of(book_of(SWAP), market(each), as_of="2026-05-29") for each in (TO_MAY, TO_MAY[:-1]))
    assert known == unknown


def test_a_linkers_price_is_a_real_one():
    ratio = (300 + 3 * 14 / 30) / 300
    accrued = 0.5 * 151 / 181
    value = values_of(book_of(LINKER | {"price": 100.1}), market(TO_MAY))[0]
    assert value == pytest.approx(1e4 * ratio * (100.1 + accrued))


LONG_SWAP = book_of(SWAP | {"start": "2025-01-15", "maturity": "2030-01-15", "base_index": 304.5})
RISING = [300 + month / 2 for month in range(24)]


def test_a_month_that_was_never_published_is_filled_by_the_treasurys_rule():
    result = jaxrisk.risk(LONG_SWAP, market([*RISING[:21], None, *RISING[22:]], "2026-01-15"), window=2)
    assert result.value == pytest.approx(-256.50, abs=0.005)
    assert any("no level for 2025-10" in each and "310.505313" in each for each in result.warnings)


def test_a_file_that_ends_too_early_is_not_filled():
    with pytest.raises(InputError, match='needs the level of "CPI" for 2025-10'):
        jaxrisk.prepare(LONG_SWAP, market(RISING[:21], "2026-01-15"))
