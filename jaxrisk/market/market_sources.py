"""The sources that a market is made of. These classes are also the entries of a market TOML file."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal, TypeAlias

from pydantic import Field, StringConstraints
from pydantic.dataclasses import dataclass

from jaxrisk.market.factor_kinds import RiskClass
from jaxrisk.market.quote_units import Unit
from jaxrisk.market.source_base import NO_EXTRA_SETTINGS, Quoted, Source, with_plain_errors

BASIS_QUOTES = ("basis", "zero-basis")
_Currency = Annotated[str, StringConstraints(strip_whitespace=True, to_upper=True, min_length=3, max_length=3)]
if TYPE_CHECKING:  # a caller may give a list, which validation turns into a tuple
    _Tenors: TypeAlias = Sequence[str]
else:
    _Tenors = tuple[str, ...]


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Prices(Source):
    """Prices, in one column for each asset. A column named like EURUSD or EUR/USD is an exchange rate.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series.
        name: The name of the table's only series. By default its header is its name.
        moves: "multiplicative" (the default) moves a price by past ratios. "additive" moves it by past differences,
            which suits a price that can reach zero.
        unit: "pence" turns the prices into pounds, and "pounds" overrules a table that speaks of pence. By default
            prices are taken as quoted, in the currency of the position that holds them.
        risk_class: The class to which their risk is attributed. By default it is "equity", or "commodity" for a price
            that a position of that type holds.
        columns: Maps each column to take to its new name. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.

    Example:
        >>> table = pd.DataFrame({"Close": [1000.0, 900.0, 990.0]}, pd.bdate_range("2024-01-01", periods=3))
        >>> prices = jaxrisk.Prices(table, name="MINER", unit="pence")
        >>> book = pd.DataFrame({"id": ["MINER"], "quantity": [100]})
        >>> model = jaxrisk.prepare(book, prices, base="GBP", window=2)
        >>> list(model.factors), model.market.tolist()
        (['MINER'], [9.9])
    """

    name: str | None = None
    moves: Literal["multiplicative", "additive"] = "multiplicative"
    unit: Literal["pence", "pounds"] | None = None
    risk_class: RiskClass | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class ExchangeRates(Source):
    """Exchange rates, in one column for each currency pair, or with `per` for each currency.

    A column EURUSD holds the price of a euro in dollars. Inverses and crosses are derived.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series.
        per: A currency code. Each column, named like USD, then holds units of its currency per one of this. By default
            each column names a pair.
        columns: Maps each column to take to its pair or currency. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
    """

    per: _Currency | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Curve(Quoted):
    """A currency's interest rates, in one column for each tenor. Several sources of one curve are joined.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat`.
        currency: The three-letter code of the currency of the rates, such as "USD". Required.
        name: The floating rate that the curve projects. By default it has none, and is the currency's discount curve.
        quotes: What a column holds: "zero" rates (the default), "par" yields, "deposit-swap" rates or "discount"
            factors. The currency's cross-currency basis is a further curve, of "basis" for the spreads of basis swaps,
            or of "zero-basis" for spreads over zero rates.
        against: The currency that a basis is quoted against. The default is "USD".
        frequency: Coupons a year (1, 2, 4 or 12), by default the currency's convention, or 4 for a basis. For zero
            rates, how often a year they are compounded, by default continuously.
        day_count: The day count of the coupons, by default the currency's convention. For zero rates, by default
            ACT/365.
        deposit_day_count: The day count of deposits and forward rate agreements, by default the currency's convention.
        spot_lag: Business days from the date of a quote to the start of its instrument, from 0 (the default) to 10.
        calendar: The holidays that the spot lag skips and that move the instruments' dates, such as "TARGET". By
            default there are none.
        float_frequency: Floating coupons a year (1, 2, 4 or 12) in the swaps. A "deposit-swap" curve with a `name`
            needs it, and no other curve takes it.
        tenor: The tenor of the table's only series, such as "5Y". By default the headers give the tenors.
        exclude: Tenors to leave out. By default there are none.
        columns: Maps each column to take to its tenor. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One zero rate for all dates and tenors, in place of a table. It carries no risk.

    Example:
        A year before it matures, a zero-coupon bond is worth 100 * exp(-0.05).

        >>> table = pd.DataFrame({"1Y": [4.9, 5.1, 5.0]}, pd.bdate_range("2025-01-06", periods=3))
        >>> curve = jaxrisk.Curve(table, currency="USD", unit="percent")
        >>> book = pd.DataFrame({"id": ["Z"], "type": ["zero"], "quantity": [100], "maturity": ["2026-01-08"]})
        >>> round(jaxrisk.risk(book, curve, confidence=0.5).value, 2)
        95.12
    """

    currency: _Currency
    name: str | None = None
    quotes: Literal["zero", "par", "deposit-swap", "discount", "basis", "zero-basis"] = "zero"
    against: _Currency | None = None
    frequency: Literal[1, 2, 4, 12] | None = None
    day_count: str | None = None
    deposit_day_count: str | None = None
    spot_lag: Annotated[int, Field(ge=0, le=10)] = 0
    calendar: str | None = None
    float_frequency: Literal[1, 2, 4, 12] | None = None
    tenor: str | None = None
    exclude: _Tenors = ()


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Volatility(Quoted):
    """Annual implied volatilities, in one column for each underlying, or the window of a historical volatility.

    With `underlying`, a table under headers like "3M 90%" (expiry and strike) is that underlying's surface.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat` or `window`.
        underlying: The price series that the table's only series, the surface, `flat` or `window` belongs to. By
            default each header names one, and `window` holds for all.
        window: The number of daily returns, at least 2, in the rolling historical volatility that stands in where there
            is no implied one. Without such a source it is 30.
        columns: Maps each column to take to its underlying, or its node on the surface. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One volatility for all dates, expiries and strikes, in place of a table. It carries no risk.
    """

    underlying: str | None = None
    window: Annotated[int, Field(ge=2)] | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class RateVolatility(Quoted):
    """Annual volatilities of caps or of swaptions.

    A cap's header gives its maturity and strike, like "5Y 3%". A swaption's gives its expiry and the length of its
    swap, like "1Y 10Y".

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat`.
        currency: The three-letter code of the currency of the rates, such as "USD". Required.
        instrument: "cap", "caplet" or "swaption". A cap's quote holds for all its caplets, and a caplet's for that
            expiry alone. Required.
        model: "normal" (Bachelier) or "lognormal" (Black). Required.
        shift: What the lognormal model adds to rates and strikes, as a decimal from 0 (the default) to 0.1.
        rate_index: The only floating rate that the volatilities are for. By default they serve every rate of the
            currency that has no others.
        columns: Maps each column to take to a header as above. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One volatility for all dates, expiries and strikes, in place of a table. It carries no risk.
    """

    currency: _Currency
    instrument: Literal["cap", "caplet", "swaption"]
    model: Literal["normal", "lognormal"]
    shift: Annotated[float, Field(ge=0, le=0.1)] = 0.0
    rate_index: str | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class CreditCurve(Quoted):
    """Credit spreads, in one column for each tenor.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat`.
        currency: The three-letter code of the currency of the spreads, such as "USD". Required.
        name: The name of the issuer or pool. Without it, headers like "ACME 5Y" give many curves.
        quotes: "cds" (the default) for par spreads of credit default swaps, or "zero" for spreads over continuous zero
            rates.
        recovery: The recovery rate, as a decimal from 0 to under 1. By default it is 0.4 for "cds" (0.35 in JPY), and 0
            for "zero".
        tenor: The tenor of the table's only series, such as "5Y". By default the headers give the tenors.
        columns: Maps each column to take to its tenor, or its name and tenor. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One spread for all dates and tenors, in place of a table. It carries no risk.
    """

    currency: _Currency
    name: str | None = None
    quotes: Literal["cds", "zero"] = "cds"
    recovery: Annotated[float, Field(ge=0, lt=1)] | None = None
    tenor: str | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class BaseCorrelation(Quoted):
    """Base correlations of a pool, strictly between 0 and 1, under headers that give detachments, like "3%".

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat`.
        name: The name of the pool's `CreditCurve`. Required.
        columns: Maps each column to take to its detachment. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One correlation for all dates and detachments, in place of a table. It carries no risk.
    """

    name: str


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Inflation(Quoted):
    """Annual rates of zero-coupon inflation swaps, in one column for each tenor.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat`.
        name: The name of the price index, whose levels come from `Fixings` of the same name. Required.
        lag: Months from the index's month to the month of the payment, from 2 to 12. The default is 3.
        interpolated: Whether the swaps' index is interpolated by the day between two months' levels. By default it is
            not.
        tenor: The tenor of the table's only series, such as "5Y". By default the headers give the tenors.
        columns: Maps each column to take to its tenor. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One rate for all dates and tenors, in place of a table. It carries no risk.
    """

    name: str
    lag: Annotated[int, Field(ge=2, le=12)] = 3
    interpolated: bool = False
    tenor: str | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Dividends(Quoted):
    """Continuous annual dividend yields, or convenience yields, in one column for each underlying.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series. Without it, give `flat`.
        underlying: The price series that the table's only series, or `flat`, belongs to. By default each header names
            one.
        columns: Maps each column to take to its underlying. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
        unit: The unit of the table or of `flat`: "decimal" (the default), "percent" or "bp".
        flat: One yield for all dates, in place of a table. It carries no risk.
    """

    underlying: str | None = None


@with_plain_errors
@dataclass(frozen=True, eq=False, kw_only=True, config=NO_EXTRA_SETTINGS)
class Fixings(Source):
    """Past values of floating rates, or monthly levels of price indices, in one column each.

    They are looked up, and are not risk factors.

    Attributes:
        data: The path of a table of series by date, a DataFrame or a Series.
        name: The name of the table's only series: a position's `rate_index`, or the name of an `Inflation` source. By
            default its header is its name.
        unit: The unit of a rate: "decimal" (the default), "percent" or "bp". A price index needs none.
        columns: Maps each column to take to its new name. By default all are taken.
        date_order: "dmy" or "mdy", for dates like 01/02/2024 that the table leaves open. By default the run's.
        decimal: The decimal mark, "." or ",", where the table leaves it open. By default the run's.
    """

    name: str | None = None
    unit: Unit | None = None


SECTIONS: dict[str, type[Source]] = {
    "prices": Prices,
    "fx": ExchangeRates,
    "curve": Curve,
    "volatility": Volatility,
    "rate_volatility": RateVolatility,
    "credit": CreditCurve,
    "correlation": BaseCorrelation,
    "inflation": Inflation,
    "dividends": Dividends,
    "fixings": Fixings,
}
"""The classes of source, by the name of their entries in a TOML file."""
SECTION_NAMES = {kind: section for section, kind in SECTIONS.items()}
