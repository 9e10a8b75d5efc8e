"""Zero-coupon inflation swaps and inflation-linked bonds."""

from functools import partial

import numpy as np

from jaxrisk.book.bonds import COUPONS, FixedCoupons
from jaxrisk.book.grids import chosen_grids, pack_grids
from jaxrisk.book.legs import Columns, Held, Legs
from jaxrisk.book.payments import Payments, read_curves
from jaxrisk.book.rows import Rows
from jaxrisk.book.swaps import SIDES
from jaxrisk.book.types import EXACT, UNIT, Column, PositionType, Resolver
from jaxrisk.core.pricing.family import Family
from jaxrisk.core.pricing.inflation import IndexedFlows, IndexedLegs
from jaxrisk.errors import InputError
from jaxrisk.market.grids import Grid
from jaxrisk.market.history import History
from jaxrisk.market.needs import Needs

_PUBLICATION = 2
"""A month's index is known from the start of the month after next."""
_INDEX = {
    "inflation_index": Column("the name of its swap rates and fixings in the market"),
    "base_index": Column("the index level that its payments are divided by", "that of its first date"),
    "index_lag": Column("months from the index to the payment", "that of the market's swaps"),
}
_PROJECTION = (
    "The index grows from that of a swap starting today, at the zero-coupon rate, which is linear between tenors. "
    "An index that is already published is used as it is."
)


class _Index:
    """A price index as contracts read it: some months late, and by the month or by the day."""

    def __init__(self, grid: Grid, needs: Needs, place: str) -> None:
        self._name, self._lag, self._place = grid.source.name, grid.source.lag, place
        self.interpolated = grid.source.interpolated
        series = needs.market.fixings(self._name)
        if series is None:
            raise InputError(f'{place}: the market has no levels of "{self._name}". Add [[fixings]] with that name.')
        dates, self._levels = series.observed()
        self._months, self._source = dates.astype("datetime64[M]").astype(int), series.source
        if (np.diff(self._months) == 0).any() or (self._levels <= 0).any():
            raise InputError(
                f'{series.source}: "{self._name}" must have one positive level a month. Give the index itself.'
            )

    def reference(self, dates: np.ndarray, interpolated: bool, lag: float = np.nan) -> np.ndarray:
        """The month, counted from 1970, with the share of the way to the next."""
        month = dates.astype("datetime64[M]")
        length = ((month + np.timedelta64(1, "M")).astype("datetime64[D]") - month).astype(int)
        return (
            month.astype(int) - np.nan_to_num(lag, nan=self._lag) + interpolated * (dates - month).astype(int) / length
        )

    def level(self, reference: np.ndarray) -> np.ndarray:
        for month in np.setdiff1d(np.append(np.floor(reference), np.ceil(reference)), self._months)[:1]:
            raise InputError(
                f'{self._place}: it needs the level of "{self._name}" for {np.datetime64(int(month), "M")}, which '
                f"{self._source} lacks. Add it there, dated within that month."
            )
        return np.interp(reference, self._months, self._levels)


class _Indexed:
    def __init__(self, rows: Rows, needs: Needs, until: np.ndarray, first_date: str) -> None:
        self._rows, self._needs, self.curves = rows, needs, read_curves(rows, needs, until)
        names = zip(rows.text("inflation_index"), rows.places, strict=True)
        self._grids = [needs.grid(f"{name} inflation", "inflation", place) for name, place in names]
        self._base, self._first = (
            rows.numbers("base_index", np.nan, positive=True),
            rows.dates(first_date, required=False),
        )
        self._lag = rows.numbers("index_lag", np.nan)
        rows.refuse(
            ~np.isin(np.nan_to_num(self._lag, nan=3), range(2, 13)),
            "index_lag must be a whole number of months from 2 to 12.",
        )
        rows.refuse(np.isnan(self._base) & np.isnat(self._first), f"it needs base_index or {first_date}. Give one.")

    def add(
        self, legs: Legs, row: int, days: np.ndarray, amounts: np.ndarray, history: History, *, daily: bool
    ) -> None:
        """`amounts` in the prices of the row's first date. With `daily`, the index is always interpolated."""
        index = _Index(self._needs.grids[self._grids[row]].grid, self._needs, self._rows.places[row])
        refer = partial(index.reference, interpolated=daily or index.interpolated, lag=self._lag[row])
        base = index.level(refer(self._first[row : row + 1]))[0] if np.isnan(self._base[row]) else self._base[row]
        reference = refer(days.astype("datetime64[D]"))
        if not index.interpolated:  # the swaps then project whole months, and a payment mixes two of them
            shares = np.append(1 - reference % 1, reference % 1)
            mixed = (np.tile(days, 2), np.tile(amounts, 2) * shares, np.append(np.floor(reference), np.ceil(reference)))
            days, amounts, reference = (each[shares > 0] for each in mixed)
        published = (np.ceil(reference).astype(int) + _PUBLICATION).astype("datetime64[M]").astype("datetime64[D]")
        known, fixing = published <= history.valuation_days[-1], np.ones(len(days))
        fixing[known] = index.level(reference[known])
        ratio = index.level(index.reference(history.valuation_days, index.interpolated))[-1] / base
        if not 0.8 < ratio < 3:
            text = f"its index stands at {ratio:.3g} times its base. Check that both have one base year."
            self._rows.notes.append(f"{self._rows.ids[row]}: {text}")
        times = {"time": history.years(days), "published": history.years(published)}
        legs.add(
            row,
            amounts / base,
            curve=self.curves[row],
            grid=self._grids[row],
            reference=reference / 12,
            fixing=fixing,
            **times,
        )


