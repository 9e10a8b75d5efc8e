"""What columns say of a holding's price, face value and kind, and above all of a bond's."""

from jaxrisk.book.guards.vocabulary.contract_term import NUMBER, On, Term

_NOT_MARKET = """cost, purchase, purchased, trade, traded, entry, book, average, acquisition, buy, bought, paid, open,
    opening, execution, fill, issue, original, change, target, limit, stop, previous, prior, date, time,
    return, value"""

_GIVE_THE_PRICE = 'Give the clean price per 100 under "price", or the bond is valued off its market.'
_CLEAN_PRICE = r"[12]?\d?\d(\.\d+|,\d\d?|,\d{4,})? ?%?|1?\d?\d-\d\d[+\d]?"
"""A number under 300, in decimals or in 32nds. A holding's market value is seldom so small."""


def _described_as(words: str) -> str:
    """A pattern for a cell that holds one of these words and no denial, as "Senior Callable" does."""
    return rf"(?!.*\b(non?|not)\b)(.*[\W_])?({words})([\W_].*)?"


YIELD_TERMS = (
    Term(
        "a bond's level in the market",
        On.BOND,
        """yield, ytm, ytw, ytc, oas, z spread, i spread, g spread, asw, asset swap, discount margin, credit spread,
        market spread, option adjustment spread, spread to, spread over, benchmark spread, treasury spread, =dm""",
        ("price",),
        unless=_NOT_MARKET,
        only=NUMBER,
        outranked=True,
        remedy=_GIVE_THE_PRICE,
    ),
)

FACE_AND_PRICE_TERMS = (
    Term(
        "a face value",
        On.DEBT,
        "face, par, nominal, notional, principal, denomination",
        ("quantity",),
        unless="outstanding, issue, issued, minimum, min, base",
        only=NUMBER,
        remedy='The whole face value or notional belongs under "quantity". Put it there, and remove this column.',
    ),
    Term(
        "an agreed price",
        On.DERIVATIVE,
        "forward price, forward point, delivery price, contract price",
        ("strike",),
        outranked=True,
    ),
    Term(
        "a bond's level in the market",
        On.BOND,
        """price, quote, quoted, quotation, clean, dirty, kurs, cours, precio, prezzo, koers, =last, =close, =closing,
        =mark, =mid, =bid, =ask, =offer, =level, =market level, =last close""",
        ("price",),
        unless=_NOT_MARKET,
        only=NUMBER,
        outranked=True,
        remedy=_GIVE_THE_PRICE,
    ),
)

KIND_TERMS = (
    Term(
        "a type of instrument",
        On.NO_TYPE,
        "type, instrument, product, kind",
        ("type",),
        only="(.* )?(options?|opt|futures?|fut|fop|forwards?|fwd|swaps?|swaption|cds|warrants?|calls?|puts?)",
    ),
    Term(
        "a bond that is linked to inflation",
        On.BOND,
        "linker, =tips, =is tips, =tips flag, =ilb, =linked",
        values=_described_as("tips|linkers?|ilb|(inflation|index|cpi|rpi)[ _-]?(linked|indexed|protected)"),
        priced_with="inflation_index",
        remedy='Make its type inflation_bond, and name its index under "inflation_index".',
    ),
    Term(
        "a bond with a floating rate",
        On.BOND,
        "frn, floater, =is float",
        values=_described_as("frns?|floaters?|floating|variable[ _-]rate"),
        priced_with="rate_index",
        remedy='Make its type floater, and give its margin under "spread".',
    ),
    Term(
        "a bond that may be redeemed early",
        On.BOND,
        values=_described_as("callable|putt?able"),
        priced_with="call_date",
        remedy="Make its type callable or puttable, and give its call_date or put_date.",
    ),
    Term(
        "a bond that may be converted",
        On.BOND,
        values=_described_as("convertible|exchangeable"),
        priced_with="conversion_price",
        remedy="Make its type convertible, and give its underlying and conversion_price.",
    ),
    Term(
        "a bond that is repaid in parts",
        On.BOND,
        columns=("notional_schedule",),
        values=_described_as("amorti[sz]ing|sinkable|sinker|sinking fund"),
        outranked=True,
        remedy='Give the notional from each date on under "notional_schedule", as in 2030-03-15:500000.',
    ),
)

VALUATION_TERMS = (
    Term(
        "the face value that is outstanding",
        On.DEBT,
        """=outstanding, =outstanding balance, =current balance, outstanding face, face outstanding,
        outstanding notional, notional outstanding""",
        ("quantity",),
        only=NUMBER,
        remedy='Give the face value that this holding has left under "quantity", and remove this column.',
    ),
    Term(
        "a bond's level in the market",
        On.BOND,
        "mtm, mark to market, bval, valuation, evaluation, evaluated, =eval, =bgn, =cbbt",
        ("price",),
        unless=f"{_NOT_MARKET}, pl, pnl, profit, gain, loss",
        only=_CLEAN_PRICE,
        outranked=True,
        remedy=_GIVE_THE_PRICE,
    ),
)
