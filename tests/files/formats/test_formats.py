"""Workbooks, Parquet, dates that look like numbers, and the limits on size."""

import datetime
import gzip
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt
from pandas.testing import assert_frame_equal

from jaxrisk import InputError, read_series
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.formats import size_limits
from jaxrisk.files.layout.record_table import read_table

DATES = [datetime.date(2024, 1, day) for day in (2, 3, 4)]
EXPECTED = pd.DataFrame(
    {"0700": [1.234, 1.5, 2.0], "NA": [48.0, None, 1265.11]}, pd.DatetimeIndex(DATES, name="date").as_unit("ns")
)
ROWS = [["Date", "0700", "NA"], [DATES[0], 1.234, 48], [DATES[1], 1.5, "#N/A"], [DATES[2], 2, "1.265,11"]]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_a_workbook_keeps_its_numbers_exact_beside_text_with_another_decimal_mark(tmp_path):
    workbook(tmp_path / "a.xlsx", Data=[[], [None, "Closing prices"], [], *([None, *row] for row in ROWS)])
    assert_frame_equal(read_series(tmp_path / "a.xlsx"), EXPECTED)


def test_an_old_workbook_and_a_misnamed_one_are_known_by_their_contents(tmp_path):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="dd.mm.yyyy")
    sheet = book.add_sheet("Data")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, *[style] * isinstance(cell, datetime.date))
    book.save(str(tmp_path / "a.csv"))
    assert_frame_equal(read_series(tmp_path / "a.csv"), EXPECTED)


def test_one_workbook_can_hold_the_positions_and_the_prices(tmp_path):
    path, positions = tmp_path / "a.xlsx", [["ID", "Quantity", "Expiry"], ["1E5", 5, 45657], [700, 2, DATES[0]]]
    workbook(
        path, Book=positions[:1] + [[*row[:2]] for row in positions[1:]], Prices=ROWS, About=[["From our provider"]]
    )
    assert 'took the sheet "Prices", not "Book", "About"' in read_series(path).attrs["notes"][0]
    assert read_table(path, Dialect(), {"id", "quantity"}).text("id") == ["1E5", "700"]
    workbook(path, Book=positions, Prices=ROWS, SAP=[["Date", "Close"], [DATES[0], 5]])
    with pytest.raises(InputError, match=r'could be meant\. Name one, as in "a\.xlsx#'):
        read_series(path)
    assert read_series(f"{path}#SAP").columns.tolist() == ["SAP"]
    assert read_table(path, Dialect(), {"id", "quantity"}).dates("expiry").tolist() == [
        datetime.date(2024, 12, 31),
        DATES[0],
    ]
    with pytest.raises(InputError, match='Did you mean "Prices"'):
        read_series(f"{path}#Price")


@pytest.mark.parametrize(
    ("cell", "message"), [("#REF!", 'row 3, column "0700": "#REF!" is not'), ("=B2*2", "cell B3: its formula")]
)
def test_a_broken_cell_is_not_taken_for_a_blank(tmp_path, cell, message):
    workbook(tmp_path / "a.xlsx", Data=[*ROWS[:2], [DATES[1], cell, 1]])
    with pytest.raises(InputError, match=message):
        read_series(tmp_path / "a.xlsx")


def test_a_cell_shown_in_percent_counts_as_having_the_sign(tmp_path):
    book = workbook(tmp_path / "a.xlsx", Data=[["id", "coupon"], ["a", 0.04125], ["b", 0.04125]])
    book["Data"]["B2"].number_format = "0.000%"
    book.save(tmp_path / "a.xlsx")
    table = read_table(tmp_path / "a.xlsx", Dialect(), {"id", "coupon"})
    assert (table.numbers("coupon").tolist(), table.has_percent_sign("coupon").tolist()) == (
        [0.04125] * 2,
        [True, False],
    )


def test_parquet_is_read_wide_or_long_and_keeps_local_dates(tmp_path):
    EXPECTED.tz_localize("Asia/Tokyo").to_parquet(tmp_path / "wide.parquet")
    EXPECTED.reset_index().melt("date", var_name="ticker", value_name="close").to_parquet(tmp_path / "long.parquet")
    for name in ("wide", "long"):
        assert_frame_equal(read_series(tmp_path / f"{name}.parquet"), EXPECTED)
    EXPECTED.set_axis(["Close", "Volume"], axis=1).to_parquet(tmp_path / "SAP.DE.parquet")
    assert read_series(tmp_path / "SAP.DE.parquet").columns.tolist() == ["SAP.DE"]


@pytest.mark.parametrize(
    ("heading", "cells", "kind"),
    [
        ("Date", ("45322", "45351.7"), "day numbers"),
        ("", ("45322", "45351"), "day numbers"),
        ("timestamp", ("1706659200", "1709164800"), "Unix"),
        ("time", ("1706659200000", "1709164800000"), "Unix"),
        ("", ("202401", "202402"), "last days"),
        ("TIME_PERIOD", ("2024-01", "2024-02"), "last days"),
        ("Stichtag", ("Jan 2024", "Feb 2024"), "last days"),
        ("Month", ("2024M01", "2024M02"), "last days"),
    ],
)
def test_day_numbers_and_periods_are_dates_where_dates_are_expected(write, heading, cells, kind):
    frame = read_series(write(f"{heading},A\n{cells[0]},1\n{cells[1]},2\n"))
    assert frame.index.strftime("%F").tolist() == ["2024-01-31", "2024-02-29"]
    assert kind in frame.attrs["notes"][0]


