"""GJR-GARCH fits of many series, beside arch."""

import numpy as np
from arch import arch_model
from skfolio.datasets import load_sp500_dataset

from experiments.benchmarks.timing import Case, Contest, Peer
from jaxrisk.programs.garch_programs import garch_fits

DAYS = 1000
_WINDOWS = 25
"""Of each of 20 stocks."""


def contest(scale: int) -> Contest:
    returns = 100 * np.diff(np.log(load_sp500_dataset().to_numpy()), axis=0)
    starts = np.linspace(0, len(returns) - DAYS, _WINDOWS * scale).astype(int)
    table = np.hstack([returns[start : start + DAYS] for start in starts])

    def with_arch(_: object) -> np.ndarray:
        models = (arch_model(series, mean="Zero", o=1, dist="t", rescale=False) for series in table.T)
        return np.array([model.fit(disp="off", show_warning=False).loglikelihood for model in models])

    def check(ours: np.ndarray, theirs: np.ndarray) -> None:
        """A few series have two maxima, and either side may then find the lower."""
        assert np.mean(np.abs(ours - theirs) < 1e-3) > 0.95
        assert np.sum(ours < theirs - 1e-3) <= np.sum(theirs < ours - 1e-3)

    return Contest(
        lambda: garch_fits(table, np.ones(table.shape, bool)).log_likelihood, [Peer("arch", with_arch, check, 20)]
    )


CASES = [Case("500 GJR-GARCH fits of 1,000 days", contest, "fits")]
