"""Known cash flows, and their packing into buckets."""

import numpy as np

from jaxrisk.book.leg_tables import Columns, Held, Legs
from jaxrisk.book.position_rows import Rows
from jaxrisk.core.pricing.cash_flow_pricer import BUCKET_WIDTH, Buckets, CashFlows, FlowLegs
from jaxrisk.core.pricing.dated_cash_flow_pricer import DatedFlows, DatedLegs
from jaxrisk.core.pricing.instrument_family import Family
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

_LONG_AGO = -100_000
_NEVER = 1_000_000


def read_curves(
    rows: Rows, required: RequiredFactors, until: np.ndarray, least_months: np.ndarray | int = 0
) -> np.ndarray:
    """Each row's curve, which must reach `until` and be at least `least_months` long."""
    months = np.broadcast_to(least_months, len(rows)).tolist()
    requests = zip(rows.currencies, until, rows.places, months, strict=True)
    return np.array([required.curve(*request) for request in requests])


class CashFlowLegs(Legs):
    """Known cash flows. Days are counted since 1970."""

    def __init__(self, rows: Rows, curves: np.ndarray) -> None:
        super().__init__(rows, _pack_cash_flows)
        self._curves = curves

    def pay(
        self,
        row: int,
        days: np.ndarray,
        amounts: np.ndarray,
        *,
        settled: np.ndarray | None = None,
        ex_dates: np.ndarray | None = None,
        since: np.ndarray | int = _LONG_AGO,
        until: np.ndarray | int = _NEVER,
    ) -> None:
        """`amounts` due on `days`; with `settled`, each earns the curve's rate until that later day.

        A cash flow belongs to whoever holds the position before its ex date, which is by default the day that it
        is settled. It stands for what is known on the days from `since` and before `until`.
        """
        if settled is None:
            settled = days
        if ex_dates is None:
            ex_dates = settled
        times = {"time": days, "settled": settled, "ex_date": ex_dates, "since": since, "until": until}
        self.add(row, amounts, curve=self._curves[row], **times)


def _pack_cash_flows(held: Held, terms: Columns, history: History, _required: RequiredFactors) -> Family:
    """All cash flows as one family, so that they net against each other."""
    owner, currency, amounts = held
    curve = terms["curve"]
    if history.mode != "today":
        times = {name: history.years(days) for name, days in terms.items() if name != "curve"}
        return DatedFlows(owner, currency, amounts, DatedLegs(curve, **times))
    time = history.years(terms["time"])
    settled = np.minimum(history.years(terms["settled"]), history.years(history.pricing_date))
    rate_factor = history.rate_factor(curve, time)
    # A rate belongs to one curve and currency. Cash flows settled before the horizon are kept apart by day.
    time_band = (time // BUCKET_WIDTH).astype(int)
    _, settlement_day = np.unique(settled, return_inverse=True)
    keys = [rate_factor, time_band, settlement_day]
    code = np.ravel_multi_index(keys, [key.max() + 1 for key in keys])
    _, first, bucket = np.unique(code, return_index=True, return_inverse=True)
    earliest = time[first]
    latest = time[first]
    np.minimum.at(earliest, bucket, time)
    np.maximum.at(latest, bucket, time)
    centre = (earliest + latest) / 2
    buckets = Buckets(curve[first], rate_factor[first] - len(history.factors), currency[first], centre, settled[first])
    return CashFlows(owner, currency, amounts, FlowLegs(bucket, time - centre[bucket]), buckets)
