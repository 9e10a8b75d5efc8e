"""The check on a run in single precision."""

from dataclasses import replace

import numpy as np

from jaxrisk.analyses.machines import on_host
from jaxrisk.analyses.model import Model, scenarios_at
from jaxrisk.analyses.valuation import pnl_under
from jaxrisk.core.scenarios.paths import scaled
from jaxrisk.errors import InputError

TOLERANCE, _CHECKED = 1e-3, 15


def check_precision(name: object) -> None:
    if name not in ("float64", "float32"):
        raise InputError(f'precision is "{name}". Give "float64" or "float32".')


def confirm_in_double(model: Model, pnl: np.ndarray, loadings: np.ndarray) -> float:
    """Raise unless the scenarios that weigh most in VaR and ES keep their P&L in double precision on the CPU.

    Returns the P&L if nothing moves, which is too small a difference for single precision.
    """
    index = np.resize(np.argsort(-np.abs(loadings).sum(axis=0), kind="stable")[:_CHECKED], _CHECKED + 1)
    scenarios = scaled(scenarios_at(model, index), np.arange(_CHECKED + 1) < _CHECKED)
    book = model.book._replace(shape=replace(model.book.shape, devices=None))
    with on_host():
        double = replace(model, book=book, _context=model._context._replace(double=True))
        exact = pnl_under(double, scenarios, model.labels[index])
    error, least = np.abs(exact - pnl[index])[:-1].max(), np.abs(loadings @ pnl).min()
    if error > TOLERANCE * least:
        raise InputError(
            f"In single precision, this book's P&L is off by up to {error:.3g}, against a risk of {least:.3g}: its "
            "positions offset each other too closely. Use --precision float64."
        )
    return float(exact[-1])
