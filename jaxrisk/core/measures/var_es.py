"""Value at risk and expected shortfall."""

from typing import Any

import numpy as np

from jaxrisk.core.measures.sample_checks import as_sample, by_label, probabilities
from jaxrisk.core.measures.tail_estimators import ES_ESTIMATORS, VAR_ESTIMATORS, Estimator, exact_es
from jaxrisk.core.numerics.safe_arrays import AnyArray, is_traced, namespace
from jaxrisk.errors import InputError, suggest


def value_at_risk(
    pnl: AnyArray, confidence: AnyArray, *, weights: AnyArray | None = None, estimator: str = "interpolated"
) -> AnyArray:
    """The loss that is exceeded with probability 1 - `confidence`; positive for a loss.

    `pnl` is positive for a gain, with scenarios on axis 0; further axes are kept. `weights` are the
    scenarios' probabilities, in any scale. `estimator` is "interpolated", "empirical" or
    "harrell-davis". A NaN in any scenario gives NaN. NumPy input gives NumPy output.
    """
    return _measure(choose_estimator(estimator, VAR_ESTIMATORS), pnl, confidence, weights)


def expected_shortfall(
    pnl: AnyArray, confidence: AnyArray, *, weights: AnyArray | None = None, estimator: str = "exact"
) -> AnyArray:
    """The mean loss in the worst 1 - `confidence` of the probability; positive for a loss.

    Arguments are those of `value_at_risk`, and `estimator` is "exact" or "interpolated".
    """
    return _measure(choose_estimator(estimator, ES_ESTIMATORS), pnl, confidence, weights)


def scenario_loadings(
    estimator: Estimator, pnl: np.ndarray, confidence: float, weights: np.ndarray | None
) -> np.ndarray:
    """The gradient of a measure to each scenario's P&L, so that the measure is `loadings @ pnl`."""
    order, mass = _rank(np, pnl, weights)
    loadings = np.empty_like(pnl)
    loadings[order] = -_loadings(estimator, mass, confidence)
    return loadings


def choose_estimator(name: str, estimators: dict[str, Estimator]) -> Estimator:
    if name not in estimators:
        raise InputError(f'There is no estimator "{name}". {suggest(name, estimators)}')
    return estimators[name]


def tail_size(confidence: AnyArray, count: int) -> float:
    """(1 - confidence) x count, made whole where only rounding keeps it from being so."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence}. Give a number between 0 and 1, such as 0.99.")
    # A float32 0.95 means 0.95: its shortest decimal spelling recovers that.
    size = (1 - float(str(confidence))) * count
    return float(round(size)) if round(size) and abs(size - round(size)) < 1e-15 * count else size


class Ranking:
    """P&L sorted from the worst up along axis 0, so that several measures share one sort."""

    def __init__(self, xp: Any, pnl: AnyArray, weights: AnyArray | None, *, impossible_last: bool = True) -> None:
        self._xp, pnl, weights = xp, as_sample(xp, pnl), by_label(weights, pnl)
        if xp is np and weights is None:  # many times faster than ranking, and just as right
            self._pnl, self._mass = np.sort(pnl, axis=0), _equal_mass(pnl)
        else:
            order, self._mass = _rank(xp, pnl, weights, impossible_last=impossible_last)
            self._pnl = xp.take_along_axis(pnl, order, axis=0)

    def measure(self, estimator: Estimator, confidence: AnyArray) -> AnyArray:
        loadings = self._xp.asarray(_loadings(estimator, self._mass, confidence), self._pnl.dtype)
        # Summing over all ranks, not only the tail's, is what carries a NaN at either end into the result.
        return 0 - (loadings * self._pnl).sum(axis=0)

    def tail(self, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """The worst losses, and their probabilities given that the loss is in the tail. For NumPy only."""
        chances = _loadings(exact_es, self._mass, confidence)
        losses = -self._pnl[: np.count_nonzero(chances, axis=0).max()]
        return losses, np.broadcast_to(chances[: len(losses)], losses.shape)


def _measure(estimator: Estimator, pnl: AnyArray, confidence: AnyArray, weights: AnyArray | None) -> AnyArray:
    ranking = Ranking(namespace(pnl, confidence, weights), pnl, weights, impossible_last=estimator is not exact_es)
    return ranking.measure(estimator, confidence)


def _equal_mass(pnl: AnyArray) -> np.ndarray:
    return np.ones((pnl.shape[0],) + (1,) * (pnl.ndim - 1))


def _rank(
    xp: Any, pnl: AnyArray, weights: AnyArray | None, *, impossible_last: bool = True
) -> tuple[AnyArray, AnyArray]:
    """Scenario indices from the worst down, and their masses. NaN ranks worst, to reach gradients too."""
    key = xp.where(xp.isnan(pnl), -np.inf, pnl)
    if weights is None:
        return xp.argsort(key, axis=0, stable=True), _equal_mass(pnl)
    mass = xp.broadcast_to(probabilities(xp, weights, pnl) * pnl.shape[0], pnl.shape)
    if impossible_last:  # so that nothing interpolates on them; in place, they keep a gradient to their weight
        key = xp.where(mass == 0, np.inf, key)
    order = xp.lexsort((mass, key), axis=0)  # ties go by weight, so that row order cannot matter
    return order, xp.take_along_axis(mass, order, axis=0)


def _loadings(estimator: Estimator, mass: AnyArray, confidence: AnyArray) -> AnyArray:
    """Loadings by rank: worked out on the host, in double precision, unless they depend on JAX values."""
    if np.ndim(confidence):
        raise InputError("confidence must be one number. For several levels, loop or use jax.vmap.")
    count = mass.shape[0]
    if is_traced(confidence):
        xp = namespace(confidence)
        mass = xp.asarray(mass, xp.result_type(confidence, 1.0))
        valid = (confidence > 0) & (confidence < 1)
        loadings = estimator(xp, mass, (1 - confidence) * count) * xp.where(valid, 1, np.nan)
    else:
        xp = namespace(mass)
        loadings = estimator(xp, mass, tail_size(np.asarray(confidence)[()], count))
    return loadings + 0 * mass  # invalid weights are NaN, which a comparison alone would hide
