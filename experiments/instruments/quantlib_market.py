"""The market of `tables` as QuantLib's quotes and term structures, which each scenario sets anew."""

from collections import defaultdict

import numpy as np
import pandas as pd
import QuantLib as ql
from scipy.optimize import brentq

from experiments.instruments.tables import CREDITS, TODAY, Tables
from experiments.quantlib_risk import ACT_365, NO_HOLIDAYS, to_date

ACT_360 = ql.Actual360()
BOND_BASIS = ql.Thirty360(ql.Thirty360.BondBasis)
_CURVES = ("USD", "EUR", "CHF", "JPY", "GBP", "EUR EURIBOR", "GBP with basis")
_INDEX_BASE = ql.Date(1, 12, 2023)


def make_cds(side: int, spread: float, dates: list[ql.Date], trade_date: ql.Date) -> ql.CreditDefaultSwap:
    """Valued with its running coupon in full."""
    terms = (ql.Unadjusted, ACT_360, True, True, dates[0], ql.FaceValueClaim(), ACT_360, False, trade_date)
    return ql.CreditDefaultSwap(side, 1.0, spread, ql.Schedule(dates), *terms)


class Market:
    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.today = to_date(TODAY)
        self.date = self.today
        self.quotes = tables.scenario(None, 0)
        self.curves = {name: ql.RelinkableYieldTermStructureHandle() for name in _CURVES}
        self.from_today: dict[str, ql.YieldTermStructure] = {}
        self.yields = defaultdict(ql.RelinkableYieldTermStructureHandle)
        self.spots = defaultdict(lambda: ql.SimpleQuote(1.0))
        self.volatilities = defaultdict(ql.RelinkableBlackVolTermStructureHandle)
        self.hazards = defaultdict(ql.RelinkableDefaultProbabilityTermStructureHandle)
        self.resets: dict[str, tuple] = {}
        """By index: itself, its curve, and the fixing date, start and end of each period that may be set soon."""
        self.inflation = ql.RelinkableZeroInflationTermStructureHandle()

    def set(self, quotes: dict[str, pd.Series], date: ql.Date, credits: set[str]) -> None:
        """QuantLib's evaluation date must be `date`. Only the named credit curves are bootstrapped."""
        self.quotes = quotes
        self.date = date
        self.day = date.serialNumber()
        zero_rates = quotes | {"GBP with basis": quotes["GBP"] + quotes["GBP basis"]}
        for name in _CURVES:
            self.from_today[name] = self._zero_curve(zero_rates[name], self.today)
            self.curves[name].linkTo(self._zero_curve(zero_rates[name], date))
        for index, name, periods in self.resets.values():
            for fixing, start, end in (period for period in periods if period[0] <= date):
                index.addFixing(fixing, self.from_today[name].forwardRate(start, end, ACT_360, ql.Simple).rate(), True)
        prices = quotes["prices"]
        for name, price in (*prices.items(), ("CHFJPY", prices["CHFUSD"] / prices["JPYUSD"])):
            self.spots[name].setValue(price)
            self.yields[name].linkTo(ql.FlatForward(date, quotes["dividends"].get(name, 0.0), ACT_365))
        for name, level in quotes["volatility"].items():
            self.volatilities[name].linkTo(ql.BlackConstantVol(date, NO_HOLIDAYS, level, ACT_365))
        for name in ("B vol", "C vol", *(name for name in quotes if name.endswith(("cap", "swaption")))):
            self.volatilities[name.removesuffix(" vol")].linkTo(self._surface(name))
        for name in credits:
            self.hazards[name].linkTo(self._hazard_curve(name))
        rates = quotes["HICP"]
        dates = [_INDEX_BASE + ql.Period(tenor) for tenor in ("0Y", *rates.index, "90Y")]
        levels = [rates.iloc[0], *rates, rates.iloc[-1]]
        self.inflation.linkTo(ql.ZeroInflationCurve(date, dates, levels, ql.Monthly, BOND_BASIS))

    def with_basis(self, currency: str) -> ql.YieldTermStructureHandle:
        """The curve that discounts it in a contract between two currencies."""
        return self.curves.get(f"{currency} with basis", self.curves[currency])

    def exchange_rate(self, currency: str) -> float:
        return self.quotes["prices"].get(f"{currency}USD", 1.0)

    def _zero_curve(self, rates: pd.Series, start: ql.Date) -> ql.YieldTermStructure:
        """Pillars keep their dates."""
        pillars = [self.today + ql.Period(tenor) for tenor in rates.index]
        times = np.array([(date - self.today) / 365 for date in pillars])
        forwards = np.diff(rates.to_numpy() * times, prepend=0) / np.diff(times, prepend=0)
        curve = ql.ForwardCurve([start, *pillars], [forwards[0], *forwards], ACT_365)
        curve.enableExtrapolation()
        return curve

    def _surface(self, name: str) -> ql.BlackVolTermStructure:
        def across(text: str) -> float:
            if text.endswith("%"):
                return float(text[:-1]) / 100 * (self.spots["B"].value() if name == "B vol" else 1)
            return float(text.removesuffix("Y") or 0)

        nodes = [(header + " ").split(" ")[:2] for header in self.quotes[name].index]
        days = [int(expiry[:-1]) * (365 if expiry.endswith("Y") else 1) for expiry, _ in nodes]
        table = pd.Series(self.quotes[name].to_numpy(), [[across(each) for _, each in nodes], days]).unstack()
        if len(table) == 1:
            table.loc[100.0] = table.iloc[0]
        flat = ql.BlackVarianceSurface.ConstantExtrapolation
        dates = [self.date + int(day) for day in table.columns]
        surface = ql.BlackVarianceSurface(
            self.date, NO_HOLIDAYS, dates, list(table.index), table.to_numpy().tolist(), ACT_365, flat, flat
        )
        surface.enableExtrapolation()
        return surface

    def _hazard_curve(self, name: str) -> ql.DefaultProbabilityTermStructure:
        """Each quote's swap is as long on any date as the standard one is today."""
        currency, kind, recovery = CREDITS[name]
        spreads = self.quotes[f"{name} spread"]
        shift = self.date - self.today

        def curve(ends: list[ql.Date], rates: list[float]) -> ql.HazardRateCurve:
            made = ql.HazardRateCurve([self.date, *ends[: len(rates)]], [rates[0], *rates], ACT_365)
            made.enableExtrapolation()
            return made

        if kind == "zero":
            ends = [self.today + ql.Period(tenor) + shift for tenor in spreads.index]
            times = np.array([(end - self.date) / 365 for end in ends])
            return curve(ends, list(np.diff(spreads * times, prepend=0) / np.diff(times, prepend=0)))
        ends = []
        rates = []
        handle = ql.RelinkableDefaultProbabilityTermStructureHandle()

        def value(rate: float, swap: ql.CreditDefaultSwap) -> float:
            handle.linkTo(curve(ends, [*rates, rate]))
            return swap.NPV()

        for tenor, spread in spreads.items():
            end = ql.cdsMaturity(self.today, ql.Period(tenor), ql.DateGeneration.CDS2015)
            dates = [date + shift for date in ql.MakeSchedule(self.today, end, ql.Period("3M"), backwards=True)]
            swap = make_cds(ql.Protection.Buyer, spread, dates, self.date)
            swap.setPricingEngine(ql.MidPointCdsEngine(handle, recovery, self.curves[currency]))
            ends.append(dates[-1])
            rates.append(brentq(value, 1e-9, 5, (swap,), xtol=1e-15))
        return curve(ends, rates)
