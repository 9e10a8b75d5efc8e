"""Fixed-for-floating swaps. The quantity is the notional.

Where one curve projects and discounts, a term rate's coupon that is not fixed yet is worth the notional at the
period's start less the notional at its end, on whichever earlier day it will be fixed. Over adjoining periods these
cancel, so such a swap reduces to a few known cash flows.
"""

import numpy as np

from jaxrisk.book.legs.cash_flows import CashFlowLegs
from jaxrisk.book.legs.floating_legs import FLOATING, FloatingLeg, FloatingPeriods, coupon_legs
from jaxrisk.book.legs.schedule_terms import AMORTISATION, DATES, PAYMENT_LAG, Schedules, read_periods
from jaxrisk.book.legs.swap_conventions import overnight_frequency, quoted_swaps
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import (
    BY_CURRENCY,
    EXACT,
    RATE_DERIVATIVES,
    UNIT,
    Column,
    Part,
    PositionType,
    Resolver,
    UnitNotionals,
)
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

SIDES = {"receive": 1.0, "pay": -1.0, "receiver": 1.0, "payer": -1.0}
SWAP_TERMS = {
    "side": Column("Whether the swap pays or receives the fixed rate: pay or receive."),
    "rate": Column("The fixed rate."),
    "maturity": Column("The end of the last period."),
    "frequency": Column("Fixed coupons a year, or a period such as 28D.", BY_CURRENCY),
    "day_count": Column("The day count of the fixed leg.", BY_CURRENCY),
    "float_frequency": Column(
        "Floating coupons a year, or a period such as 28D.", "as the swaps of its curve, or else 4"
    ),
    "float_day_count": Column("The day count of the floating leg.", BY_CURRENCY),
    **DATES,
    **PAYMENT_LAG,
    **UNIT,
}


def read_swap_legs(rows: Rows, required: RequiredFactors, start: np.ndarray) -> tuple[Schedules, FloatingLeg]:
    """The fixed and the floating leg of each row."""
    is_ois = rows.has_type("ois")
    fixed = _fixed_leg(rows, required, start, is_ois)
    floating = FloatingLeg(rows, required, start, "float_", is_ois=is_ois)
    floating.schedules.leave_stubs_to(fixed)
    return fixed, floating


def _fixed_leg(rows: Rows, required: RequiredFactors, start: np.ndarray, is_ois: np.ndarray) -> Schedules:
    quotings = quoted_swaps(rows, required)
    frequencies = np.array(rows.conventional("frequency", "swap_frequency", matters=~is_ois), object)
    day_counts = np.array(rows.conventional("day_count", "swap_day_count", matters=~is_ois), object)
    if is_ois.any():
        overnight = rows.only(is_ois)
        usual = [overnight_frequency(rows.currencies[row], quotings[row]) for row in np.flatnonzero(is_ois)]
        frequencies[is_ois] = overnight.defaulted("frequency", usual)
        day_counts[is_ois] = overnight.conventional("day_count", "money_day_count")
    periods = read_periods(rows, "frequency", frequencies.tolist())
    schedules = Schedules(rows, start, periods, day_counts.tolist(), is_swap=True, may_grow=True)
    _warn_of_other_conventions(rows, required, schedules)
    return schedules


def _warn_of_other_conventions(rows: Rows, required: RequiredFactors, schedules: Schedules) -> None:
    """A swap at its curve's quoted rate is worth zero only on that curve's conventions, which a default may miss."""
    no_frequency = rows.blank("frequency")
    no_day_count = rows.blank("day_count")
    rows_by_text: dict[str, list[int]] = {}
    for row, (terms, quoting) in enumerate(zip(schedules.terms, quoted_swaps(rows, required), strict=True)):
        if quoting is None:
            continue
        frequency_guessed = no_frequency[row] or "frequency" in quoting.defaults
        day_count_guessed = no_day_count[row] or "day_count" in quoting.defaults
        other_frequency = frequency_guessed and terms.period.per_year != quoting.frequency
        other_day_count = day_count_guessed and terms.day_count != quoting.day_count
        if other_frequency or other_day_count:
            text = (
                f"its fixed leg has frequency {terms.period.per_year:g} and {terms.day_count}, but its curve's swaps "
                f"are read with frequency {quoting.frequency} and {quoting.day_count}. State frequency and day_count "
                "for both."
            )
            rows_by_text.setdefault(text, []).append(row)
    for text, affected in rows_by_text.items():
        rows.warn(np.isin(np.arange(len(rows)), affected), text)


