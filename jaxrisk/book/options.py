"""European options on a price."""

import numpy as np

from jaxrisk.book.rows import PositionType, Resolver, Rows
from jaxrisk.core.pricing.options import EuropeanOptions, OptionLegs
from jaxrisk.market.currencies import parse_pair
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs


def _read(rows: Rows, needs: Needs) -> Resolver:
    sign = np.array(rows.choice("right", {"call": 1.0, "put": -1.0, "c": 1.0, "p": -1.0}))
    styles = rows.text("exercise", "european")
    rows.refuse(
        [style.casefold() != "european" for style in styles],
        lambda row: (
            f'exercise is "{styles[row]}", and only european options are built in. '
            "Price it with a function of your own, or set exercise to european as an approximation."
        ),
    )
    strike, expiry, names = rows.numbers("strike", positive=True), rows.dates("expiry"), rows.underlying()
    rows.refuse(
        [parse_pair(name) is not None for name in names],
        "an option on an exchange rate needs two curves, and is not built in. Price it with a function of your own.",
    )
    scale = rows.scale()
    factors, expiries = [], []
    for name, code, date, place in zip(names, rows.currencies, expiry, rows.places, strict=True):
        factors.append((needs.price(name, place), needs.volatility(name, place)))
        expiries.append((needs.curve(code, date, place), date.astype(int)))
    by_underlying, underlying_of = np.unique(factors, axis=0, return_inverse=True)
    by_expiry, expiry_of = np.unique(expiries, axis=0, return_inverse=True)

    def resolve(history: History) -> EuropeanOptions:
        rows.refuse_expired(expiry, history)
        if history.mode == "today":
            rows.note(expiry <= history.horizon_date, "expires by the horizon, and pays off at the scenario's price.")
        return EuropeanOptions(
            rows.index,
            rows.currency,
            scale,
            OptionLegs(sign, strike, underlying_of.ravel(), expiry_of.ravel()),
            price_factor=by_underlying[:, 0],
            volatility_factor=by_underlying[:, 1],
            expiry_curve=by_expiry[:, 0],
            expiry_time=history.years(by_expiry[:, 1].astype("datetime64[D]")),
        )

    return resolve


OPTION = PositionType(("option",), ("right", "strike", "expiry", "exercise", "multiplier", "price_factor"), _read)
