"""The explanation: why the P&L was what it was, and why VaR and ES moved."""

from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from jaxrisk import argument_checks
from jaxrisk.analyses.explain.explain_keywords import ExplainKeywords
from jaxrisk.analyses.explain.explain_result import ExplainResult
from jaxrisk.analyses.explain.matched_books import MatchedBooks, match_books
from jaxrisk.analyses.explain.pnl_parts import PnlParts, no_pnl, pnl_parts
from jaxrisk.analyses.explain.price_changes import quote_pnl
from jaxrisk.analyses.explain.risk_change import Book, RiskChange, risk_change
from jaxrisk.analyses.risk.measure_tables import tail_notes
from jaxrisk.argument_checks import DateInput
from jaxrisk.book.position_files import PositionsInput
from jaxrisk.engine.devices import side_by_side
from jaxrisk.engine.held_period import held_period
from jaxrisk.engine.model import Model, tail_measures
from jaxrisk.engine.preparation import build_model
from jaxrisk.engine.run_inputs import RunInputs, read_inputs
from jaxrisk.engine.run_record import run_record
from jaxrisk.engine.scenario_pnl import held_scenarios, unit_pnl_at
from jaxrisk.engine.second_book import refuse_idle_settings
from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError
from jaxrisk.keywords import defaults, with_keywords
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_history import last_date
from jaxrisk.notes import WarningNote, warnings_among, without_figures

_DEFAULTS = defaults(ExplainKeywords)


@with_keywords(ExplainKeywords)
def explain(
    old: PositionsInput,
    new: PositionsInput,
    market: MarketInput,
    from_date: DateInput,
    to_date: DateInput,
    **settings: Unpack[ExplainKeywords],
) -> ExplainResult:
    """The old book's P&L between two dates by factor, class and position, and why VaR and ES changed.

    Args:
        old: the positions on the first date, as a DataFrame or the path of a table.
        new: the positions on the second.
        market: as for `risk`, with both dates.
        from_date: the first date.
        to_date: the second.
        **settings

    Returns:
        An `ExplainResult`, in the base currency. VaR and ES are positive for a loss, and P&L for a gain.

    Example:
        >>> prices = pd.DataFrame({"A": [100.0, 90.0, 100.0, 80.0]}, pd.bdate_range("2024-01-01", periods=4))
        >>> old = pd.DataFrame({"id": ["A"], "quantity": [10]})
        >>> new = pd.DataFrame({"id": ["A"], "quantity": [5]})
        >>> result = jaxrisk.explain(old, new, prices, "2024-01-03", "2024-01-04", window=2, confidence=0.5)
        >>> round(result.pnl, 2), result.var_parts.round(2).to_dict()
        (-200.0, {'positions': -80.0, 'market': -20.0, 'scenarios': 80.0})
    """
    options: dict[str, Any] = {**_DEFAULTS, **settings}
    start, end = _dates(from_date, to_date)
    (confidence,) = argument_checks.confidence_levels([options["confidence"]])
    chosen = Settings.parse(settings, _DEFAULTS)
    old_inputs = read_inputs(old, market, replace(chosen, as_of=start), shares_settings=True)
    new_inputs = read_inputs(new, old_inputs.market, replace(chosen, as_of=end), shares_settings=True)
    models = [_model(old_inputs, "--from"), _model(new_inputs, "--to")]
    refuse_idle_settings(models)

    def priced(model: Model) -> Book:
        tail = tail_measures(model, confidence, options)
        return Book(model, unit_pnl_at(model, held_scenarios(model)), tail)

    old_book, new_book = map(priced, models)
    matched = match_books(*models)
    pnl, change = side_by_side(
        old_book.model.book,
        lambda: _pnl(old_book, new_book, matched),
        lambda: risk_change(old_book, new_book, matched),
    )
    return _described(old_book, new_book, pnl, change, _notes(old_book, new_book, matched, pnl, change))


