"""Positions of every type with random terms, on the market of `tables`."""

from collections.abc import Callable

import pandas as pd

from experiments.instruments.random_draws import SPOTS, Draws, Row, text, without


def _risky_bond(draws: Draws) -> Row:
    name, currency = draws.one_of(("ACME", "USD"), ("JUNK", "CHF"), ("BBB", "EUR"))
    row = draws.bond() | {"type": "bond", "credit_curve": name, "currency": currency}
    return row | {"calendar": "none"}


def _floater(draws: Draws) -> Row:
    overnight = draws.chance(0.4)
    currency = draws.one_of("USD", "CHF") if overnight else draws.one_of("USD", "CHF", "EUR")
    frequency = draws.one_of("2", "4", "12", "91D")
    row = {"type": "floater", "frequency": frequency, "spread": draws.between(0, 0.02)}
    row |= draws.floating(currency, overnight=overnight) | draws.dates(frequency, "issue_date", -150, 20)
    quoted = draws.quoted()
    return row | (without(quoted, "ex_coupon_days") if overnight else quoted)


def _swap_terms(draws: Draws, first: int, last: int) -> Row:
    frequency, float_frequency = draws.one_of(("1", "2"), ("1", "4"), ("2", "4"), ("4", "4"), ("28D", "28D"))
    row = {"side": draws.one_of("pay", "receive"), "rate": draws.between(0.005, 0.06)}
    row |= {"frequency": frequency, "float_frequency": float_frequency}
    row["day_count"] = draws.one_of("30/360", "30E/360", "ACT/360", "ACT/365")
    return row | draws.dates(frequency, "start", first, last) | draws.lag()


def _swap(draws: Draws) -> Row:
    overnight = draws.chance(0.4)
    currency = draws.one_of("USD", "CHF") if overnight else draws.one_of("USD", "CHF", "EUR")
    row = {"type": "ois" if overnight else "swap", "spread": draws.one_of(0, 0.003)}
    return row | draws.floating(currency, overnight=overnight) | _swap_terms(draws, -150, 200)


def _swaption(draws: Draws) -> Row:
    row = without(_swap_terms(draws, 40, 900), "notional_schedule") | {"type": "swaption"}
    row |= draws.one_of({"currency": "USD"}, {"currency": "CHF"}, {"currency": "EUR", "rate_index": "EURIBOR"})
    return row | {"expiry": text(pd.Timestamp(row["start"]) - pd.Timedelta(days=draws.one_of(0, 2)))}


def _cap(draws: Draws) -> Row:
    frequency = draws.one_of("2", "4", "12")
    row = {"type": draws.one_of("cap", "floor"), "frequency": frequency, "strike": draws.between(0.005, 0.06)}
    row |= draws.floating(draws.one_of("USD", "CHF", "EUR"), overnight=False)
    return row | draws.dates(frequency, "start", -150, 200) | draws.lag()


def _cds(draws: Draws) -> Row:
    name, currency = draws.one_of(("ACME", "USD"), ("JUNK", "CHF"))
    frequency = draws.one_of("4", "2", "91D")
    row = {"type": "cds", "credit_curve": name, "currency": currency, "side": draws.one_of("buy", "sell")}
    row |= {"spread": draws.between(0.002, 0.05), "frequency": frequency}
    return row | without(draws.dates(frequency, "start"), "notional_schedule")


def _tranche(draws: Draws) -> Row:
    attachment = draws.one_of(0, draws.between(0.02, 0.1))
    row = {"type": "tranche", "credit_curve": "ACME", "currency": "USD", "side": "buy", "spread": 0.01}
    row |= {"attachment": attachment, "detachment": attachment + draws.between(0.02, 0.1)}
    return row | without(draws.dates("4", "start", -200, -5), "notional_schedule")


def _inflation_swap(draws: Draws) -> Row:
    row = {"type": "inflation_swap", "inflation_index": "HICP", "currency": draws.one_of("EUR", "CHF")}
    row |= {"side": draws.one_of("pay", "receive"), "rate": draws.between(0, 0.04)}
    return row | {"start": text(draws.date(-1500, 0)), "maturity": text(draws.date(30, 6000))}


def _linker(draws: Draws) -> Row:
    row = draws.bond() | {"type": "inflation_bond", "inflation_index": "HICP", "base_index": draws.between(100, 120)}
    return row | draws.quoted()


def _bond_future(draws: Draws) -> Row:
    row = without(draws.bond(), "notional_schedule") | {"type": "bond_future", "expiry": draws.weekday(25, 300)}
    return row | {"multiplier": 1000, "conversion_factor": draws.between(0.7, 1.1)}


