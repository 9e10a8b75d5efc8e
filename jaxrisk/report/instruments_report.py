"""The position types, described for the terminal and for docs/instruments.md."""

import textwrap
from typing import Any

from jaxrisk.book.catalogue import TYPES
from jaxrisk.book.position_type import PositionType
from jaxrisk.errors import InputError, suggest
from jaxrisk.files.layout.record_table import normalise
from jaxrisk.report.terminal import make_console, print_table

FORMAT_VERSION = 1
_INTRODUCTION = """# Instruments

`jaxrisk instruments TYPE` prints the same, and `jaxrisk instruments --markdown` writes this page. Every row also has
the [common columns](inputs.md#positions). A column without a default is required. `jaxrisk init` writes a book of
many of these types, with its market:

```sh
jaxrisk risk example/derivatives.csv --market example/market.toml --market example/derivatives.toml
```
"""
_HEADERS = ("Column", "Meaning", "Default")


def chosen(name: str | None) -> tuple[PositionType, ...]:
    by_name = {each: kind for kind in TYPES for each in kind.names}
    if name is not None and normalise(name) not in by_name:
        raise InputError(f'There is no type "{name}". {suggest(name, by_name)}')
    return TYPES if name is None else (by_name[normalise(name)],)


def as_dict(types: tuple[PositionType, ...]) -> dict[str, Any]:
    described = [
        {"type": kind.names[0], "aliases": list(kind.names[1:]), "title": kind.title}
        | {name.lower(): text for name, text in _facts(kind).items()}
        | {"columns": [{"name": name, **column._asdict()} for name, column in kind.columns.items()]}
        for kind in types
    ]
    return {"format": "jaxrisk.instruments", "format_version": FORMAT_VERSION, "instruments": described}


def markdown(types: tuple[PositionType, ...]) -> str:
    parts = [_INTRODUCTION]
    for kind in types:
        facts = {"Type": ", ".join(f"`{name}`" for name in kind.names), **_facts(kind)}
        lines = [
            textwrap.fill(f"- **{name}:** {text}", 120, subsequent_indent="  ") for name, text in facts.items() if text
        ]
        rows = [_HEADERS, ("---",) * 3, *((f"`{name}`", *cells) for name, *cells in _columns(kind))]
        table = ["", *(f"| {' | '.join(row)} |" for row in rows)] * bool(kind.columns)
        parts.append("\n".join([f"## {kind.title}", "", *lines, *table, ""]))
    return "\n".join(parts)


def print_types(types: tuple[PositionType, ...]) -> None:
    console = make_console()
    if len(types) > 1:
        rows = [
            (
                kind.title,
                ", ".join(kind.names),
                ", ".join(n for n, each in kind.columns.items() if each.default is None),
            )
            for kind in types
        ]
        print_table(console, "Position types", ("Instrument", "Type", "Required columns"), rows, text=(0, 1, 2))
        console.print("\nFor all of a type's columns, its model and its limits: jaxrisk instruments TYPE")
        return
    console.print(f"{types[0].title}: {', '.join(types[0].names)}", style="bold")
    for name, text in _facts(types[0]).items():
        if text:
            console.print(f"\n{name}: {text}".replace("`", ""))
    if types[0].columns:
        rows = [
            (name, meaning.replace("`", ""), default or "required") for name, meaning, default in _columns(types[0])
        ]
        print_table(console, "Columns", _HEADERS, rows, text=(0, 1, 2))


def _facts(kind: PositionType) -> dict[str, str]:
    return {"Quantity": kind.quantity, "Model": kind.model, "Limits": kind.limits, "Accuracy": kind.accuracy}


def _columns(kind: PositionType) -> list[tuple[str, str, str]]:
    return sorted(
        ((name, each.meaning, each.default or "") for name, each in kind.columns.items()), key=lambda row: bool(row[2])
    )
