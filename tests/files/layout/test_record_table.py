from math import nan

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from jaxrisk.errors import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.record_table import read_table, table_from_frame

CLEAN = "id,type,quantity\nSAP,equity,100\nBMW,equity,-50\n"


@pytest.fixture
def read(write):
    def read(text, **options):
        return read_table(write(text, "positions.csv"), Dialect(**options), {"id", "type", "quantity"})

    return read


def test_cells_are_read_by_kind_under_a_title(read):
    table = read(
        "Book;Core\n\n ID ;Quantity;Fixed-Rate;End Date;\n"
        "NA;1.500;4,25%;01/02/2030;\n0700;(20);;;\n\n1E5;;0,03;15/02/54;\n"
    )
    assert (len(table), table.columns) == (3, ("id", "quantity", "fixed_rate", "end_date"))
    assert table.text("id") == ["NA", "0700", "1E5"]
    assert table.place(2) == 'positions.csv, row 7 (id "1E5")'
    assert_array_equal(table.numbers("quantity"), [1500, -20, nan])
    assert_array_equal(table.numbers("fixed_rate", [2, 0]), [0.03, 0.0425])
    assert_array_equal(table.has_percent_sign("fixed_rate"), [True, False, False])
    assert_array_equal(table.dates("end_date"), np.array(["2030-02-01", "NaT", "2054-02-15"], "datetime64[D]"))
    assert "Book Core" in table.notes[0]


def test_an_absent_column_is_blank(read):
    table = read(CLEAN)
    assert table.notes == ()
    assert table.text("strike") == ["", ""]
    assert_array_equal(table.numbers("strike", [1]), [nan])
    assert np.isnat(table.dates("expiry")).all()
    assert not table.has_percent_sign("strike").any()


def test_a_header_alone_is_an_empty_table(read):
    table = read("id,quantity\n")
    assert (len(table), len(table.numbers("quantity")), len(table.dates("quantity"))) == (0, 0, 0)


def test_only_the_requested_records_must_be_numbers(read):
    table = read("id,strike\nA,ATM\nB,95\n")
    assert_array_equal(table.numbers("strike", [1]), [95])
    with pytest.raises(InputError, match=r'row 2 \(id "A"\), column "strike": "ATM" is not a number'):
        table.numbers("strike")


def test_another_column_settles_the_order_of_dates(read):
    table = read("id,start,end\nA,01/02/2024,12/31/2030\n", date_order="dmy")
    assert table.dates("start")[0] == np.datetime64("2024-01-02")
    with pytest.raises(InputError, match="--date-order"):
        read("id,start,end\nA,01/02/2024,2030-12-31\n").dates("start")


def test_an_id_is_no_evidence_of_the_decimal_mark(read):
    with pytest.raises(InputError, match="--decimal"):
        read("id;quantity\n1.1;1.500\n").numbers("quantity")


def test_one_mistyped_mark_does_not_rescale_its_column(read):
    with pytest.raises(InputError, match=r"row 2.*disagree"):
        read("id;quantity;price\nA;1.500;48,25\nB;2.5;12,5\n").numbers("quantity")


@pytest.mark.parametrize("footer", ["Total,,50", "Source: ledger", "\nConfidential", "# checked,,"])
def test_a_footer_is_skipped_with_a_note(read, footer):
    table = read(CLEAN + footer)
    assert table.text("id") == ["SAP", "BMW"]
    assert "footer" in table.notes[0]


@pytest.mark.parametrize("record", ["Total,equity,70", "VOW,,"])
def test_a_last_record_is_not_mistaken_for_a_footer(read, record):
    assert len(read(CLEAN + record)) == 3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN + "VOW,equity,1,000", "row 4: 4 cells where the header has 3"),
        (CLEAN + "VOW,equ", "row 4: 2 cells"),
        (CLEAN + "VOW", "row 4: 1 cell"),
        (CLEAN.replace("type", "ID "), 'two columns are named "id"'),
        (CLEAN.replace("type", ""), "column 2 has values but no name"),
    ],
)
def test_a_broken_table_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"^positions.csv.*{message}"):
        read(text)


def test_a_frame_keeps_its_exact_values():
    frame = pd.DataFrame(
        {
            "Quantity": [0.1 + 0.2, nan, 1.234],
            "strike": [1.234, None, "2,5%"],
            "expiry": pd.to_datetime(["2030-02-01", None, "2031-01-02"]).tz_localize("Asia/Tokyo"),
        },
        index=pd.Index([7203, 700, 2**60 + 1], name="id"),
    )
    table = table_from_frame(frame, "positions", Dialect(decimal=",", date_order="mdy"))
    assert table.text("id") == ["7203", "700", "1152921504606846977"]
    assert table.place(1) == 'positions, row 2 (id "700")'
    assert_array_equal(table.numbers("quantity"), [0.1 + 0.2, nan, 1.234])
    assert_array_equal(table.numbers("strike"), [1.234, nan, 0.025])
    assert_array_equal(table.has_percent_sign("quantity"), [False] * 3)
    assert_array_equal(table.dates("expiry"), np.array(["2030-02-01", "NaT", "2031-01-02"], "datetime64[D]"))


def test_an_index_that_repeats_a_column_is_not_a_duplicate():
    frame = pd.DataFrame({"id": ["A"], "quantity": [1]}).set_index("id", drop=False)
    assert table_from_frame(frame, "positions", Dialect()).columns == ("id", "quantity")


@pytest.mark.parametrize("value", [np.inf, True, pd.Timestamp("2024-01-01")])
def test_a_frame_cell_that_is_no_finite_number_is_refused(value):
    with pytest.raises(InputError, match='row 1, column "quantity"'):
        table_from_frame(pd.DataFrame({"quantity": [value]}), "positions", Dialect()).numbers("quantity")
