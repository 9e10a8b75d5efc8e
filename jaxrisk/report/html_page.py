"""The self-contained HTML report."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2

from jaxrisk.errors import counted
from jaxrisk.notes import routine_notes
from jaxrisk.report import wording


def render(template: str, **values: Any) -> str:
    """Autoescaping keeps users' text as text."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("jaxrisk.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording, counted=counted, routine_notes=routine_notes)
    return environment.get_template(template).render(plotly=_plotly_script(), **values)


def _plotly_script() -> str:
    """plotly.js from the plotly package, which is found but not imported, as that is slow."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("The report needs the plotly package: pip install plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text("utf-8")
