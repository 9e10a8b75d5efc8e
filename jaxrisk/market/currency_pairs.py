"""Currency pairs, and the inverses and crosses derived from them."""

import re
from collections import deque
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from jaxrisk.market.alignment import on_one_week
from jaxrisk.market.market_series import Series

# ISO 4217, with the offshore yuan, metals and some retired currencies that histories still hold.
_CODES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD
    CAD CDF CHF CLP CNH CNY COP CRC CUP CVE CYP CZK DEM DJF DKK DOP DZD EEK EGP ERN ETB EUR FJD FKP FRF
    GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR
    KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LTL LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR MVR
    MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR ROL RON RSD RUB RWF SAR
    SBD SCR SDG SEK SGD SHP SIT SKK SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRL TRY TTD TWD TZS
    UAH UGX USD UYU UZS VES VND VUV WST XAF XAG XAU XCD XOF XPD XPF XPT YER ZAR ZMW ZWG
"""
CURRENCIES = frozenset(_CODES.split())
_PAIR = re.compile(r"([A-Z]{3})[/ _.-]?([A-Z]{3})(?:=X)?")

Pair = tuple[str, str]


class Conversion(NamedTuple):
    """One step on the way from one currency to another."""

    rates: Series
    inverted: bool
    """Whether the rates are quoted the other way round."""


@lru_cache(100_000)
def parse_pair(name: str) -> Pair | None:
    """("EUR", "USD") for a name like EURUSD, EUR/USD or EURUSD=X: the price of a euro in dollars."""
    match = _PAIR.fullmatch(name.strip().upper())
    if match and match[1] != match[2] and {match[1], match[2]} <= CURRENCIES:
        return match[1], match[2]
    return None


def standard_name(name: str) -> str:
    """EURUSD for any spelling of that pair. Any other name stays as it is."""
    pair = parse_pair(name)
    return "".join(pair) if pair else name


def route(pairs: list[Pair], currency: str, base: str) -> list[Pair] | None:
    """The fewest conversions that lead from `currency` to `base`, by dollars or euros where tied."""
    queue: deque[tuple[str, list[Pair]]] = deque([(currency, [])])
    seen = {currency}
    while queue:
        here, steps = queue.popleft()
        if here == base:
            return steps
        neighbours = {code for pair in pairs if here in pair for code in pair} - seen
        for there in sorted(neighbours, key=lambda code: (code != "USD", code != "EUR", code)):
            seen.add(there)
            queue.append((there, [*steps, (here, there)]))
    return None


def cross(name: str, conversions: list[Conversion]) -> Series:
    """The product of the conversions' exchange rates, on the dates that all of them have."""
    quotes = on_one_week([conversion.rates for conversion in conversions])
    dates = reduce(np.intersect1d, [series.dates for series in quotes])
    values = np.ones(len(dates))
    for series, conversion in zip(quotes, conversions, strict=True):
        rates = series.values[np.searchsorted(series.dates, dates)]
        power = -1.0 if conversion.inverted else 1.0
        # A rate at or below zero stays zero, for the checks on the window to report.
        invalid = rates <= 0
        safe_rates = np.where(invalid, 1, rates)
        values *= np.where(invalid, 0, safe_rates**power)
    sources = list(dict.fromkeys(conversion.rates.source for conversion in conversions))
    rows = conversions[0].rates.rows if len(sources) == 1 else None
    return Series(name, "fx", " and ".join(sources), dates, values, rows=rows)
