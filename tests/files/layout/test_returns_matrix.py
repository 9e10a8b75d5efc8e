import numpy as np
import pandas as pd
import pytest

from jaxrisk import InputError
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.files.layout.returns_matrix import open_matrix

VALUES = [[-0.04, 0.02], [0.025, -0.02], [0.01, 0.015]]
FORMS = {
    "bare": "NA,0700\n-.04,.02\n.025,-.02\n.01,.015\n",
    "dated, newest first": "Date,NA,0700\n2024-01-04,-.04,.02\n2024-01-03,.025,-.02\n2024-01-02,.01,.015\n",
    "numbered by pandas": ",NA,0700\n0,-.04,.02\n1,.025,-.02\n2,.01,.015\n",
    "numbered under any name": "k,NA,0700\n1,-.04,.02\n2,.025,-.02\n3,.01,.015\n",
    "with a total and remarks": "n,NA,0700,Why\na,-.04,.02,x\nb,.025,-.02,\nc,.01,.015,y\nTotal,-.005,.015,\n",
    "years": "Year,NA,0700\n2001,-.04,.02\n2005,.025,-.02\n2009,.01,.015\n",
    "named, in percent": "Our view;2024\n\nState;NA;0700\ncrash;(4%);2%\nboom;2,5%;-2%\ncalm;1%;1,5%\n",
    "dated, numbered": "date,path,NA,0700\n2024-01-02,1,-.04,.02\n2024-01-03,2,.025,-.02\n2024-01-04,3,.01,.015\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_rows_may_have_dates_labels_or_neither(form, tmp_path):
    (tmp_path / "r.csv").write_text(FORMS[form])
    frame = open_matrix(tmp_path / "r.csv", "returns", Dialect()).frame
    assert frame.columns.tolist() == ["NA", "0700"]
    np.testing.assert_allclose(frame, VALUES)


def test_an_array_and_a_frame_with_repeated_dates_keep_every_row():
    assert open_matrix(np.array(VALUES), "returns", Dialect()).frame.to_numpy().tolist() == VALUES
    drawn = pd.DataFrame(VALUES, pd.to_datetime(["2024-01-02"] * 3), ["A", "B"])
    assert open_matrix(drawn, "returns", Dialect()).frame.to_numpy().tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("-0.04,0.02\n0.01,0.03\n", "Add a first row of names"),
        ("A,A\n0.1,0.2\n", "two columns are named"),
        ("A,B\n0.1,0.2\n0.1,x\n", "row 3"),
        ("A,B\n1%,2%\n1,2%\n", "no % sign"),
        ("A,B\n", "no rows"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, message, tmp_path):
    (tmp_path / "r.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        open_matrix(tmp_path / "r.csv", "returns", Dialect())


def test_statistics_below_numbered_rows_are_a_footer(write):
    rows = "".join(f"Jan-{n},0.01\n" for n in range(10, 24))
    matrix = open_matrix(write(f"Month,A\n{rows}Annualised,0.07\nMax drawdown,-0.45\n"), "returns", Dialect())
    assert matrix.frame["A"].tolist() == [0.01] * 14
    assert "Annualised, Max drawdown" in matrix.notes[0]


def test_long_returns_in_parquet_and_months_as_numbers_give_a_column_for_each_asset(tmp_path, write):
    wide = pd.DataFrame(VALUES, pd.date_range("2024-01-31", periods=3, freq="ME", name="date"), ["A", "B"])
    wide.reset_index().melt("date", var_name="ticker", value_name="return").to_parquet(tmp_path / "r.parquet")
    for path in (tmp_path / "r.parquet", write(wide.to_csv(index_label="yyyymm", date_format="%Y%m"))):
        assert open_matrix(path, "returns", Dialect()).frame.to_dict("list") == wide.to_dict("list")
