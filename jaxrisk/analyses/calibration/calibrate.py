"""The calibration of the economy model to history."""

from dataclasses import replace
from typing import Any, Unpack

from jaxrisk import argument_checks
from jaxrisk.analyses.calibration.calibration_keywords import CalibrationKeywords
from jaxrisk.analyses.calibration.calibration_result import CalibrationResult
from jaxrisk.analyses.calibration.calibration_settings import checked_settings, refuse_idle_currency, settings_record
from jaxrisk.analyses.calibration.calibration_tables import residual_test_table
from jaxrisk.analyses.calibration.curve_calibration import calibrate_curve
from jaxrisk.analyses.calibration.curve_fits import fit_curves
from jaxrisk.analyses.calibration.curve_sample import curve_sample
from jaxrisk.analyses.calibration.parameter_fits import Estimator, rolling_fits, triangular_factor_table
from jaxrisk.analyses.calibration.series_calibration import calibrate_series
from jaxrisk.economy.calibration_sample import Sample, choose_series, resample
from jaxrisk.engine.run_record import run_record
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.keywords import with_keywords
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_series import Series
from jaxrisk.notes import SYNTHETIC_NOTE


@with_keywords(CalibrationKeywords)
def calibrate(market: MarketInput, **settings: Unpack[CalibrationKeywords]) -> CalibrationResult:
    """Fit correlated Vasicek yields and lognormal indices to the history of a market's series.

    Each yield is a process of its own, unless `curve_factors` asks for one arbitrage-free model of the whole curve.

    Args:
        market: a DataFrame of series by date, the path of a table or of a TOML file, a source such as
            `Prices` or `Curve`, or a list of these.
        **settings

    Returns:
        A `CalibrationResult`, whose `model` can be saved or simulated. Parameters are decimals, per year.

    Example:
        An index whose log return is 0% and 2% in alternate months grows by 12% a year.

        >>> months = pd.date_range("2022-12-31", periods=13, freq="ME")
        >>> prices = pd.DataFrame({"A": 100 * np.exp(np.cumsum([0] + [0, 0.02] * 6))}, months)
        >>> fitted = jaxrisk.calibrate(prices, indices="A").factors.loc["A"]
        >>> print(f"{fitted['theta']:.4f} {fitted['sigma']:.4f}")  # 12 * 0.01, and 0.01 * sqrt(12 / 11 * 12)
        0.1200 0.0362
    """
    options = checked_settings(settings)
    data = MarketData(market, Dialect(options["date_order"], options["decimal"]))
    series = choose_series(data, options["rates"], options["indices"], options["unit"])
    sample = _sample(series, options)

    estimator = Estimator(options["scheme"], options["method"], options["min_a"], options["max_a"])
    if options["curve_factors"]:
        fitted = calibrate_curve(curve_sample(sample, series, data, options), options)
    else:
        fitted = calibrate_series(sample, estimator, options)
    rolling = rolling_fits(sample, estimator, options["rolling"])
    curves, curve_notes = fit_curves(sample, options["fit_curve"])

    notes = [*fitted.notes, *curve_notes, *sample.notes, *data.notes]
    if data.synthetic:
        notes.insert(0, SYNTHETIC_NOTE)
    return CalibrationResult(
        model=replace(fitted.model, synthetic=data.synthetic),
        factors=fitted.estimates,
        tests=residual_test_table(fitted.residuals, options["lags"]),
        triangular_factor=triangular_factor_table(fitted.model.correlation),
        refits=fitted.refits,
        rolling=rolling,
        curves=curves,
        curve_model=fitted.curve_model,
        history=fitted.history,
        notes=notes,
        record=run_record(data.inputs, settings_record(options, sample.levels.index)),
        input_files=data.inputs,
    )


def _sample(series: list[Series], options: dict[str, Any]) -> Sample:
    start = argument_checks.date("start", options["start"])
    end = argument_checks.date("end", options["end"])
    currency = options["currency"]
    if currency is not None:
        currency = argument_checks.currency("currency", currency)
    sample = resample(series, options["frequency"], start, end, currency, as_curve=bool(options["curve_factors"]))
    refuse_idle_currency(sample, currency)
    return sample
