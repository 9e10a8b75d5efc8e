"""Layouts of series beyond one table with one column of dates."""

import io
import json
from math import exp, nan

import numpy as np
import pandas as pd
import pytest

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.returns_matrix import open_matrix
from jaxrisk.files.layout.series_reader import load_series, read_series, series_from_frame
from jaxrisk.notes import warnings_among

ECB_KEY = "YC.B.U2.EUR.4F.G_N_A.SV_C_YM.SR_"
ECB = f"""KEY,PROVIDER_FM,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE,DECIMALS,TITLE
{ECB_KEY}1Y,4F,SR_1Y,2025-01-02,2.2,6,"Spot rate, 1 year"
{ECB_KEY}1Y,4F,SR_1Y,2025-01-03,2.3,6,"Spot rate, 1 year"
{ECB_KEY}2Y,4F,SR_2Y,2025-01-03,2.4,6,"Spot rate, 2 years"
"""
FACTORS = ",Mkt-RF,RF\n192607,2.1,0.2\n192608,1.5,0.3\n"
BARS = "Date,Open,High,Low,Close,Volume\n2025-12-29,101.25,103.75,100.25,102.25,9000\n"
STAGGERED = {
    "A": {"2024-01-12": 1.5, "2024-01-15": 2.5, "2024-01-16": 3.5},
    "B": {"2024-01-11": 7.5, "2024-01-15": 8.5},
}


def by_date(frame):
    return {name: {str(date.date()): value for date, value in frame[name].dropna().items()} for name in frame}


def load(path):
    return load_series(path, Dialect())


def in_every_format(text, write):
    """The series of a table as text, as a workbook and as a DataFrame."""
    cells = pd.read_csv(io.StringIO(text), header=None, dtype=str)
    workbook = write(b"", "prices.xlsx")
    cells.to_excel(workbook, header=False, index=False)
    frame = pd.read_csv(io.StringIO(text))
    return [read_series(write(text)), read_series(workbook), series_from_frame(frame, "prices").frame]


def test_sdmx_has_a_series_for_each_key(write):
    expected = {f"{ECB_KEY}1Y": {"2025-01-02": 2.2, "2025-01-03": 2.3}, f"{ECB_KEY}2Y": {"2025-01-03": 2.4}}
    for frame in in_every_format(ECB, write):
        assert by_date(frame) == expected
    assert not warnings_among(load(write(ECB)).notes)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "DATAFLOW,FREQ,AREA,TENOR,Tenor,TIME_PERIOD,OBS_VALUE,OBS_STATUS\n"
            "X:Y(1.0),B,NO,3Y,3 years,2025-01-02,1.5,A\n"
            "X:Y(1.0),B,NO,5Y,5 years,2025-01-02,2.5,E\nX:Y(1.0),B,SE,3Y,3 years,2025-01-03,3.5,A\n",
            {"NO.3Y": {"2025-01-02": 1.5}, "NO.5Y": {"2025-01-02": 2.5}, "SE.3Y": {"2025-01-03": 3.5}},
        ),
        (
            "DATAFLOW,LAST UPDATE,geo,TIME_PERIOD,OBS_VALUE\nX,17/03/25 11:00:00,DE,2025-01,1.5\n"
            "X,17/03/25 11:00:00,DE,2025-02,2.5\n",
            {"OBS_VALUE": {"2025-01-31": 1.5, "2025-02-28": 2.5}},
        ),
        (
            "CUR: Currency;TIME_PERIOD: Time period;OBS_VALUE: Value\nUSD;2025-Q1;1,5\nCHF;2025-Q1;2,5\n",
            {"USD": {"2025-03-31": 1.5}, "CHF": {"2025-03-31": 2.5}},
        ),
        (
            "TIME_PERIOD,OBS_VALUE,CUR,COMMENT\n2025-01-02,1.5,USD,a\n2025-01-02,2.5,CHF,b\n2025-01-03,3.5,CHF,c\n",
            {"USD": {"2025-01-02": 1.5}, "CHF": {"2025-01-02": 2.5, "2025-01-03": 3.5}},
        ),
    ],
)
def test_sdmx_without_keys_names_series_by_the_dimensions_that_differ(write, text, expected):
    assert by_date(read_series(write(text))) == expected


