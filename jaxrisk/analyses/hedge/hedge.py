"""The trades in given instruments that cut a book's ES most."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.book.positions import Positions, PositionsInput
from jaxrisk.core.allocation.portfolio_criteria import Criterion, Problem
from jaxrisk.core.measures.moments import mean, volatility
from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.var_es import expected_shortfall, value_at_risk
from jaxrisk.engine.model import Model
from jaxrisk.engine.preparation import build_model, fresh_seed
from jaxrisk.engine.run_inputs import read_inputs
from jaxrisk.engine.run_record import records
from jaxrisk.engine.scenario_pnl import unit_pnl
from jaxrisk.engine.settings import DEFAULTS, Settings
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.market.market_file import MarketInput
from jaxrisk.notes import SYNTHETIC_NOTE, HasNotes, WarningNote
from jaxrisk.solvers.convex_solver import convex_answer

FORMAT_VERSION = 1
_MOST_ALONE = 50
_TIE_BREAK = 1e-6
"""A cost, as a share of an instrument's risk, so that of equally good hedges the smallest is chosen."""


@dataclass(frozen=True, repr=False)
class HedgeResult(HasNotes):
    """Figures are in the base currency. Those after the trades are net of their cost."""

    base: str
    confidence: float
    trades: pd.DataFrame
    """By instrument: the `quantity` to trade, its `value` and `cost`, and the ES if it `alone` were traded."""
    figures: pd.DataFrame
    """`es`, `var`, `volatility` and `mean`, `before` and `after`; if simulated, also on fresh scenarios."""
    pnl: pd.DataFrame
    """By scenario: `before`, `after`, and its `weight`."""
    gap: float
    """How much lower the ES could at most be."""
    synthetic: bool
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        return {
            "format": "jaxrisk.hedge",
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in ("base", "confidence", "gap", "synthetic")},
            **{f"es_{when}": float(self.figures.loc[when, "es"]) for when in ("before", "after")},
            "scenarios": len(self.pnl),
            "trades": records(self.trades),
            "figures": records(self.figures),
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        return f"HedgeResult(\n{self.trades}\n{self.figures}\n)"


def hedge(
    positions: PositionsInput, market: MarketInput, using: PositionsInput, *, confidence: float = 0.99, **settings: Any
) -> HedgeResult:
    """The trades that leave a book the least ES, by full revaluation.

    Args:
        positions, market, settings: as for `prepare`.
        using: the instruments to trade, as a table of positions without quantities. Its columns `min_trade`
            and `max_trade` bound the quantity, and `trade_cost` is paid in the base currency for each unit.
    """
    (confidence,) = argument_checks.confidence_levels([confidence])

    def revalued(given: dict[str, Any]) -> tuple[Model, np.ndarray, np.ndarray, np.ndarray]:
        chosen = Settings.parse(given, [*DEFAULTS, "confidence"])
        model = build_model(read_inputs(positions, market, chosen, candidates=using))
        held, (prices, pnl) = model.run.inputs.positions.held, unit_pnl(model)
        return model, prices[held:], pnl[:, :held] @ model.quantities[:held], pnl[:, held:]

    model, prices, before, units = revalued(settings)
    loaded, chances = model.run.inputs, model.scenarios.weights
    lower, upper, cost = _terms(loaded.positions)

    def after(book: np.ndarray, units: np.ndarray, trades: np.ndarray) -> np.ndarray:
        return book + units @ trades - cost @ np.abs(trades)

    def alone(own: np.ndarray) -> float:
        least, most = (np.where(own, each, 0) for each in (lower, upper))
        trades, _ = _best_trades(before, units, chances, confidence, least, most, cost)
        return float(expected_shortfall(after(before, units, trades), confidence, weights=chances))

    trades, gap = _best_trades(before, units, chances, confidence, lower, upper, cost)
    samples = {"before": before, "after": after(before, units, trades)}
    weights = [chances] * 2
    if model.run.generator.simulates:
        other, _, *fresh = revalued(settings | {"seed": fresh_seed(loaded.settings.seed)})
        weights += [other.scenarios.weights] * 2
        samples |= {"fresh before": fresh[0], "fresh after": after(fresh[0], fresh[1], trades)}
    table = pd.DataFrame(
        {"quantity": trades, "value": trades * prices + 0.0, "cost": cost * np.abs(trades)}, model.ids[-len(trades) :]
    )
    table["alone"] = [alone(own) for own in np.eye(len(trades), dtype=bool)] if len(trades) <= _MOST_ALONE else np.nan
    figures = pd.DataFrame(
        [_figures(pnl, confidence, own) for pnl, own in zip(samples.values(), weights, strict=True)],
        pd.Index(samples, name="book"),
    )
    weight = probabilities(np, chances, units[:, 0])
    return HedgeResult(
        base=loaded.settings.base,
        confidence=confidence,
        trades=table,
        figures=figures,
        pnl=pd.DataFrame({"before": before, "after": samples["after"], "weight": weight}, model.labels),
        gap=gap,
        synthetic=SYNTHETIC_NOTE in model.notes,
        notes=model.notes
        + _notes(table, figures, (1 - confidence) / (weight**2).sum(), (trades == lower) | (trades == upper)),
        record=model.run.record({"confidence": confidence}),
        input_files=list(model.run.input_files),
    )


