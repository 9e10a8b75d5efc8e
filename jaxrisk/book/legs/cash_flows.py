"""Known cash flows, and their packing into buckets."""

import numpy as np
import pandas as pd

from jaxrisk.book.leg_tables import Columns, Held, Legs
from jaxrisk.book.position_rows import Rows, rows_by_key
from jaxrisk.core.pricing.cash_flow_pricer import BUCKET_WIDTH, Buckets, CashFlows, FlowLegs
from jaxrisk.core.pricing.dated_cash_flow_pricer import DatedFlows, DatedLegs
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.files.layout.series_pivot import first_rows
from jaxrisk.market.coupon_schedules import PeriodTable
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_LONG_AGO = -100_000
_NEVER = 1_000_000


def read_curves(
    rows: Rows, required: RequiredFactors, until: np.ndarray, least_months: np.ndarray | int = 0
) -> np.ndarray:
    """Each row's curve, which must reach `until` and be at least `least_months` long."""
    months = np.broadcast_to(least_months, len(rows))
    curves = np.empty(len(rows), int)
    for code, group in rows_by_key(rows.currencies).items():
        curves[group] = required.curve(code, until[group].max(), rows.places[group[0]], int(months[group].max()))
    return curves


class CashFlowLegs(Legs):
    """Known cash flows. Days are counted since 1970."""

    def __init__(self, rows: Rows, curves: np.ndarray, bases: np.ndarray | None = None) -> None:
        """`curves` go by row, as do the `bases` that discount further."""
        super().__init__(rows, _pack_cash_flows)
        self._curves = {"curve": curves} if bases is None else {"curve": curves, "basis": bases}

    def pay(
        self,
        row: np.ndarray | int,
        days: np.ndarray,
        amounts: np.ndarray,
        *,
        settled: np.ndarray | None = None,
        ex_dates: np.ndarray | None = None,
        since: np.ndarray | int = _LONG_AGO,
        until: np.ndarray | int = _NEVER,
    ) -> None:
        """`amounts` due on `days`; with `settled`, each earns the curve's rate until that later day.

        `row` is the one row that holds them all, or the row of each.
        A cash flow belongs to whoever holds the position before its ex date, which is by default the day that it
        is settled. It stands for what is known on the days from `since` and before `until`.
        """
        if settled is None:
            settled = days
        if ex_dates is None:
            ex_dates = settled
        times = {"time": days, "settled": settled, "ex_date": ex_dates, "since": since, "until": until}
        curves = {name: by_row[row] for name, by_row in self._curves.items()}
        self.add(row, amounts, **curves, **times)

    def pay_bonds(self, table: PeriodTable, rates: np.ndarray, today: int) -> None:
        """Coupons at the rate of each row, and its repayments. Coupons that go ex early are kept apart from those."""
        row, periods = table
        coupons = periods.coupons(rates[row], today)
        early_coupons = np.where(periods.ex_dates < periods.payment_dates, coupons, 0)
        with_repayments = table.repayments + (coupons - early_coupons)
        for amounts, ex_dates in ((with_repayments, periods.payment_dates), (early_coupons, periods.ex_dates)):
            paid = amounts != 0
            self.pay(row[paid], periods.payment_dates[paid], amounts[paid], ex_dates=ex_dates[paid])


def discount_curves(terms: Columns) -> np.ndarray:
    """Each leg's curve, with its basis beside it if the legs have that term."""
    if "basis" in terms:
        return np.column_stack([terms["curve"], terms["basis"]])
    return terms["curve"]


def _pack_cash_flows(held: Held, terms: Columns, history: History, _required: RequiredFactors) -> Family:
    """All cash flows as one family, so that they net against each other."""
    owner, currency, amounts = held
    curve = discount_curves(terms)
    if history.mode != "today" or "basis" in terms:
        times = {name: history.years(days) for name, days in terms.items() if name not in ("curve", "basis")}
        return DatedFlows(owner, currency, amounts, DatedLegs(curve, **times))
    time = history.years(terms["time"])
    settled = np.minimum(history.years(terms["settled"]), history.years(history.horizon_date))
    rate_factor = history.rate_factor(curve, time)
    # A rate belongs to one curve and currency. Cash flows settled before the horizon are kept apart by day.
    time_band = (time // BUCKET_WIDTH).astype(int)
    settlement_day = _ranks(np.minimum(terms["settled"], history.horizon_date.astype(int)))
    keys = [rate_factor, time_band, settlement_day]
    bucket = _ranks(np.ravel_multi_index(keys, [key.max() + 1 for key in keys]))
    first = first_rows(bucket, bucket.max() + 1)
    earliest = time[first]
    latest = time[first]
    np.minimum.at(earliest, bucket, time)
    np.maximum.at(latest, bucket, time)
    centre = (earliest + latest) / 2
    buckets = Buckets(curve[first], rate_factor[first] - len(history.factors), currency[first], centre, settled[first])
    return CashFlows(owner, currency, amounts, FlowLegs(bucket, time - centre[bucket]), buckets)


def _ranks(values: np.ndarray) -> np.ndarray:
    """The place of each value among the distinct ones, in ascending order. Only those are sorted."""
    return pd.factorize(values, sort=True)[0]
