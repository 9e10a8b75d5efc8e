"""The record that lets a run be checked and repeated."""

import platform
from importlib.metadata import version
from typing import Any

import jax

from jaxrisk.files.provenance import Input

_PACKAGES = ("jaxrisk", "jax", "jaxlib", "numpy", "pandas", "QuantLib")


def run_record(inputs: list[Input], settings: dict[str, Any]) -> dict[str, Any]:
    """Holds no clock time and no path, so equal runs give equal records."""
    device = jax.devices()[0]
    return {
        "inputs": [{"name": each.name, "sha256": each.sha256} for each in dict.fromkeys(inputs)],
        "settings": settings,
        "versions": {"python": platform.python_version(), **{name: version(name) for name in _PACKAGES}},
        "seed": settings.get("seed"),
        "device": device.platform if device.device_kind == device.platform else device.device_kind,
        "precision": "float64",
    }
