"""A grid of positions for each family, on the market of `tables`.

From its last date, a horizon of ten days ends on 11 April. It holds expiries, barriers, fixings, coupons and calls.
"""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from experiments.instruments.tables import BY_RATIO

_SHARES = {"A": ("USD", 100), "B": ("USD", 40), "C": ("CHF", 250), "EURUSD": ("USD", 1.1)}
_MORE = {"OIL": ("USD", 80), "CHFJPY": ("JPY", 164)}
_WITH_BASIS = {"GBPUSD": ("USD", 1.25)}
_EXPIRIES = ("2024-03-28", "2024-04-05", "2024-09-20", "2028-06-16")


def _grid(kind: str, **axes: Any) -> list[dict[str, Any]]:
    """Every combination of the lists. A dict in a list sets several columns together."""
    axes = {name: axis if isinstance(axis, list | tuple) else [axis] for name, axis in axes.items()}
    lists = [[each if isinstance(each, dict) else {name: each} for each in axis] for name, axis in axes.items()]
    return [{"type": kind, **{key: cell for part in parts for key, cell in part.items()}} for parts in product(*lists)]


def _on(shares: dict[str, tuple[str, float]], moneyness: tuple[float, ...] = ()) -> list[dict[str, Any]]:
    return [
        {"underlying": name, "currency": code, "underlying_type": "future" if name == "OIL" else "spot"}
        | ({"strike": share * spot} if share else {})
        for name, (code, spot) in shares.items()
        for share in moneyness or (0,)
    ]


def _barriers() -> list[dict[str, Any]]:
    kinds = ("down-and-out", "down-and-in", "up-and-out", "up-and-in")
    rows = _grid(
        "barrier",
        on=_on(_SHARES | {"CHFJPY": _MORE["CHFJPY"]}, (0.9, 1.1)),
        right=("call", "put"),
        expiry=_EXPIRIES[1:],
        barrier_type=kinds,
        away=(0.01, 0.15),
    )
    for row in rows:
        spot = (_SHARES | _MORE)[row["underlying"]][1]
        away = row.pop("away")
        row["barrier"] = spot * (1 - away if row["barrier_type"].startswith("down") else 1 + away)
        row["rebate"] = 0.0 if row["underlying"] == "CHFJPY" else 0.02 * spot
    return rows


_RIGHTS = ("call", "put")
_STRIKES = (0.85, 1.01, 1.2)
_EURIBOR = {"currency": "EUR", "rate_index": "EURIBOR", "calendar": "TARGET", "fixing_days": 2}
_OVERNIGHT = [
    {"currency": code, "rate_index": name, "calendar": "weekends"} for code, name in (("USD", "SOFR"), ("CHF", "SARON"))
]
_LIVES = [
    {"start": "2023-10-09", "maturity": "2031-10-09"},
    {"start": "2024-01-03", "maturity": "2024-04-03"},
    {"start": "2025-02-17", "maturity": "2030-02-18"},
]
_ISSUED = [{"issue_date": each["start"], "maturity": each["maturity"]} for each in _LIVES]
_BOND = {"frequency": 2, "day_count": "ACT/365", "issue_date": "2020-04-03"}
_PROTECTED = [{"credit_curve": "ACME", "currency": "USD"}, {"credit_curve": "JUNK", "currency": "CHF"}]
_PAYERS = {name: _SHARES[name] for name in ("A", "C")}
_DIVIDENDS = "2023-11-20 2; 2024-04-03 1.5; 2024-08-20 2; 2025-04-03 2.5; 2029-01-10 3"
_OBSERVATIONS = [
    {"lookback": 5},
    {"lockout": 2},
    {"lookback": 2, "lockout": 3},
    {"lookback": 5, "observation_shift": "yes"},
    {"rate_type": "average"},
]
_SONIA = {"rate_index": "SONIA", "rate_type": "overnight", "day_count": "ACT/360"}
_OTHER_SOFR = {"other_currency": "USD", "other_rate_index": "SOFR", "other_rate_type": "overnight"}
_SHORT_LIVES = [
    {"start": "2024-04-03", "maturity": "2024-07-03"},
    {"start": "2024-09-20", "maturity": "2025-03-20"},
    {"start": "2025-11-17", "maturity": "2026-11-17"},
]

