from math import nan

import numpy as np
import pandas as pd
import pytest

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats.decoding import decoded
from jaxrisk.files.formats.unpacking import read_raw
from jaxrisk.files.layout.fast_csv import fast_sheet
from jaxrisk.files.layout.series_reader import load_series, read_series, series_from_frame

DATES = pd.DatetimeIndex(["2024-01-12", "2024-01-15"], name="date").as_unit("ns")
EXPECTED = pd.DataFrame({"SAP": [1140.25, 1141.5], "BMW": [nan, -97.0]}, index=DATES)
CLEAN = "date,SAP,BMW\n2024-01-12,1140.25,\n2024-01-15,1141.5,-97\n"

LAYOUTS = {
    "clean": CLEAN,
    "newest first": "Date,SAP,BMW,\n01/15/2024,1141.5,-97,\n01/12/2024,1140.25,N/A,\n",
    "German": "Kurse, Januar;;\n;;\nDatum;SAP;BMW\n12.01.24;1.140,25;#NV\n15.01.24;1.141,50;-97\n;;\n",
    "tabs": "\tSAP\tBMW\n12 Jan 2024\t$1,140.25\t.\n15 Jan 2024\t$1,141.50\t($97)\n",
    "pipes": "date | SAP | BMW\n20240112 | 1140.25 | null\n\n20240115 | 1141.5 | -97\n",
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "date as title": "2024-01-16,,\n" + CLEAN,
    "metadata": "Period,Daily\nAs of,2024-01-16\n" + CLEAN,
    "footer": CLEAN + "\nAverage,1140.9,-97\nSource: exchange, delayed\n",
    "units": CLEAN.replace("BMW\n", "BMW\n,EUR,EUR\n"),
    "row counter": ",date,SAP,BMW\n0,2024-01-12,1140.25,\n1,2024-01-15,1141.5,-97\n",
    "dates last": "SAP,BMW,date\n1140.25,,2024-01-12\n1141.5,-97,2024-01-15\n",
    "dates twice": "date,period,SAP,BMW\n2024-01-12,12 Jan 2024,1140.25,\n2024-01-15,15 Jan 2024,1141.5,-97",
    "flags": "date,SAP,flag,BMW\n2024-01-12,1140.25,estimate,\n2024-01-15,1141.5,,-97\n",
    "files joined": CLEAN + CLEAN,
    "long": "symbol,date,open,close\nSAP,2024-01-12,1,1140.25\nBMW,2024-01-15,1,-97\nSAP,2024-01-15,1,1141.5",
    "fields above tickers": "Price,Close,Close,Open,Open\nTicker,SAP,BMW,SAP,BMW\nDate,,,,\n"
    "2024-01-12,1140.25,,1,1\n2024-01-15,1141.5,-97,1,1\n",
    "merged tickers above fields": ",SAP,,BMW,\nDate,Open,Close,Open,Close\n"
    "2024-01-12,1,1140.25,1,\n2024-01-15,1,1141.5,1,-97\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_read_to_the_same_series(write, layout):
    pd.testing.assert_frame_equal(read_series(write(LAYOUTS[layout])), EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    ("layout", "note"),
    [
        ("footer", 'row 5 ("Average 1140.9 -97")'),
        ("German", 'row 1 ("Kurse, Januar")'),
        ("flags", 'column "flag"'),
        ("files joined", "merged 2 rows"),
        ("long", 'took column "close"'),
    ],
)
def test_what_is_left_out_is_noted(write, layout, note):
    assert note in " ".join(load_series(write(LAYOUTS[layout]), Dialect()).notes)


def test_a_clean_file_has_no_notes(write):
    assert load_series(write(CLEAN), Dialect()).notes == ()


def test_rows_and_captions_point_back_into_the_file(write):
    text = "About,10-year yield\nPeriod,Y10\n2024-01-15,4.1%\n\n2024-01-12,ND\n"
    file = load_series(write(text), Dialect())
    assert file.captions == {"Y10": ("10-year yield", "Y10")}
    assert file.rows.tolist() == [5, 3]
    assert file.percent == {"Y10"}
    np.testing.assert_array_equal(file.frame["Y10"], [nan, 0.041])


def test_a_price_bar_gives_its_adjusted_close_under_the_name_of_the_file(write):
    file = load_series(write("Date,Open,Close,Adj Close,Volume\n2024-01-12,1,2,3,4M\n", "SAP.DE.csv"), Dialect())
    assert file.frame.to_dict("list") == {"SAP.DE": [3.0]}
    assert '"Adj Close"' in file.notes[0]


@pytest.mark.parametrize("names", ["LOW,OPEN", "ID,RIC", "7203,0700", "1,10"])
def test_tickers_and_tenors_are_not_mistaken_for_fields_or_data(write, names):
    frame = read_series(write(CLEAN.replace("SAP,BMW", names)))
    assert list(frame) == names.split(",")
    np.testing.assert_array_equal(frame, EXPECTED)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1141.5", "12..5"), 'row 3, column "SAP": "12..5" is not a number. Correct it'),
        (CLEAN.replace("-97", "#REF!"), 'row 3, column "BMW": "#REF!" is not a number'),
        (CLEAN.replace("-97", "inf"), "row 3.*not a finite number"),
        (CLEAN.replace("1141.5", "True"), "row 3.*not a number"),
        (CLEAN.replace("1141.5", "5%"), "row 2.*has no % sign"),
        (CLEAN.replace("1141.5", '"1141,5"'), "Write them all the same way"),
        (CLEAN.replace("1141.5", "1,141.5"), "row 3: 4 cells where the header has 3"),
        (CLEAN.replace("1140.25", "1,140.25") + "2024-01-16,1,2\n", "row 2: 4 cells"),
        (CLEAN + "2024-01-16,11", "row 4: 2 cells.*cut short"),
        (CLEAN + "2024-01-", "row 4.*not a date"),
        (CLEAN + ",1,2\n", "row 4.*date is missing"),
        (CLEAN + "Jan 32 2024,1,2\n", "row 4.*not a date"),
        (CLEAN + "holiday,,\n2024-01-17,1,2\n", 'row 4.*"holiday" is not a date'),
        (CLEAN.replace("2024-01-12", "2024-13-12"), "row 2.*not a date"),
        (CLEAN.replace("2024-01-12", "x").replace("date", ""), "row 2.*not a date"),
        (CLEAN.replace("2024-01-12", "2O24-01-12").replace("date", "when"), "row 2.*not a date"),
        (CLEAN.replace("2024-01-12", "2024-01-32").replace("1140.25", "x"), "row 2.*not a date"),
        (CLEAN + "2024-01-12,1141,\n", 'row 4: "SAP" is 1141.0 on 2024-01-12, but 1140.25.*row 2'),
        (LAYOUTS["long"] + "\nBMW,2024-01-15,1,5", 'row 5: "BMW" is 5.0.*row 3'),
        (CLEAN.replace("BMW", "SAP"), '2 columns are named "SAP"'),
        (CLEAN.replace("SAP", ""), "column 2 has values but no name"),
        (CLEAN.replace("1140.25", '"1140.25'), "row 2: a quotation mark"),
        (CLEAN.split("\n", 1)[1], "no header"),
        ("date,SAP\n", "no rows below the header"),
        ("date,SAP\n13/01/2024,1\n01/14/2024,2\n", "Write them all the same way"),
        ("date,SAP\n24/01/12,1\n24/01/15,2\n", "year first or last"),
        ("date,SAP,expiry,BMW\n2024-01-12,1,2024-01-15,2\n", "second column of dates"),
        ("date,ticker,bid,ask\n2024-01-12,SAP,1,2\n", "which column holds the values"),
        ("id,2024-01-12,2024-01-15,2024-01-16\nSAP,1,2,3\n", "Transpose"),
        ("<!DOCTYPE html>\n<html>", "HTML"),
    ],
)
def test_a_fault_is_reported_with_its_place(write, text, message):
    with pytest.raises(InputError, match=f"^prices.csv.*{message}"):
        read_series(write(text))


