"""A differentiable market-risk engine.

`risk` runs a whole analysis on tables. `prepare` and `revalue` give the same model as pure JAX
functions. Names load on first use, so that importing the package is quick and changes no JAX setting.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxrisk import program_store  # noqa: F401  (it notes the time of this import)

if TYPE_CHECKING:
    from jaxrisk.analyses.allocation.allocation_result import AllocationResult
    from jaxrisk.analyses.allocation.optimize import optimize
    from jaxrisk.analyses.allocation.screen import screen
    from jaxrisk.analyses.allocation.screen_result import ScreenResult
    from jaxrisk.analyses.backtest.backtest import backtest
    from jaxrisk.analyses.backtest.backtest_result import BacktestResult
    from jaxrisk.analyses.batch.batch import batch
    from jaxrisk.analyses.batch.batch_result import BatchResult
    from jaxrisk.analyses.calibration.calibrate import calibrate
    from jaxrisk.analyses.calibration.calibration_result import CalibrationResult
    from jaxrisk.analyses.check.check import check
    from jaxrisk.analyses.check.check_result import CheckResult
    from jaxrisk.analyses.explain.explain import explain
    from jaxrisk.analyses.explain.explain_result import ExplainResult
    from jaxrisk.analyses.hedge.hedge import hedge
    from jaxrisk.analyses.hedge.hedge_result import HedgeResult
    from jaxrisk.analyses.outlook.outlook_result import OutlookResult
    from jaxrisk.analyses.outlook.prepare_outlook import prepare_outlook
    from jaxrisk.analyses.outlook.simulate import simulate
    from jaxrisk.analyses.risk.risk import risk
    from jaxrisk.analyses.risk.risk_result import RiskResult
    from jaxrisk.analyses.stress.stress import stress
    from jaxrisk.analyses.stress.stress_result import StressResult
    from jaxrisk.analyses.sweep.sweep import sweep
    from jaxrisk.analyses.sweep.sweep_result import SweepResult
    from jaxrisk.core.allocation.convex_optimum import optimal_portfolio
    from jaxrisk.core.allocation.portfolio_criteria import Criterion
    from jaxrisk.core.measures.moments import lower_partial_moment, volatility
    from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk
    from jaxrisk.core.pricing.custom_pricer import MarketView
    from jaxrisk.core.revaluation import revalue, revalue_positions
    from jaxrisk.core.scenarios.entropy_pooling import entropy_pooling
    from jaxrisk.core.scenarios.ewma_monte_carlo import age_weights, ewma_scenarios, lazy_ewma_scenarios
    from jaxrisk.core.scenarios.scenario_sets import Scenarios
    from jaxrisk.core.scenarios.volatility_filter import filtered_returns, fit_decay
    from jaxrisk.core.vasicek.vasicek_bonds import fit_vasicek_curve, vasicek_bond_price
    from jaxrisk.core.vasicek.vasicek_fit import fit_economy
    from jaxrisk.core.vasicek.vasicek_process import Economy, economy_moments, simulate_economy
    from jaxrisk.economy.economy_model import EconomyModel
    from jaxrisk.economy.outlook import Outlook
    from jaxrisk.engine.model import Model
    from jaxrisk.engine.preparation import prepare
    from jaxrisk.errors import InfeasibleError, InputError
    from jaxrisk.files.layout.series_reader import read_series
    from jaxrisk.market.market_sources import (
        BaseCorrelation,
        CreditCurve,
        Curve,
        Dividends,
        ExchangeRates,
        Fixings,
        Inflation,
        Prices,
        RateVolatility,
        Volatility,
    )
    from jaxrisk.programs.disk_cache import use_cache
    from jaxrisk.report.report_files import write_report

_MODULES = {
    "analyses.explain.explain": ("explain",),
    "analyses.explain.explain_result": ("ExplainResult",),
    "analyses.hedge.hedge": ("hedge",),
    "analyses.hedge.hedge_result": ("HedgeResult",),
    "analyses.allocation.optimize": ("optimize",),
    "analyses.allocation.allocation_result": ("AllocationResult",),
    "analyses.allocation.screen": ("screen",),
    "analyses.allocation.screen_result": ("ScreenResult",),
    "analyses.backtest.backtest": ("backtest",),
    "analyses.backtest.backtest_result": ("BacktestResult",),
    "analyses.calibration.calibrate": ("calibrate",),
    "analyses.calibration.calibration_result": ("CalibrationResult",),
    "analyses.check.check": ("check",),
    "analyses.check.check_result": ("CheckResult",),
    "analyses.batch.batch": ("batch",),
    "analyses.batch.batch_result": ("BatchResult",),
    "economy.outlook": ("Outlook",),
    "analyses.outlook.prepare_outlook": ("prepare_outlook",),
    "analyses.outlook.simulate": ("simulate",),
    "analyses.outlook.outlook_result": ("OutlookResult",),
    "engine.model": ("Model",),
    "engine.preparation": ("prepare",),
    "analyses.risk.risk_result": ("RiskResult",),
    "analyses.risk.risk": ("risk",),
    "analyses.stress.stress_result": ("StressResult",),
    "analyses.stress.stress": ("stress",),
    "analyses.sweep.sweep": ("sweep",),
    "analyses.sweep.sweep_result": ("SweepResult",),
    "core.allocation.convex_optimum": ("optimal_portfolio",),
    "core.allocation.portfolio_criteria": ("Criterion",),
    "core.vasicek.vasicek_bonds": ("fit_vasicek_curve", "vasicek_bond_price"),
    "core.vasicek.vasicek_fit": ("fit_economy",),
    "core.vasicek.vasicek_process": ("Economy", "economy_moments", "simulate_economy"),
    "core.measures.moments": ("lower_partial_moment", "volatility"),
    "core.measures.var_es": ("expected_shortfall", "value_at_risk"),
    "core.pricing.custom_pricer": ("MarketView",),
    "core.revaluation": ("revalue", "revalue_positions"),
    "core.scenarios.ewma_monte_carlo": ("age_weights", "ewma_scenarios", "lazy_ewma_scenarios"),
    "core.scenarios.volatility_filter": ("filtered_returns", "fit_decay"),
    "core.scenarios.scenario_sets": ("Scenarios",),
    "core.scenarios.entropy_pooling": ("entropy_pooling",),
    "economy.economy_model": ("EconomyModel",),
    "errors": ("InfeasibleError", "InputError"),
    "files.layout.series_reader": ("read_series",),
    "market.market_sources": (
        "BaseCorrelation",
        "CreditCurve",
        "Curve",
        "Dividends",
        "ExchangeRates",
        "Fixings",
        "Inflation",
        "Prices",
        "RateVolatility",
        "Volatility",
    ),
    "programs.disk_cache": ("use_cache",),
    "report.report_files": ("write_report",),
}

__all__ = [
    "AllocationResult",
    "BacktestResult",
    "BaseCorrelation",
    "BatchResult",
    "CalibrationResult",
    "CheckResult",
    "CreditCurve",
    "Criterion",
    "Curve",
    "Dividends",
    "Economy",
    "EconomyModel",
    "ExchangeRates",
    "ExplainResult",
    "Fixings",
    "HedgeResult",
    "InfeasibleError",
    "Inflation",
    "InputError",
    "MarketView",
    "Model",
    "Outlook",
    "OutlookResult",
    "Prices",
    "RateVolatility",
    "RiskResult",
    "Scenarios",
    "ScreenResult",
    "StressResult",
    "SweepResult",
    "Volatility",
    "age_weights",
    "backtest",
    "batch",
    "calibrate",
    "check",
    "economy_moments",
    "entropy_pooling",
    "ewma_scenarios",
    "expected_shortfall",
    "explain",
    "filtered_returns",
    "fit_decay",
    "fit_economy",
    "fit_vasicek_curve",
    "hedge",
    "lazy_ewma_scenarios",
    "lower_partial_moment",
    "optimal_portfolio",
    "optimize",
    "prepare",
    "prepare_outlook",
    "read_series",
    "revalue",
    "revalue_positions",
    "risk",
    "screen",
    "simulate",
    "simulate_economy",
    "stress",
    "sweep",
    "use_cache",
    "value_at_risk",
    "vasicek_bond_price",
    "volatility",
    "write_report",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
