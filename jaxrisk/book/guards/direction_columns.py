"""Columns that say long or short, buy or sell, pay or receive, and whether the rows already agree with them."""

import re
from functools import lru_cache

from jaxrisk.book.guards.guarded_rows import GuardedRows
from jaxrisk.book.guards.heading_words import Heading
from jaxrisk.book.guards.vocabulary.heading_vocabulary import LABEL_ENDINGS, LABEL_WORDS

_NAMES = """direction, side, long short, short long, long or short, buy sell, sell buy, buy or sell, bought sold,
    pay receive, receive pay, pay or receive, payer receiver, pay fixed, receive fixed, is short, is long, short flag,
    long flag, debit credit, ls flag, bs flag, ls ind, bs ind, ls indicator, bs indicator, position sign,
    =ls, =bs, =drcr, =sign, =short, =long, =buy, =sell, =sold, =written, =payer, =receiver, =pay, =receive"""
_SHORT_QUANTITIES = """short qty, short quantity, qty short, quantity short, short unit, short contract, short lot,
    short amount, short nominal, short notional, =short share, =short position, =short pos, =short size"""
_DASHES = ("-", "–", "—")
_OTHER_MEANINGS = """rating, recommendation, reco, analyst, consensus, view, opinion, signal, outlook, advice, research,
    size, duration, horizon, term, period, tenor, maturity"""
"""Headings under which buy is an opinion, or long a length of time."""
_OTHER_SCALES = re.compile(r"hold|neutral|strong .*|(out|under|over) ?(perform|weight)|medium|mid|intermediate|m")
_SPELLINGS = {
    "long": "long, l, lng, +, 1, +1, held",
    "short": "short, sh, sht, shrt, ss, sell short, short sell, short sale, sold short, -1, written, write, writer",
    "buy": "buy, b, bought, bot, buyer, buy long, kauf, achat, compra",
    "sell": "sell, s, sold, sld, seller, verkauf, vente, venta",
    "pay": "pay, p, payer, pays, receive float, receive floating",
    "receive": "receive, r, rec, rcv, receiver, receives, pay float, pay floating",
}
_SENSES = {spelling: sense for sense, spellings in _SPELLINGS.items() for spelling in spellings.split(", ")}
_SIGNS = {"long": 1, "buy": 1, "short": -1, "sell": -1}
_FILLER = re.compile(r"\b(position|to open|open|fixed|fix|protection|leg|call|put)\b|[.()]")
_YES = ("yes", "y", "true", "t", "x", "1")
_NO = ("no", "n", "false", "f", "0")


def read_directions(guarded: GuardedRows, column: str, heading: Heading) -> dict[int, str]:
    """By row, a key of `_SPELLINGS`, or "" for a cell that is not understood. Empty for a column of other things."""
    cells = guarded.filled(column)
    if "+" in cells.values():
        cells |= _minus_signs(guarded, column)
    if heading.holds(_OTHER_MEANINGS):
        return {}
    if heading.holds(_NAMES) and not heading.ends_in(LABEL_ENDINGS):
        flags = _flags(heading)
        if not cells and not flags:  # under a heading such as L/S, dashes alone may be the signs of shorts
            cells = _minus_signs(guarded, column)
        return {row: flags.get(cell.casefold()) or _sense(cell) for row, cell in cells.items()}
    if _holds_directions(list(cells.values()), heading):
        return {row: _sense(cell) for row, cell in cells.items() if _sense(cell)}
    return {}


def read_sides(guarded: GuardedRows) -> dict[int, str]:
    """As `read_directions`, for the column `side` on rows whose type has none."""
    cells = guarded.without_neutral("side", guarded.unread("side"), ("0",))
    if "+" in cells.values():
        signs = _minus_signs(guarded, "side")
        cells |= {row: sign for row, sign in signs.items() if "side" not in guarded.kinds[row].columns}
    return {row: _sense(cell) for row, cell in cells.items()}


