"""Gradients in a trader's units: delta per 1%, key-rate DV01, CS01 and vega."""

import numpy as np
import pandas as pd

from jaxrisk.core.pricing.barrier_pricer import BarrierOptions
from jaxrisk.core.pricing.european_pricer import DigitalOptions
from jaxrisk.core.pricing.instrument_family import DAY
from jaxrisk.engine.cross_gamma import value_hessian
from jaxrisk.engine.full_revaluation import Revaluation
from jaxrisk.engine.model import Model
from jaxrisk.engine.shock_sizes import bump_sizes
from jaxrisk.errors import listing
from jaxrisk.market.factor_kinds import KINDS
from jaxrisk.notes import WarningNote

_ROUNDING = 1e-12
"""Of the largest."""


def sensitivity_table(factors: pd.DataFrame, revaluation: Revaluation) -> pd.DataFrame:
    """The first-order change in each figure when a factor's level today rises by `bump`."""
    kinds = factors["kind"].tolist()
    levels = factors["level"].to_numpy(float)
    bumps = [KINDS[kind].bump for kind in kinds]
    sizes = bump_sizes(kinds, levels)
    gradients = {
        "value": revaluation.gradients.of_value,
        "var": revaluation.of_var.market,
        "es": revaluation.of_es.market,
        "margin": revaluation.gradients.of_margin,
    }
    if revaluation.errors.market is not None:
        gradients["var_se"], gradients["es_se"] = revaluation.errors.market
    changes = {name: gradient * sizes + 0.0 for name, gradient in gradients.items()}
    return pd.DataFrame({"kind": kinds, "level": levels, "bump": bumps} | changes, index=factors.index)


def jump_notes(model: Model) -> list[str]:
    """A gradient follows each scenario, and so misses those that a small move would carry across a jump."""
    has_jump = np.zeros(len(model.ids), bool)
    for family in model.book.families:
        if isinstance(family, DigitalOptions | BarrierOptions):
            has_jump[family.owner[family.expiry < model.book.horizon + DAY / 2]] = True
    if not has_jump.any():
        return []
    text = (
        "its payoff may jump within the horizon. The sensitivities of VaR and ES to its underlying leave that jump "
        "out, as do their standard errors, and may have the wrong sign. Use jaxrisk sweep with --figure var,es."
    )
    return [WarningNote(f"{listing(model.ids[has_jump])}: {text}")]


def cross_gamma(model: Model) -> pd.DataFrame:
    """By two factors: the change in the value's sensitivity to one when the other rises by its bump."""
    sizes = bump_sizes(model.run.history.factors["kind"].tolist(), model.market)
    return pd.DataFrame(
        value_hessian(model) * np.outer(sizes, sizes) + 0.0, model.factors, model.factors.rename("other")
    )


def gamma_pairs(matrix: pd.DataFrame) -> pd.DataFrame:
    """Each pair once, the largest first, without those that are zero but for rounding."""
    sizes = np.abs(matrix.to_numpy(float))
    rows, columns = np.nonzero(np.triu(sizes > _ROUNDING * sizes.max(initial=0)))
    pairs = {"factor": matrix.index[rows], "other": matrix.columns[columns], "value": matrix.to_numpy()[rows, columns]}
    return pd.DataFrame(pairs).sort_values("value", key=abs, ascending=False, kind="stable").set_index("factor")
