import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import InputError

BET = pd.DataFrame({"bet": [1.0, -1.0], "cash": 0.0})


def test_given_weights_have_a_log_return_unless_they_lose_everything():
    portfolios = {"nearly all": {"bet": 1 - 1e-8, "cash": 1e-8}, "all": {"bet": 1}}
    result = jaxrisk.screen(BET, portfolios, log=True)
    np.testing.assert_allclose(result.portfolios["objective"], [np.log(2e-8) / 2, np.nan], rtol=1e-7)


def test_an_optimum_that_loses_all_but_a_millionth_is_refused():
    with pytest.raises(InputError, match="loses all but a millionth"):
        jaxrisk.optimize(BET, maximize="return", log=True, bounds={"bet": {"min": 1 - 1e-7, "max": 1 - 1e-7}})
