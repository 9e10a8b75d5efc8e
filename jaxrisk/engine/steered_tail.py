"""VaR and ES of Monte Carlo draws under importance sampling, or from Sobol points."""

from dataclasses import dataclass, replace

import numpy as np

from jaxrisk.core.measures.sample_checks import probabilities
from jaxrisk.core.measures.steered_errors import SteeredSample
from jaxrisk.core.scenarios.draw_mixture import balanced
from jaxrisk.engine.tail_measures import THIN_TAIL, Sampling, TailMeasures, effective_count
from jaxrisk.notes import WarningNote


@dataclass(frozen=True)
class SteeredTail(TailMeasures):
    sobol_sets: int | None

    @property
    def replicates(self) -> int | None:
        return self.sobol_sets

    def first(self, count: int) -> TailMeasures:
        if self.weights is None or count == len(self.weights):
            return self
        return replace(self, weights=balanced(self.weights[:count] * len(self.weights)))

    def sampling(self, pnl: np.ndarray, overlap: int) -> Sampling:
        sample = self._sample(pnl)
        _, es = self.of(pnl)
        errors, low, high = np.transpose([sample.var_error(self.confidence), sample.es_error(self.confidence, es)])
        return Sampling(low, high, errors)

    def equivalent_count(self, pnl: np.ndarray) -> float:
        return self._sample(pnl).plain_draws(self.confidence)

    def weight_notes(self, pnl: np.ndarray) -> list[str]:
        equivalent = self.equivalent_count(pnl)
        notes = [f"For ES, the {len(pnl):,} scenarios count as about {rounded_count(equivalent)} plain draws."]
        if self.weights is None:
            return notes
        effective = effective_count(self.weights, pnl)
        elsewhere = (
            "Most scenarios are drawn where the book loses, and weighted to match, so the worst are very rare ones. "
            f"Other figures are less exact, as from {rounded_count(effective)} plain draws: the mean, the volatility, "
            "the upside, and the risk of a part of the book, of a reference or with trades."
        )
        if (1 - self.confidence) * effective < THIN_TAIL:
            notes.append(WarningNote(f"{elsewhere} That is too few for their tails; draw more scenarios to use them."))
        else:
            notes.append(elsewhere)
        if equivalent < len(pnl):
            text = (
                "Importance sampling missed some large losses, and did worse than plain draws. ES and its standard "
                "error rest on few scenarios; run without --importance-sampling."
            )
            notes.append(WarningNote(text))
        return notes

    @property
    def remedy(self) -> str | None:
        return None

    def _sample(self, pnl: np.ndarray) -> SteeredSample:
        return SteeredSample(pnl, probabilities(np, self.weights, pnl), self.replicates or len(pnl))


def rounded_count(count: float) -> str:
    """To two digits, as an effective number of scenarios is itself an estimate."""
    rounded = float(f"{count:.2g}")
    return f"{rounded:,.0f}"
