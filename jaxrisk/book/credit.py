"""Credit curves as arrays, and the payments of an issuer who may default."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import jax
import numpy as np
from jax import Array

from jaxrisk.book.legs import Columns, Held, Legs, padded
from jaxrisk.book.payments import Payments
from jaxrisk.book.rows import Rows
from jaxrisk.book.types import Column
from jaxrisk.core.pricing.credit import RiskyFlows, RiskyPeriods
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.hazards import MOST_HAZARD, CreditCurves
from jaxrisk.core.revaluation import Book, state_today
from jaxrisk.errors import InputError
from jaxrisk.market.grids import Grid
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs
from jaxrisk.market.tenors import months_from

if TYPE_CHECKING:
    from jaxrisk.market.conventions import Periods

CREDIT = {"credit_curve": Column("the name of the issuer's spreads in the market", "no credit risk")}


def read_credit(rows: Rows, needs: Needs, default: str | None = "") -> np.ndarray:
    """Each row's credit curve, or -1."""
    names = rows.text("credit_curve", default)
    return np.array([needs.credit(name, place) if name else -1 for name, place in zip(names, rows.places, strict=True)])


def recoveries(needs: Needs) -> np.ndarray:
    """By credit curve, and last a zero for the index -1."""
    sources = [each.grid.source for each in needs.credits]
    return np.array(
        [*(0.4 * (each.quotes == "cds") if each.recovery is None else each.recovery for each in sources), 0]
    )


class Obligations:
    """The fixed payments of each row's issuer on a face value of 1, which are certain without a credit curve."""

    def __init__(self, rows: Rows, needs: Needs, curves: np.ndarray) -> None:
        self._rows, self._needs, self._curves, self.credit = rows, needs, curves, read_credit(rows, needs)

    def legs(self, payments: Sequence[tuple["Periods", np.ndarray]]) -> list[Legs]:
        certain, risky = Payments(self._rows, self._curves), Legs(self._rows, risky_flows)
        recovery = recoveries(self._needs)[self.credit]
        for row, (periods, amounts) in enumerate(payments):
            if self.credit[row] < 0:
                certain.pay(row, periods.payments[amounts != 0], amounts[amounts != 0])
            else:
                terms = {"amount": amounts, "on_default": recovery[row], "accrual_rate": 0.0}
                add_risky(risky, row, self._curves[row], self.credit[row], periods, 1.0, **terms)
        return [certain, risky]


def add_risky(legs: Legs, row: int, curve: int, credit: int, periods: "Periods", size: float, **terms: object) -> None:
    starts = np.append(periods.starts[0], periods.payments[:-1])
    legs.add(row, np.full(len(starts), size), curve=curve, credit=credit, start=starts, end=periods.payments, **terms)


def risky_flows(held: Held, terms: Columns, history: History, _: Needs) -> Family:
    return RiskyFlows(*held, RiskyPeriods(**terms | {name: history.years(terms[name]) for name in ("start", "end")}))


def credit_curves(needs: Needs, history: History) -> CreditCurves | None:
    if not needs.credits:
        return None
    grids = [each.grid for each in needs.credits]
    ends, by_swaps = (
        [_pillar_dates(grid, history.as_of) for grid in grids],
        [each.source.quotes == "cds" for each in grids],
    )
    # Standard maturities all lie on one quarterly schedule.
    maturities = [own[-1] for own, swaps in zip(ends, by_swaps, strict=True) if swaps]
    last = max(maturities, default=history.as_of + np.timedelta64(90, "D"))
    dates = months_from(last, np.arange(-3 * ((last - history.as_of).astype(int) // 89), 1, 3))
    dates, end = np.append(history.as_of, dates[dates > history.as_of]), padded(ends)
    stops = np.searchsorted(dates, end) * np.array(by_swaps)[:, None]
    starts = np.pad(stops[:, :-1], ((0, 0), (1, 0)))
    periods = starts[..., None] + np.arange(max((stops - starts).max(), 1))
    discounts = [needs.curves[each.source.currency].index if each.source.quotes == "cds" else 0 for each in grids]
    discount_curves, discount = np.unique(discounts, return_inverse=True)
    return CreditCurves(
        factor=padded(np.array(each.factors) for each in needs.credits),
        end=history.years(end),
        recovery=recoveries(needs)[:-1],
        by_swaps=np.array(by_swaps),
        discount=discount,
        discount_curves=discount_curves,
        dates=history.years(dates),
        periods=np.where(periods < stops[..., None], periods, len(dates) - 1),
    )


def check_hazards(book: Book, needs: Needs, history: History) -> None:
    """Raise for default-swap quotes that no default intensity fits on the valuation date."""
    if book.credit is None or not book.credit.by_swaps.any():
        return
    with jax.enable_x64(True):
        rates = np.asarray(_hazard_rates(book._replace(families=()), history.levels_on(history.as_of)))
    misfit = ((rates <= 0) | ~(rates < MOST_HAZARD)) & book.credit.by_swaps[:, None]
    for curve, pillar in np.argwhere(misfit & (history.levels_on(history.as_of)[book.credit.factor] != 0))[:1]:
        series, low = needs.credits[curve].grid.nodes[pillar].series, rates[curve, pillar] <= 0
        raise InputError(
            f'{series.place(history.as_of)}: no chance of default fits the quote "{series.name}" on {history.as_of}: '
            f"it "
            f"is too {'low' if low else 'high'}, given the shorter quotes and the recovery. Check those and their unit."
        )


@partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})
def _hazard_rates(book: Book, levels: Array) -> Array:
    hazards = state_today(book, levels).hazards
    assert hazards is not None
    return hazards.rate[..., 0]


def _pillar_dates(grid: Grid, as_of: np.datetime64) -> np.ndarray:
    if grid.source.quotes == "zero":
        return np.array([node.tenor.after(as_of) for node in grid.nodes])
    from jaxrisk.market.conventions import default_swap_maturity

    for node in (node for node in grid.nodes if node.tenor.months % 3 or node.tenor.months < 6):
        raise InputError(
            f'{node.series.source}: "{node.series.name}" is no standard default swap, whose tenors are whole '
            'quarters from 6M on. Leave it out with columns = {...}, or set quotes = "zero".'
        )
    return np.array(
        [default_swap_maturity(as_of.astype(int), node.tenor.months) for node in grid.nodes], "datetime64[D]"
    )
