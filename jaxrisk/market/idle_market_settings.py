"""Settings of a market's entries that would have no effect where they stand."""

from jaxrisk.errors import InputError
from jaxrisk.market.market_sources import BASIS_QUOTES, Curve, Prices, Volatility
from jaxrisk.market.source_base import Source

_TABLE_SETTINGS = ("columns", "date_order", "decimal", "tenor", "exclude")


def refuse_idle_settings(source: Source, place: str) -> None:
    if source.data is None:
        _refuse(source, _TABLE_SETTINGS, "the entry names no file", place)
    if isinstance(source, Volatility) and source.window is not None:
        _refuse(source, ("unit",), "a historical volatility is computed from prices", place)
    if isinstance(source, Curve):
        _check_curve(source, place)


def refuse_settings_of_prices(source: Prices, place: str) -> None:
    """Raise if a table that holds nothing but exchange rates has a setting that only prices take."""
    reason = "its columns are exchange rates"
    _refuse(source, ("unit",), reason, place)
    if source.risk_class != "currency":
        _refuse(source, ("risk_class",), reason, place)
    if source.moves == "additive":
        raise InputError(f'{place}: "moves" has no effect, as {reason}. Remove it, and use --additive NAME.')


def _check_curve(source: Curve, place: str) -> None:
    if source.quotes in BASIS_QUOTES:
        _refuse(source, ("name",), "a basis curve projects no floating rate", place)
        if source.currency == (source.against or "USD"):
            raise InputError(
                f"{place}: {source.currency} has no basis against itself. Give the currency whose leg pays the spread, "
                'and the other one under "against".'
            )
    else:
        _refuse(source, ("against",), f'quotes = "{source.quotes}" is no basis', place)
    if source.quotes != "deposit-swap":
        _refuse(source, ("deposit_day_count",), f'quotes = "{source.quotes}" has no deposits', place)
    if source.quotes == "discount":
        _refuse(source, ("frequency", "day_count"), "a discount factor has no compounding and no day count", place)
        if source.unit == "bp":
            raise InputError(f'{place}: discount factors are not in basis points. Remove "unit".')
    if source.flat is not None:
        _refuse(source, ("spot_lag", "calendar"), "a flat curve has no instruments", place)


def _refuse(source: Source, names: tuple[str, ...], reason: str, place: str) -> None:
    for name in names:
        if getattr(source, name, None):
            raise InputError(f'{place}: "{name}" has no effect, as {reason}. Remove it.')