def _read(rows: Rows, required: RequiredFactors) -> Resolver:
    side = np.array(rows.choice("side", SIDES))
    rate = rows.rates("rate")
    spread = rows.rates("spread", 0.0)
    start = rows.dates("start", required=False)
    fixed, floating = read_swap_legs(rows, required, start)
    on_one_curve = floating.projections == floating.curves
    is_plain = [not terms.payment_lag and not fixed.notionals.change(row) for row, terms in enumerate(fixed.terms)]
    reduces_to_cash_flows = on_one_curve & is_plain

    def resolve(history: History) -> list[Part]:
        today = int(history.as_of.astype(int))
        cash_flows = CashFlowLegs(rows, floating.curves)
        coupons = coupon_legs(rows)
        leg, periods = fixed.all_remaining(history.as_of)
        cash_flows.pay(leg, periods.payment_dates, periods.coupons((side * rate)[leg], today))

        remaining = FloatingPeriods(floating, history)
        term = remaining.term
        is_reduced = reduces_to_cash_flows[term.leg]
        _add_floating_cash_flows(cash_flows, side, remaining, is_reduced, history)
        leg = term.leg[~is_reduced]
        sizes = -side[leg] * term.periods.notionals[~is_reduced]
        coupons.add(leg, sizes, credit=-1, **remaining.term_coupons(~is_reduced))
        for row in np.flatnonzero(floating.overnight).tolist():
            periods, terms = remaining.coupons(row)
            coupons.add(row, -side[row] * periods.notionals, credit=-1, **terms)

        leg, periods = remaining.table.only(spread[remaining.table.leg] != 0)
        cash_flows.pay(leg, periods.payment_dates, periods.coupons((-side * spread)[leg], today))
        floating.fixings.note_estimates(history)
        return [cash_flows, coupons, UnitNotionals(rows.index, remaining.table.outstanding * rows.subunit)]

    return resolve


def _add_floating_cash_flows(
    cash_flows: CashFlowLegs, side: np.ndarray, remaining: FloatingPeriods, wanted: np.ndarray, history: History
) -> None:
    """For the `wanted` periods of term rates. `side` goes by row."""
    leg, periods = remaining.term
    rates = remaining.term_rates

    def add_notionals(at_start: np.ndarray, at_end: np.ndarray, **until: np.ndarray) -> None:
        """At the start of some periods and at the end of as many, which pair up in order."""
        rows = leg[at_start]
        ends = periods.ends[at_end]
        cash_flows.pay(rows, periods.starts[at_start], -side[rows], settled=ends, **until)
        cash_flows.pay(rows, ends, side[rows], **until)

    # These periods are fixed by the last valuation date. Until then they are their two notionals.
    fixed = wanted & rates.is_set
    interest = -side[leg[fixed]] * rates.interest[fixed]
    cash_flows.pay(leg[fixed], periods.ends[fixed], interest, since=rates.known_from[fixed])
    later = fixed & (rates.known_from > history.as_of.astype(int))
    add_notionals(later, later, until=rates.known_from[later])
    # Of the others, those paid before the horizon stop earning then, so they do not cancel.
    others = np.flatnonzero(wanted & ~rates.is_set)
    ends_a_run = remaining.term.is_last[others] | (periods.ends[others] < history.pricing_date.astype(int))
    starts_a_run = np.roll(ends_a_run, 1)
    add_notionals(others[starts_a_run], others[ends_a_run])


SWAP = PositionType(
    ("swap", "ois"),
    {
        **SWAP_TERMS,
        "frequency": Column(SWAP_TERMS["frequency"].meaning, f"{BY_CURRENCY}; 1 for ois"),
        "float_frequency": Column(
            SWAP_TERMS["float_frequency"].meaning, "as the swaps of its curve, or else 4; 1 for ois"
        ),
        "start": Column("The start of the first period.", "the current period is a full one"),
        "spread": Column("The margin that is added to the floating rate.", "0"),
        **AMORTISATION,
        **FLOATING,
    },
    _read,
    title="Interest-rate swaps",
    quantity="notional",
    model="The currency's curve discounts both legs, and that of the rate index projects the floating one. Type "
    "`ois` compounds an overnight rate. A rate that is set before the horizon is the scenario's forward rate.",
    limits="Both legs share their lag and notionals. The first and last "
    "coupon dates are those of the fixed leg, and a floating leg of another frequency keeps to its regular dates.",
    accuracy=EXACT,
    sized_by_amount="never",
    is_linear=True,
    asset_class=RATE_DERIVATIVES,
)
