"""Providers' downloads, against pandas told each file's layout."""

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.series_reader import load_series, read_series

DOWNLOADS = {
    "FRB_H15.csv": {"skiprows": 5, "na_values": "ND"},
    "treasury_par_*.csv": {},
    "fred_*.csv": {"na_values": "."},
    "T10YIE.csv": {"na_values": "."},
    "*eurofxref-hist.*": {"usecols": range(42)},
    "ecb_aaa_spot_*.csv": {"usecols": [0, 2]},
    "bundesbank_*.csv": {"sep": ";", "skiprows": range(1, 9), "usecols": [0, 1], "na_values": "."},
    "*-daily.csv": {},
}


@pytest.mark.parametrize("pattern", DOWNLOADS)
def test_a_download_reads_as_served(shared_data, pattern):
    paths = list((shared_data / "public").glob(pattern))
    assert paths
    for path in paths:
        cells = pd.read_csv(path, index_col=0, dtype=str, **DOWNLOADS[pattern])
        expected = cells.map(lambda cell: float(str(cell).replace(",", ".")))
        expected = expected.set_axis(pd.to_datetime(cells.index)).sort_index()
        frame = read_series(path)
        assert_array_equal(frame.index, expected.index)
        assert_array_equal(frame, expected)


def test_descriptions_above_the_names_are_kept(shared_data):
    file = load_series(shared_data / "public" / "FRB_H15.csv", Dialect())
    assert "10-year" in file.captions["RIFLGFCY10_N.B"][0]


@pytest.mark.parametrize(
    "name",
    [
        "excel_german",
        "long_form",
        "yfinance_two_tickers",
        "investing_AAA",
        "nasdaq_AAA",
        "yahoo_AAA",
        "terminal_export",
    ],
)
def test_a_vendor_layout_gives_the_expected_values(shared_data, name):
    expected = pd.read_csv(shared_data / "layouts" / "expected.csv", index_col=0, parse_dates=True)
    if name.endswith("AAA"):
        expected = expected["AAA"].to_frame(name)
    frame = read_series(next((shared_data / "layouts").glob(f"{name}.*")))
    assert list(frame) == list(expected)
    assert_array_equal(frame.reindex(expected.index), expected)


def test_ambiguous_dates_name_the_option(shared_data):
    with pytest.raises(InputError, match="--date-order"):
        read_series(shared_data / "layouts" / "ambiguous_dates.csv")