def test_an_ambiguous_order_needs_the_option(write):
    path = write("date,SAP\n01/02/2024,1\n")
    with pytest.raises(InputError, match=r"row 2.*--date-order dmy.*date_order"):
        read_series(path)
    assert read_series(path, date_order="dmy").index[0] == pd.Timestamp(2024, 2, 1)
    assert read_series(path, date_order="mdy").index[0] == pd.Timestamp(2024, 1, 2)


@pytest.mark.parametrize("text", ["date;SAP\n2024-01-12;1,234\n", 'date,SAP\n2024-01-12,"1,234"\n'])
def test_an_ambiguous_mark_needs_the_option(write, text):
    with pytest.raises(InputError, match=r"row 2.*--decimal ,.*decimal ="):
        read_series(write(text))
    assert read_series(write(text), decimal=",").iloc[0, 0] == 1.234
    assert read_series(write(text), decimal=".").iloc[0, 0] == 1234


def test_the_evidence_of_a_file_outranks_the_options(write):
    path = write("date;A;B\n01/02/2024;1,234;0,5\n13/02/2024;1,235;1\n")
    frame = read_series(path, date_order="mdy", decimal=".")
    assert (frame.index[0], frame.iloc[0, 0]) == (pd.Timestamp(2024, 2, 1), 1.234)
    assert read_series(write("date,EURUSD\n2024-01-12,1.095\n"), decimal=",").iloc[0, 0] == 1.095


