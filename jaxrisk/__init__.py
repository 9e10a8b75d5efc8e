"""A differentiable market-risk engine.

`risk` runs a whole analysis on tables. `prepare` and `revalue` give the same model as pure JAX
functions. Names load on first use, so that importing the package is quick and changes no JAX setting.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxrisk.analyses.allocation.hedge import HedgeResult, hedge
    from jaxrisk.analyses.allocation.optimize import AllocationResult, optimize
    from jaxrisk.analyses.allocation.screen import ScreenResult, screen
    from jaxrisk.analyses.backtest import BacktestResult, backtest
    from jaxrisk.analyses.batch.batch import BatchResult, batch
    from jaxrisk.analyses.checking.check import CheckResult, check
    from jaxrisk.analyses.economy.calibration import CalibrationResult, calibrate
    from jaxrisk.analyses.economy.outlook import Outlook, prepare_outlook
    from jaxrisk.analyses.economy.simulation import OutlookResult, simulate
    from jaxrisk.analyses.model import Model, prepare
    from jaxrisk.analyses.result import RiskResult
    from jaxrisk.analyses.risk import risk
    from jaxrisk.analyses.stress.result import StressResult
    from jaxrisk.analyses.stress.stress import stress
    from jaxrisk.core.allocation.convex import optimal_portfolio
    from jaxrisk.core.allocation.criteria import Criterion
    from jaxrisk.core.economy.bonds import fit_vasicek_curve, vasicek_bond_price
    from jaxrisk.core.economy.fitting import fit_economy
    from jaxrisk.core.economy.model import Economy, economy_moments, simulate_economy
    from jaxrisk.core.measures.moments import lower_partial_moment, volatility
    from jaxrisk.core.measures.tail import expected_shortfall, value_at_risk
    from jaxrisk.core.pricing.custom import MarketView
    from jaxrisk.core.revaluation import revalue, revalue_positions
    from jaxrisk.core.scenarios.ewma import age_weights, ewma_scenarios, lazy_ewma_scenarios
    from jaxrisk.core.scenarios.filtered import filtered_returns, fit_decay
    from jaxrisk.core.scenarios.moves import Scenarios
    from jaxrisk.core.scenarios.pooling import entropy_pooling
    from jaxrisk.economy.model import EconomyModel
    from jaxrisk.errors import InfeasibleError, InputError
    from jaxrisk.files.series import read_series
    from jaxrisk.market.sources import (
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
    from jaxrisk.report.output import write_report

_MODULES = {
    "analyses.allocation.hedge": ("HedgeResult", "hedge"),
    "analyses.allocation.optimize": ("AllocationResult", "optimize"),
    "analyses.allocation.screen": ("ScreenResult", "screen"),
    "analyses.backtest": ("BacktestResult", "backtest"),
    "analyses.batch.batch": ("BatchResult", "batch"),
    "analyses.checking.check": ("CheckResult", "check"),
    "analyses.economy.calibration": ("CalibrationResult", "calibrate"),
    "analyses.economy.outlook": ("Outlook", "prepare_outlook"),
    "analyses.economy.simulation": ("OutlookResult", "simulate"),
    "analyses.model": ("Model", "prepare"),
    "analyses.result": ("RiskResult",),
    "analyses.risk": ("risk",),
    "analyses.stress.result": ("StressResult",),
    "analyses.stress.stress": ("stress",),
    "core.allocation.convex": ("optimal_portfolio",),
    "core.allocation.criteria": ("Criterion",),
    "core.economy.bonds": ("fit_vasicek_curve", "vasicek_bond_price"),
    "core.economy.fitting": ("fit_economy",),
    "core.economy.model": ("Economy", "economy_moments", "simulate_economy"),
    "core.measures.moments": ("lower_partial_moment", "volatility"),
    "core.measures.tail": ("expected_shortfall", "value_at_risk"),
    "core.pricing.custom": ("MarketView",),
    "core.revaluation": ("revalue", "revalue_positions"),
    "core.scenarios.ewma": ("age_weights", "ewma_scenarios", "lazy_ewma_scenarios"),
    "core.scenarios.filtered": ("filtered_returns", "fit_decay"),
    "core.scenarios.moves": ("Scenarios",),
    "core.scenarios.pooling": ("entropy_pooling",),
    "economy.model": ("EconomyModel",),
    "errors": ("InfeasibleError", "InputError"),
    "files.series": ("read_series",),
    "market.sources": (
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
    "report.output": ("write_report",),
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
