"""Proxies and additive moves that are given for factors which a book does not have."""

from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError, suggest
from jaxrisk.market.market_series import CONSTANT, Series


class IdleFactorError(InputError):
    """A batch tells it from other errors, as its books may share one list of factors."""

    def __init__(self, message: str, setting: str = "", factor: str = "") -> None:
        super().__init__(message)
        self.setting = setting
        self.factor = factor


def refuse_idle_factors(settings: Settings, series: list[Series]) -> None:
    """`series` are the factors of the book's history."""
    moving = [each for each in series if each.source != CONSTANT]
    names = [name for each in moving for name in (each.name, each.group) if name]
    # The historical volatility of a peer is estimated from its prices, which take both settings too.
    behind_peers = [each.peer.removesuffix(" vol") for each in moving if each.peer and each.kind == "volatility"]
    for setting, factors in (("proxies", settings.proxies or {}), ("additive", settings.additive)):
        for factor in factors:
            if factor not in names and factor not in behind_peers:
                message = (
                    f'{setting}: "{factor}" has no effect, as no moving factor of this book has that name. '
                    f"Remove it, or name another. {suggest(factor, names)}"
                )
                raise IdleFactorError(message.strip(), setting, factor)
