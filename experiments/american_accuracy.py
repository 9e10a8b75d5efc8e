"""The worst errors of American options, against finite differences: python -m experiments.american_accuracy

It takes a few minutes. Errors are shares of the strike. The reference prices calls as calls, and knows nothing of
exercise boundaries: at each step in time it finds the spots at which exercise is best.
"""

from itertools import product
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.linalg.lapack import dgtsv
from scipy.special import ndtr

import jaxrisk
from jaxrisk.core.revaluation import Book, market_levels, unit_values

TODAY = pd.Timestamp("2026-06-15")
RATES = (-0.1, -0.04, -0.025, -0.005, 0.0, 0.01, 0.05, 0.15)
"""Of interest, and also the yields."""
VOLATILITIES = (0.03, 0.08, 0.15, 0.3, 0.8)
DAYS = (7, 182, 730, 1826, 3653, 10958)
SPOTS = (0.25, 0.35, 0.5, 0.65, 0.8, 0.9, 1.1, 1.25, 1.5, 2, 3, 4)
"""As shares of the strike."""
DEVIATIONS = (-2, -1, -0.5, -0.2, -0.05, 0, 0.05, 0.2, 0.5, 1, 2)
"""Further spots, by their distance from the strike."""


class Option(NamedTuple):
    """With a strike of 1."""

    sign: int
    rate: float
    dividend: float
    volatility: float
    days: int

    @property
    def years(self) -> float:
        return self.days / 365

    @property
    def boundaries(self) -> int:
        earned, lost = (self.dividend, self.rate) if self.sign > 0 else (self.rate, self.dividend)
        if lost < earned < 0:
            return 2
        return int(earned > 0 or lost < earned)


def european(option: Option, spots: np.ndarray, years: float) -> np.ndarray:
    deviation = option.volatility * np.sqrt(years)
    d1 = (np.log(spots) + (option.rate - option.dividend) * years) / deviation + deviation / 2
    asset = spots * np.exp(-option.dividend * years) * ndtr(option.sign * d1)
    cash = np.exp(-option.rate * years) * ndtr(option.sign * (d1 - deviation))
    return option.sign * (asset - cash)


def finite_differences(option: Option, spots: np.ndarray, steps: int) -> np.ndarray:
    """Prices from the premium over the European price, by second-order backward steps on a grid of spots."""
    drift = option.rate - option.dividend
    deviation = option.volatility * np.sqrt(option.years)
    reach = 1.5 + 4 * deviation + abs(drift) * option.years
    scale = min(deviation, option.volatility**2 / max(abs(drift), 1e-9)) / 2
    grid = np.exp(scale * np.sinh(np.linspace(-1, 1, 8 * steps + 1) * np.arcsinh(reach / scale)))
    inner = grid[1:-1]
    down = inner - grid[:-2]
    up = grid[2:] - inner
    variance = (option.volatility * inner) ** 2
    falls = np.pad((variance - drift * inner * up) / (down * (down + up)), 1)
    rises = np.pad((variance + drift * inner * down) / (up * (down + up)), 1)

    payoff = option.sign * (grid - 1)
    times = option.years * np.linspace(0, 1, steps + 1) ** 2
    premium = np.zeros_like(grid)
    previous = premium
    exercised = np.zeros(len(grid), bool)
    last_step = np.inf
    for years, step in zip(times[1:], np.diff(times), strict=True):
        growth = step / last_step
        known = (1 + growth) * premium - growth**2 / (1 + growth) * previous
        diagonal = (1 + 2 * growth) / (1 + growth) + step * (option.rate + falls + rises)
        floor = np.where(payoff > 0, payoff - european(option, grid, years), -np.inf)
        previous = premium
        bands = (-step * falls, diagonal, -step * rises)
        premium, exercised = solve_above(floor, bands, known, exercised, 1e-12 * (1 + grid))
        last_step = step
    held = european(option, spots, option.years) + CubicSpline(np.log(grid), premium)(np.log(spots))
    return np.maximum(held, option.sign * (spots - 1))


