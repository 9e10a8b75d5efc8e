"""A model's P&L in every scenario, with the gradients of its value, VaR and ES."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from jaxrisk.engine.devices import side_by_side
from jaxrisk.engine.gradient_errors import Contrasts, contrasts
from jaxrisk.engine.gradients import Gradient, Gradients
from jaxrisk.engine.model import Model
from jaxrisk.engine.precision import confirm_in_double
from jaxrisk.engine.scenario_pnl import at_quantities, held_scenarios, loaded_unit_pnl, total_pnl, unit_pnl_at
from jaxrisk.engine.tail_measures import TailMeasures


class Errors(NamedTuple):
    """The standard errors of the gradients of VaR and ES, along a first axis; None unless scenarios are simulated."""

    quantities: np.ndarray | None
    market: np.ndarray | None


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
    errors: Errors

    @property
    def covers_all_scenarios(self) -> bool:
        """Whether `position_pnl` does."""
        return len(self.position_pnl) == len(self.pnl)


def revalue_with_gradients(model: Model, tail: TailMeasures) -> Revaluation:
    held = held_scenarios(model)
    gradients, of_units = side_by_side(model.book, lambda: Gradients(model), lambda: unit_pnl_at(model, held))
    covers_all_scenarios = len(held) == len(model.labels)
    pnl = np.einsum("sp,p->s", of_units.pnl, model.quantities) if covers_all_scenarios else total_pnl(model)
    loadings = tail.loadings(pnl)
    generator = model.run.generator
    sums = contrasts(tail, pnl, loadings, generator.overlap) if generator.simulates else Contrasts.none(loadings)
    per_unit = sums.rows @ of_units.pnl[sums.active] if covers_all_scenarios else loaded_unit_pnl(model, *sums)
    to_market = gradients.of_measures(*sums)
    of_var, of_es = map(Gradient, per_unit[:2], to_market[:2])
    errors = Errors(sums.standard_errors(per_unit), sums.standard_errors(to_market))
    values, by_position = at_quantities(model, of_units)
    time_pnl = gradients.time_pnl if model.run.is_double else confirm_in_double(model, pnl, loadings)
    return Revaluation(values, pnl, by_position, time_pnl, loadings, gradients, of_var, of_es, errors)
