"""Value at risk and expected shortfall."""

from typing import Any

import numpy as np

from jaxrisk.core.measures.sample_checks import as_sample, by_label, probabilities
from jaxrisk.core.measures.smoothed_es import smoothed_es
from jaxrisk.core.measures.tail_estimators import ES_ESTIMATORS, VAR_ESTIMATORS, Estimator, exact_es
from jaxrisk.core.numerics.safe_arrays import AnyArray, is_traced, namespace
from jaxrisk.core.numerics.shape_checks import require_scalar
from jaxrisk.errors import InputError, suggest

_LEAST_SMOOTHING = 1_000
"""In units of the largest P&L's rounding. With less, the VaR could not be placed within the noise."""


def value_at_risk(
    pnl: AnyArray, confidence: AnyArray, *, weights: AnyArray | None = None, estimator: str = "interpolated"
) -> AnyArray:
    """The loss that is exceeded with probability 1 - `confidence`.

    Args:
        pnl: (scenarios, ...) P&L or returns, positive for a gain.
        confidence: one number between 0 and 1, such as 0.99.
        weights: (scenarios,) probabilities, in any scale. Without them the scenarios are equally likely.
            If both are pandas objects, weights are matched to `pnl` by label.
        estimator: "interpolated" is the n-th worst loss, for n = (1 - confidence) x scenarios, and linear between
            whole n. "empirical" is the smallest loss that is exceeded with a probability of at most
            1 - confidence. "harrell-davis" averages all losses under a beta kernel.

    Returns:
        The VaR in the units of `pnl`, positive for a loss. It has the shape of `pnl` without axis 0.
        A NaN in any scenario gives NaN. NumPy input gives NumPy output.

    Example:
        The losses are 1 to 100, and the fifth worst is 96.

        >>> pnl = -np.arange(1.0, 101.0)
        >>> float(jaxrisk.value_at_risk(pnl, 0.95))
        96.0
        >>> float(jaxrisk.value_at_risk(pnl, 0.95, estimator="empirical"))
        95.0
    """
    return _measure(choose_estimator(estimator, VAR_ESTIMATORS), pnl, confidence, weights)


def expected_shortfall(
    pnl: AnyArray,
    confidence: AnyArray,
    *,
    weights: AnyArray | None = None,
    estimator: str = "exact",
    smoothing: AnyArray | None = None,
) -> AnyArray:
    """The mean loss in the worst 1 - `confidence` of the probability, also called CVaR.

    Args:
        pnl: (scenarios, ...) P&L or returns, positive for a gain.
        confidence: one number between 0 and 1, such as 0.975.
        weights: (scenarios,) probabilities, in any scale. Without them the scenarios are equally likely.
            If both are pandas objects, weights are matched to `pnl` by label.
        estimator: "exact" is the mean of the worst n = (1 - confidence) x scenarios losses, with a fractional
            weight on the last. "interpolated" is linear between the means at whole n.
        smoothing: a positive number in the units of `pnl`. The result is then the exact ES of the P&L plus
            independent normal noise of that standard deviation. Only this ES has the second derivatives that come
            from scenarios entering and leaving the tail.

    Returns:
        The ES in the units of `pnl`, positive for a loss. It has the shape of `pnl` without axis 0.
        A NaN in any scenario gives NaN. NumPy input gives NumPy output.

    Example:
        The worst half of four scenarios loses 8 and 2, and each of the two has half the gradient.

        >>> pnl = jnp.array([-8.0, 3.0, -2.0, 5.0])
        >>> float(jaxrisk.expected_shortfall(pnl, 0.5))
        5.0
        >>> jax.grad(jaxrisk.expected_shortfall)(pnl, 0.5).tolist()
        [-0.5, 0.0, -0.5, 0.0]
    """
    chosen = choose_estimator(estimator, ES_ESTIMATORS)
    if smoothing is None:
        return _measure(chosen, pnl, confidence, weights)
    if chosen is not exact_es:
        raise InputError(f'The estimator "{estimator}" has no effect with smoothing. Remove one of the two.')
    return _smoothed(pnl, confidence, weights, smoothing)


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
    """(1 - confidence) x count, made an integer where only rounding keeps it from being one."""
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence}. Give a number between 0 and 1, such as 0.99.")
    # A float32 0.95 means 0.95: its shortest decimal spelling recovers that.
    size = (1 - float(str(confidence))) * count
    nearest = round(size)
    if nearest > 0 and abs(size - nearest) < 1e-15 * count:
        return float(nearest)
    return size