_ROWS = {
    "forwards": _grid("forward", on=_on(_SHARES | _MORE | _WITH_BASIS, (0.97,)), expiry=_EXPIRIES),
    "dividend forwards": _grid("forward", on=_on(_PAYERS, (0.97,)), expiry=_EXPIRIES[1:], dividends=_DIVIDENDS),
    "futures": _grid("future", on=_on(_SHARES | _MORE), expiry=_EXPIRIES),
    "rate futures": _grid(
        "rate_future",
        on=[{"currency": "CHF"}, {"currency": "EUR", "rate_index": "EURIBOR"}],
        expiry=_EXPIRIES,
        multiplier=2500,
    ),
    "overnight futures": _grid(
        "rate_future",
        on=_OVERNIGHT,
        period=[
            {"expiry": "2024-03-20", "tenor": "13W", "rate_type": "overnight"},
            {"expiry": "2024-01-03", "tenor": "13W", "rate_type": "overnight"},
            {"expiry": "2024-04-03", "tenor": "13W", "rate_type": "overnight"},
            {"expiry": "2024-12-18", "tenor": "13W", "rate_type": "overnight"},
            {"expiry": "2024-03-01", "tenor": "1M", "rate_type": "average"},
            {"expiry": "2024-04-01", "tenor": "1M", "rate_type": "average"},
            {"expiry": "2024-07-01", "tenor": "1M", "rate_type": "average"},
        ],
        multiplier=2500,
    ),
    "bond futures": _grid(
        "bond_future",
        currency=("USD", "CHF"),
        expiry=_EXPIRIES[1:3],
        on=_BOND | {"maturity": "2034-04-03", "coupon": 0.04, "conversion_factor": 0.85, "multiplier": 1000},
    ),
    "european": _grid("option", on=_on(_SHARES | _MORE | _WITH_BASIS, _STRIKES), right=_RIGHTS, expiry=_EXPIRIES),
    "american": _grid(
        "option", on=_on(_SHARES | _MORE, _STRIKES), right=_RIGHTS, expiry=_EXPIRIES, exercise="american"
    ),
    "dividend options": _grid(
        "option",
        on=_on(_PAYERS, (0.85, 1.05)),
        right=_RIGHTS,
        expiry=("2024-04-05", "2024-09-20", "2025-06-20"),
        exercise=("european", "american"),
        dividends=_DIVIDENDS,
    ),
    "quantos": _grid(
        "quanto",
        on=[
            row | {"underlying_currency": row["currency"], "currency": "EUR" if row["currency"] == "USD" else "JPY"}
            for row in _on({name: (_SHARES | _MORE)[name] for name in ("A", "B", "C", "OIL")}, (0.85, 1.1))
        ],
        right=_RIGHTS,
        expiry=_EXPIRIES,
        terms=[{"correlation": -0.4, "quanto_rate": 1.0}, {"correlation": 0.7, "quanto_rate": 0.9}],
    ),
    "equity swaps": _grid(
        "equity_swap",
        on=[{"underlying": "A", "currency": "USD", "strike": 95.0}],
        life=[_LIVES[0], {"start": "2024-01-10", "maturity": "2024-04-15"}],
        return_type=("total", "price"),
        financing=[{"rate": 0.05}, {"rate_index": "SOFR", "rate_type": "overnight", "spread": 0.004}],
        calendar="weekends",
    ),
    "contracts for difference": _grid(
        "cfd",
        on=[{"underlying": name, "currency": code, "strike": 0.97 * spot} for name, (code, spot) in _SHARES.items()],
    ),
    "digital": _grid("digital", on=_on(_SHARES, _STRIKES), right=_RIGHTS, expiry=_EXPIRIES, pays=("cash", "asset")),
    "barrier": _barriers(),
    "asian": _grid(
        "asian",
        on=_on({name: _SHARES[name] for name in ("A", "C", "EURUSD")}, (0.3, 0.95, 1.1)),
        right=_RIGHTS,
        average=("arithmetic", "geometric"),
        life=[
            {"start": "2024-03-18", "expiry": "2024-04-05", "observations": "daily"},
            {"start": "2024-03-15", "expiry": "2024-05-31", "observations": "weekly"},
            {"start": "2024-04-01", "expiry": "2025-03-03", "observations": "monthly"},
        ],
    ),
    "swaps": [
        *_grid("swap", on=_EURIBOR, life=_LIVES, side=("pay", "receive"), rate=0.025, spread=(0, 0.002)),
        *_grid("ois", on=_OVERNIGHT, life=_LIVES, side="pay", rate=0.01),
    ],
    "lookback swaps": _grid(
        "ois",
        on=_OVERNIGHT,
        life=[*_LIVES[:2], {"start": "2025-02-17", "maturity": "2028-05-17"}],
        side="pay",
        rate=0.01,
        rule=_OBSERVATIONS,
    ),
    "basis swaps": _grid(
        "basis_swap",
        on=[
            _EURIBOR | {"other_rate_index": "EURIBOR", "other_frequency": 2, "other_fixing_days": 2},
            _OVERNIGHT[0] | {"rate_type": "average", "other_rate_index": "SOFR", "other_rate_type": "overnight"},
            _OVERNIGHT[1] | {"other_rate_index": "SARON", "other_rate_type": "overnight", "other_spread": 0.002},
        ],
        life=_LIVES,
        spread=(0, -0.001),
    ),
    "cross-currency swaps": _grid(
        "cross_currency_swap",
        received=[
            {"currency": "GBP", "rate": 0.04},
            {"currency": "GBP", "spread": -0.002} | _SONIA,
            {"currency": "EUR", "rate_index": "EURIBOR", "fixing_days": 2},
        ],
        paid=[{"other_currency": "USD", "other_rate": 0.045, "other_frequency": 2}, _OTHER_SOFR],
        life=[*_LIVES, {"start": "2024-04-03", "maturity": "2027-04-05", "payment_lag": 2}],
        other_notional=1.2,
        calendar="weekends",
    ),
    "rate agreements": _grid(
        "fra",
        on=[{"currency": "USD"}, {"currency": "CHF"}, {"currency": "EUR", "rate_index": "EURIBOR"}],
        life=_SHORT_LIVES,
        side=("pay", "receive"),
        rate=0.02,
    ),
    "deposits": _grid(
        "deposit",
        currency=("USD", "CHF"),
        life=[*_SHORT_LIVES, _LIVES[1], {"start": "2024-03-28", "maturity": "2024-03-29"}],
        rate=0.03,
    ),
    "floaters": [
        *_grid("floater", on=[_EURIBOR, *_OVERNIGHT], life=_ISSUED, spread=0.004),
        *_grid("floater", on=_EURIBOR, life=_ISSUED[0], spread=0.02, credit_curve="ACME"),
        *_grid("floater", on=_OVERNIGHT, rate_type="overnight", life=_ISSUED, spread=0.004),
        *_grid("floater", on=_OVERNIGHT[0], life=_ISSUED, spread=0.004, gearing=1.5, cap=0.08, floor=0.05),
        *_grid("reverse_floater", on=_OVERNIGHT[0], life=_ISSUED, coupon=0.09, gearing=2),
        *_grid("reverse_floater", on=_OVERNIGHT[1], life=_ISSUED, coupon=0.005, cap=0.012),
    ],
    "caps": [
        row
        for kind in ("cap", "floor")
        for row in (
            *_grid(kind, on=_EURIBOR, life=_LIVES, strike=(-0.02, 0.012, 0.03)),
            *_grid(kind, on=_OVERNIGHT[0], life=_LIVES, strike=(0.03, 0.052)),
            *_grid(kind, on=_OVERNIGHT[1], life=_LIVES, strike=-0.005),
        )
    ],
    "swaptions": _grid(
        "swaption",
        on=[
            {"currency": "USD", "rate": 0.045},
            {"currency": "CHF", "rate": -0.004},
            {"currency": "EUR", "rate": 0.025, "rate_index": "EURIBOR"},
        ],
        life=[
            {"expiry": "2024-03-28", "maturity": "2029-03-28"},
            {"expiry": "2024-04-05", "maturity": "2026-04-05"},
            {"expiry": "2026-06-15", "start": "2026-06-17", "maturity": "2033-06-17"},
            {"expiry": "2034-01-10", "maturity": "2049-01-10"},
        ],
        side=("pay", "receive"),
    ),
    "bermudan": _grid(
        "swaption",
        on=[
            {"currency": "USD", "rate": 0.045, "mean_reversion": 0.03, "short_rate_volatility": 0.01},
            {"currency": "CHF", "rate": -0.002, "mean_reversion": 0.1, "short_rate_volatility": 0.006, "frequency": 2},
            {
                "currency": "EUR",
                "rate": 0.025,
                "rate_index": "EURIBOR",
                "mean_reversion": 0.01,
                "short_rate_volatility": 0.008,
            },
        ],
        life=[
            {"expiry": "2024-04-05", "maturity": "2029-04-05"},
            {"expiry": "2026-06-15", "start": "2026-06-17", "maturity": "2036-06-17"},
            {"expiry": "2022-10-10", "maturity": "2030-10-10"},
        ],
        side=("pay", "receive"),
        exercise="bermudan",
    ),
    "risky bonds": _grid(
        "bond",
        on=[*_PROTECTED, {"credit_curve": "BBB", "currency": "EUR"}],
        terms=_BOND,
        coupon=0.05,
        maturity=("2024-04-03", "2027-10-03", "2039-04-03"),
    ),
    "default swaps": _grid(
        "cds",
        on=_PROTECTED,
        side=("buy", "sell"),
        spread=0.01,
        life=[
            {"start": "2023-12-20", "maturity": "2029-06-20"},
            {"start": "2023-04-05", "maturity": "2024-04-05"},
            {"start": "2025-01-07", "maturity": "2036-01-07"},
        ],
    ),
    "tranches": _grid(
        "tranche",
        on=_PROTECTED[0],
        side="buy",
        spread=0.01,
        points=[
            {"attachment": low, "detachment": high} for low, high in ((0, 0.03), (0.03, 0.07), (0.05, 0.1), (0.15, 1))
        ],
        life=[{"start": "2023-12-20", "maturity": "2029-06-20"}, {"start": "2023-04-05", "maturity": "2025-04-05"}],
    ),
    "inflation swaps": _grid(
        "inflation_swap",
        on={"inflation_index": "HICP", "rate": 0.02},
        currency=("EUR", "CHF"),
        side=("pay", "receive"),
        life=[
            {"start": "2019-04-05", "maturity": "2024-04-05"},
            {"start": "2022-09-14", "maturity": "2024-09-14"},
            {"start": "2024-03-28", "maturity": "2031-03-28"},
            {"start": "2021-06-01", "maturity": "2041-06-01"},
        ],
    ),
    "inflation bonds": _grid(
        "inflation_bond",
        on=_BOND | {"inflation_index": "HICP", "coupon": 0.01, "base_index": 112.5},
        currency=("EUR", "CHF"),
        maturity=("2024-04-03", "2027-10-03", "2039-04-03"),
    ),
    "callable": _grid(
        "callable",
        on=[{"currency": "USD", "coupon": 0.045}, {"currency": "CHF", "coupon": 0.001}],
        terms=_BOND | {"maturity": "2033-10-03", "short_rate_volatility": 0.01},
        rights=[
            {"call_date": "2027-04-03", "call_price": 101, "mean_reversion": 0.1},
            {"call_date": "2024-04-03", "mean_reversion": 0.03},
            {
                "call_schedule": "2026-01-15 102; 2029-07-01 100.5",
                "put_date": "2028-04-03",
                "put_price": 97,
                "call_frequency": 0,
                "mean_reversion": 1e-3,
            },
            {"put_date": "2024-04-03", "put_price": 104, "mean_reversion": 0.03},
        ],
    ),
    "convertible": _grid(
        "convertible",
        on=_BOND
        | {"underlying": "D", "currency": "JPY", "coupon": 0.02, "maturity": "2028-10-03", "credit_curve": "D"},
        conversion_price=(700, 1300),
        rights=[
            {"dividend_yield": 0},
            {"call_date": "2026-04-03", "put_date": "2027-04-03", "put_price": 103},
            {"call_date": "2024-04-03", "call_price": 125},
        ],
    ),
}
BOOKS = {
    name: pd.DataFrame(rows).assign(quantity=1.0, id=[f"{name} {n}" for n in range(len(rows))])
    for name, rows in _ROWS.items()
}


def notionals(book: pd.DataFrame) -> np.ndarray:
    """What errors are measured against, in dollars: a strike, a contract's worth, or a notional of 1."""
    size = book["currency"].map(lambda code: BY_RATIO["prices"][0].get(f"{code}USD", 1.0))
    if "conversion_price" not in book and "underlying" in book:
        size *= book["underlying"].map(lambda name: (_SHARES | _MORE | _WITH_BASIS)[name][1])
    return (size * (100 * book["multiplier"] if "multiplier" in book else 1)).to_numpy()
