"""Swaps of one floating rate for another, and of one currency's interest for another's."""

from dataclasses import replace

import numpy as np

from jaxrisk.book.guards.further_terms import refuse_columns
from jaxrisk.book.legs.interest_legs import (
    FIXED_OR_FLOATING_LEG,
    FLOATING_LEG,
    LIFE,
    InterestLegs,
    as_other_leg,
    of_other_leg,
)
from jaxrisk.book.legs.schedule_terms import PAYMENT_LAG
from jaxrisk.book.legs.second_currencies import read_bases, read_other_currencies
from jaxrisk.book.position_rows import Rows, rows_by_key
from jaxrisk.book.position_type import EXACT, RATE_DERIVATIVES, Column, Part, PositionType, Resolver, UnitNotionals
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_MOST_RATIO = 2.0
"""Of one notional's worth to the other's at today's exchange rate, beyond which a warning is given."""
_MOST_RATIO_IF_NEW = 1.15
_NEW_FOR = np.timedelta64(30, "D")


def _read_basis_swap(rows: Rows, required: RequiredFactors) -> Resolver:
    other_rows = as_other_leg(rows)
    rows.refuse(
        rows.blank("rate_index")
        & other_rows.blank("rate_index")
        & rows.blank("rate_type")
        & other_rows.blank("rate_type"),
        "it names neither of its floating rates. Give rate_index, other_rate_index or both.",
    )
    received = InterestLegs(rows, required, always_floats=True)
    paid = InterestLegs(other_rows, required, always_floats=True)
    ones = np.ones(len(rows))
    return lambda history: [*received.interest(history, ones), *paid.interest(history, -ones)]


def _read_currency_swap(rows: Rows, required: RequiredFactors) -> Resolver:
    refuse_columns(rows, ".*(mtm|mark_to_market|reset).*", "a notional that is reset", cells="yes|y|true")
    refuse_columns(rows, ".*exchange.*", "notionals that are not exchanged", cells="no|n|false|none")
    codes = read_other_currencies(rows, "other_currency", "Use type swap or basis_swap.")
    currency = np.array([required.currency(code, place) for code, place in zip(codes, rows.places, strict=True)])
    other_rows = replace(as_other_leg(rows), currencies=codes, currency=currency, subunit=np.ones(len(rows)))
    other_notionals = _other_notionals(rows)
    legs = (InterestLegs(rows, required), InterestLegs(other_rows, required))
    bases = _read_both_bases(rows, codes, required, legs[0].last_day)

    def resolve(history: History) -> list[Part]:
        rates = np.append(1.0, history.today[required.currency_factor])
        ratios = other_notionals * rates[currency] / (rows.subunit * rates[rows.currency])
        _note_currency_swaps(rows, ratios, history)
        parts: list[Part] = [UnitNotionals(rows.index, rows.subunit)]
        for leg, notionals, basis in zip(legs, (np.ones(len(rows)), -other_notionals), bases.T, strict=True):
            own_basis = basis if (basis >= 0).any() else None
            parts += [*leg.interest(history, notionals, own_basis), leg.exchanges(history, notionals, own_basis)]
        return parts

    return resolve


def _note_currency_swaps(rows: Rows, ratios: np.ndarray, history: History) -> None:
    """`ratios` are of one notional's worth to the other's."""
    start = rows.dates("start", required=False)
    is_new = (start > history.as_of - _NEW_FOR) & (history.mode == "today")
    for limit, which in ((_MOST_RATIO_IF_NEW, is_new), (_MOST_RATIO, ~is_new)):
        rows.warn(
            which & (np.abs(np.log(ratios)) > np.log(limit)),
            f"one of its notionals is worth over {limit:g} times the other. Check their currencies.",
        )
    rows.warn(
        (start > history.as_of) & (history.mode == "ageing"),
        "until its start, it has almost no currency risk. To hold it as it is today, use --constant-maturity.",
    )
    rows.note(
        (rows.dates("maturity") < history.pricing_date) & (history.mode == "today"),
        "it ends before the horizon, and what it pays is then held as cash in both currencies.",
    )


def _other_notionals(rows: Rows) -> np.ndarray:
    """For a quantity of 1."""
    quantities = np.nan_to_num(rows.numbers("quantity", np.nan))
    rows.refuse(quantities == 0, "its other_notional is the counterpart of a quantity. Give that quantity.")
    notionals = rows.numbers("other_notional")
    rows.refuse(
        (notionals == 0) | ((notionals < 0) & (quantities > 0)),
        "its other_notional is not above zero. Give its size: the sign of the quantity says which leg is received.",
    )
    return np.abs(notionals / quantities)


def _read_both_bases(rows: Rows, other_codes: list[str], required: RequiredFactors, until: np.ndarray) -> np.ndarray:
    """(rows, 2): the basis curves of the leg that is received and of the one that is paid."""
    bases = np.empty((len(rows), 2), int)
    for pair, group in rows_by_key(zip(rows.currencies, other_codes, strict=True)).items():
        bases[group] = read_bases(rows, group, required, pair, until[group].max())
    rows.note(bases.max(axis=1) < 0, "the market has no basis curve, so each leg is discounted on its currency's.")
    return bases


BASIS_SWAP = PositionType(
    ("basis_swap",),
    {**LIFE, **PAYMENT_LAG, **FLOATING_LEG, **of_other_leg(FLOATING_LEG)},
    _read_basis_swap,
    title="Basis swaps",
    quantity="notional; negative to pay the first rate and receive the other",
    model="It receives `rate_index` plus `spread`, and pays `other_rate_index` plus `other_spread`. Each rate is "
    "projected on its own curve, and the currency's curve discounts both.",
    limits="A constant notional, and no compounding of term rates. Only the first period may be short.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    asset_class=RATE_DERIVATIVES,
)
CURRENCY_SWAP = PositionType(
    ("cross_currency_swap", "xccy_swap"),
    {
        "other_currency": Column("The currency of the leg that is paid."),
        "other_notional": Column("The notional of that leg, for the whole quantity."),
        **LIFE,
        **PAYMENT_LAG,
        **FIXED_OR_FLOATING_LEG,
        **of_other_leg(FIXED_OR_FLOATING_LEG),
    },
    _read_currency_swap,
    title="Cross-currency swaps",
    quantity="notional of the leg that is received; negative to pay that leg and receive the other",
    model="Two loans, whose notionals are exchanged at a `start` that is still to come, and back at maturity. Each is "
    "discounted on its currency's curve plus any [basis](conventions.md#cross-currency-basis). Its delta and its "
    "exposure are to the price of `other_currency` in `currency`.",
    limits="Constant notionals, which are not reset to the exchange rate. Only the first period may be short. "
    "As a candidate for `hedge`, it needs a quantity, to which `other_notional` belongs.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
)