def disagreement(guarded: GuardedRows, directions: dict[int, str]) -> tuple[int, str] | None:
    """The first row that is not priced in its direction, with the remedy."""
    sides = guarded.table.text("side")
    for row, sense in directions.items():
        size = guarded.sizes[row]
        if "side" in guarded.kinds[row].columns:
            side = _sense(sides[row])
            if not side:
                return row, 'Rename the column "side".'
            if sense == side:
                continue
            if sense not in _SIGNS or {sense, side} == {"buy", "sell"}:
                return row, f'Its side is "{sides[row]}". Make the two agree.'
        if sense not in _SIGNS:
            return row, "Make the quantity negative for a short, and empty the cell."
        if _SIGNS[sense] < 0 and size > 0:
            return row, "Make the quantity negative for a short."
        if _SIGNS[sense] < 0 and size == 0:
            return row, "Empty the cell. To allow only sales of a hedge, give a max_trade of 0."
        if _SIGNS[sense] > 0 and size < 0:
            return row, "A negative quantity is a short. Make the two agree."
    return None


def stray_shorts(guarded: GuardedRows, column: str, heading: Heading) -> list[int]:
    """The long rows that a label calls short."""
    cells = guarded.filled(column)
    distinct = set(cells.values())
    if heading.holds(_OTHER_MEANINGS) or _is_other_scale(distinct):
        return []
    shorts = {cell for cell in distinct if cell.casefold() in ("short", "sell", "sold")}
    return [row for row, cell in cells.items() if cell in shorts and guarded.sizes[row] > 0]


def unpriced_short_quantities(guarded: GuardedRows, column: str, heading: Heading) -> list[int]:
    """Under a heading such as Short Qty, the rows that are not short by the cell's number."""
    if not heading.holds(_SHORT_QUANTITIES) or heading.ends_in(LABEL_ENDINGS):
        return []
    numbers = guarded.numbers(column, guarded.filled(column))
    return [row for row, number in numbers.items() if abs(number) > 0 and guarded.sizes[row] != -abs(number)]


def _minus_signs(guarded: GuardedRows, column: str) -> dict[int, str]:
    """The dashes of a column in which a dash is a sign, and no blank."""
    return {row: "-1" for row, cell in enumerate(guarded.table.text(column)) if cell in _DASHES}


@lru_cache(1000)
def _sense(cell: str) -> str:
    words = _FILLER.sub(" ", cell.casefold().replace("_", " ")).split()
    unhyphenated = re.sub(r"(?<=\w)-", " ", " ".join(words))
    return _SENSES.get(cell) or _SENSES.get(unhyphenated, "")


def _flags(heading: Heading) -> dict[str, str]:
    """What yes and no mean under a heading that names one direction, such as is_short."""
    opposites = {"long": "short", "short": "long", "buy": "sell", "sell": "buy", "pay": "receive", "receive": "pay"}
    named = [_SENSES[word] for word in heading.words if word in _SENSES]
    if len(named) != 1:
        return {}
    return dict.fromkeys(_YES, named[0]) | dict.fromkeys(_NO, opposites[named[0]])


def _holds_directions(cells: list[str], heading: Heading) -> bool:
    """Whether half the cells are such words, or all are letters that make a pair such as L and S."""
    distinct = set(cells)
    if not cells or len(distinct) > len(_SENSES) or _is_other_scale(distinct):
        return False
    words = {cell for cell in distinct if len(cell) > 2 and _sense(cell)}
    directions = [cell for cell in cells if cell in words]
    if 2 * len(directions) >= len(cells):
        return True
    letters = {cell.upper() for cell in distinct}
    pairs = ({"S"}, {"L", "S"}, {"B", "S"}, {"P", "R"}, {"+", "-1"})
    return letters in pairs and not heading.holds(LABEL_WORDS)


def _is_other_scale(cells: set[str]) -> bool:
    return any(_OTHER_SCALES.fullmatch(cell.casefold()) for cell in cells)
