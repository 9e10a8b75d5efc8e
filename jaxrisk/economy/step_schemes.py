"""The laws of one step's move. The command line imports this module, so it loads nothing heavy."""

from typing import Literal, TypeAlias

Scheme: TypeAlias = Literal["exact", "euler"]
