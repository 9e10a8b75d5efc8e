"""Scenarios dealt out to devices, on one host or on several."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.sharding import AxisType, Mesh, NamedSharding, PartitionSpec

from jaxrisk.core.numerics.scenario_blocks import Selection

_AXIS = "scenarios"


def all_at_once(function: Callable[[Any, Selection], Any], _count: int, inputs: Any) -> Any:
    return function(inputs, slice(None))


def map_devices(
    mapper: Callable[..., Any], function: Callable[[Any, Selection], Any], count: int, inputs: Any, devices: int | None
) -> Any:
    """`mapper(function, count, inputs)`, with the scenarios shared among so many devices of every host.

    Each device gets all the inputs, and its own scenarios' indices. Draws depend on those indices, so a key that
    all devices share gives each its own draws, and the same ones on any number of devices.
    """
    if devices is None:
        return mapper(function, count, inputs)
    hosts = [[each for each in jax.devices() if each.process_index == host] for host in range(jax.process_count())]
    mesh = Mesh(np.array([each for own in hosts for each in own[:devices]]), (_AXIS,), axis_types=(AxisType.Auto,))
    share = -(-count // mesh.size)

    @partial(
        jax.shard_map,
        mesh=mesh,
        in_specs=(PartitionSpec(), PartitionSpec(_AXIS)),
        out_specs=PartitionSpec(_AXIS),
        check_vma=False,
    )
    def on_device(inputs: Any, index: Array) -> Any:
        return mapper(lambda own, selection: function(own[0], own[1][selection]), share, (inputs, index))

    # Where the count does not divide, the last scenario is repeated, and its copies are dropped.
    shards = on_device(inputs, jnp.minimum(jnp.arange(share * mesh.size), count - 1))
    everywhere = NamedSharding(mesh, PartitionSpec())
    return jax.tree.map(lambda each: jax.lax.with_sharding_constraint(each, everywhere)[:count], shards)
