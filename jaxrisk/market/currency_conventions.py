"""Each currency's market conventions: the one source of every default that moves a value."""

from typing import NamedTuple


class MarketConventions(NamedTuple):
    bond_frequency: int
    bond_day_count: str
    """The frequency and day count of government bonds, and of a curve's par yields."""
    swap_frequency: int
    swap_day_count: str
    """The frequency and day count of a swap's fixed leg, and of a curve's swap rates."""
    money_day_count: str
    """The day count of deposits, floating rates and both legs of an overnight swap."""
    recovery: float = 0.4
    """The recovery rate at which CDS are quoted."""


CONVENTIONS = {
    "USD": MarketConventions(2, "ACT/ACT", 1, "30/360", "ACT/360"),
    "EUR": MarketConventions(1, "ACT/ACT", 1, "30/360", "ACT/360"),
    "GBP": MarketConventions(2, "ACT/ACT", 1, "ACT/365", "ACT/365"),
    "JPY": MarketConventions(2, "ACT/365 equal", 1, "ACT/365", "ACT/365", 0.35),
    "CHF": MarketConventions(1, "30E/360", 1, "30/360", "ACT/360"),
    "CAD": MarketConventions(2, "ACT/365 Canadian", 2, "ACT/365", "ACT/365"),
    "AUD": MarketConventions(2, "ACT/ACT", 2, "ACT/365", "ACT/365"),
    "NZD": MarketConventions(2, "ACT/ACT", 2, "ACT/365", "ACT/365"),
    "SEK": MarketConventions(1, "30E/360", 1, "30/360", "ACT/360"),
    "DKK": MarketConventions(1, "ACT/ACT", 1, "30/360", "ACT/360"),
    "SGD": MarketConventions(2, "ACT/ACT", 2, "ACT/365", "ACT/365"),
    "HKD": MarketConventions(2, "ACT/365", 4, "ACT/365", "ACT/365"),
    "ZAR": MarketConventions(2, "ACT/365 equal", 4, "ACT/365", "ACT/365"),
}


def conventions_of(currency: str) -> MarketConventions:
    """A currency that the table lacks gets the dollar's, and callers warn of that."""
    return CONVENTIONS.get(currency, CONVENTIONS["USD"])
