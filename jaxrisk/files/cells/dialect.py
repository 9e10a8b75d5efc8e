"""The two conventions that a file's contents may leave open. Nothing here is slow to import."""

from dataclasses import dataclass
from typing import Literal, get_args

from jaxrisk.errors import InputError

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True)
class Dialect:
    """How to read 01/02/2024 and 1,234 in a file that does not itself prove one reading."""

    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None

    def __post_init__(self) -> None:
        if self.date_order not in (None, *get_args(DateOrder)):
            raise InputError(f'date_order is "{self.date_order}". Use "dmy" (day first) or "mdy".')
        if self.decimal not in (None, *get_args(DecimalMark)):
            raise InputError(f'decimal is "{self.decimal}". Use "." or ",".')
