import json

import jax
import numpy as np
import pandas as pd
import pytest

from jaxrisk import EconomyModel, InputError, calibrate
from tests.analyses.calibration.test_calibrate import monthly
from tests.economy.plans import MODEL


@pytest.fixture(scope="module")
def fitted():
    return calibrate(monthly(1400), rates="5Y", indices="I")


def test_the_vector_names_each_parameter_and_leads_back_to_the_economy():
    model = EconomyModel.from_dict(MODEL)
    parameters = model.parameters
    assert model.parameter_covariance is None
    assert parameters["sigma", "stocks"] == MODEL["factors"]["stocks"]["sigma"]
    assert parameters["a"].index.tolist() == ["short", "long"]
    jax.tree.map(np.testing.assert_array_equal, model.economy_at(parameters.iloc[::-1]), model.economy)
    gradient = jax.grad(lambda vector: model.economy_at(vector).correlation[1:, 1:].sum())(parameters.to_numpy())
    assert parameters.index[np.asarray(gradient) == 2].tolist() == [("correlation", "long with stocks")]


def test_a_model_at_other_parameters_keeps_todays_levels():
    model = EconomyModel.from_dict(MODEL)
    other = model.with_parameters(model.parameters * 0.5)
    pd.testing.assert_series_equal(other.parameters, model.parameters * 0.5)
    pd.testing.assert_series_equal(other.factors["start"], model.factors["start"])
    with pytest.raises(InputError, match="sigma is negative"):
        model.with_parameters(-model.parameters)
    with pytest.raises(InputError, match="one number for each"):
        model.with_parameters([1.0])


def test_the_covariance_of_the_estimates_is_that_of_refits(fitted):
    covariance = fitted.model.parameter_covariance.to_numpy()
    errors = np.sqrt(np.diag(covariance))
    assert fitted.refits.shape == (1000, 6)
    np.testing.assert_allclose(errors[-1], (1 - 0.6**2) / 1400**0.5, rtol=0.1)
    np.testing.assert_allclose(errors, fitted.refits.std(), rtol=0.15)
    np.testing.assert_allclose(covariance / np.outer(errors, errors), fitted.refits.corr(), atol=0.12)
    assert (np.abs(fitted.refits.mean() - fitted.model.parameters) < 0.5 * errors).all()


def test_the_covariance_survives_saving_as_version_2_and_version_1_still_opens(fitted, tmp_path):
    fitted.model.save(tmp_path / "model.json")
    document = json.loads((tmp_path / "model.json").read_text())
    assert document["format_version"] == 2
    again = EconomyModel.from_dict(json.loads(json.dumps(document, sort_keys=True)))
    pd.testing.assert_frame_equal(again.parameter_covariance, fitted.model.parameter_covariance)
    rows = document.pop("parameter_covariance")
    assert EconomyModel.from_dict(document | {"format_version": 1}).parameter_covariance is None
    with pytest.raises(InputError, match="negative variance"):
        EconomyModel.from_dict(document | {"parameter_covariance": rows | {"theta of 5Y": [-1.0]}})
    with pytest.raises(InputError, match='"a of I" is in only one'):
        EconomyModel.from_dict(document | {"parameter_covariance": rows | {"a of I": [1.0]}})
