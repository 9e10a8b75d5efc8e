import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import jaxrisk

ROOT = Path(__file__).parents[1]
EXAMPLES = [page for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")) if "```python" in page.read_text("utf-8")]


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], check=True, text=True, capture_output=True, **options).stdout


def test_every_public_name_loads_and_changes_no_jax_setting():
    script = """
import jax
before = dict(jax.config.values)
from jaxrisk import *
import sys, pandas
prices = pandas.DataFrame({"A": [1.0, 1.1]}, pandas.date_range("2024-01-01", periods=2))
risk(pandas.DataFrame({"id": ["A"], "quantity": 1}), prices)
print(all(jax.config.values[name] == value for name, value in before.items()), "QuantLib" in sys.modules)
"""
    assert python("-c", script).split() == ["True", "False"]
    assert sorted(name for names in jaxrisk._MODULES.values() for name in names) == sorted(jaxrisk.__all__)


def test_a_built_wheel_runs_the_demo_outside_the_checkout(tmp_path):
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=ROOT)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert "jaxrisk/py.typed" in wheel.namelist()
        wheel.extractall(tmp_path)
    assert python("-c", "import jaxrisk; print(jaxrisk.__file__)", cwd=tmp_path).startswith(str(tmp_path))
    assert "VaR" in python("-m", "jaxrisk", "demo", cwd=tmp_path)
    assert (tmp_path / "jaxrisk-demo" / "report.html").exists()


@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_the_examples_in_the_docs_run(page, command):
    assert command("init example").status == 0
    code = "\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
    assert python("-W", "error::UserWarning", "-c", code)