def test_an_unknown_option_value_is_refused(write):
    with pytest.raises(InputError, match="dmy"):
        read_series(write(CLEAN), date_order="ymd")


@pytest.fixture
def large():
    values = np.random.default_rng(0).lognormal(4, 2, (300, 50))
    values[::7, ::3] = nan
    dates = pd.DatetimeIndex(pd.bdate_range("2020-01-01", periods=300), freq=None, name="date").as_unit("ns")
    return pd.DataFrame(values, index=dates).add_prefix("S")


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t", "na_rep": "#N/A"}])
def test_a_large_file_is_read_to_the_last_bit_by_either_route(write, large, style):
    for footer, fast in (("", True), ("Source: exchange\n", True), ("Generated on 2024-01-31\n", False)):
        path = write(large.to_csv(**style) + footer)
        assert (fast_sheet(decoded(read_raw(path))) is not None) == fast
        file = load_series(path, Dialect())
        pd.testing.assert_frame_equal(file.frame, large, check_exact=True)
        assert file.rows.tolist() == list(range(2, 302))
        assert ["row 302" in note for note in file.notes] == [True] * bool(footer)


@pytest.mark.parametrize("cell", ["inf", "1e999", "12..5", "True", "1,5", '"1,5"', "1e"])
def test_a_fault_deep_in_a_large_file_is_reported(write, large, cell):
    large.iloc[200, 4] = 777.25
    with pytest.raises(InputError, match="row 202"):
        read_series(write(large.to_csv().replace(",777.25,", f",{cell},")))


@pytest.mark.parametrize(
    "frame",
    [
        EXPECTED,
        EXPECTED.iloc[::-1].rename_axis(None),
        EXPECTED.reset_index(),
        EXPECTED.tz_localize("Asia/Tokyo"),
        EXPECTED.to_period("D"),
        EXPECTED.set_axis(DATES.date),
        EXPECTED.set_axis(["12 Jan 2024", "15 Jan 2024"]).astype("Float64"),
        EXPECTED.assign(SAP=[1140.25, "1.141,5"]),
        EXPECTED.rename_axis(columns="ticker").unstack().rename("close"),
        pd.concat({"Open": EXPECTED + 1, "Close": EXPECTED}, axis=1),
    ],
)
def test_frames_of_any_arrangement_give_the_same_series(frame):
    pd.testing.assert_frame_equal(series_from_frame(frame, "prices").frame, EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (EXPECTED.reset_index(drop=True), "DatetimeIndex"),
        (EXPECTED.set_axis([20240112, 20240115]), "DatetimeIndex"),
        (EXPECTED.set_axis([DATES[0], pd.NaT]), "row 2.*date is missing"),
        (EXPECTED.set_axis(DATES[[0, 0]]), "same date"),
        (EXPECTED.set_axis(["A", "A"], axis=1), "2 columns"),
        (EXPECTED.assign(SAP=[1, np.inf]), 'row 2, column "SAP".*finite'),
        (EXPECTED.assign(SAP=[1, "x"]), 'row 2, column "SAP".*not a number'),
        (EXPECTED.iloc[:0], "no data"),
    ],
)
def test_a_frame_is_checked_as_a_file_is(frame, message):
    with pytest.raises(InputError, match=f"^prices.*{message}"):
        series_from_frame(frame, "prices")


def test_the_digest_of_a_frame_follows_its_contents():
    frames = [EXPECTED, EXPECTED.copy(), EXPECTED + 1e-9, EXPECTED.add_prefix("x"), EXPECTED.shift(1, "D")]
    digests = [series_from_frame(frame, "prices").sha256 for frame in frames]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 4
