"""A variance inside the interior-point method. It is smooth, so its scenarios need no variables."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
from jax import Array

from jaxrisk.core.allocation.convex_terms import Term
from jaxrisk.core.allocation.portfolio_criteria import Criterion
from jaxrisk.core.numerics.safe_arrays import dot


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class VarianceTerm(Term):
    """The mean square of returns that are centred."""

    @classmethod
    def of(cls, criterion: Criterion, typical_return: Array, used: Array) -> Term:
        chances = criterion.chances()
        returns = criterion.returns - dot(chances, criterion.returns)[None]
        benchmark = criterion.benchmark - (chances * criterion.benchmark).sum()
        return super().of(replace(criterion, returns=returns, benchmark=benchmark), typical_return, used)

    @property
    def order(self) -> int:
        return 0

    @property
    def is_curved(self) -> bool:
        return True

    def loss(self, simple_return: Array) -> tuple[Array, Array, Array]:
        deviation = self.benchmark - self.scale * simple_return
        return deviation**2, 2 * self.scale * deviation, -2 * self.scale**2

    def bend(self, simple_return: Array, d_return: Array) -> tuple[Array, Array]:
        return jnp.zeros_like(self.scale), self.scale**2 * (self.mass * d_return**2).sum()
