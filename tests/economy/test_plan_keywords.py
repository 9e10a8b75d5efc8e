import inspect
import json
from pathlib import Path
from typing import get_origin

import pytest

import jaxrisk
from jaxrisk.economy.outlook_plan import Plan
from jaxrisk.economy.plan_keywords import PlanKeywords
from jaxrisk.keywords import declared
from tests.economy.plans import MODEL

KEYS = {name: field.annotation for name, field in Plan.model_fields.items() if name != "version"}


def test_every_key_of_a_plan_is_a_keyword_wherever_it_has_an_effect():
    assert set(inspect.signature(jaxrisk.simulate).parameters) == {"plan", "sensitivities", *KEYS}
    assert set(inspect.signature(jaxrisk.prepare_outlook).parameters) == {"plan", *KEYS} - {"confidence", "benchmarks"}


@pytest.mark.parametrize("name", [name for name in KEYS if name != "model" and get_origin(KEYS[name]) is not list])
def test_a_key_with_one_value_has_the_type_of_its_keyword(name):
    assert KEYS[name] == declared(PlanKeywords)[name].annotation


@pytest.mark.parametrize(("options", "paths", "seed"), [("", 30, 7), ("--seed 0", 30, 0)])
def test_only_an_option_that_is_given_replaces_the_plans_key(command, options, paths, seed):
    Path("model.json").write_text(json.dumps(MODEL))
    Path("plan.toml").write_text('model = "model.json"\npaths = 30\nseed = 7\n')
    settings = json.loads(command(f"simulate plan.toml --json {options}").out)["record"]["settings"]
    assert (settings["paths"], settings["seed"], settings["horizons"]) == (paths, seed, [1, 2, 3, 4, 5])