def test_prices_that_look_like_day_numbers_are_not_dates(write):
    with pytest.raises(InputError, match="no column holds dates"):
        read_series(write("DOW,A\n45322,1\n45351,2\n"))


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("what", "most", "form"),
    [
        ("bytes", 50, bytes),
        ("bytes unpacked", 50, gzip.compress),
        ("bytes unpacked", 50, zipped),
        ("rows", 3, bytes),
        ("columns", 2, bytes),
        ("cells that must be read one by one", 5, bytes),
        ("cells", 5, lambda _: EXPECTED.to_parquet()),
    ],
)
def test_a_file_past_a_limit_is_refused_with_that_limit(write, monkeypatch, what, most, form):
    path = write(form(EXPECTED.to_csv().encode()))
    assert_frame_equal(read_series(path), EXPECTED)
    monkeypatch.setitem(size_limits.LIMITS, what, most)
    with pytest.raises(InputError, match=rf"prices\.csv: it has \d+ {what} or more, and the limit is {most}\."):
        read_series(path)


def test_small_files_that_would_fill_the_memory_are_refused(tmp_path, write):
    book = workbook(tmp_path / "a.xlsx", Data=ROWS)
    book["Data"]["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=r"17,179,869,184 cells.*stray cell"):
        read_series(tmp_path / "a.xlsx")
    dates = pd.date_range("1950-01-01", periods=20_000).strftime("%F")
    with pytest.raises(InputError, match="400,000,000 cells"):
        read_series(write("date,ticker,close\n" + "".join(f"{date},T{n},1\n" for n, date in enumerate(dates))))


BARS = [[1, 3, 0.5, 2, 9], [1, 3, 0.5, 2.5, 9]]
OTHER_PROVIDERS = {
    "numbered fields": (["date", "1. open", "2. high", "3. low", "4. close", "5. volume"], "prices"),
    "fields after a ticker": (
        ["", "SAP.DE.Open", "SAP.DE.High", "SAP.DE.Low", "SAP.DE.Close", "SAP.DE.Volume"],
        "SAP.DE",
    ),
    "fields in brackets": (["<DATE>", "<OPEN>", "<HIGH>", "<LOW>", "<CLOSE>", "<TICKVOL>"], "prices"),
    "trade fields": (["Timestamp", "Trade Open", "Trade High", "Trade Low", "Trade Close", "Trade Volume"], "prices"),
    "Polish": (["Data", "Otwarcie", "Najwyzszy", "Najnizszy", "Zamkniecie", "Wolumen"], "prices"),
}


@pytest.mark.parametrize("provider", OTHER_PROVIDERS)
def test_a_price_bar_is_known_under_other_headings(write, provider):
    header, name = OTHER_PROVIDERS[provider]
    rows = [header, *([date, *bar] for date, bar in zip(DATES, BARS, strict=False))]
    assert read_series(write("\n".join("\t".join(map(str, row)) for row in rows))).to_dict("list") == {name: [2, 2.5]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Date,Close,Adj Close\n2024-01-02,2,\n", {"prices": [2]}),
        ("Name,SAP SE,BP PLC\nCode,SAP,BP\nCURRENCY,E,P\n2024-01-02,2,3\n", {"SAP": [2], "BP": [3]}),
        ("Month,Trade Dt,A\n2024-01,2024-01-02,2\n2024-01,2024-01-03,3\n", {"A": [2, 3]}),
        ("Missing data are -99.99\n\n,A,B\n202401,-99.99,1\n202402,2,3\n", {"A": [0, 2], "B": [1, 3]}),
    ],
)
def test_the_header_decides_what_is_taken(write, text, expected):
    assert read_series(write(text)).fillna(0).to_dict("list") == expected


def test_merged_headers_and_dates_hold_for_all_that_they_span(tmp_path):
    closes = EXPECTED.add_prefix("T")
    fields = dict.fromkeys(["Open", "High", "Low"], 0 * closes) | {"Close": closes}
    pd.concat(fields, axis=1).to_excel(tmp_path / "wide.xlsx")
    long = closes.rename_axis(columns="ticker").unstack().swaplevel().sort_index()
    long.rename("close").to_excel(tmp_path / "long.xlsx")
    for name in ("wide", "long"):
        assert_frame_equal(read_series(tmp_path / f"{name}.xlsx"), closes)


def test_a_complete_row_of_totals_is_not_taken_for_a_position(write):
    with pytest.raises(InputError, match='row 4: "Total" is the sum'):
        read_table(write("id,type,quantity\na,cash,100\nb,cash,200\nTotal,cash,300\n"), Dialect(), {"id", "quantity"})
