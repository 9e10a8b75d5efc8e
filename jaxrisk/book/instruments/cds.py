"""Credit default swaps, and tranches of a pool of them. The quantity is the notional."""

import numpy as np

from jaxrisk.book.legs.cash_flows import CashFlowLegs, read_curves
from jaxrisk.book.legs.credit_legs import add_risky, read_credit, recoveries, risky_flows
from jaxrisk.book.legs.grid_arrays import chosen_grids, pack_grids, points
from jaxrisk.book.legs.leg_tables import Columns, Held, Legs
from jaxrisk.book.legs.schedule_terms import DATES, Schedules, read_periods
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import EXACT, UNIT, Column, PositionType, Resolver
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.core.pricing.market_state import DAY
from jaxrisk.core.pricing.tranche_pricer import BaseLosses, Tranches, loss_quadrature
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_MOST_NAMES, _SETTLEMENT = 1000, 3
_PROTECTION = {
    "credit_curve": Column("The name of its default-swap spreads in the market."),
    "side": Column("Whether it buys or sells protection: buy or sell."),
    "spread": Column("The running coupon rate."),
    "maturity": Column("The last day of protection."),
    "frequency": Column("Coupons a year, or a period such as 91D.", "4"),
    "day_count": Column("The day count of the coupons: ACT/360 or ACT/365.", "ACT/360"),
    "start": Column("The first day of protection and of the coupons.", "it is running"),
    **DATES,
    **UNIT,
}
_DAYS_A_YEAR = {"ACT/360": 360, "ACT/365": 365}


class _Protection:
    def __init__(self, rows: Rows, required: RequiredFactors) -> None:
        self._rows = rows
        self._required = required
        self.side = rows.choice("side", {"buy": 1.0, "sell": -1.0, "buyer": 1.0, "seller": -1.0})
        self.spread = rows.rates("spread")
        standard = ", as in standard contracts"
        periods = read_periods(rows, "frequency", rows.defaulted("frequency", "4", standard))
        day_counts = rows.defaulted("day_count", "ACT/360", standard)
        self.schedules = Schedules(rows, rows.dates("start", required=False), periods, day_counts, is_swap=False)
        names = [each.day_count for each in self.schedules.terms]
        rows.refuse(
            [name not in _DAYS_A_YEAR for name in names],
            lambda row: f"its day_count is {names[row]}, but its coupons accrue on ACT/360 or ACT/365. Empty the cell.",
        )
        self.accrual_rate = self.spread / (DAY * np.array([_DAYS_A_YEAR[name] for name in names]))
        """The spread on ACT/365."""
        self.curves = read_curves(rows, required, self.schedules.last_day())
        self.credit = read_credit(rows, required, None)

    def recovery(self) -> np.ndarray:
        self._rows.refuse(
            [self._required.credits[at].grid.source.quotes != "cds" for at in self.credit],
            'its credit curve holds zero spreads. Name one with quotes = "cds".',
        )
        return recoveries(self._required)[self.credit]


def _read_swap(rows: Rows, required: RequiredFactors) -> Resolver:
    swaps = _Protection(rows, required)

    def resolve(history: History) -> list[Legs]:
        legs = Legs(rows, risky_flows)
        for row, (spread, recovery) in enumerate(zip(swaps.spread, swaps.recovery(), strict=True)):
            periods = swaps.schedules.remaining(row, history.as_of)
            terms = {
                "amount": -spread * periods.accruals,
                "on_default": 1 - recovery,
                "accrual_rate": -swaps.accrual_rate[row],
                "ex_date": periods.payments,
            }
            add_risky(legs, row, swaps.curves[row], swaps.credit[row], periods, swaps.side[row], **terms)
        return [legs]

    return resolve