def _rate_future(draws: Draws) -> Row:
    row = {"type": "rate_future", "multiplier": 2500, "expiry": draws.weekday(1, 900)}
    return row | draws.one_of({"currency": "CHF"}, {"currency": "EUR", "rate_index": "EURIBOR"})


def _forward(draws: Draws) -> Row:
    return without(draws.option(), "right") | {"type": "forward"}


def _barrier(draws: Draws) -> Row:
    row = draws.option("A", "B", "C", "EURUSD")
    kind = draws.one_of("down-and-out", "down-and-in", "up-and-out", "up-and-in")
    spot = SPOTS[row["underlying"]]
    away = draws.between(0.01, 0.2) * (-1 if kind.startswith("down") else 1)
    return row | {"type": "barrier", "barrier_type": kind, "barrier": spot * (1 + away), "rebate": 0.02 * spot}


def _asian(draws: Draws) -> Row:
    row = draws.option("A", "C", "EURUSD") | {"type": "asian", "average": draws.one_of("arithmetic", "geometric")}
    row |= {"start": draws.weekday(-60, 10), "expiry": draws.weekday(20, 400)}
    return row | {"observations": draws.one_of("daily", "weekly")}


def _with_rights(draws: Draws, kind: str) -> Row:
    maturity = draws.date(1200, 3000)
    maturity = maturity.replace(day=min(maturity.day, 27))
    row = {"type": kind, "frequency": "2", "day_count": "ACT/365", "coupon": draws.between(0.01, 0.06)}
    row |= {"issue_date": text(maturity - pd.DateOffset(years=12)), "maturity": text(maturity)}
    called = maturity - pd.DateOffset(months=6 * draws.one_of(2, 3, 5))
    return row | {"call_date": text(called), "call_price": draws.between(100, 104)}


def _callable(draws: Draws) -> Row:
    row = _with_rights(draws, "callable") | {"currency": draws.one_of("USD", "EUR")}
    return row | {"mean_reversion": draws.between(0.01, 0.1), "short_rate_volatility": draws.between(0.004, 0.012)}


def _convertible(draws: Draws) -> Row:
    row = _with_rights(draws, "convertible") | {"underlying": "D", "currency": "JPY", "credit_curve": "D"}
    return row | {"conversion_price": draws.between(700, 1400), "dividend_yield": 0}


def _with_dividends(draws: Draws) -> Row:
    row = draws.option("A", "B", "C")
    dates = sorted({draws.weekday(-20, 12), *(draws.weekday(15, 900) for _ in range(3))})
    amounts = (SPOTS[row["underlying"]] * draws.between(0.002, 0.02) for _ in dates)
    return row | {"dividends": "; ".join(f"{date} {amount:.2f}" for date, amount in zip(dates, amounts, strict=True))}


def _quanto(draws: Draws) -> Row:
    row = draws.option("A", "B", "C", "OIL") | {"type": "quanto"}
    row |= {"underlying_currency": row["currency"], "currency": "EUR" if row["currency"] == "USD" else "JPY"}
    return row | {"correlation": draws.between(-0.9, 0.9), "quanto_rate": draws.between(0.5, 2)}


def _lookback_swap(draws: Draws) -> Row:
    row = draws.floating(draws.one_of("USD", "CHF"), overnight=True) | _swap_terms(draws, -150, 200)
    shifted = {"lookback": 5, "observation_shift": "yes"}
    rule = draws.one_of({"lookback": 2}, {"lookback": 5, "lockout": 1}, shifted, {"rate_type": "average"})
    return row | rule | {"type": "swap"}


def _leg(draws: Draws, currency: str, prefix: str = "", *, may_be_fixed: bool = True) -> Row:
    leg = {"currency": currency, "frequency": draws.one_of("1", "2", "4")}
    if may_be_fixed and draws.chance(0.4):
        leg |= {"rate": draws.between(0, 0.06), "day_count": draws.one_of("30/360", "ACT/365")}
    else:
        leg |= without(draws.floating(currency, overnight=currency != "EUR" and draws.chance(0.5)), "calendar")
        leg |= {"spread": draws.between(-0.003, 0.003), "day_count": "ACT/360"}
    return {f"{prefix}{name}": cell for name, cell in leg.items()}


def _life(draws: Draws, last_start: int = 200) -> Row:
    start = draws.date(-150, last_start)
    start = start.replace(day=min(start.day, 25))
    maturity = start + pd.DateOffset(years=draws.one_of(2, 3, 7))
    return {"start": text(start), "maturity": text(maturity), "calendar": "weekends"}


