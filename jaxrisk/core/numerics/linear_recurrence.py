"""x[t + 1] = decay[t] x[t] + inputs[t], in few wide steps. A loop over single dates would cost more than its work."""

from typing import TypeAlias

import jax
import jax.numpy as jnp
from jax import Array

_Pair: TypeAlias = tuple[Array, Array]

RUN = 32
"""Dates are cut into runs of so many, which advance side by side."""


def in_runs(table: Array) -> Array:
    """(dates, ...) as (RUN, runs, ...). Zeros fill up the first run, at its start."""
    padded = jnp.pad(table, [(-len(table) % RUN, 0)] + [(0, 0)] * (table.ndim - 1))
    return padded.reshape(-1, RUN, *table.shape[1:]).swapaxes(0, 1)


def by_date(runs: Array, dates: int) -> Array:
    """The inverse of `in_runs`."""
    return runs.swapaxes(0, 1).reshape(-1, *runs.shape[2:])[-dates:]


def recur(first: Array, decays: Array, inputs: Array) -> tuple[Array, Array]:
    """The value before each date, in runs as the other arguments are, and that after the last."""

    def within(carry: _Pair, day: _Pair) -> tuple[_Pair, _Pair]:
        kept, added = carry
        decay, new = day
        return (decay * kept, decay * added + new), carry

    def across(start: Array, run: _Pair) -> _Pair:
        kept, added = run
        return kept * start + added, start

    untouched = (jnp.ones_like(decays[0]), jnp.zeros_like(inputs[0]))
    of_whole_runs, until_each_date = jax.lax.scan(within, untouched, (decays, inputs))
    kept, added = until_each_date
    last, starts = jax.lax.scan(across, first, of_whole_runs)
    return kept * starts[None] + added, last
