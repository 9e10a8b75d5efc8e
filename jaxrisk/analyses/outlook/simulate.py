"""The outlook: portfolios and factors by horizon, with and without the forecasts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from jaxrisk.analyses.outlook.idle_outlook_settings import unheld_asset_notes
from jaxrisk.analyses.outlook.outlook_figures import risk_figures, shortfall_figures
from jaxrisk.analyses.outlook.outlook_sensitivities import MOST_PATHS
from jaxrisk.analyses.outlook.outlook_sensitivities import sensitivities as sensitivity_table
from jaxrisk.analyses.outlook.prepare_outlook import read_outlook
from jaxrisk.economy.outlook import Outlook, outlook_notes, path_levels
from jaxrisk.economy.outlook_plan import PlanInput
from jaxrisk.engine.run_record import records, run_record
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.notes import HasNotes, WarningNote

FORMAT_VERSION = 1
QUANTILES = {"p05": 0.05, "p25": 0.25, "p50": 0.5, "p75": 0.75, "p95": 0.95}
_FAN_CELLS, _MOST_VALUES = 20_000_000, 400_000_000


@dataclass(frozen=True, repr=False)
class OutlookResult(HasNotes):
    """Returns are logarithmic and per year. VaR and ES are losses in money, on the plan's `value`."""

    figures: pd.DataFrame
    """By portfolio, case and horizon; a column ending in `_se` is a standard error."""
    shortfall: pd.DataFrame
    """By those and benchmark: the probability of a return below it, and the next two lower partial moments."""
    factors: pd.DataFrame
    """By factor, case and horizon: the mean and deviation of a yield, or of an index's log return from today."""
    forecasts: pd.DataFrame
    """Each forecast beside what the model expects, and the probability of one so far out on its side."""
    fans: pd.DataFrame
    """By kind, name, case and time: quantiles of the levels of factors and portfolios."""
    sensitivities: pd.DataFrame
    """Empty unless asked for."""
    outlook: Outlook
    notes: list[str]
    record: dict[str, Any]
    input_files: list[InputFile] = field(compare=False)

    @property
    def synthetic(self) -> bool:
        return self.outlook.planned.model.synthetic

    def to_dict(self) -> dict[str, Any]:
        """The contents of result.json."""
        tables = ("figures", "shortfall", "factors", "forecasts", "sensitivities")
        return {
            "format": "jaxrisk.outlook",
            "format_version": FORMAT_VERSION,
            "synthetic": self.synthetic,
            **{name: records(getattr(self, name)) for name in tables},
            "warnings": self.warnings,
            "notes": self.notes,
            "record": self.record,
        }

    def __repr__(self) -> str:
        shown = self.figures[["expected_return", "var", "es"]] if len(self.figures) else self.factors
        return f"OutlookResult(\n{shown}\n)"


def simulate(plan: PlanInput, *, sensitivities: float | None = None, **settings: Any) -> OutlookResult:
    """Simulate a plan: a TOML file, or a dict with the same keys, where `model` may be an `EconomyModel`.

    Args:
        sensitivities: one of the horizons, at which to give each figure's gradient to every input.
        settings: replace the plan's own, such as `paths` and `seed`.
    """
    outlook = read_outlook(plan, settings)
    chosen, horizons = outlook.planned.plan, outlook.horizons
    if sensitivities is not None and (sensitivities not in horizons or outlook.portfolios.empty):
        raise InputError(
            f"Sensitivities need a portfolio, and one of the horizons: {listing(map('{:g}'.format, horizons))}."
        )
    growth, factors, fans, fan_paths = _run(outlook)
    figures, shortfall = {}, {}
    for n, portfolio in enumerate(outlook.portfolios):
        for c, case in enumerate(outlook.cases):
            for h, horizon in enumerate(horizons):
                figures[portfolio, case, horizon] = risk_figures(
                    growth[c, h, n], horizon, chosen.value, chosen.confidence
                )
                for benchmark in chosen.benchmarks:
                    shortfall[portfolio, case, horizon, benchmark] = shortfall_figures(
                        growth[c, h, n], horizon, benchmark
                    )
    notes = outlook_notes(outlook) + unheld_asset_notes(outlook.planned)
    gradients = _by({}, "portfolio", "case", "horizon", "figure")
    if len(ruined := outlook.portfolios[(growth <= 0).any(axis=(0, 1, 3))]):
        text = f"{listing(ruined)}: some paths lose everything, and have no log return to average."
        if sensitivities is not None:
            raise InputError(f"{text} For sensitivities, cut the leverage.")
        notes.append(WarningNote(text))
    if fan_paths < chosen.paths:
        notes.append(f"The fan charts come from the first {fan_paths:,} paths.")
    if sensitivities is not None:
        gradients = sensitivity_table(outlook, growth[:, list(horizons).index(sensitivities)], sensitivities)
        notes += [f"The sensitivities come from the first {MOST_PATHS:,} paths."] * (chosen.paths > MOST_PATHS)
    plain = chosen.model_dump(exclude={"version", "model", "asset", "portfolio", "forecast", "crash"})
    return OutlookResult(
        figures=_by(figures, "portfolio", "case", "horizon"),
        shortfall=_by(shortfall, "portfolio", "case", "horizon", "benchmark"),
        factors=factors,
        forecasts=outlook.forecast_table,
        fans=fans,
        sensitivities=gradients,
        outlook=outlook,
        notes=notes,
        record=run_record(outlook.planned.inputs, plain | {"scheme": outlook.design.scheme}),
        input_files=outlook.planned.inputs,
    )


