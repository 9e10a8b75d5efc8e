"""Small markets and books for tests."""

import numpy as np
import pandas as pd

import jaxrisk
from experiments import quantlib_risk
from jaxrisk.engine.scenario_pnl import position_pnl

TODAY = "2024-03-28"
TENORS = {"1M": 1 / 12, "3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10}


def table(end=TODAY, **columns):
    """The columns on the business days up to `end`."""
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_index(pd.bdate_range(end=end, periods=len(frame)))


def walks(count, seed=0, end=TODAY, deviation=0.01, **last):
    """Fat-tailed prices that end at `last`."""
    paths = np.cumsum(deviation * np.random.default_rng(seed).standard_t(4, (count, len(last))), axis=0)
    levels = np.exp(paths - paths[-1]) * list(last.values())
    return table(end, **dict(zip(last, levels.T, strict=True)))


def rates(count, short, long, seed=0, end=TODAY):
    noise = np.log(walks(count, seed, end, 2e-4, level=1, **dict.fromkeys(TENORS, 1)))
    shape = {name: long + (short - long) * np.exp(-years / 3) for name, years in TENORS.items()}
    return pd.DataFrame({name: rate + noise["level"] + 0.3 * noise[name] for name, rate in shape.items()})


def stocks(**quantities):
    return pd.DataFrame({"id": list(quantities), "quantity": list(quantities.values())})


def world(count=80, end=TODAY):
    """One three-currency market, with negative rates in CHF: for jaxrisk and for the QuantLib reference."""
    prices, fx = walks(count, 1, end, A=100, B=40, C=250), walks(count, 2, end, 0.004, EUR=1.1, CHF=1.15)
    volatilities = walks(count, 3, end, 0.03, A=0.2, B=0.45, C=0.3)
    curves = {
        "USD": ("par", rates(count, 0.053, 0.042, 4, end)),
        "EUR": ("deposit-swap", rates(count, 0.01, 0.03, 5, end)),
        "CHF": ("zero", rates(count, -0.008, 0.002, 6, end)),
    }
    sources = [prices, fx.add_suffix("USD"), jaxrisk.Volatility(volatilities)]
    sources += [jaxrisk.Curve(quotes, currency=code, quotes=kind) for code, (kind, quotes) in curves.items()]
    return sources, quantlib_risk.Market(prices, fx, volatilities, curves)


def mixed_book():
    """Every type. From TODAY, a ten-day horizon holds an expiry, coupons, a maturity and swap resets."""
    shares = [("A", "USD", 300), ("B", "EUR", -500), ("C", "CHF", 80)]
    options = [
        ("A", "USD", 5, "call", 100, "2024-09-20"),
        ("A", "USD", -8, "put", 98, "2024-04-05"),
        ("B", "EUR", 20, "put", 25, "2026-12-18"),
        ("C", "CHF", -3, "call", 270, "2024-06-21"),
    ]
    bonds = [
        ("USD", 9e4, 0.0425, "2021-04-01", "2031-04-01", 2, "ACT/ACT", "none"),
        ("USD", 5e4, 0.02, "2022-04-03", "2024-04-03", 2, "30/360", "none"),
        ("EUR", -7e4, 0.03, "2024-02-10", "2029-09-30", 1, "ACT/ACT", "TARGET"),
        ("CHF", 4e4, 0.005, "2020-01-15", "2039-06-15", 4, "30E/360", "none"),
        ("EUR", 2e4, 0.0, "2020-01-15", "2027-02-28", 1, "ACT/365", "none"),
    ]
    swaps = [
        ("USD", 2e5, "pay", 0.04, "2023-07-03", "2030-07-03", 2, 4, "30/360", "none", 0.053),
        ("EUR", 3e5, "receive", 0.025, "2022-04-01", "2032-04-01", 1, 2, "30E/360", "TARGET", 0.012),
        ("CHF", 1e5, "pay", -0.001, "2024-10-15", "2028-10-15", 1, 2, "ACT/360", "none", np.nan),
        ("USD", 1e5, "receive", 0.05, "2023-04-04", "2024-04-04", 1, 12, "ACT/360", "none", 0.054),
    ]
    held = ["currency", "quantity"]
    columns = {
        "stock": (shares, ["underlying", *held]),
        "option": (options, ["underlying", *held, "right", "strike", "expiry"]),
        "bond": (bonds, [*held, "coupon", "issue_date", "maturity", "frequency", "day_count", "calendar"]),
        "swap": (
            swaps,
            [
                *held,
                "side",
                "rate",
                "start",
                "maturity",
                "frequency",
                "float_frequency",
                "day_count",
                "calendar",
                "fixing",
            ],
        ),
        "cash": ([("EUR", 5e3), ("USD", -2e3)], held),
    }
    book = pd.concat(pd.DataFrame(rows, columns=names).assign(type=kind) for kind, (rows, names) in columns.items())
    book = book.reset_index(drop=True)
    book["multiplier"] = np.where(book["type"] == "option", 100, np.nan)
    book["desk"] = np.where(book["type"].isin(["bond", "swap"]), "rates", "other")
    return book.assign(id=book["type"] + book.index.astype(str))


MID_JUNE = "2026-06-15"


def steady(end=MID_JUNE, count=30, **levels):
    """Columns that never move."""
    return table(end, **{name: [level] * count for name, level in levels.items()})


def flat_market(rate=0.04, currency="USD", end=MID_JUNE):
    return [steady(end, S=100), jaxrisk.Curve(currency=currency, flat=rate)]


def book_of(*rows):
    """Each dict is a position, of a million unless it says otherwise."""
    return pd.DataFrame([{"id": f"row {at}", "quantity": 1e6} | row for at, row in enumerate(rows)])


def values_of(book, market, **settings):
    return position_pnl(jaxrisk.prepare(book, market, **{"window": 2} | settings))[0]
