"""The position types, described for the terminal and for docs/instruments.md."""

import textwrap
from typing import Any

from jaxrisk.book.catalogue import TYPES, TYPES_BY_NAME
from jaxrisk.book.position_type import PositionType
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.cells.cell_columns import normalise
from jaxrisk.report.terminal import make_console, print_table

FORMAT_VERSION = 1
_INTRODUCTION = """# Instruments

`jaxrisk instruments TYPE` prints the same, and `jaxrisk instruments --markdown` writes this page. Every row also has
the [common columns](inputs.md#positions). A column without a default is required. `jaxrisk init` writes two books
that hold most of these types, with their markets:

```sh
jaxrisk risk example/derivatives.csv --market example/market.toml --market example/derivatives.toml
jaxrisk risk example/otc_book.csv --market example/market.toml --market example/derivatives.toml \\
    --market example/basis.toml
```
"""
_HEADERS = ("Column", "Meaning", "Default")


def chosen(name: str | None) -> tuple[PositionType, ...]:
    """The type of that name, or without a name all types."""
    if name is None:
        return TYPES
    if normalise(name) not in TYPES_BY_NAME:
        raise InputError(f'There is no type "{name}". {suggest(name, TYPES_BY_NAME)}')
    return (TYPES_BY_NAME[normalise(name)],)


def as_dict(types: tuple[PositionType, ...]) -> dict[str, Any]:
    records = [_record(kind) for kind in types]
    return {"format": "jaxrisk.instruments", "format_version": FORMAT_VERSION, "instruments": records}


def markdown(types: tuple[PositionType, ...]) -> str:
    return "\n".join([_INTRODUCTION, *map(_section, types)])


def print_types(types: tuple[PositionType, ...]) -> None:
    if len(types) > 1:
        _print_overview(types)
    else:
        _print_type(types[0])


def _record(kind: PositionType) -> dict[str, Any]:
    facts = {name.lower(): text for name, text in _facts(kind).items()}
    columns = [{"name": name, **column._asdict()} for name, column in kind.columns.items()]
    return {"type": kind.names[0], "aliases": list(kind.names[1:]), "title": kind.title, **facts, "columns": columns}


def _section(kind: PositionType) -> str:
    lines = [f"## {kind.title}", ""]
    facts = {"Type": ", ".join(f"`{name}`" for name in kind.names), **_facts(kind)}
    for name, text in facts.items():
        if text:
            lines.append(textwrap.fill(f"- **{name}:** {text}", 120, subsequent_indent="  "))
    if kind.columns:
        lines += ["", _table_line(*_HEADERS), _table_line("---", "---", "---")]
        lines += [_table_line(f"`{name}`", meaning, default) for name, meaning, default in _columns(kind)]
    return "\n".join([*lines, ""])


def _table_line(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _print_overview(types: tuple[PositionType, ...]) -> None:
    rows = []
    for kind in types:
        required = [name for name, column in kind.columns.items() if column.default is None]
        rows.append((kind.title, ", ".join(kind.names), ", ".join(required)))
    console = make_console()
    print_table(console, "Position types", ("Instrument", "Type", "Required columns"), rows, text=(0, 1, 2))
    console.print("\nFor all of a type's columns, its model and its limits: jaxrisk instruments TYPE")


def _print_type(kind: PositionType) -> None:
    console = make_console()
    console.print(f"{kind.title}: {', '.join(kind.names)}", style="bold")
    for name, text in _facts(kind).items():
        if text:
            console.print(f"\n{name}: {text}".replace("`", ""))
    if kind.columns:
        rows = [(name, meaning.replace("`", ""), default or "required") for name, meaning, default in _columns(kind)]
        print_table(console, "Columns", _HEADERS, rows, text=(0, 1, 2))


def _facts(kind: PositionType) -> dict[str, str]:
    return {"Quantity": kind.quantity, "Model": kind.model, "Limits": kind.limits, "Accuracy": kind.accuracy}


def _columns(kind: PositionType) -> list[tuple[str, str, str]]:
    """Each column's name, meaning and default. The required ones come first, with an empty default."""
    rows = [(name, column.meaning, column.default or "") for name, column in kind.columns.items()]
    return sorted(rows, key=lambda row: bool(row[2]))
