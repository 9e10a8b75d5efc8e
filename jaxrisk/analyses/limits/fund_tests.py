"""A fund's VaR test, its leverage and its count of exceptions, under one rule."""

from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.limits import fund_rules
from jaxrisk.analyses.limits.fund_rules import FundRule
from jaxrisk.analyses.limits.limit import Limit
from jaxrisk.book.position_type import MONEY
from jaxrisk.engine.exposures import exposure_lines
from jaxrisk.engine.generators.scenario_generator import Generator
from jaxrisk.engine.model import Model
from jaxrisk.engine.priced_book import PricedBook
from jaxrisk.errors import InputError
from jaxrisk.market.market_history import History
from jaxrisk.notes import WarningNote


def check_history(rule: FundRule, history: History, generator: Generator, last_row: int = -1) -> list[str]:
    """Of the window that ends on that row. It raises if that is too short, and warns if its days weigh unequally."""
    known = history.dates[: last_row % len(history.dates) + 1]
    window = known[-generator.window - generator.step :]
    least_start = pd.Timestamp(window[-1]) - pd.DateOffset(years=rule.least_years)
    source = f"{rule.title}, {rule.sources['history']}"
    if not history.is_daily:
        raise InputError(f"The preset {rule.name} needs daily history, and the market's is not. Supply daily prices.")
    if len(window) - 1 < rule.least_days or pd.Timestamp(window[0]) > least_start:
        least = f"{rule.least_years} years" if rule.least_years else f"{rule.least_days} days"
        raise InputError(
            f"The window has {len(window) - 1:,} days from {window[0]}, and {source} asks for at least {least}. "
            "Lengthen --window, or supply more history."
        )
    if generator.decay in (None, 1) and not generator.has_second_stage:
        return []
    text = f"The {generator.name} method favours recent days, so its effective history may be less than {source} asks."
    return [WarningNote(text)]


def check_model(rule: FundRule, model: Model) -> list[str]:
    settings = model.run.inputs.settings
    if settings.weights is not None or settings.views or settings.economy is not None:
        raise InputError(f"The preset {rule.name} takes its scenarios from history. Remove weights, views and economy.")
    return [*check_history(rule, model.run.history, model.run.generator), fund_rules.scope_note(rule)]


def var_limit(rule: FundRule, reference_var: float | None) -> Limit:
    """The relative test if there is a reference, and else the absolute one."""
    place = f"The preset {rule.name}"
    if reference_var is None:
        return Limit(place, "var", fund_rules.ABSOLUTE_LIMIT, is_share=True, name=f"{rule.title}, absolute")
    if reference_var <= 0:
        raise InputError(f"{place}: the reference shows no loss, so there is no relative test. Give another, or none.")
    return Limit(place, "var", fund_rules.RELATIVE_LIMIT * reference_var, name=f"{rule.title}, relative")


def var_test(rule: FundRule, book: PricedBook, var: float, nav: float, reference_var: float | None) -> dict[str, Any]:
    """The key `preset` of a risk run."""
    lines = exposure_lines(book.greeks.table, book.model.run.inputs.settings.base)
    notional = float(lines["notional"].sum())
    if rule.counts_short_sales:
        securities = lines[lines["notional"].isna() & (lines["class"] != MONEY)]
        notional -= float(securities["amount"].clip(upper=0).sum())
    is_relative = reference_var is not None
    ratio = var / (reference_var or nav)
    limit = fund_rules.RELATIVE_LIMIT if is_relative else fund_rules.ABSOLUTE_LIMIT
    return {
        "name": rule.name,
        "title": rule.title,
        "test": "relative" if is_relative else "absolute",
        "ratio": ratio,
        "limit": limit,
        "passed": ratio <= limit,
        "notional": notional,
        "leverage": notional / nav,
        "sources": dict(rule.sources),
    }


def exception_count(rule: FundRule, daily: pd.DataFrame) -> tuple[dict[str, Any], list[str]]:
    """The key `preset` of a backtest, and its notes."""
    recent = daily.tail(fund_rules.BACKTEST_DAYS)
    hypothetical = int(recent["exception"].sum())
    actual = int(recent["actual_exception"].sum()) if "actual_exception" in recent else None
    must_report = None
    if rule.most_exceptions is not None:
        must_report = bool(np.max([hypothetical, actual or 0]) > rule.most_exceptions)
    count = {
        "name": rule.name,
        "title": rule.title,
        "days": len(recent),
        "exceptions": hypothetical,
        "actual_exceptions": actual,
        "most_exceptions": rule.most_exceptions,
        "must_report": must_report,
        "source": rule.sources["backtest"],
    }
    notes = [fund_rules.scope_note(rule)]
    if len(recent) < fund_rules.BACKTEST_DAYS:
        notes.append(WarningNote(f"The preset counts {fund_rules.BACKTEST_DAYS} days, but has only {len(recent)}."))
    return count, notes