def test_large_sdmx_keeps_its_codes_as_text(write):
    dates = pd.bdate_range("2000-01-03", periods=5000)
    rows = [f"4F,{code},{date.date()},{n}.5\n" for code in ("001", "002") for n, date in enumerate(dates)]
    frame = read_series(write("PROVIDER,ITEM,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)))
    assert frame.to_dict("list") == {code: [n + 0.5 for n in range(5000)] for code in ("001", "002")}


def test_sdmx_is_a_curve_and_a_readers_warning_reaches_the_result(command, write):
    dates = pd.bdate_range(end="2026-06-15", periods=30)
    quotes = {"1Y": 2, "1Y6M": 3, "10Y": 4}
    rows = [f"{ECB_KEY}{tenor},4F,{date.date()},{rate}\n" for tenor, rate in quotes.items() for date in dates]
    write("KEY,PROVIDER_FM,TIME_PERIOD,OBS_VALUE\n" + "".join(rows) + "\nSheet 2\nKEY,a,b,c\nx,4F,2026-06-15,1\n")
    write('[[curve]]\ncurrency = "EUR"\nfile = "prices.csv"\nunit = "percent"\n', "market.toml")
    write("id,type,quantity,currency,maturity\nZ,zero,1000000,EUR,2027-12-15\n", "book.csv")
    result = json.loads(command("risk book.csv --market market.toml --base EUR --window 20 --json").out)
    assert result["value"] == pytest.approx(1e6 * exp(-0.03 * 548 / 365), abs=0.01)
    assert any("first table only" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("below", "warns"),
    [
        ("\nAnnual Factors\n,Mkt-RF,RF\n1927,20.1,3.0\n", False),
        ("\n,Mkt-RF,RF\n1927,20.1,3.0\n", False),
        ("Annual,,\n,Mkt-RF,RF\n" + "".join(f"{year},20.1,3\n" for year in range(1927, 1950)), False),
        ("\nEqual weights\n,Mkt-RF,RF\n192607,9.1,0.2\n192608,9.5,0.3\n\nCopyright 2025\n", True),
        ("\n,Mkt-RF,RF\n192607,9.1,0.2\n192608,9.5,0.3\n", True),
        ("\n,SMB\n192609,9.1\n", True),
    ],
)
def test_of_two_tables_the_first_is_read(write, below, warns):
    path = write("Made from monthly data\n\n" + FACTORS + below)
    for file in (load(path), open_matrix(path, "returns", Dialect())):
        assert by_date(file.frame) == {
            "Mkt-RF": {"1926-07-31": 2.1, "1926-08-31": 1.5},
            "RF": {"1926-07-31": 0.2, "1926-08-31": 0.3},
        }
        assert any("first table only" in note for note in file.notes)
        assert bool(warnings_among(file.notes)) == warns


def test_a_second_table_is_no_part_of_undated_returns(write):
    path = write("A,B\n0.1,0.2\n0.3,0.4\n\nStressed\nA,B\n-0.5,-0.6\n")
    assert open_matrix(path, "returns", Dialect()).frame.to_dict("list") == {"A": [0.1, 0.3], "B": [0.2, 0.4]}


def test_a_table_that_goes_on_under_its_header_is_read_to_its_end(write):
    frame = read_series(write(FACTORS + "\n,Mkt-RF,RF\n192608,1.5,0.3\n192609,0.5,0.4\n"))
    assert frame["Mkt-RF"].tolist() == [2.1, 1.5, 0.5]


@pytest.mark.parametrize("end", ["\n", ""])
def test_a_row_may_lack_an_unused_last_cell(write, end):
    file = load(write(BARS + "2025-12-30,102.25,104.75,101.25,103.75" + end))
    assert file.frame["prices"].tolist() == [102.25, 103.75]
    assert bool(warnings_among(file.notes)) == (end == "")
    small = "Date,Open,High,Low,Close,Volume\n2025-12-29,1,2,1,2,9\n2025-12-30,1,2,1,2"
    assert read_series(write(small + end))["prices"].tolist() == [2, 2]


def test_a_download_that_is_cut_anywhere_in_its_last_row_is_not_misread(write):
    row = "2025-12-30,102.25,104.75,101.25,103.75,8000"
    whole = row.index(",8000")
    for length in range(1, len(row)):
        path = write(BARS + row[:length])
        if length < whole:
            with pytest.raises(InputError, match="row 3"):
                read_series(path)
        else:
            assert read_series(path)["prices"].tolist() == [102.25, 103.75]


@pytest.mark.parametrize(
    "header",
    [
        "Tarih,Şimdi,Açılış,Yüksek,Düşük,Fark %",
        "Fecha,Último,Apertura,Máximo,Mínimo,% var.",
        "Date,Dernier,Ouv.,Plus Haut,Plus Bas,Variation %",
        "Data,Ostatnio,Otwarcie,Max.,Min.,Zmiana%",
        "Дата,Цена,Откр.,Макс.,Мин.,Изм. %",
        "日付,終値,始値,高値,安値,変化率 %",
        "날짜,종가,시가,고가,저가,변동 %",
        "TARIH,KAPANIS,ACILIS,YUKSEK,DUSUK,FARK",
    ],
)
def test_a_bar_in_another_language_gives_its_close(write, header):
    assert read_series(write(f"{header}\n2025-12-29,102,101,103,100,1%\n")).to_dict("list") == {"prices": [102]}


def test_a_bar_is_known_by_its_shape_and_ordered_series_are_not_taken_for_one(write):
    random = np.random.default_rng(0)
    dates = pd.bdate_range("2025-01-01", periods=60)
    hours = 100 * np.exp(random.normal(0, 0.004, 60 * 8).cumsum()).reshape(60, 8)
    bar = pd.DataFrame({"Pris": hours[:, -1], "Fyrst": hours[:, 0], "Efst": hours.max(1), "Nedst": hours.min(1)}, dates)
    (warning,) = warnings_among(load(write(bar.to_csv())).notes)
    assert '"Pris", "Fyrst", "Efst", "Nedst" look like the open' in warning
    walks = np.exp(random.normal(0, 0.005, (60, 4)).cumsum(axis=0))
    stocks = pd.DataFrame(walks * [20, 50, 90, 300], dates, ["SON", "MAX", "T", "KO"])
    curve = pd.DataFrame(walks[:, :1] * [4, 4.02, 4.04, 4.06], dates, ["5Y", "7Y", "10Y", "30Y"])
    for frame in (stocks, curve):
        file = load(write(frame.to_csv()))
        assert (list(file.frame), file.notes) == (list(frame), ())


@pytest.mark.parametrize(
    "text",
    [
        "Year,Month,Day,A\n2024,1,2,1.5\n2024,2,29,2.5\n",
        "A,Tag,Monat,Jahr\n1.5,02,Januar,2024\n2.5,29,Feb,2024\n",
        "ticker,month,day,year,close\nA,1,2,2024,1.5\nA,2,29,2024,2.5\n",
    ],
)
def test_dates_may_be_in_three_columns(write, text):
    for frame in in_every_format(text, write):
        assert by_date(frame) == {"A": {"2024-01-02": 1.5, "2024-02-29": 2.5}}


def test_units_below_the_parts_of_a_date_are_no_names(write):
    assert by_date(read_series(write("Year,Month,Day,A\nyyyy,mm,dd,EUR\n2024,1,2,5\n"))) == {"A": {"2024-01-02": 5}}


def test_a_year_and_a_month_mean_its_last_day(write):
    assert by_date(read_series(write("Year,Month,CPI\n2024,2,300\n"))) == {"CPI": {"2024-02-29": 300}}


@pytest.mark.parametrize(
    "header",
    [
        "Date,A,Date,B",
        "Date,A,Date.1,B",
        "Date A,A,Date B,B",
        ",A,,B",
        "A,,B,",
        "Date,A,Date,B\n-,EUR,-,USD",
        "A,,B,\nDate,PX_LAST,Date,PX_LAST",
        ",A,,B\nDate,Close,Date,Close",
    ],
)
@pytest.mark.parametrize(
    "body",
    [
        "2024-01-12,1.5,2024-01-11,7.5\n2024-01-15,2.5,2024-01-15,8.5\n2024-01-16,3.5,,\n",
        "2024-01-12,1.5,2024-01-11,7.5\n2024-01-15,2.5,2024-01-15,8.5\n2024-01-16,3.5\n",
        "16/01/2024,3.5,#N/A,#N/A\n15/01/2024,2.5,15/01/2024,8.5\n12/01/2024,1.5,11/01/2024,7.5\n",
    ],
)
def test_each_ticker_may_have_its_own_dates(write, header, body):
    assert by_date(read_series(write(f"{header}\n{body}"))) == STAGGERED


@pytest.mark.parametrize(
    "text",
    [
        "Date,B,Date,A\n2024-01-11,7.5,2024-01-12,1.5\n2024-01-15,8.5,2024-01-15,2.5\n,,2024-01-16,3.5\n",
        "Date,B,,Date,A\n,,,2024-01-12,1.5\n2024-01-11,7.5,,2024-01-15,2.5\n2024-01-15,8.5,,2024-01-16,3.5\n",
        "A,Date,B,Date\n1.5,2024-01-12,7.5,2024-01-11\n2.5,2024-01-15,8.5,2024-01-15\n3.5,2024-01-16,,\n",
        "Date,A,Date,B\n45303,1.5,45302,7.5\n45306,2.5,45306,8.5\n45307,3.5,,\n",
    ],
)
def test_tables_side_by_side_may_differ_in_length_in_any_format(write, text):
    for frame in in_every_format(text, write):
        assert by_date(frame.dropna(axis=1, how="all")) == STAGGERED


def test_dates_that_part_deep_in_a_large_file_stay_with_their_values(write):
    dates = pd.bdate_range("1990-01-01", periods=8001)
    rows = [f"{dates[n].date()},{n},{dates[n + (n > 5000)].date()},{n}\n" for n in range(8000)]
    frame = read_series(write("Date,A,Date,B\n" + "".join(rows)))
    np.testing.assert_array_equal(frame["A"], [*range(8000), nan])
    np.testing.assert_array_equal(frame["B"], [*range(5001), nan, *range(5001, 8000)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ECB + f"{ECB_KEY}2Y,4F,SR_2Y,2025-01-03,9,6,x\n", "row 5.*same date"),
        ("ACTION,CUR,TIME_PERIOD,OBS_VALUE\nI,USD,2025-01-02,1\nD,USD,2025-01-02,\n", "row 3.*deletes"),
        (FACTORS + "\nPage 2\n,Mkt-RF,RF\n192609,9.1,0.2\n", "row 5.*not a date"),
        (FACTORS + "\nholiday,shut,shut\n192609,9.1,0.2\n", "row 5.*not a date"),
        (BARS + "2025-12-30,102.25,104.75,103.75,8000\n", "row 3: 5 cells"),
        (BARS + "2025-12-30,104.75,101.25,103.75,102\n", "row 3: 5 cells"),
        ("Date,Close,Adj Close,Volume\n2025-12-29,10,9,500\n2025-12-30,11,600\n", "row 3: 3 cells"),
        ("Date,Close,Adj Close\n2025-12-29,10,9\n2025-12-30,11\n", "row 3: 2 cells"),
        ("Year,Month,Day,A\n2023,2,28,1\n2023,2,29,2\n", 'row 3.*"2023-02-29" is not a date'),
        ("Year,Month,Day,A\n2023,2,28,1\n,3,1,2\n", "row 3.*date is missing"),
        ("Year,Month,Day,A\n2023,2,28,1\n2023,3", "row 3.*not a date"),
        ("Date,A,Date,B\n2024-01-12,1,2024-01-11,7\n2024-01-15,2,,8\n", "row 3.*date is missing"),
        ("Date,A,Date,B\n2024-01-12,10.5,2024-01-11,7\n2024-01-15,1", "row 3.*cut short"),
        ("Prices\nDate,Close,Date,Close\n2024-01-12,1,2024-01-11,7\n", "Name each column"),
    ],
)
def test_a_layout_that_could_be_misread_is_refused(write, text, message):
    with pytest.raises(InputError, match=f"^prices.csv.*{message}"):
        read_series(write(text))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("date,Société\n2024-01-12,1\n".encode("cp1252"), "not UTF-8"),
        ("date,A\n1705017600,1\n1705276800,2\n", "Unix times"),
        (",A\n45303,1\n45306,2\n", "day numbers"),
        ("date,ticker,close\n2024-01-12,SAP,1\n2024-01-15,sap,2\n", "read as two series"),
        ("KEY,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nA,2025-01-02,1,6\n", "UNIT_MULT is 6"),
    ],
)
def test_a_guess_is_a_warning(write, content, warning):
    (note,) = warnings_among(read_series(write(content)).attrs["notes"])
    assert warning in note
