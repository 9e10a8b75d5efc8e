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
    mesh = _mesh(devices)
    share = -(-count // mesh.size)

    @partial(
        jax.shard_map,
        mesh=mesh,
        in_specs=(PartitionSpec(), PartitionSpec(_AXIS)),
        out_specs=PartitionSpec(_AXIS),
        check_vma=False,
    )
    def on_device(inputs: Any, index: Array) -> Any:
        return mapper(partial(_of_shard, function), share, (inputs, index))

    # Where the count does not divide, the last scenario is repeated, and its copies are dropped.
    shards = on_device(inputs, jnp.minimum(jnp.arange(share * mesh.size), count - 1))
    everywhere = NamedSharding(mesh, PartitionSpec())
    return jax.tree.map(lambda shard: jax.lax.with_sharding_constraint(shard, everywhere)[:count], shards)


def _mesh(devices: int) -> Mesh:
    """The first so many devices of every host."""
    chosen = []
    for host in range(jax.process_count()):
        chosen += [device for device in jax.devices() if device.process_index == host][:devices]
    return Mesh(np.array(chosen), (_AXIS,), axis_types=(AxisType.Auto,))


def _of_shard(function: Callable[[Any, Selection], Any], shard: tuple[Any, Array], selection: Selection) -> Any:
    """`selection` counts within the device's scenarios."""
    inputs, index = shard
    return function(inputs, index[selection])
