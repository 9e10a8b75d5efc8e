import json

import pytest

import jaxrisk
from jaxrisk import InputError
from tests.allocation_cases import R4


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_ess": 0.1}, 'Did you mean "max_es"'),
        ({"maximize": "return"}, "both minimize and maximize"),
        ({"confidence": 95}, '"confidence" is 95'),
        ({"max_lpm0": 5}, "probability from 0 to 1"),
        ({"assets": ["A", "BB"]}, 'no asset "BB"'),
        ({"assets": ["A", "A"]}, '"A" twice'),
        ({"bounds": {"A": {"min": 0.5, "max": 0.2}}}, "at least 0.5 and at most 0.2"),
        ({"group": [{"name": "g", "assets": ["C"], "max": 1}]}, 'group "g": there is no asset "C"'),
        ({"group": [{"name": "g", "assets": ["A"]}]}, "give a min"),
        ({"max_turnover": 0.1}, "needs today's weights"),
        ({"limit": [{"measure": "es", "min": 0.1}]}, "has a max, and no min"),
        ({"limit": [{"measure": "es", "max": 0.1, "benchmark": 0.02}]}, "has no benchmark"),
        ({"limit": [{"measure": "es", "max": 0.1}] * 2}, "two limits are called"),
        ({"limit": [{"measure": "es", "max": 0.1, "source": "other"}]}, 'no source "other"'),
        ({"limit": [{"measure": "es", "max": 0.1, "horizon": 2}]}, "no horizon to choose"),
        ({"forecasts": True}, "has none"),
        ({"method": "filtered"}, "method does not apply"),
        ({"plan": "outlook.toml"}, "returns and plan"),
        ({"grid": {"max_es": [0.1]}}, 'no limit "max_es"'),
        ({"probabilities": [1, 1, -1, 1]}, "row 3: its probability is missing or negative"),
        ({"returns": R4.mask(R4 == 0.03)}, 'row 4: "A" has no return'),
        ({"returns": R4.assign(p=[0.1, 0.2, 0.3, 0.4])}, '"p" sums to 1'),
        ({"version": 2}, "version"),
    ],
)
def test_a_bad_mandate_is_refused_with_its_cause(settings, message):
    with pytest.raises(InputError, match=message):
        jaxrisk.optimize({"returns": R4, "minimize": "es"} | settings)


@pytest.mark.parametrize("key", ["layout", "devices"])
def test_a_books_setting_that_a_mandate_lacks_is_refused(key):
    with pytest.raises(InputError, match=f'unknown setting "{key}"'):
        jaxrisk.optimize(R4, minimize="es", **{key: 1})


def test_an_option_replaces_a_files_key_only_if_it_is_given(command, tmp_path):
    (100 * R4).to_csv(tmp_path / "r.csv", index=False)
    keys = 'returns = "r.csv"\nunit = "percent"\nminimize = "es"\nconfidence = 0.75\nbudget = 2\n'
    (tmp_path / "mandate.toml").write_text(keys)
    # The worst loss is least with 40% of the budget in A, and is then 0.4% of the budget.
    assert json.loads(command("optimize mandate.toml --json").out)["risk"] == pytest.approx(0.008)
    assert json.loads(command("optimize mandate.toml --budget 1 --json").out)["risk"] == pytest.approx(0.004)
