"""The kinds of risk factor, and what differs between them."""

import math
from typing import Literal, NamedTuple, TypeAlias

Kind: TypeAlias = Literal[
    "price", "fx", "rate", "basis", "volatility", "normal volatility", "spread", "correlation", "inflation", "dividend"
]
RiskClass: TypeAlias = Literal["equity", "commodity", "currency", "rates", "volatility", "credit", "inflation"]

ON_CURVES = ("rate", "basis")
"""The kinds whose quotes are bootstrapped. They end the market vector."""
CROSS_EFFECTS = "cross effects"
"""What is left of a P&L once each class has moved alone."""


class UnitLimits(NamedTuple):
    """Typical levels, as decimals, above which a series that states no unit is probably in percent."""

    suspect: float
    refused: float


class Traits(NamedTuple):
    """What all risk factors of one kind share."""

    title: str
    risk_class: RiskClass
    bump: str
    """The rise that a sensitivity is given for."""
    spike: float
    """A move that is flagged if it is unusual and soon undone: in the log level, or in the level if `additive`."""
    jump: float
    """A move that is always flagged, measured in the same way."""
    unit_limits: UnitLimits | None = None
    """None for prices and exchange rates, which have no unit to mistake."""
    additive: bool = False
    """Whether the factor always moves by difference."""


KINDS: dict[str, Traits] = {
    "price": Traits("Prices", "equity", "1%", math.log(1.15), math.log(1.4)),
    "fx": Traits("Exchange rates", "currency", "1%", math.log(1.04), math.log(1.4)),
    "rate": Traits("Curve quotes", "rates", "1bp", 0.004, 0.02, UnitLimits(0.25, 1.0), additive=True),
    "basis": Traits("Cross-currency basis", "rates", "1bp", 0.004, 0.02, UnitLimits(0.015, 0.05), additive=True),
    "volatility": Traits("Volatilities", "volatility", "1 vol point", math.log(2), math.log(3), UnitLimits(1.5, 3.0)),
    "normal volatility": Traits(
        "Normal volatilities", "volatility", "1bp", math.log(2), math.log(3), UnitLimits(0.03, 0.1)
    ),
    "spread": Traits("Credit spreads", "credit", "1bp", math.log(2), math.log(3), UnitLimits(0.08, 0.15)),
    "correlation": Traits("Base correlations", "credit", "1 point", math.log(1.5), math.log(2), UnitLimits(1.0, 1.0)),
    "inflation": Traits("Inflation swap rates", "inflation", "1bp", 0.004, 0.02, UnitLimits(0.12, 0.25), additive=True),
    "dividend": Traits("Dividend yields", "equity", "1bp", 0.01, 0.03, UnitLimits(0.12, 0.25), additive=True),
}
