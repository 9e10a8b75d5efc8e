"""jaxrisk demo and jaxrisk init"""

import shlex
import tempfile
from pathlib import Path
from typing import Annotated

from typer import Argument

import jaxrisk
from jaxrisk.cli.keyword_options import Json, Out
from jaxrisk.cli.result_output import show

_CONFIDENCE = (0.99, 0.975, 0.95)
_GROUPS = ("desk", "type", "currency")


def demo(as_json: Json = False, out: Out = Path("jaxrisk-demo")) -> None:
    """Run an example book on a synthetic market.

    It also writes the report.
    """
    from jaxrisk.demo import write_example

    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        write_example(folder)
        result = jaxrisk.risk(
            folder / "positions.csv", folder / "market.toml", confidence=_CONFIDENCE, group_by=_GROUPS
        )
    show(result, as_json, out)


def init(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write the files.")]) -> None:
    """Write the example files for you to edit."""
    from jaxrisk.demo import write_example

    write_example(folder)

    def path(name: str) -> str:
        return shlex.quote(str(folder / name))

    book = f"{path('positions.csv')} --market {path('market.toml')}"
    print(f"Wrote example books, a synthetic market and plans to {folder}. Run them with:\n")
    print(f"    jaxrisk stress {book} --plan {path('stress.toml')}")
    print(f"    jaxrisk batch {path('batch.toml')}")
    print(f"    jaxrisk simulate {path('outlook.toml')}")
    print(f"    jaxrisk optimize {path('mandate.toml')}")
    print(f"    jaxrisk risk {book} --group-by desk --out {path('report')}")
