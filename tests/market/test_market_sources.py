"""What the classes of source show to a reader and to an editor."""

import dataclasses
import inspect
import re

import pytest

from jaxrisk.market.market_sources import SECTIONS


@pytest.mark.parametrize("source", SECTIONS.values())
def test_a_source_names_each_field_in_its_signature_and_its_docstring(source):
    fields = sorted(field.name for field in dataclasses.fields(source))
    assert sorted(inspect.signature(source).parameters) == fields
    assert sorted(re.findall(r"^    (\w+): ", inspect.getdoc(source), re.MULTILINE)) == fields
