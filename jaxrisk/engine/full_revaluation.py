"""A model's P&L in every scenario, with the gradients of its value, VaR and ES."""

from dataclasses import dataclass

import numpy as np

from jaxrisk.engine.devices import side_by_side
from jaxrisk.engine.gradients import Gradient, Gradients
from jaxrisk.engine.model import Model
from jaxrisk.engine.precision import confirm_in_double
from jaxrisk.engine.scenario_pnl import position_pnl, total_pnl
from jaxrisk.engine.tail_measures import TailMeasures


@dataclass(frozen=True)
class Revaluation:
    values: np.ndarray
    """(positions,): today's."""
    pnl: np.ndarray
    """(scenarios,): the book's."""
    position_pnl: np.ndarray
    """(scenarios, positions). Of simulated scenarios that are too many to hold, only the first."""
    time_pnl: float
    """The P&L if time passes and nothing moves."""
    loadings: np.ndarray
    """(2, scenarios): the gradients of VaR and ES to the P&L."""
    gradients: Gradients
    of_var: Gradient
    of_es: Gradient

    @property
    def covers_all_scenarios(self) -> bool:
        """Whether `position_pnl` does."""
        return len(self.position_pnl) == len(self.pnl)


def revalue_with_gradients(model: Model, tail: TailMeasures) -> Revaluation:
    gradients, priced = side_by_side(model.book, lambda: Gradients(model), lambda: position_pnl(model))
    values, by_position = priced
    pnl = by_position.sum(axis=1) if len(by_position) == len(model.labels) else total_pnl(model)
    loadings = tail.loadings(pnl)
    of_var, of_es = map(gradients.of_measure, loadings)
    time_pnl = gradients.time_pnl if model.run.is_double else confirm_in_double(model, pnl, loadings)
    return Revaluation(values, pnl, by_position, time_pnl, loadings, gradients, of_var, of_es)
