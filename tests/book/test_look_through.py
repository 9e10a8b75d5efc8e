import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import InputError
from jaxrisk.engine.scenario_pnl import position_pnl
from tests.markets import mixed_book, walks, world

PRICES = walks(6, A=100, B=40, EURUSD=1.25)


def test_a_note_and_a_fund_of_it_are_the_sum_of_their_parts():
    parts = mixed_book()
    market = world()[0]
    wholes = pd.DataFrame(
        [
            {"id": "note", "type": "structured note", "quantity": 3, "part_of": "fund"},
            {"id": "fund", "type": "fund", "quantity": 10, "units": 4},
            {"id": "A", "quantity": 7},
        ]
    )
    values, pnl = position_pnl(jaxrisk.prepare(pd.concat([parts.assign(part_of="note"), wholes]), market, window=5))
    direct_values, direct = position_pnl(jaxrisk.prepare(parts, market, window=5))
    np.testing.assert_allclose(values, [7.5 * direct_values.sum(), 700], rtol=1e-12)
    np.testing.assert_allclose(pnl[:, 0], 7.5 * direct.sum(axis=1), rtol=1e-9)


def test_a_fund_is_looked_through_its_file_of_weights(command, tmp_path):
    (tmp_path / "funds").mkdir()
    (tmp_path / "funds/mix.csv").write_text("id;amount;currency\nA;60,0;USD\nB;40,0;\n")
    (tmp_path / "book.csv").write_text(
        "id,type,amount,currency,holdings\nmix,fund,1000,EUR,funds/mix.csv\nA,,50,USD,\n"
    )
    result = jaxrisk.risk(tmp_path / "book.csv", PRICES)
    returns = PRICES.assign(B=PRICES["B"] * PRICES["EURUSD"]).pct_change().iloc[1:]
    assert result.positions["value"].to_dict() == pytest.approx({"mix": 1000, "A": 50})
    np.testing.assert_allclose(result.position_pnl["mix"], 600 * returns["A"] + 400 * returns["B"])
    assert result.sensitivities["value"].to_dict() == pytest.approx({"A": 6.5, "B": 4, "EURUSD": 4})
    assert [each["name"] for each in result.record["inputs"][:2]] == ["book.csv", "mix.csv"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,stock,1,,\nn,certificate,1,,", "row 3 .*has no parts"),
        ("A,stock,1,nn,\nn,certificate,1,,", 'row 2 .*part_of is "nn", which is the id of 0 rows'),
        ("A,stock,1,B,\nB,stock,1,,", "row 3 .*has parts, but is of type stock"),
        ("m,fund,1,n,\nn,fund,1,m,", "part of itself"),
        ("n,fund,1,,book.csv", '"book.csv" holds itself'),
        ("n,fund,1,,absent.csv", "absent.csv"),
    ],
)
def test_parts_that_do_not_fit_are_refused(tmp_path, rows, message):
    (tmp_path / "book.csv").write_text(f"id,type,quantity,part_of,holdings\n{rows}\n")
    with pytest.raises(InputError, match=message):
        jaxrisk.prepare(tmp_path / "book.csv", PRICES)
