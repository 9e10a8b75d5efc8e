"""How a term of a contract is recognised in a column, and the kinds of row on which it matters."""

from dataclasses import dataclass
from enum import Flag, auto

OFF = ("0", "no", "n", "false", "f", "none")
ONE = ("1",)
NUMBER = r".*\d.*"


class On(Flag):
    """Kinds of row."""

    ANY = auto()
    """Also a stock, since such a term says that the row may be no stock."""
    CONTRACT = auto()
    """All but stocks, funds and cash."""
    DERIVATIVE = auto()
    """A contract on a price series."""
    OPTION = auto()
    """A contract whose value depends on a volatility."""
    DEBT = auto()
    """A contract whose quantity is a face value or a notional."""
    BOND = auto()
    INDEXED = auto()
    """A contract on a floating rate or on inflation."""
    NO_CURRENCY = auto()
    """A row that leaves its currency blank."""
    NO_TYPE = auto()
    """A row that leaves its type blank."""


@dataclass(frozen=True)
class Term:
    """A term that a column may state, by its heading or by its cells."""

    description: str
    """In words, for a message."""
    on: On
    """The rows on which it can change a value."""
    names: str = ""
    """Phrases between commas, any of which a heading may hold. One that starts with = is a whole heading."""
    columns: tuple[str, ...] = ()
    """The known columns that state it, for one type or another."""
    unless: str = ""
    """Phrases that give the heading another meaning."""
    neutral: tuple[str, ...] = OFF
    """Cells that change nothing."""
    only: str = ""
    """A pattern that a cell must match to be this term."""
    values: str = ""
    """A pattern for cells that are this term under any heading but a label's."""
    outranked: bool = False
    """Whether it is a label on rows that fill the known column, even with another value."""
    priced_with: str = ""
    """For a kind of contract: a known column that only the types which price that kind have."""
    remedy: str = ""
    """What to do, where renaming the column is not enough."""
