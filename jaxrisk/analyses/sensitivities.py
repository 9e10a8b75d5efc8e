"""Gradients in a trader's units."""

import numpy as np
import pandas as pd

_BUMPS = {
    "price": ("1%", 0.01),
    "fx": ("1%", 0.01),
    "rate": ("1bp", 1e-4),
    "volatility": ("1 vol point", 0.01),
}


def sensitivity_table(factors: pd.DataFrame, gradients: dict[str, np.ndarray]) -> pd.DataFrame:
    """For each figure in `gradients`, its first-order change when a factor's level today rises by `bump`."""
    kinds, levels = factors["kind"].tolist(), factors["level"].to_numpy(float)
    sizes = np.array([_BUMPS[kind][1] for kind in kinds])
    sizes = sizes * np.where(np.isin(kinds, ("price", "fx")), np.abs(levels), 1)
    columns = {"kind": kinds, "level": levels, "bump": [_BUMPS[kind][0] for kind in kinds]}
    changes = {name: gradient * sizes + 0.0 for name, gradient in gradients.items()}
    return pd.DataFrame(columns | changes, index=factors.index)