def _read_tranche(rows: Rows, required: RequiredFactors) -> Resolver:
    swaps = _Protection(rows, required)
    names = rows.numbers("pool_size", 125.0)
    rows.note(rows.blank("pool_size"), "no pool_size is given, so it is taken as 125.")
    lower, upper = rows.numbers("attachment"), rows.numbers("detachment")
    rows.refuse(
        ~((lower >= 0) & (lower < upper) & (upper <= 1)),
        "attachment and detachment must rise from 0 to at most 1. Write them like 0.03 or 3%.",
    )
    rows.refuse(
        (names % 1 != 0) | (names < 1) | (names > _MOST_NAMES),
        f"pool_size must be a whole number from 1 to {_MOST_NAMES:,}.",
    )
    pools = zip(rows.text("credit_curve"), rows.places, strict=True)
    grids = [required.grid(f"{name} correlation", "correlation", place) for name, place in pools]

    def resolve(history: History) -> list[Legs]:
        losses, premiums = Legs(rows, _tranches), CashFlowLegs(rows, swaps.curves)
        for row, (side, spread, recovery) in enumerate(zip(swaps.side, swaps.spread, swaps.recovery(), strict=True)):
            periods = swaps.schedules.remaining(row, history.as_of)
            if periods.starts[0] > history.as_of.astype(int) + _SETTLEMENT:
                raise rows.error(
                    row, "it starts after the valuation date, which is not built in. Correct its start, or empty it."
                )
            premiums.pay(row, periods.payments, -side * spread * periods.accruals)
            days = np.column_stack(
                [periods.starts, periods.payments, np.append(periods.payments[1:], periods.payments[-1])]
            )
            terms = {
                "curve": swaps.curves[row],
                "credit": swaps.credit[row],
                "grid": grids[row],
                "times": history.years(days),
            }
            for sign, point in ((1, upper[row]), (-1, lower[row]))[: 1 + (lower[row] > 0)]:
                shocks, weights = (
                    np.tile(each, (len(days), 1)) for each in loss_quadrature(int(names[row]), recovery, point)
                )
                size = np.full(len(days), sign * side / (upper[row] - lower[row]))
                losses.add(
                    row, size, **terms, detachment=point, spread=swaps.accrual_rate[row], shocks=shocks, weights=weights
                )
        return [losses, premiums]

    return resolve


def _tranches(held: Held, terms: Columns, _: History, required: RequiredFactors) -> Family:
    used, grid = chosen_grids(required, terms["grid"])
    return Tranches(*held, BaseLosses(**terms | {"grid": grid}), pack_grids([points(each) for each in used]))


DEFAULT_SWAP = PositionType(
    ("cds", "credit_default_swap"),
    _PROTECTION,
    _read_swap,
    title="Credit default swaps",
    quantity="notional",
    model="Protection less coupons, the running one in full. Default falls midway through a period, and the coupon "
    "accrued until then is paid.",
    limits="No default before the horizon. An index swap is one name on the index's curve. This is not the ISDA "
    "standard model, so upfront amounts differ slightly from it.",
    accuracy=EXACT,
    worth="unfunded",
)
TRANCHE = PositionType(
    ("tranche", "cdo"),
    {
        "attachment": Column("The pool's loss at which it begins to lose, as 0.03 or 3%."),
        "detachment": Column("The pool's loss at which it has lost all."),
        **_PROTECTION,
        "pool_size": Column("The number of names in the pool.", "125"),
    },
    _read_tranche,
    title="Tranches",
    quantity="the tranche's notional",
    model="The difference of two base tranches under the one-factor Gaussian copula, each at the base correlation of "
    "its detachment, which is linear between quotes. The pool is finite, and its names share one curve and recovery.",
    limits="No name has defaulted, or does before the horizon. Recoveries do not amortise the senior tranche. Base "
    "correlations that are far apart can imply a negative expected loss.",
    accuracy="Direct integration of the binomial loss law, to 1e-5 of the notional at correlations from 0.1 to 0.9; "
    "Hull and White's (2004) table of spreads, to 3% or a basis point.",
    worth="unfunded",
)
