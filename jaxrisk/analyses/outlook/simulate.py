"""The outlook: portfolios and factors by horizon, with and without the forecasts."""

from typing import Any, Unpack

from jaxrisk.analyses.outlook.idle_outlook_settings import unheld_asset_notes
from jaxrisk.analyses.outlook.outlook_figures import figure_tables
from jaxrisk.analyses.outlook.outlook_keywords import SimulateKeywords
from jaxrisk.analyses.outlook.outlook_result import OutlookResult
from jaxrisk.analyses.outlook.outlook_sensitivities import MOST_PATHS, no_sensitivities, sensitivities_at
from jaxrisk.analyses.outlook.path_summary import PathSummary, summarise_paths
from jaxrisk.analyses.outlook.prepare_outlook import read_outlook
from jaxrisk.economy.outlook import Outlook, outlook_notes
from jaxrisk.economy.outlook_plan import PlanInput
from jaxrisk.engine.run_record import run_record
from jaxrisk.errors import InputError, listing
from jaxrisk.keywords import with_keywords
from jaxrisk.notes import WarningNote


@with_keywords(SimulateKeywords)
def simulate(plan: PlanInput, **settings: Unpack[SimulateKeywords]) -> OutlookResult:
    """Project a plan's portfolios and factors over years, without its forecasts and with them, on the same draws.

    A keyword that is given replaces the plan's key of that name. Its default holds only where the plan has no such key.

    Args:
        plan: the path of a TOML file, or a dict with the same keys. An `EconomyModel` or its JSON file is a plan
            with no other key.
        **settings

    Returns:
        An `OutlookResult`. Returns are logarithmic and per year. VaR and ES are in money, and positive for a loss.

    Example:
        Every path meets a forecast, so if stocks fall by 20%, a portfolio of 100 in stocks loses 20.

        >>> model = {"factors": {"stocks": {"kind": "index", "start": 5000, "theta": 0.06, "sigma": 0.2}}}
        >>> fall = {"factor": "stocks", "end": 1, "return": -0.2}
        >>> portfolio = {"name": "equity", "weights": {"stocks": 1}}
        >>> plan = {"model": model, "horizons": [1], "forecast": [fall], "portfolio": [portfolio]}
        >>> result = jaxrisk.simulate(plan, paths=1000)
        >>> result.figures.loc[("equity", "conditional", 1), ["expected_return", "var"]].round(4).tolist()
        [-0.2231, 20.0]
    """
    sensitivity_horizon = settings.pop("sensitivities", None)
    outlook = read_outlook(plan, settings)
    if sensitivity_horizon is not None:
        _check_sensitivity_horizon(outlook, sensitivity_horizon)

    summary = summarise_paths(outlook)
    figures, shortfall = figure_tables(outlook, summary.growth)
    notes = outlook_notes(outlook) + unheld_asset_notes(outlook.planned)
    notes += _path_notes(outlook, summary, with_sensitivities=sensitivity_horizon is not None)
    if sensitivity_horizon is None:
        sensitivities = no_sensitivities()
        uncertainty = None
    else:
        sensitivities, uncertainty = sensitivities_at(outlook, summary.growth, sensitivity_horizon)
    if uncertainty is not None:
        notes += uncertainty.notes
    return OutlookResult(
        figures=figures,
        shortfall=shortfall,
        factors=summary.factor_moments,
        forecasts=outlook.forecast_table,
        fans=summary.fans,
        sensitivities=sensitivities,
        outlook=outlook,
        notes=notes,
        record=_record(outlook),
        input_files=outlook.planned.inputs,
        uncertainty=uncertainty,
    )


def _check_sensitivity_horizon(outlook: Outlook, horizon: float) -> None:
    if horizon not in outlook.horizons or outlook.portfolios.empty:
        horizons = listing(f"{years:g}" for years in outlook.horizons)
        raise InputError(f"Sensitivities need a portfolio, and one of the horizons: {horizons}.")


def _path_notes(outlook: Outlook, summary: PathSummary, *, with_sensitivities: bool) -> list[str]:
    """The notes on results that leave paths out. With sensitivities, a path that loses everything is an error."""
    path_count = outlook.planned.plan.paths
    notes: list[str] = []
    ruined = outlook.portfolios[(summary.growth <= 0).any(axis=(0, 1, 3))]
    if len(ruined):
        text = f"{listing(ruined)}: some paths lose everything, and have no log return to average."
        if with_sensitivities:
            raise InputError(f"{text} For sensitivities, cut the leverage.")
        notes.append(WarningNote(text))
    if summary.fan_paths < path_count:
        notes.append(f"The fan charts come from the first {summary.fan_paths:,} paths.")
    if with_sensitivities and path_count > MOST_PATHS:
        notes.append(f"The sensitivities come from the first {MOST_PATHS:,} paths.")
    return notes


def _record(outlook: Outlook) -> dict[str, Any]:
    settings = outlook.planned.plan.model_dump(exclude={"version", "model", "asset", "portfolio", "forecast", "crash"})
    settings["scheme"] = outlook.design.scheme
    return run_record(outlook.planned.inputs, settings)