def _run(outlook: Outlook) -> tuple[np.ndarray, pd.DataFrame, pd.DataFrame, int]:
    """The (cases, horizons, portfolios, paths) growth of 1, the factors' moments, and the fans with their paths."""
    plan, kinds = outlook.planned.plan, outlook.planned.model.factors["kind"]
    rows, cases, names = outlook.rows(outlook.horizons), outlook.cases, [*outlook.factors, *outlook.portfolios]
    shape = (len(cases), len(rows), len(outlook.portfolios), plan.paths)
    if np.prod(shape, dtype=float) > _MOST_VALUES:
        raise InputError(f"{outlook.planned.place}: so many paths, horizons and portfolios need over 3 GB. Use fewer.")
    growth, sums = np.empty(shape), np.zeros((2, len(cases), len(rows), len(kinds)))
    fan_paths = min(plan.paths, max(_FAN_CELLS // (len(cases) * len(outlook.times) * len(names)), 200), 10_000)
    sample = np.empty((len(cases), len(outlook.times), len(names), fan_paths))
    for first, paths in outlook.blocks(plan.paths):
        factors, portfolios, _ = paths
        growth[..., first : first + portfolios.shape[-1]] = portfolios[:, rows]
        moves = factors[:, rows] - outlook.economy.start[:, None]
        sums += moves.sum(axis=-1), (moves**2).sum(axis=-1)
        if first < fan_paths:
            levels = path_levels(outlook.planned, paths)
            sample[..., first : first + levels.shape[-1]] = levels[..., : fan_paths - first]
    mean, square = (sums / plan.paths).transpose(0, 3, 1, 2)
    deviation = np.sqrt(np.maximum(square - mean**2, 0))
    mean = mean + np.where(kinds == "yield", outlook.economy.start, 0)[:, None, None]
    index = pd.MultiIndex.from_product([outlook.factors, cases, outlook.horizons], names=["factor", "case", "horizon"])
    moments = {"mean": mean.ravel(), "mean_se": deviation.ravel() / np.sqrt(plan.paths), "deviation": deviation.ravel()}
    quantiles = np.quantile(sample, [*QUANTILES.values()], axis=-1).transpose(3, 1, 2, 0).reshape(-1, len(QUANTILES))
    series = zip([*kinds, *["portfolio"] * len(outlook.portfolios)], names, strict=True)
    labels = [(*each, case, time) for each in series for case in cases for time in outlook.times]
    fans = pd.DataFrame(
        quantiles, pd.MultiIndex.from_tuples(labels, names=["kind", "name", "case", "time"]), [*QUANTILES]
    )
    return growth, pd.DataFrame(moments, index), fans, fan_paths


def _by(rows: dict[tuple[Any, ...], dict[str, float]], *names: str) -> pd.DataFrame:
    return pd.DataFrame([*rows.values()], pd.MultiIndex.from_tuples([*rows], names=names))
