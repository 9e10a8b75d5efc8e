"""The columns that set Hull and White's short rate, for callable bonds and Bermudan swaptions."""

import numpy as np

from jaxrisk.book.legs.grid_arrays import check_lognormal, rate_volatilities
from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column
from jaxrisk.core.pricing.floating_coupon_pricer import RateVolatilities
from jaxrisk.core.pricing.hull_white import ShortRate
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import RequiredFactors

SHORT_RATE = {
    "mean_reversion": Column("The yearly speed at which the short rate reverts.", "0.03"),
    "short_rate_volatility": Column(
        "A constant normal volatility of the short rate.", "from the currency's swaption volatilities"
    ),
}


class ShortRates:
    """The model of each row."""

    def __init__(self, rows: Rows, required: RequiredFactors) -> None:
        self._rows = rows
        self._required = required
        self._speed = rows.numbers("mean_reversion", 0.03)
        rows.note(rows.blank("mean_reversion"), "no mean_reversion is given, so it is taken as 0.03.")
        rows.refuse(
            (self._speed < 0) | (self._speed > 1),
            "mean_reversion must lie from 0 to 1. Give a speed a year, such as 0.03.",
        )
        self._volatility = rows.rates("short_rate_volatility", np.nan)
        rows.refuse(
            (self._volatility < 0) | (self._volatility > 0.05),
            "short_rate_volatility is a normal one, from 0 to 5%. Give one like 0.01.",
        )
        indices = rows.text("rate_index", "")
        self._grids = np.full(len(rows), -1)
        for row in np.flatnonzero(np.isnan(self._volatility)).tolist():
            place = rows.places[row]
            self._grids[row] = required.rate_volatility(rows.currencies[row], indices[row], "swaption", place)

    def resolve(
        self, history: History, curves: np.ndarray, maturity: np.ndarray
    ) -> tuple[ShortRate, RateVolatilities | None]:
        """The volatilities are None if every row states its own. `curves` and `maturity` go by row."""
        quoted = np.flatnonzero(self._grids >= 0)
        if not len(quoted):
            return ShortRate(self._speed, self._volatility, self._grids), None
        for row in quoted:
            end = maturity[row : row + 1]
            rate = history.growth(curves[row], history.as_of, np.array([history.as_of]), end) / history.years(end)
            check_lognormal(self._rows.places[row], self._required.grids[self._grids[row]].grid, rate)
        volatilities, grid = rate_volatilities(self._required, self._grids)
        return ShortRate(self._speed, np.nan_to_num(self._volatility), grid), volatilities
