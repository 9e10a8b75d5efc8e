"""The units in which rates and volatilities are quoted. Nothing here is slow to import."""

from typing import Literal, TypeAlias

Unit: TypeAlias = Literal["decimal", "percent", "bp"]
UNIT_SIZES: dict[str, float] = {"decimal": 1.0, "percent": 1e-2, "bp": 1e-4}
"""One of each unit, as a decimal."""