class Ranking:
    """P&L sorted from the worst up along axis 0, so that several measures share one sort."""

    def __init__(self, xp: Any, pnl: AnyArray, weights: AnyArray | None, *, impossible_last: bool = True) -> None:
        self._xp = xp
        sample = as_sample(xp, pnl)
        weights = by_label(weights, pnl)
        if xp is np and weights is None:  # many times faster than ranking, and just as right
            self._pnl = np.sort(sample, axis=0)
            self._mass = _equal_mass(sample)
        else:
            order, self._mass = _rank(xp, sample, weights, impossible_last=impossible_last)
            self._pnl = xp.take_along_axis(sample, order, axis=0)

    def measure(self, estimator: Estimator, confidence: AnyArray) -> AnyArray:
        loadings = self._xp.asarray(_loadings(estimator, self._mass, confidence), self._pnl.dtype)
        # Summing over all ranks, not only the tail's, is what carries a NaN at either end into the result.
        return 0 - (loadings * self._pnl).sum(axis=0)

    def tail(self, confidence: float) -> tuple[np.ndarray, np.ndarray]:
        """The worst losses, and their probabilities given that the loss is in the tail. For NumPy only."""
        tail_probabilities = _loadings(exact_es, self._mass, confidence)
        count = np.count_nonzero(tail_probabilities, axis=0).max()
        losses = -self._pnl[:count]
        return losses, np.broadcast_to(tail_probabilities[:count], losses.shape)


def _measure(estimator: Estimator, pnl: AnyArray, confidence: AnyArray, weights: AnyArray | None) -> AnyArray:
    xp = namespace(pnl, confidence, weights)
    ranking = Ranking(xp, pnl, weights, impossible_last=estimator is not exact_es)
    return ranking.measure(estimator, confidence)


def _smoothed(pnl: AnyArray, confidence: AnyArray, weights: AnyArray | None, smoothing: AnyArray) -> AnyArray:
    require_scalar("confidence", confidence)
    require_scalar("smoothing", smoothing)
    if not is_traced(confidence):
        tail_size(confidence, 1)  # which checks it
    if isinstance(smoothing, str) or (not is_traced(smoothing) and not 0 < smoothing < np.inf):
        raise InputError(
            f"smoothing is {smoothing!r}. Give a positive amount, such as a tenth of the P&L's volatility."
        )
    xp = namespace(pnl, confidence, weights, smoothing)
    sample = as_sample(xp, pnl)
    probability = probabilities(xp, by_label(weights, pnl), sample)
    is_valid = (confidence > 0) & (confidence < 1) & (smoothing > 0)  # under jit, a bad one cannot raise
    width = xp.asarray(xp.where(is_valid, smoothing, np.nan), sample.dtype)
    least_width = _LEAST_SMOOTHING * xp.finfo(sample.dtype).eps * abs(sample).max(axis=0)
    width = xp.maximum(width, least_width)
    return smoothed_es(xp, sample, probability, xp.asarray(confidence, sample.dtype), width)


def _equal_mass(pnl: AnyArray) -> np.ndarray:
    return np.ones((pnl.shape[0],) + (1,) * (pnl.ndim - 1))


def _rank(
    xp: Any, pnl: AnyArray, weights: AnyArray | None, *, impossible_last: bool = True
) -> tuple[AnyArray, AnyArray]:
    """Scenario indices from the worst down, and their masses. NaN ranks worst, to reach gradients too.

    With `impossible_last`, scenarios of zero weight rank last, so that no estimator interpolates on them.
    Left in their place, they keep a gradient to their weight.
    """
    key = xp.where(xp.isnan(pnl), -np.inf, pnl)
    if weights is None:
        return xp.argsort(key, axis=0, stable=True), _equal_mass(pnl)
    mass = xp.broadcast_to(probabilities(xp, weights, pnl) * pnl.shape[0], pnl.shape)
    if impossible_last:
        key = xp.where(mass == 0, np.inf, key)
    order = xp.lexsort((mass, key), axis=0)  # ties go by weight, so that row order cannot matter
    return order, xp.take_along_axis(mass, order, axis=0)


def _loadings(estimator: Estimator, mass: AnyArray, confidence: AnyArray) -> AnyArray:
    """Loadings by rank: worked out on the host, in double precision, unless they depend on JAX values."""
    remedy = "confidence must be one number. For several levels, loop or use jax.vmap."
    require_scalar("confidence", confidence, remedy)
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
