"""Gradients in a trader's units."""

import numpy as np
import pandas as pd

from jaxrisk.market.kinds import KINDS


def sensitivity_table(factors: pd.DataFrame, gradients: dict[str, np.ndarray]) -> pd.DataFrame:
    """For each figure in `gradients`, its first-order change when a factor's level today rises by `bump`."""
    kinds, levels = factors["kind"].tolist(), factors["level"].to_numpy(float)
    sizes = np.array([1e-4 if KINDS[kind].bump == "1bp" else 0.01 for kind in kinds])
    sizes = sizes * np.where(np.isin(kinds, ("price", "fx")), np.abs(levels), 1)
    columns = {"kind": kinds, "level": levels, "bump": [KINDS[kind].bump for kind in kinds]}
    changes = {name: gradient * sizes + 0.0 for name, gradient in gradients.items()}
    return pd.DataFrame(columns | changes, index=factors.index)
