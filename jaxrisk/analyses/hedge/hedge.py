"""The trades in given instruments that cut a book's ES most."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.hedge.hedge_keywords import HedgeKeywords
from jaxrisk.analyses.hedge.hedge_result import HedgeResult
from jaxrisk.analyses.hedge.hedge_trades import HedgeScenarios, TradingTerms, best_trades, least_es_with_each_alone
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.book.positions import Positions
from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk
from jaxrisk.engine.generators.generator_registry import refuse_second_stage
from jaxrisk.engine.model import Model
from jaxrisk.engine.preparation import build_model, fresh_seed
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.scenario_pnl import unit_pnl
from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError, listing
from jaxrisk.keywords import defaults, with_keywords
from jaxrisk.market.market_file import MarketInput
from jaxrisk.notes import SYNTHETIC_NOTE, WarningNote

_DEFAULTS = defaults(HedgeKeywords)
_MOST_TO_TRY_ALONE = 50


class _Revalued(NamedTuple):
    model: Model
    prices: pd.Series
    """Of one unit of each instrument that may be traded, by id."""
    scenarios: HedgeScenarios


@with_keywords(HedgeKeywords)
def hedge(
    positions: PositionsInput, market: MarketInput, using: PositionsInput, **settings: Unpack[HedgeKeywords]
) -> HedgeResult:
    """The trades that leave a book the least ES, by full revaluation.

    Args:
        positions: a DataFrame or the path of a table.
        market: a DataFrame of prices, the path of a table or of a TOML file, a source such as
            `Prices` or `Curve`, or a list of these.
        using: the instruments to trade, as a table of positions without quantities. Its columns `min_trade`
            and `max_trade` bound the quantity, and `trade_cost` is paid in the base currency for each unit.
        **settings

    Returns:
        A `HedgeResult`, in the base currency. A sale is a negative quantity, and VaR and ES are positive for a loss.

    Example:
        The worse of two scenarios loses 10%. B moves as A does at half its price, so the largest sale that is allowed,
        of 15 B, offsets three quarters of 10 A.

        >>> prices = pd.DataFrame({"A": [100, 90, 99], "B": [50, 45, 49.5]}, pd.bdate_range("2024-01-01", periods=3))
        >>> book = pd.DataFrame({"id": ["A"], "quantity": [10]})
        >>> using = pd.DataFrame({"id": ["B"], "min_trade": [-15]})
        >>> result = jaxrisk.hedge(book, prices, using, confidence=0.5)
        >>> result.trades["quantity"].round(2).to_dict()
        {'B': -15.0}
        >>> result.figures["es"].round(2).to_dict()
        {'before': 99.0, 'after': 24.75}
    """
    options: dict[str, Any] = {**_DEFAULTS, **settings}
    (confidence,) = argument_checks.confidence_levels([options["confidence"]])
    model, prices, scenarios = _revalue(positions, market, using, options)
    run = model.run
    terms = _trading_terms(run.inputs.positions)

    quantities, gap = best_trades(scenarios, terms, confidence)
    figures = _before_and_after(scenarios, quantities, terms, confidence)
    if run.generator.simulates:
        fresh = _revalue(positions, market, using, options | {"seed": fresh_seed(run.inputs.settings.seed)})
        fresh_figures = _before_and_after(fresh.scenarios, quantities, terms, confidence)
        figures = pd.concat([figures, fresh_figures.add_prefix("fresh ", axis=0)])
    trades = _trade_table(scenarios, quantities, prices, terms, confidence)
    pnl = _pnl_table(scenarios, quantities, terms, model.labels)
    return HedgeResult(
        base=run.inputs.settings.base,
        confidence=confidence,
        trades=trades,
        figures=figures,
        pnl=pnl,
        gap=gap,
        synthetic=SYNTHETIC_NOTE in model.notes,
        notes=model.notes + _notes(trades["quantity"], terms, figures, pnl["weight"].to_numpy(), confidence),
        record=run.record({"confidence": confidence}),
        input_files=list(run.input_files),
    )


def _revalue(
    positions: PositionsInput, market: MarketInput, using: PositionsInput, options: Mapping[str, Any]
) -> _Revalued:
    """The model has the book's positions first, and then the instruments that may be traded."""
    settings = Settings.parse(options, _DEFAULTS)
    refuse_second_stage(settings.method, "A hedge")
    model = build_model(read_inputs(positions, market, settings, candidates=using))
    held = model.run.inputs.positions.held
    prices, pnl = unit_pnl(model)
    book_pnl = pnl[:, :held] @ model.quantities[:held]
    scenarios = HedgeScenarios(book_pnl, pnl[:, held:], model.scenarios.weights)
    return _Revalued(model, pd.Series(prices[held:], model.ids[held:]), scenarios)


