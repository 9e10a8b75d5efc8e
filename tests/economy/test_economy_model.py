import json

import numpy as np
import pandas as pd
import pytest

from jaxrisk import EconomyModel, InputError
from jaxrisk.economy.correlation_repair import repaired
from tests.economy.plans import CORRELATION, MODEL, START, with_factor


def test_a_model_written_by_hand_is_read_by_name_and_survives_saving(tmp_path):
    model = EconomyModel.from_dict(MODEL)
    np.testing.assert_allclose(model.economy.start, START)
    np.testing.assert_array_equal(model.economy.correlation, CORRELATION)
    model.save(tmp_path / "model.json")
    again = EconomyModel.load(tmp_path / "model.json")
    pd.testing.assert_frame_equal(again.factors, model.factors)
    pd.testing.assert_frame_equal(again.correlation, model.correlation)
    assert json.loads((tmp_path / "model.json").read_text())["format_version"] == 1


def test_an_indefinite_correlation_is_repaired_and_reported():
    model = EconomyModel.from_dict(MODEL | {"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]})
    assert "eigenvalue of -0.8" in model.notes[0]
    assert np.linalg.eigvalsh(model.economy.correlation)[0] > 0


def test_the_repair_gives_highams_nearest_matrix():
    nearest, _ = repaired(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    np.testing.assert_allclose(nearest[0], [1, 0.7607, 0.1573], atol=5e-5)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (MODEL | {"format_version": 3}, "reads version 2"),
        (MODEL | {"format": "jaxrisk.calibration"}, "Use the model.json"),
        (with_factor("long", sgima=1), 'long: unknown setting "sgima". Did you mean "sigma"'),
        (with_factor("long", start=3), 'factor "long": start is 3. Write decimals'),
        (with_factor("long", sigma=-1), '"sigma" is -1'),
        (with_factor("long", tenor="ten"), "like 3M"),
        (with_factor("stocks", a=0.1), "no mean reversion"),
        (MODEL | {"correlation": None}, '"correlation" is missing'),
        (MODEL | {"correlation": [[1]]}, "shape"),
        (MODEL | {"correlation": {"stock": {}}}, 'Did you mean "stocks"'),
        (MODEL | {"correlation": {"long": {"short": 70}}}, "from -1 to 1"),
        (MODEL | {"correlation": {"long": {"short": 0.1}, "short": {"long": 0.2}}}, "same both ways"),
        (MODEL | {"correlation": {"long": 0.5}}, "unreadable"),
    ],
)
def test_mistakes_are_named(document, message):
    with pytest.raises(InputError, match=message):
        EconomyModel.from_dict(document)


@pytest.mark.parametrize(
    ("text", "message"), [('{"a": 1,}', "not valid JSON"), ('{"a": 1, "a": 2}', "twice"), ("[]", "one object")]
)
def test_broken_json_is_named(tmp_path, text, message):
    (tmp_path / "m.json").write_text(text)
    with pytest.raises(InputError, match=rf"m\.json.*{message}"):
        EconomyModel.load(tmp_path / "m.json")
