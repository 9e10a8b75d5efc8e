"""Position types made from a user's own pricing functions."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxrisk.book.position_rows import Rows
from jaxrisk.book.position_type import Column, PositionType, Resolver
from jaxrisk.core.pricing.custom_pricer import END_TERMS, Custom, CustomLegs
from jaxrisk.errors import InputError
from jaxrisk.files.layout.record_table import normalise
from jaxrisk.market.market_history import History
from jaxrisk.market.required_factors import FOREVER, RequiredFactors

_DATE_TERMS = (*END_TERMS, "start")
_RATE_TERMS = ("coupon", "rate", "fixing")


class _Recorder:
    """Stands in for a `MarketView`, to learn which factors a pricing function reads."""

    def __init__(self) -> None:
        self.reads: set[tuple[str, str]] = set()
        self.elapsed = jnp.zeros(())

    def price(self, column: str = "underlying") -> Array:
        self.reads.add(("price", column))
        return jnp.ones(())

    def volatility(self, column: str = "underlying") -> Array:
        self.reads.add(("volatility", column))
        return jnp.ones(())

    def discount(self, years: ArrayLike, column: str = "currency") -> Array:
        self.reads.add(("curve", column))
        return jnp.ones(jnp.shape(years))


def custom_type(name: str, function: Callable[..., Any]) -> PositionType:
    """The type whose columns are the parameters of `function` after the first, which is the market."""
    terms = list(inspect.signature(function).parameters.values())[1:]
    recorder = _Recorder()
    try:
        with jax.enable_x64(True):
            result = jax.eval_shape(partial(function, recorder), **{term.name: 1.0 for term in terms})
    except (TypeError, AttributeError) as error:
        raise InputError(
            f'The pricer "{name}" cannot be traced by JAX: {str(error).splitlines()[0]} Write it as '
            "f(market, term, ...) with jax.numpy, and with jnp.where in place of if."
        ) from error
    if getattr(result, "shape", None) != ():
        raise InputError(f'The pricer "{name}" must return one number, the price in one scenario.')
    reads = sorted(recorder.reads)
    columns = (*(term.name for term in terms), *(column for _, column in reads), "multiplier", "price_factor")
    described = {normalise(each): Column("") for each in columns}
    return PositionType((normalise(name),), described, partial(_read, function, terms, reads), is_built_in=False)


def _read(
    function: Callable[..., Any],
    terms: list[inspect.Parameter],
    reads: list[tuple[str, str]],
    rows: Rows,
    required: RequiredFactors,
) -> Resolver:
    places, numbers, dates = {}, {}, {}
    for kind, column in reads:
        if kind == "curve":
            codes = rows.currencies if column == "currency" else rows.text(normalise(column))
            found = [required.curve(code.upper(), FOREVER, at) for code, at in zip(codes, rows.places, strict=True)]
        else:
            names = rows.underlying() if column == "underlying" else rows.text(normalise(column))
            ask = required.price if kind == "price" else required.volatility
            found = [ask(name, at) for name, at in zip(names, rows.places, strict=True)]
        places[kind, column] = np.array(found)
    for term in terms:
        column = normalise(term.name)
        if column in _DATE_TERMS or column.endswith("_date"):
            dates[term.name] = rows.dates(column)
        else:
            read = rows.rates if column in _RATE_TERMS or column.endswith("_rate") else rows.numbers
            numbers[term.name] = read(column, None if term.default is term.empty else term.default)
    scale = rows.scale()

    def resolve(history: History) -> list[Custom]:
        for name in dates.keys() & set(END_TERMS):
            rows.refuse_expired(dates[name], history)
        times = {name: history.years(values) for name, values in dates.items()}
        return [Custom(rows.index, rows.currency, scale, CustomLegs(places, numbers, times), function)]

    return resolve