def _terms(positions: Positions) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    table, rows = positions.table, range(positions.held, len(positions.ids))
    defaults = {"min_trade": -np.inf, "max_trade": np.inf, "trade_cost": 0.0}
    lower, upper, cost = (
        pd.DataFrame({name: table.numbers(name, rows) for name in defaults}).fillna(defaults).to_numpy().T
    )
    for row in np.flatnonzero((lower > upper) | (cost < 0) | table.has_percent_sign("trade_cost", rows))[:1]:
        raise InputError(
            f"{table.place(rows[row])}: min_trade is above max_trade, or trade_cost is negative or a percentage. "
            "Give quantities in order, and a cost in money for each unit."
        )
    return lower, upper, cost


def _best_trades(
    book: np.ndarray,
    units: np.ndarray,
    chances: Any,
    confidence: float,
    lower: np.ndarray,
    upper: np.ndarray,
    cost: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Each instrument is two, one to buy and one to sell, and is scaled to be as risky as the book."""
    spread = units.std(axis=0)
    still = spread <= 1e-9 * np.abs(units).max(axis=0)  # it hedges nothing, and any carry would be a free lunch
    lower, upper = (np.where(still, np.clip(0, lower, upper), each) for each in (lower, upper))
    lots, cost = np.where(still, 1, (book.std() or 1.0) / np.where(still, 1, spread)), cost + _TIE_BREAK * spread
    returns = np.concatenate([(units - cost) * lots, (units + cost) * lots], axis=1)
    box = [np.r_[each.clip(0) / lots, each.clip(max=0) / lots] for each in (lower, upper)]
    criterion = Criterion("es", returns, chances, -book, confidence)
    answer = convex_answer(Problem((criterion,), 0, np.array([np.inf]), np.zeros(1, bool), box[0], box[1], np.nan))
    trades = answer.weights.reshape(2, -1).sum(axis=0)
    trades = np.where(np.abs(trades) < 1e-9, 0, trades) * lots
    for bound in (lower, upper):
        trades = np.where(np.isclose(trades, bound, rtol=1e-12, atol=0), bound, trades)
    return trades + 0.0, answer.gap + _TIE_BREAK * spread @ np.abs(trades)


def _figures(pnl: np.ndarray, confidence: float, chances: Any) -> dict[str, float]:
    tails = {"es": expected_shortfall, "var": value_at_risk}
    figures = {name: measure(pnl, confidence, weights=chances) for name, measure in tails.items()}
    return figures | {"volatility": float(volatility(pnl, weights=chances)), "mean": mean(pnl, weights=chances)}


def _notes(trades: pd.DataFrame, figures: pd.DataFrame, tail: float, on_bound: np.ndarray) -> list[str]:
    notes, traded = [], trades["quantity"] != 0
    if (on_bound & traded).any():
        notes.append(f"{listing(trades.index[on_bound & traded])}: the trade is as large as its bound allows.")
    if tail < 5 * traded.sum():
        text = (
            f"The tail holds {tail:.3g} scenarios, few for {traded.sum()} trades. They are fitted to those, so the ES "
            "after is too hopeful. Lower the confidence, lengthen the window or simulate."
        )
        notes.append(WarningNote(text))
    if figures.loc["after", "volatility"] > figures.loc["before", "volatility"]:
        notes.append("The trades raise the volatility. They may be a bet on these scenarios more than a hedge.")
    return notes
