"""A source's table, or its flat level, as named series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from jaxrisk.errors import InputError, listing, suggest
from jaxrisk.files.layout.series_reader import SeriesFile
from jaxrisk.market.curve_instruments import Quoting, zero_rates
from jaxrisk.market.factor_kinds import KINDS, Kind
from jaxrisk.market.invalid_levels import check_rate_unit
from jaxrisk.market.market_series import CONSTANT, Series
from jaxrisk.market.market_sources import UNIT_SIZES, Curve, Quoted, Source
from jaxrisk.market.tenors import Tenor, parse_fra, parse_tenor

_NEAR_ONE = (0.5, 1.1)


def chosen_columns(
    file: SeriesFile,
    source: Source,
    kind: Kind,
    place: str,
    rename: tuple[str, str | None] = ("", None),
    unit: str | None = None,
) -> list[tuple[str, Series]]:
    """The chosen columns under their new names. `rename` is a setting that names a lone series."""
    at = {name: index for index, name in enumerate(file.frame.columns)}
    names = source.columns or {name: name for name in at}
    for name in names.keys() - at.keys():
        raise InputError(f'{place}: {file.source} has no column "{name}". {suggest(name, at)}')
    if rename[1] is not None:
        if len(names) != 1:
            raise InputError(
                f'{place}: "{rename[0]}" is for a table of one series, but {file.source} has {len(names)} '
                f'({listing(names)}). Choose one with columns = {{ "{next(iter(names))}" = "{rename[1]}" }}.'
            )
        names = dict.fromkeys(names, rename[1])
    dates, table = file.frame.index.to_numpy("datetime64[D]"), file.frame.to_numpy().T
    found = []
    for column, name in names.items():
        signed = column in file.percent  # a percent sign has scaled the value already
        if signed and unit == "bp":
            raise InputError(
                f'{place}: "{column}" of {file.source} has percent signs, but its unit is "bp". Correct one.'
            )
        values = table[at[column]] * (1.0 if signed else UNIT_SIZES[unit or "decimal"])
        stated = signed or unit is not None
        found.append(
            (
                name,
                Series(
                    name,
                    kind,
                    file.source,
                    dates,
                    values,
                    KINDS[kind].additive,
                    rows=file.rows,
                    unit_stated=stated,
                    captions=file.captions.get(column, ()),
                    pence="as quoted" if column in file.pence else None,
                ),
            )
        )
    return found


def constant(source: Quoted, kind: Kind, name: str, place: str) -> Series:
    """The source's flat level, on a date before any other."""
    assert source.flat is not None
    level, traits = source.flat * UNIT_SIZES[source.unit or "decimal"], KINDS[kind]
    if source.unit is None and traits.unit_limits and abs(level) > traits.unit_limits[0]:
        raise InputError(f'{place}: flat is {level:g}, or {level:.0%}. State its unit: "percent", "bp" or "decimal".')
    if (level < 0 and not traits.additive) or (kind == "correlation" and not 0 < level < 1):
        raise InputError(f"{place}: flat is {level:g}, which no {kind} can be. Correct it, or its unit.")
    dates = np.array(["1900-01-01"], "datetime64[D]")
    return Series(name, kind, CONSTANT, dates, np.array([level]), traits.additive or level == 0)


def tenor_series(file: SeriesFile, source: Curve, quoting: Quoting, curve: str, place: str) -> dict[Tenor, Series]:
    """The quotes of the curve that is called `curve`."""
    found: dict[Tenor, Series] = {}
    for name, series in chosen_columns(file, source, "rate", place, ("tenor", source.tenor), source.unit):
        headers = (name,) if source.columns or source.tenor else (name, *series.captions)
        tenor = _tenor_in(headers)
        column = f'{place}: column "{name}" of {file.source}'
        if tenor is None or tenor in found:
            cause = "names no tenor" if tenor is None else f"is the second with tenor {tenor}"
            raise InputError(
                f'{column} {cause}. Choose the columns and give their tenors, as in columns = {{ DGS10 = "10Y" }}. '
                "Write a forward rate agreement like 3Mx6M."
            )
        found[tenor] = replace(series, name=f"{curve} {tenor}", group=curve)
    for text in source.exclude:
        tenor = _tenor_in([text])
        if tenor not in found:
            raise InputError(f'{place}: cannot exclude "{text}". {suggest(text, map(str, found))}')
        del found[tenor]
    forward = [tenor for tenor in found if tenor.start_months]
    if forward and source.quotes != "deposit-swap":
        raise InputError(
            f'{place}: "{forward[0]}" of {file.source} is a forward rate agreement, which needs '
            f'quotes = "deposit-swap". Set that, or add exclude = ["{forward[0]}"].'
        )
    if source.quotes == "discount":
        return {tenor: zero_rates(series, tenor, quoting) for tenor, series in found.items()}
    for series in found.values():
        check_rate_unit(series)
    _refuse_discount_factors(found, place)
    return found


def _tenor_in(headers: Sequence[str]) -> Tenor | None:
    """That of the first header that names one."""
    for header in headers:
        tenor = parse_fra(header) or parse_tenor(header)
        if tenor is not None:
            return tenor
    return None


def _refuse_discount_factors(found: dict[Tenor, Series], place: str) -> None:
    """With no unit stated, quotes that start near 1 and then fall are no rates."""
    ordered = [found[tenor] for tenor in sorted(found, key=lambda tenor: tenor.years)]
    latest = [values[-1] for each in ordered if len(values := each.observed()[1])]
    if not latest or ordered[0].unit_stated:
        return
    if _NEAR_ONE[0] < latest[0] < _NEAR_ONE[1] and (np.diff(latest) < 0).all():
        raise InputError(
            f'{place}: "{ordered[0].name}" is {latest[0]:g}, which looks like a discount factor. Set '
            'quotes = "discount", or if they are rates, state their unit.'
        )
