"""The devices and hosts that an analysis runs on."""

import contextlib
import hashlib
import json
from typing import Any

import jax
import numpy as np

from jaxrisk.errors import InputError, counted


def claim_devices(count: int) -> None:
    """Raise unless this host has so many. A CPU is split into them, if JAX has not started on it yet."""
    with contextlib.suppress(RuntimeError):
        if jax.config.jax_num_cpu_devices < count:  # type: ignore[attr-defined]
            jax.config.update("jax_num_cpu_devices", count)
    if (found := jax.local_device_count()) < count:
        remedy = f'Call jax.config.update("jax_num_cpu_devices", {count}) before JAX first computes, or ask for fewer.'
        raise InputError(
            f"devices is {count}, but JAX has {counted(found, f'{jax.default_backend()} device')} here. "
            + (remedy if jax.default_backend() == "cpu" else "Ask for fewer.")
        )


def on_host() -> contextlib.AbstractContextManager[Any]:
    """For the little work that needs double precision, which a TPU lacks."""
    return jax.default_device(jax.local_devices(backend="cpu")[0])


def check_hosts_agree(record: dict[str, Any]) -> None:
    """Each host reads the inputs itself, and prices its share of the scenarios on what it read."""
    from jax.experimental.multihost_utils import process_allgather

    compared = [[each["sha256"] for each in record["inputs"]], record["settings"], record["versions"] | {"python": ""}]
    digest = np.frombuffer(
        hashlib.sha256(json.dumps(compared, sort_keys=True, default=str).encode()).digest(), np.int32
    )
    for host in np.flatnonzero((process_allgather(digest) != digest).any(axis=1))[:1]:
        raise InputError(
            f"Process {host} has other files, options or versions than process {jax.process_index()}. "
            "Give all of them the same."
        )