def _indexed_flows(held: Held, terms: Columns, history: History, needs: Needs) -> Family:
    used, grid = chosen_grids(needs, terms["grid"])
    indices = [_Index(each.grid, needs, each.grid.name) for each in used]
    references = np.array([each.reference(history.valuation_days, each.interpolated) for each in indices])
    levels = np.array([each.level(own) for each, own in zip(indices, references, strict=True)])
    rates = pack_grids(
        [[(1, node.tenor.years, at) for node, at in zip(each.nodes, factors, strict=True)] for each, factors in used]
    )
    return IndexedFlows(*held, IndexedLegs(**terms | {"grid": grid}), rates, levels, references / 12)


def _read_swap(rows: Rows, needs: Needs) -> Resolver:
    from jaxrisk.market.conventions import year_fraction

    side, rate, start, maturity = (
        rows.choice("side", SIDES),
        rows.rates("rate"),
        rows.dates("start"),
        rows.dates("maturity"),
    )
    rows.refuse(start >= maturity, "its start is not before its maturity. Correct the dates.")
    indexed = _Indexed(rows, needs, maturity, "start")

    def resolve(history: History) -> list[Legs]:
        rows.refuse_expired(maturity, history)
        payments, legs = Payments(rows, indexed.curves), Legs(rows, _indexed_flows)
        for row, sign in enumerate(side):
            day = maturity[row : row + 1].astype(int)
            payments.pay(
                row, day, np.array([sign * (1 + rate[row]) ** year_fraction("30/360", start[row].astype(int), day[0])])
            )
            indexed.add(legs, row, day, np.array([-sign]), history, daily=False)
        return [payments, legs]

    return resolve


def _read_bond(rows: Rows, needs: Needs) -> Resolver:
    bonds = FixedCoupons(rows)
    indexed = _Indexed(rows, needs, bonds.schedules.last_day(), "issue_date")

    def resolve(history: History) -> list[Legs]:
        legs = Legs(rows, _indexed_flows)
        for row in range(len(rows)):
            periods, amounts = bonds.remaining(row, history.as_of)
            indexed.add(legs, row, periods.payments, amounts, history, daily=True)
        return [legs]

    return resolve


INFLATION_SWAP = PositionType(
    ("inflation_swap",),
    {
        "side": Column("pay or receive the fixed rate"),
        "rate": Column("the fixed rate, compounded yearly on 30/360"),
        "start": Column("a date"),
        "maturity": Column("a date"),
        **_INDEX,
        **UNIT,
    },
    _read_swap,
    title="Zero-coupon inflation swaps",
    quantity="notional",
    model=f"The index's growth against the fixed rate's, both paid at maturity. {_PROJECTION}",
    limits="No seasonality. Scenarios move the swap rates, and not the index that is published before the horizon.",
    accuracy=EXACT,
    worth="unfunded",
)
LINKER = PositionType(
    ("inflation_bond", "linker"),
    {**COUPONS, "coupon": Column("the real rate"), **_INDEX},
    _read_bond,
    title="Inflation-linked bonds",
    quantity="face value before indexation",
    model=f"Coupons and redemption times the index, interpolated by the day, over its base. {_PROJECTION}",
    limits="As for inflation swaps. No floor on the redemption, no credit risk, and no spread between bonds and swaps.",
    accuracy=EXACT,
    worth="steady",
)
