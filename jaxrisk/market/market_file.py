"""A market as users give it, turned into one list of sources: TOML files, tables or source objects."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from jaxrisk.errors import InputError, collecting, suggest
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import check_version, read_document
from jaxrisk.market.market_sources import SECTIONS, Prices
from jaxrisk.market.source_base import Source

MarketPart: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | pd.Series | Source"
MarketInput: TypeAlias = "MarketPart | list[MarketPart] | tuple[MarketPart, ...]"

FORMAT_VERSION = 1
_SETTINGS = ("version", "synthetic", "proxies")


@dataclass
class MarketDescription:
    """A market's sources and settings, before any table is read."""

    sources: list[tuple[str, Source]] = field(default_factory=list)
    """Each source, after the place where it was described."""
    proxies: dict[str, str] = field(default_factory=dict)
    synthetic: bool = False
    inputs: list[InputFile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def describe_market(market: MarketInput, problems: list[str] | None = None) -> MarketDescription:
    """Given `problems`, a faulty part or entry is added to them and left out."""
    description = MarketDescription()
    parts = market if isinstance(market, (list, tuple)) else [market]
    for number, part in enumerate(parts, 1):
        place = "market" if len(parts) == 1 else f"market item {number}"
        if isinstance(part, Source):
            description.sources.append((place, part))
        elif isinstance(part, (pd.DataFrame, pd.Series)):
            description.sources.append((place, Prices(part)))
        elif not isinstance(part, (str, os.PathLike)):
            raise InputError(
                f"{place} is a {type(part).__name__}. Give a path, a DataFrame of prices, "
                "or a source such as Prices or Curve."
            )
        elif Path(part).suffix.lower() == ".toml":
            with collecting(problems):
                _read_toml(Path(part), description, problems)
        else:
            description.sources.append((Path(part).name, Prices(Path(part))))
    return description


def _read_toml(path: Path, description: MarketDescription, problems: list[str] | None) -> None:
    document, input_file, notes = read_document(path)
    description.inputs.append(input_file)
    description.notes += notes
    known = [*SECTIONS, *_SETTINGS]
    for key in document:
        if key not in known:
            raise InputError(f'{path.name}: unknown setting "{key}". {suggest(key, known)}')
    check_version(document, "version", FORMAT_VERSION, path.name)
    proxies = document.get("proxies", {})
    if not isinstance(proxies, dict) or not all(isinstance(peer, str) for peer in proxies.values()):
        raise InputError(f'{path.name}: under [proxies], write lines like "NEW.L" = "PEER.L", with quotes.')
    synthetic = document.get("synthetic", False)
    if not isinstance(synthetic, bool):
        raise InputError(f"{path.name}: synthetic must be true or false, without quotes.")
    description.proxies |= proxies
    description.synthetic |= synthetic
    for section, kind in SECTIONS.items():
        entries = document.get(section, [])
        if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
            raise InputError(f"{path.name}: start each {section} entry with [[{section}]], in two brackets.")
        for number, entry in enumerate(entries, 1):
            place = f"{path.name}, [[{section}]] entry {number}"
            with collecting(problems):
                description.sources.append((place, _source(kind, entry, path.parent, place)))


def _source(kind: type[Source], entry: dict[str, Any], folder: Path, place: str) -> Source:
    file = entry.pop("file", None)
    if not isinstance(file, str | None) or "data" in entry:
        raise InputError(f'{place}: name one file, as in file = "prices.csv".')
    try:
        return kind(None if file is None else folder / file, **entry)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