def solve_above(
    floor: np.ndarray, bands: tuple[np.ndarray, ...], known: np.ndarray, exercised: np.ndarray, rounding: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A tridiagonal system whose solution may not fall below `floor`, by policy iteration from `exercised`."""
    below, diagonal, above = bands
    for _ in floor:
        held = ~exercised
        rows = ((below * held)[1:], np.where(held, diagonal, 1), (above * held)[:-1])
        solution = dgtsv(*rows, np.where(held, known, floor))[3]
        excess = below * np.roll(solution, 1) + diagonal * solution + above * np.roll(solution, -1) - known
        better = np.where(exercised, excess > -rounding, solution < floor - rounding)
        if (better == exercised).all():
            return solution, exercised
        exercised = better
    raise RuntimeError("the choice of where to exercise did not settle")


def reference(option: Option, spots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Extrapolated prices, and how far the last halving of the grid moved each."""
    coarse = finite_differences(option, spots, 40)
    fine = finite_differences(option, spots, 80)
    prices = fine + (fine - coarse) / 3
    for steps in (160, 320, 640, 1280):
        coarse = fine
        fine = finite_differences(option, spots, steps)
        change = fine + (fine - coarse) / 3 - prices
        prices = prices + change
        if np.abs(change).max() < 1e-5:
            break
    return prices, np.abs(change)


def references() -> pd.DataFrame:
    """A row for each option of the grid that may be exercised early, at each spot."""
    tables = []
    for terms in product((-1, 1), RATES, RATES, VOLATILITIES, DAYS):
        option = Option(*terms)
        if option.boundaries == 0:
            continue
        deviation = min(option.volatility * np.sqrt(option.years), 0.6)
        spots = np.concatenate([SPOTS, np.exp(deviation * np.array(DEVIATIONS))])
        prices, doubt = reference(option, spots)
        found = {"boundaries": option.boundaries, "spot": spots, "reference": prices, "doubt": doubt}
        tables.append(pd.DataFrame(option._asdict() | found))
    return pd.concat(tables, ignore_index=True)


@jax.jit
def values_today(book: Book, market: jax.Array) -> jax.Array:
    """Without the scenarios and gradients of a risk run, which would take far longer."""
    return unit_values(book, market_levels(book, market))


def engine_prices(table: pd.DataFrame, rate: float) -> np.ndarray:
    """jaxrisk's prices of the table's rows, as shares of the strike."""
    names = {volatility: f"S{n}" for n, volatility in enumerate(table["volatility"].unique())}
    prices = pd.DataFrame(100.0, pd.bdate_range(end=TODAY, periods=2), list(names.values()))
    market = [prices, jaxrisk.Curve(currency="USD", flat=rate)]
    market += [jaxrisk.Volatility(underlying=name, flat=volatility) for volatility, name in names.items()]
    columns = {
        "id": table.index.astype(str),
        "underlying": table["volatility"].map(names),
        "right": table["sign"].map({1: "call", -1: "put"}),
        "strike": 100 / table["spot"],
        "expiry": TODAY + pd.to_timedelta(table["days"], "D"),
        "dividend_yield": table["dividend"].map("{:%}".format),
    }
    book = pd.DataFrame(columns).assign(type="option", exercise="american", quantity=1)
    with jax.enable_x64(True):
        model = jaxrisk.prepare(book, market)
        values = values_today(model.book, model.market)
    return np.asarray(values) / book["strike"].to_numpy()


def report(table: pd.DataFrame) -> None:
    for rate, rows in table.groupby("rate"):
        table.loc[rows.index, "error"] = np.abs(engine_prices(rows, rate) - rows["reference"])
    table["life"] = np.where(table["days"] > 3653, "30 years", "to 10 years")
    groups = table.groupby(["life", "boundaries", "sign"])["error"]
    print(f"{len(table):,} prices, of which {(~(table['error'] <= 5e-5)).sum()} miss 5e-5. The worst of each kind:")
    print(table.loc[groups.idxmax()].to_string(index=False))
    print("The most that the reference moved at its last halving:")
    print(table.groupby("life")["doubt"].max().to_string())


if __name__ == "__main__":
    report(references())
