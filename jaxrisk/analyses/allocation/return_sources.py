"""Opening the sources of returns that a mandate names."""

from typing import Any

from jaxrisk.analyses.allocation.asset_returns import Horizons, ReturnSource
from jaxrisk.analyses.allocation.book_returns import BookSource
from jaxrisk.analyses.allocation.mandate import SOURCE_KEYS, Limit, Mandate, NamedSource
from jaxrisk.analyses.allocation.return_views import ReturnViews
from jaxrisk.analyses.allocation.table_returns import TableSource
from jaxrisk.engine.book_keywords import BookKeywords, DialectKeywords
from jaxrisk.errors import InputError, suggest
from jaxrisk.keywords import declared

_MAIN = "main"
"""The name of the source that stands at the top of the mandate."""
_KEYS_BY_KIND = {
    "returns": {"returns", "probabilities", "unit", "views", *declared(DialectKeywords)},
    "positions": {"positions", "market", *declared(BookKeywords)},
    "plan": {"plan", "paths", "seed", "views"},
}
"""By the key that chooses a kind of source, all the keys that it reads."""


def open_sources(mandate: Mandate, limits: list[Limit], place: str) -> dict[str, ReturnSource]:
    """The sources by name, each of which one of `limits` must use. The first is the default."""
    entries = _entries(mandate, place)
    horizons = _horizons_by_source(limits, list(entries), place)
    assets = mandate.assets and list(dict.fromkeys([*mandate.assets, *mandate.reference_weights]))
    sources = {}
    for name, entry in entries.items():
        entry_place = place if entry is mandate else f'{place}, source "{name}"'
        sources[name] = _open(_settings(entry), entry_place, horizons[name], assets)
    return sources


def _entries(mandate: Mandate, place: str) -> dict[str, Mandate | NamedSource]:
    entries: dict[str, Mandate | NamedSource] = {}
    if not mandate.sources or _settings(mandate):
        entries[_MAIN] = mandate
    for entry in mandate.sources:
        if entry.name in entries:
            raise InputError(f'{place}: two sources are named "{entry.name}". Give each its own name.')
        entries[entry.name] = entry
    return entries


def _settings(entry: Mandate | NamedSource) -> dict[str, Any]:
    return {key: getattr(entry, key) for key in SOURCE_KEYS if getattr(entry, key) is not None}


def _horizons_by_source(limits: list[Limit], names: list[str], place: str) -> dict[str, list[float | None]]:
    horizons: dict[str, list[float | None]] = {name: [] for name in names}
    for limit in limits:
        name = limit.source or names[0]
        if name not in names:
            raise InputError(f'{place}: there is no source "{name}". {suggest(name, names)}')
        horizons[name] += limit.horizon or [None]
    for name in names:
        if not horizons[name]:
            raise InputError(f'{place}: nothing uses the source "{name}". Name it in a limit, or remove it.')
    return horizons


def _open(settings: dict[str, Any], place: str, horizons: Horizons, assets: list[str] | None) -> ReturnSource:
    kinds = [kind for kind in _KEYS_BY_KIND if kind in settings]
    if len(kinds) != 1:
        raise InputError(
            f"{place}: it has {' and '.join(kinds) or 'no scenarios'}. Give one of returns (a table), positions "
            "(with a market) and plan (an outlook). Several go into [[sources]] entries."
        )
    (kind,) = kinds
    stray_keys = sorted(settings.keys() - _KEYS_BY_KIND[kind])
    if stray_keys:
        raise InputError(f"{place}: {stray_keys[0]} does not apply to scenarios from {kind}. Remove it.")
    if kind == "positions":
        return BookSource(settings, place, horizons)
    views = settings.pop("views", None)
    source: ReturnSource
    if kind == "returns":
        source = TableSource(settings, place, horizons)
    else:
        from jaxrisk.analyses.allocation.outlook_returns import OutlookSource  # only a plan needs the economy's modules

        source = OutlookSource(settings, place, horizons, assets)
    if views:
        source.views = ReturnViews(source, views, _horizon_of_views(source, horizons))
        source.record["views"] = views
    return source


def _horizon_of_views(source: ReturnSource, horizons: Horizons) -> float | None:
    """The first that the source is asked for, which is the objective's if it is that one's source."""
    horizon = next(iter(horizons)) or source.default_horizon
    if horizon is not None:
        source.notes.append(f"{source.place}: the views are on the returns over {horizon:g}{source.horizon_unit}.")
    return horizon
