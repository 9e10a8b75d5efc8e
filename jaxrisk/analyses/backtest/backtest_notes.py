"""What a backtest says of how it treated the book, and of how much its tests can tell."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from jaxrisk.core.pricing.callable_convertible_pricer import CallableBonds, ConvertibleBonds
from jaxrisk.core.pricing.spot_pricer import Cash, Spot
from jaxrisk.engine.daily_forecasts import DailyModel
from jaxrisk.engine.generators.garch_simulation import GarchSimulation
from jaxrisk.errors import counted, listing
from jaxrisk.notes import WarningNote


def book_notes(model: DailyModel) -> list[str]:
    return model.notes + _treatment_notes(model) + _exercise_notes(model)


def forecast_notes(tables: Mapping[str, pd.DataFrame], confidence: float) -> list[str]:
    """`tables` are the daily forecasts by method."""
    notes: list[str] = []
    outcomes = next(iter(tables.values())).index
    expected = len(outcomes) * (1 - confidence)
    if expected < 2:
        text = f"Only {expected:.2g} exceptions are expected, so the tests can tell little. Start earlier."
        notes.append(WarningNote(text))
    for name, daily in tables.items():
        above = int((daily["var"] - daily["es"] > 1e-9 * daily["es"].abs()).sum())
        if above:
            notes.append(
                f"The {name} VaR exceeds its ES on {counted(above, 'day')}; the empirical estimator never does."
            )
    return notes


def _treatment_notes(model: DailyModel) -> list[str]:
    settings = model.inputs.settings
    history = model.history
    notes = []
    has_dates = not all(isinstance(family, (Spot, Cash)) for family in model.book.families)
    if has_dates and history.mode == "ageing":
        notes.append(
            "Instruments age: each day they have the time left that their dates give, and drop out once they end."
        )
    elif has_dates:
        notes.append(f"Instruments keep the time to run that they have on {history.as_of}. Strikes stay as given.")
    if len(model.bond_spreads):
        notes.append("A bond with a price keeps that day's spread on every day, in forecasts and outcomes alike.")
    if not settings.time_decay:
        notes.append(
            "Forecasts keep the valuation date. Outcomes are what the book made, and so include its time decay."
        )
    if not np.isnan(model.inputs.positions.amount).all():
        notes.append("A position given by amount is reset to that amount on each forecast day.")
    for generator in model.generators:
        if generator.refit:
            notes.append(
                f"{generator.name} fits its factors every {counted(generator.refit, 'day')} on the window until then, "
                "and the book's tail for each forecast. Where a fit fails, the exponential filter or the plain "
                "estimators stand in."
            )
        if isinstance(generator, GarchSimulation):
            notes += generator.method_notes()
    if settings.horizon > 1:
        notes.append(f"Forecasts are {settings.horizon} days apart, so that their outcomes do not overlap.")
    return notes


def _exercise_notes(model: DailyModel) -> list[str]:
    """On the bonds that could have been called or put in the period, which no input tells."""
    history = model.history
    if history.mode != "ageing":
        return []
    start = history.years(history.dates[model.rows[0]])
    end = history.years(history.dates[model.rows[-1] + model.inputs.settings.horizon])
    rows: set[int] = set()
    for family in model.book.families:
        if isinstance(family, (CallableBonds, ConvertibleBonds)):
            events = family.legs.bonds.events
            has_right = (events.call > 0) | (events.put > 0)
            is_in_period = (events.time > start) & (events.time <= end)
            rows.update(family.owner[(has_right & is_in_period).any(axis=1)].tolist())
    if not rows:
        return []
    ids = listing(model.inputs.positions.ids[row] for row in sorted(rows))
    text = (
        f"{ids}: a call or put date lies in the period, and the bond is taken to be still held after it. The outcome "
        "of that day shows the lapse of the right as a gain or a loss, which may count as an exception."
    )
    return [WarningNote(text)]