def _dates(from_date: DateInput, to_date: DateInput) -> tuple[np.datetime64, np.datetime64]:
    start = argument_checks.date("--from", from_date)
    end = argument_checks.date("--to", to_date)
    if start is None or end is None:
        raise InputError("An explanation needs both dates. Give from_date and to_date.")
    if end < start:
        raise InputError(f"--from is {start}, which is after --to, {end}. Give the earlier date first.")
    return start, end


def _model(inputs: RunInputs, option: str) -> Model:
    """`option` is the one that sets its date here."""
    try:
        return build_model(inputs)
    except InputError as error:
        raise InputError(f"For the book of {option}: {str(error).replace('--as-of', option)}") from None


def _pnl(old: Book, new: Book, matched: MatchedBooks) -> PnlParts:
    """From close to close of the old book's market."""
    model = old.model
    inputs = model.run.inputs
    start = model.run.history.as_of
    end = new.model.run.history.as_of
    dates = inputs.market.dates
    if not ((dates > start) & (dates <= min(end, last_date(inputs.required)))).any():
        text = f"The old book's market has no date after {start} and by {end}, so no P&L is shown. Update its files."
        unchanged = no_pnl(model, old.of_units.values * model.quantities)
        return unchanged._replace(notes=[] if start == end else [WarningNote(text)])
    period = held_period(model, end)
    first, last = period.dates[[0, -1]]
    if first != start:
        on_last_close = replace(inputs, settings=replace(inputs.settings, as_of=first))
        model = replace(build_model(on_last_close), quantities=model.quantities)
    of_quotes, notes = quote_pnl(old.model, new.model, new.of_units.values, matched, period)
    if (first, last) != (start, end):
        notes.append(WarningNote(f"The P&L runs from {first} to {last}, which are dates of the old book's market."))
    parts = pnl_parts(model, period, of_quotes)
    return parts._replace(notes=[*warnings_among(period.daily.notes), *notes, *parts.notes])


def _notes(old: Book, new: Book, matched: MatchedBooks, pnl: PnlParts, change: RiskChange) -> list[str]:
    """The two dates and the days between them give many notes that differ only in their figures."""
    notes = [*new.model.notes, *old.model.notes, *pnl.notes]
    measures = pd.DataFrame([change.after], [new.tail.confidence], ["var", "es"])
    notes += tail_notes(measures, change.new_pnl, new.tail, new.model.run.generator)
    if not matched.in_both.any():
        text = "No instrument is in both books with the same terms, so the whole change in risk counts as positions."
        notes.append(WarningNote(text))
    distinct: dict[str, str] = {}
    for note in notes:
        distinct.setdefault(note if isinstance(note, WarningNote) else without_figures(note), note)
    return list(distinct.values())


def _described(old: Book, new: Book, pnl: PnlParts, change: RiskChange, notes: list[str]) -> ExplainResult:
    run = new.model.run
    dates = {"from_date": str(old.model.run.history.as_of), "to_date": str(run.history.as_of)}
    input_files = list(dict.fromkeys([*old.model.run.input_files, *run.input_files]))
    settings = {**run.settings_record(), **new.tail.record(), **dates}
    del settings["as_of"]
    totals = pnl.positions[["value_from", "value_to", "cash_paid", "pnl"]].sum().to_dict()
    by_class = pnl.factors.groupby("class", sort=False)[["pnl", "first_order"]].sum(min_count=1)
    return ExplainResult(
        base=run.inputs.settings.base,
        from_date=dates["from_date"],
        to_date=dates["to_date"],
        horizon=run.generator.horizon,
        confidence=new.tail.confidence,
        method=run.generator.name,
        synthetic=run.inputs.market.synthetic,
        **totals,
        pnl_factors=pnl.factors,
        pnl_classes=by_class,
        pnl_positions=pnl.positions,
        estimate_terms=pnl.estimate,
        var_from=float(change.before[0]),
        var_to=float(change.after[0]),
        es_from=float(change.before[1]),
        es_to=float(change.after[1]),
        var_parts=change.parts["var"],
        es_parts=change.parts["es"],
        trades=change.trades,
        tail=change.tail,
        notes=notes,
        record=run_record(input_files, settings),
        input_files=input_files,
    )