def _trading_terms(positions: Positions) -> TradingTerms:
    table = positions.table
    rows = range(positions.held, len(positions.ids))
    if_blank = {"min_trade": -np.inf, "max_trade": np.inf, "trade_cost": 0.0}
    columns = pd.DataFrame({name: table.numbers(name, rows) for name in if_blank}).fillna(if_blank)
    terms = TradingTerms(*columns.to_numpy().T)
    has_bad_cost = (terms.trade_cost < 0) | table.has_percent_sign("trade_cost", rows)
    invalid = np.flatnonzero((terms.min_trade > terms.max_trade) | has_bad_cost)
    if len(invalid):
        raise InputError(
            f"{table.place(rows[invalid[0]])}: min_trade is above max_trade, or trade_cost is negative or a "
            "percentage. Give quantities in order, and a cost in money for each unit."
        )
    return terms


def _trade_table(
    scenarios: HedgeScenarios, quantities: np.ndarray, prices: pd.Series, terms: TradingTerms, confidence: float
) -> pd.DataFrame:
    table = pd.DataFrame({"quantity": quantities}, prices.index)
    table["value"] = quantities * prices.to_numpy() + 0.0  # the sum turns -0.0 into 0.0
    table["cost"] = terms.trade_cost * np.abs(quantities)
    table["alone"] = np.nan
    if len(table) <= _MOST_TO_TRY_ALONE:
        table["alone"] = least_es_with_each_alone(scenarios, terms, confidence)
    return table


def _pnl_table(
    scenarios: HedgeScenarios, quantities: np.ndarray, terms: TradingTerms, labels: pd.Index
) -> pd.DataFrame:
    columns = {
        "before": scenarios.book_pnl,
        "after": scenarios.pnl_after(quantities, terms),
        "weight": probabilities(np, scenarios.probabilities, scenarios.book_pnl),
    }
    return pd.DataFrame(columns, labels)


def _before_and_after(
    scenarios: HedgeScenarios, quantities: np.ndarray, terms: TradingTerms, confidence: float
) -> pd.DataFrame:
    before = _risk_figures(scenarios.book_pnl, confidence, scenarios.probabilities)
    after = _risk_figures(scenarios.pnl_after(quantities, terms), confidence, scenarios.probabilities)
    return pd.DataFrame([before, after], pd.Index(["before", "after"], name="book"))


def _risk_figures(pnl: np.ndarray, confidence: float, weights: np.ndarray | None) -> dict[str, float]:
    return {
        "es": expected_shortfall(pnl, confidence, weights=weights),
        "var": value_at_risk(pnl, confidence, weights=weights),
        "volatility": float(volatility(pnl, weights=weights)),
        "mean": mean(pnl, weights=weights),
    }


def _notes(
    quantities: pd.Series, terms: TradingTerms, figures: pd.DataFrame, weights: np.ndarray, confidence: float
) -> list[str]:
    notes = []
    is_traded = quantities != 0
    is_on_bound = (quantities == terms.min_trade) | (quantities == terms.max_trade)
    capped = quantities.index[is_traded & is_on_bound]
    if len(capped):
        notes.append(f"{listing(capped)}: the trade is as large as its bound allows.")
    tail_scenarios = (1 - confidence) / (weights**2).sum()
    if tail_scenarios < 5 * is_traded.sum():
        text = (
            f"The tail holds {tail_scenarios:.3g} scenarios, few for {is_traded.sum()} trades. They are fitted to "
            "those, so the ES after is too hopeful. Lower the confidence, lengthen the window or simulate."
        )
        notes.append(WarningNote(text))
    if figures.loc["after", "volatility"] > figures.loc["before", "volatility"]:
        notes.append("The trades raise the volatility. They may be a bet on these scenarios more than a hedge.")
    return notes
