"""An example book on a synthetic market, for `jaxrisk demo` and `jaxrisk init`."""

from importlib.resources import files
from pathlib import Path

from jaxrisk.demo.synthetic_desk import desk_tables
from jaxrisk.demo.synthetic_market import synthetic_market
from jaxrisk.demo.synthetic_quotes import further_tables
from jaxrisk.errors import InputError
from jaxrisk.files.output.atomic_files import write_files

_PACKAGED_FILES = (
    "positions.csv",
    "market.toml",
    "outlook.toml",
    "zagst_model.json",
    "mandate.toml",
    "rolling_mandate.toml",
    "portfolios.csv",
    "hedges.csv",
    "trades.csv",
    "earlier_positions.csv",
    "broker_export.csv",
    "limits.toml",
    "reference.csv",
    "bonds.csv",
    "derivatives.csv",
    "derivatives.toml",
    "otc_book.csv",
    "basis.toml",
    "stress.toml",
    "batch.toml",
)


def write_example(folder: Path) -> None:
    """Write the books, their market, and a file for each command that takes one. No file is replaced."""
    contents = {name: files(__name__).joinpath(name).read_text("utf-8") for name in _PACKAGED_FILES}
    tables = synthetic_market()
    tables |= further_tables(tables)
    tables |= desk_tables(tables["synthetic_prices.csv"])
    for name, table in tables.items():
        contents[name] = table.to_csv(lineterminator="\n")
    for name in contents:
        if (folder / name).exists():
            raise InputError(f"{folder / name} exists, and may hold your edits. Choose another folder.")
    write_files(folder, contents)