def _basis_swap(draws: Draws) -> Row:
    currency = draws.one_of("USD", "EUR", "CHF")
    row = _leg(draws, currency, may_be_fixed=False) | _leg(draws, currency, "other_", may_be_fixed=False)
    return without(row, "other_currency") | _life(draws) | draws.lag() | {"type": "basis_swap"}


def _currency_swap(draws: Draws) -> Row:
    received, paid = draws.one_of(("GBP", "USD"), ("USD", "GBP"), ("EUR", "GBP"), ("CHF", "EUR"))
    row = _leg(draws, received) | _leg(draws, paid, "other_") | _life(draws) | draws.lag()
    return row | {"type": "cross_currency_swap", "other_notional": draws.between(0.8, 1.2)}


def _equity_swap(draws: Draws) -> Row:
    row = without(draws.option("A", "B", "C"), "right", "expiry", "underlying_type") | _life(draws, last_start=-40)
    return row | _leg(draws, row["currency"]) | {"type": "equity_swap", "return_type": draws.one_of("total", "price")}


def _one_period(draws: Draws, kind: str, first_start: int) -> Row:
    start = draws.weekday(first_start, 400)
    maturity = pd.offsets.BDay().rollforward(pd.Timestamp(start) + pd.DateOffset(months=draws.one_of(3, 6, 12)))
    row = {"type": kind, "currency": draws.one_of("USD", "EUR", "CHF"), "rate": draws.between(0, 0.06)}
    return row | {"start": start, "maturity": text(maturity)}


def _overnight_future(draws: Draws) -> Row:
    row = draws.floating(draws.one_of("USD", "CHF"), overnight=True) | {"type": "rate_future", "multiplier": 2500}
    return row | {"expiry": draws.weekday(-80, 100), "tenor": "13W", "rate_type": draws.one_of("overnight", "average")}


def _bermudan(draws: Draws) -> Row:
    row = draws.one_of({"currency": "USD"}, {"currency": "EUR", "rate_index": "EURIBOR"})
    row |= {"type": "swaption", "exercise": "bermudan", "side": draws.one_of("pay", "receive")}
    expiry = draws.date(50, 900)
    expiry = expiry.replace(day=min(expiry.day, 27))
    row |= {"expiry": text(expiry), "maturity": text(expiry + pd.DateOffset(years=draws.one_of(2, 5, 10)))}
    row |= {"rate": draws.between(0.02, 0.05), "frequency": draws.one_of("1", "2")}
    return row | {"mean_reversion": draws.between(0.01, 0.1), "short_rate_volatility": draws.between(0.004, 0.012)}


DRAWERS: dict[str, Callable[[Draws], Row]] = {
    "bonds": lambda draws: draws.bond() | {"type": "bond"} | draws.quoted(),
    "risky bonds": _risky_bond,
    "floaters": _floater,
    "swaps": _swap,
    "caps": _cap,
    "swaptions": _swaption,
    "default swaps": _cds,
    "tranches": _tranche,
    "inflation swaps": _inflation_swap,
    "inflation bonds": _linker,
    "bond futures": _bond_future,
    "rate futures": _rate_future,
    "forwards": _forward,
    "futures": lambda draws: draws.on_price() | {"type": "future"},
    "european": lambda draws: draws.option() | {"type": "option"},
    "american": lambda draws: draws.option() | {"type": "option", "exercise": "american"},
    "digital": lambda draws: draws.option("A", "B", "C") | {"type": "digital", "pays": draws.one_of("cash", "asset")},
    "barrier": _barrier,
    "asian": _asian,
    "callable": _callable,
    "convertible": _convertible,
    "dividend forwards": lambda draws: without(_with_dividends(draws), "right") | {"type": "forward"},
    "dividend options": lambda draws: (
        _with_dividends(draws) | {"type": "option", "exercise": draws.one_of("european", "american")}
    ),
    "quantos": _quanto,
    "equity swaps": _equity_swap,
    "contracts for difference": lambda draws: (
        without(draws.option(), "right", "expiry", "underlying_type") | {"type": "cfd"}
    ),
    "lookback swaps": _lookback_swap,
    "basis swaps": _basis_swap,
    "cross-currency swaps": _currency_swap,
    "rate agreements": lambda draws: _one_period(draws, "fra", 1) | {"side": draws.one_of("pay", "receive")},
    "deposits": lambda draws: _one_period(draws, "deposit", -20),
    "overnight futures": _overnight_future,
    "bermudan": _bermudan,
}


def random_book(family: str, count: int, seed: int) -> pd.DataFrame:
    draws = Draws(seed)
    rows = [DRAWERS[family](draws) for _ in range(count)]
    return pd.DataFrame(rows).assign(quantity=1.0, id=[f"{family} {seed}.{n}" for n in range(count)])
