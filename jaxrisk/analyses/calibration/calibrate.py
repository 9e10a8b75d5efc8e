"""The calibration of the economy model to history."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.calibration.curve_fits import fit_curves
from jaxrisk.analyses.outlook.idle_outlook_settings import refuse_idle_currency, refuse_idle_in_calibration
from jaxrisk.core.numerics.cholesky import triangular_factor
from jaxrisk.core.vasicek import residual_tests, vasicek_fit
from jaxrisk.core.vasicek.vasicek_process import Economy
from jaxrisk.economy.calibration_sample import FEWEST_MOVES, Sample, choose_series, resample
from jaxrisk.economy.correlation_repair import repaired
from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.engine.run_record import records, run_record
from jaxrisk.errors import InputError, listing
from jaxrisk.files.cells.dialect import DateOrder, DecimalMark, Dialect
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_file import MarketInput
from jaxrisk.notes import SYNTHETIC_NOTE, HasNotes

FORMAT_VERSION = 1
_PARAMETERS = ["theta", "a", "sigma"]
_DICKEY_FULLER = 2.86  # the 5% point of a / its error under a random walk, which Student's t does not give


@dataclass(frozen=True, repr=False)
class CalibrationResult(HasNotes):
    model: EconomyModel
    factors: pd.DataFrame
    """By name: the estimates, their standard errors, the verdict on mean reversion, and its bias."""
    tests: pd.DataFrame
    """By factor and test: the statistic, its p-value and the verdict."""
    triangular_factor: pd.DataFrame
    """Of the model's correlation."""
    rolling: pd.DataFrame
    """By factor and the window's last date; empty unless asked for, as `curves` is."""
    curves: pd.DataFrame
    """By date: the one-factor bond formula's fit."""
    history: pd.DataFrame
    """The resampled yields and log indices."""
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    @property
    def synthetic(self) -> bool:
        return self.model.synthetic

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return {
            "format": "jaxrisk.calibration",
            "format_version": FORMAT_VERSION,
            "synthetic": self.synthetic,
            "factors": dict(zip(self.factors.index, records(self.factors, index=False), strict=True)),
            "correlation": self.model.correlation.to_dict("index"),
            "triangular_factor": self.triangular_factor.to_dict("index"),
            **{name: records(getattr(self, name)) for name in ("tests", "rolling", "curves")},
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"CalibrationResult(\n{self.factors[[*_PARAMETERS, 'level', 'mean_reversion']]}\n)"


def calibrate(
    market: MarketInput,
    *,
    rates: str | Iterable[str] = (),
    indices: str | Iterable[str] = (),
    unit: str | None = None,
    frequency: str = "monthly",
    scheme: str = "exact",
    method: str = "least-squares",
    start: argument_checks.DateInput | None = None,
    end: argument_checks.DateInput | None = None,
    min_a: float = 0.0,
    max_a: float = np.inf,
    bootstrap: int = 1000,
    correct_bias: bool = False,
    seed: int = 0,
    lags: int = 2,
    rolling: int | None = None,
    fit_curve: str | None = None,
    currency: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> CalibrationResult:
    """Fit Vasicek `rates` and lognormal `indices`, which name series of `market`.

    Args:
        market: as for `prepare`.
        unit: of rates whose file does not state it: "decimal", "percent" or "bp".
        frequency: "daily", "weekly", "monthly", "quarterly" or "annual".
        scheme, method: as for `fit_economy`; `min_a` and `max_a` are its bounds.
        bootstrap, seed: the simulated histories that measure the bias of `a`; 0 for none.
        correct_bias: put the corrected `a` and `theta` into the model.
        lags: of the autocorrelation tests.
        rolling: also fit every window of so many periods.
        fit_curve: also fit the bond formula to each date's rates, which are "zero" or "par" yields.
        currency: of the rates, for a book with several curves.
    """
    rates, indices = (each.split(",") if isinstance(each, str) else [*each] for each in (rates, indices))
    bootstrap = argument_checks.whole_number("bootstrap", bootstrap, least=0, most=1_000_000)
    seed, lags = (
        argument_checks.whole_number("seed", seed, 0, 2**32 - 1),
        argument_checks.whole_number("lags", lags, most=100),
    )
    if not min_a <= max_a or (correct_bias and not bootstrap):
        raise InputError("min_a must not exceed max_a, and correct_bias needs a bootstrap.")
    refuse_idle_in_calibration(
        bool(rates),
        unit=unit,
        min_a=min_a,
        max_a=max_a,
        bootstrap=bootstrap,
        correct_bias=correct_bias,
        seed=seed,
        currency=currency,
    )
    data = MarketData(market, Dialect(date_order, decimal))
    period = argument_checks.date("start", start), argument_checks.date("end", end)
    code = None if currency is None else argument_checks.currency("currency", currency)
    sample = resample(choose_series(data, rates, indices, unit), frequency, *period, code)
    refuse_idle_currency(sample, code)
    names, history, is_yield = (
        sample.factors.index,
        sample.levels.to_numpy(),
        (sample.factors["kind"] == "yield").to_numpy(),
    )
    bounds = np.where(is_yield, min_a, 0.0), np.where(is_yield, max_a, 0.0)
    with jax.enable_x64(True):
        fit = vasicek_fit.fit_economy(
            history, sample.step, is_yield, scheme=scheme, method=method, bounds=(min_a, max_a)
        )
        fit = jax.device_get(fit)
        if not fit.converged.all():
            raise InputError(
                f"The fit of {listing(names[~fit.converged])} did not converge. Check the series for errors."
            )
        correlation, repair = repaired(fit.economy.correlation)
        economy = fit.economy._replace(correlation=correlation)
        table = _estimates(sample, economy, fit.standard_errors)
        if bootstrap and is_yield.any():
            draws = vasicek_fit.bootstrap(
                jax.random.key(seed), economy, history, sample.step, *bounds, scheme, bootstrap
            )
            table = table.join(_bias(sample, economy, bounds, *jax.device_get(draws)))
        windows = _rolling(sample, bounds, scheme, method, rolling)
        triangle = np.asarray(jax.jit(triangular_factor)(correlation))
    factors = sample.factors.join(table[_PARAMETERS])
    if correct_bias and is_yield.any():
        factors.loc[is_yield, ["theta", "a"]] = table.loc[is_yield, ["theta_corrected", "a_corrected"]].to_numpy()
    first, last = (str(date.date()) for date in sample.levels.index[[0, -1]])
    described = f"Fitted by {method} on {frequency} data, {first} to {last}{', corrected for bias' * correct_bias}."
    model = EconomyModel(
        factors[["kind", "start", *_PARAMETERS, "tenor", "currency"]], pd.DataFrame(correlation, names, [*names])
    )
    curves, curve_notes = fit_curves(sample, fit_curve)
    settings: dict[str, Any] = {
        "rates": [*rates],
        "indices": [*indices],
        "unit": unit,
        "frequency": frequency,
        "start": first,
        "end": last,
    }
    settings |= {"scheme": scheme, "method": method, "min_a": str(min_a), "max_a": str(max_a), "bootstrap": bootstrap}
    settings |= {"correct_bias": correct_bias, "rolling": rolling, "fit_curve": fit_curve, "seed": seed}
    notes = [*_notes(table, sample.step), *filter(None, [repair]), *curve_notes, *sample.notes, *data.notes]
    return CalibrationResult(
        model=replace(model, scheme=scheme, description=described, synthetic=data.synthetic),
        factors=table,
        tests=_tests(fit.residuals, names, lags),
        triangular_factor=pd.DataFrame(triangle, names, [*names]),
        rolling=windows,
        curves=curves,
        history=sample.levels,
        notes=[SYNTHETIC_NOTE] * data.synthetic + notes,
        record=run_record(data.inputs, settings),
        input_files=data.inputs,
    )


def _estimates(sample: Sample, economy: Economy, errors: np.ndarray) -> pd.DataFrame:
    table = sample.factors[["kind", "start"]].assign(theta=economy.theta, a=economy.a + 0.0, sigma=economy.sigma)
    table[[f"{name}_se" for name in _PARAMETERS]] = errors.T
    reverts = table["a"].where(table["a"] > 0)
    verdict = np.select(
        [reverts.isna(), reverts < _DICKEY_FULLER * table["a_se"]], ["none", "not significant"], "significant"
    )
    moves = sample.levels.diff().count()
    return table.assign(
        level=table["theta"] / reverts, half_life=np.log(2) / reverts, mean_reversion=verdict, moves=moves
    )


def _bias(
    sample: Sample, economy: Economy, bounds: tuple[np.ndarray, ...], draws: np.ndarray, converged: np.ndarray
) -> pd.DataFrame:
    """The correction keeps the drift at the sample's mean level, which is estimated with little bias."""
    if converged.mean(axis=0).min() < 0.99:
        raise InputError("The bootstrap's fits did not converge. Use --bootstrap 0, or a higher frequency.")
    speeds = np.where(converged, draws[:, 1], np.nan)
    bias = np.nanmean(speeds, axis=0) - economy.a
    corrected = np.clip(economy.a - bias, *bounds)
    columns = {"a_bias": bias, "a_bootstrap_se": np.nanstd(speeds, axis=0), "a_corrected": corrected}
    theta = economy.theta + (corrected - economy.a) * sample.levels.iloc[:-1].mean().to_numpy()
    return pd.DataFrame(columns | {"theta_corrected": theta}, sample.factors.index)


def _rolling(
    sample: Sample, bounds: tuple[np.ndarray, ...], scheme: str, method: str, window: int | None
) -> pd.DataFrame:
    levels = sample.levels
    if window is None:
        return pd.DataFrame({"factor": [], "date": [], **{name: [] for name in _PARAMETERS}}).set_index(
            ["factor", "date"]
        )
    window = argument_checks.whole_number("rolling", window, FEWEST_MOVES, len(levels) - 1)
    likelihood = method != vasicek_fit.METHODS[0]
    fits, converged = jax.device_get(
        vasicek_fit.fit_rolling(levels.to_numpy(), sample.step, *bounds, scheme, likelihood, window)
    )
    full = converged & (levels.diff().notna().rolling(window).sum().to_numpy()[window:] >= 0.9 * window)
    tables = {
        name: pd.DataFrame(fits[..., n], levels.index[window:], _PARAMETERS)[full[:, n]]
        for n, name in enumerate(levels)
    }
    return pd.concat(tables, names=["factor"])


def _tests(all_residuals: np.ndarray, names: pd.Index, lags: int) -> pd.DataFrame:
    rows = []
    for name, series in zip(names, all_residuals.T, strict=True):
        skewness, kurtosis, statistic, p = residual_tests.normality(series)
        rows.append((name, "normality", statistic, p, skewness, kurtosis, np.nan))
        for lag in range(1, lags + 1):
            coefficient, statistic, p = residual_tests.autocorrelation(series, lag)
            rows.append((name, f"autocorrelation at lag {lag}", statistic, p, np.nan, np.nan, coefficient))
    table = pd.DataFrame(
        rows, columns=["factor", "test", "statistic", "p", "skewness", "excess_kurtosis", "coefficient"]
    )
    conditions = [table["p"] < 0.01, table["p"] < 0.05, table["p"].isna()]
    table["verdict"] = np.select(conditions, ["rejected at 1%", "rejected at 5%", "not testable"], "passes")
    return table.set_index(["factor", "test"])


def _notes(table: pd.DataFrame, step: float) -> list[str]:
    yields = table[table["kind"] == "yield"]
    findings = {
        "no mean reversion, so it is a random walk with drift and has no long-run level": yields["a"] == 0,
        "no mean reversion: with a negative a, it drifts away ever faster": yields["a"] < 0,
        "its mean reversion cannot be told from none at the 5% level": yields["mean_reversion"] == "not significant",
        "it reverts within one period, so a and sigma are poorly known; use a higher frequency": yields["a"] * step > 2,
        "it never moves": table["sigma"] == 0,
    }
    return [f"{listing(which.index[which], 12)}: {text}." for text, which in findings.items() if which.any()]
