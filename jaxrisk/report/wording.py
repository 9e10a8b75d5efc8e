"""Numbers and phrases as the terminal and the HTML report both show them."""

import math
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """`text` without the control characters that would let a file's contents steer a terminal."""
    return _CONTROL.sub(" ", text)


def money_format(scale: float) -> Callable[[float], str]:
    return f"{{:z,.{money_decimals(scale)}f}}".format


def money_decimals(scale: float) -> int:
    """Those that show about four digits of an amount the size of `scale`."""
    decimals = 2
    if abs(scale) > 1e-9:
        decimals = min(max(3 - math.floor(math.log10(abs(scale))), 0), 8)
    if decimals == 1:  # money has no tenths
        decimals = 2
    return decimals


def largest(table: "pd.DataFrame", column: str, count: int) -> "pd.DataFrame":
    """The `count` rows that are largest in size, in that order."""
    sizes = abs(table[column].to_numpy(float))
    return table.take((-sizes).argsort(kind="stable")[:count])


def percent(fraction: float) -> str:
    return f"{100 * fraction:.6g}%"


def share(part: float, total: float) -> str:
    return f"{part / total:z.1%}" if abs(total) > 1e-9 else "–"


def nav_share(fraction: float) -> str:
    return f"{fraction:z,.2%}"


def level(value: float, kind: str) -> str:
    """A factor's level as it is quoted."""
    if kind in ("spread", "basis", "normal volatility"):
        return f"{1e4 * value:,.1f}bp"
    decimals = {"rate": 3, "inflation": 3, "dividend": 3, "volatility": 2, "correlation": 2}
    return f"{value:.{decimals[kind]}%}" if kind in decimals else f"{value:,.6g}"


def driver(row: Any) -> str:
    """A factor's move in a scenario, such as "USD 10Y zero rate +12bp"."""
    if row.unit in ("%", "bp"):
        return f"{row.name} {row.move:+.1f}{row.unit}"
    return f"{row.name} {row.move:+.4g}"


def method(name: str) -> str:
    from jaxrisk.engine.generators.generator_registry import scenario_title  # an error message must not load JAX

    return scenario_title(name)


def scenario(label: Any) -> str:
    """A scenario's date, or its number if it is simulated."""
    return f"{label:%Y-%m-%d}" if hasattr(label, "date") else f"no. {label}"


def optional(value: Any, text: Callable[[Any], str]) -> str:
    """A dash for a figure that does not apply."""
    return "–" if str(value) in ("nan", "<NA>", "None") else text(value)


def method_cells(row: Any, money: Callable[[float], str]) -> list[str]:
    """A row of `RiskResult.methods`."""
    formats = {"scenarios": "{:,.0f}".format, "decay": "{:.4g}".format}
    return [optional(value, formats.get(name, money)) for name, value in row.items()]


def sentence(text: str) -> str:
    """With a capital, unless it may begin with the name of a setting."""
    return text if "_" in text else text[:1].upper() + text[1:]


def figure(value: Any, measure: str) -> str:
    """A share of a portfolio's value, or a probability; a squared one is too small for percent."""
    if measure == "lpm2":
        return optional(value, "{:.3e}".format)
    return optional(value, _share_in_percent)


def _share_in_percent(share: float) -> str:
    decimals = 5 if 1e-8 < abs(share) < 1e-4 else 3
    return f"{share:z.{decimals}%}"


def bound(row: Any) -> str:
    """Of a row of a table of limits."""
    if row["measure"] == "lpm2":
        return f"{row['side']} {row['bound']:g}"
    return f"{row['side']} {percent(row['bound'])}"


def horizon(row: Any) -> str:
    return f"{row['horizon']:g}{row['horizon_unit']}" if isinstance(row["horizon_unit"], str) else ""
