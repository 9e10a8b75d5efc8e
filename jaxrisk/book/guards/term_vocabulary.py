"""Contract terms as people and vendors head their columns, and the rows on which each can change a value."""

from dataclasses import dataclass
from enum import Flag, auto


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
    NO_TYPE = auto()


OFF = ("0", "no", "n", "false", "f", "none")
_ONE = ("1",)
_NUMBER = r".*\d.*"


@dataclass(frozen=True)
class Term:
    what: str
    """In words, for a message."""
    on: On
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
    """Where renaming the column is not enough."""


ABBREVIATIONS = {
    "adjustment": "adj adjust adjusted",
    "amortisation": "amort amortization amortising amortizing amortised amortized amortise amortize amrt",
    "average": "avg averaging",
    "barrier": "barr",
    "business": "bus biz",
    "calendar": "cal cdr",
    "change": "chg chng",
    "contract": "cont ctr cntr",
    "convention": "convn",
    "conversion": "conv convert convertible cv",
    "count": "cnt",
    "coupon": "cpn coup kupon",
    "currency": "ccy cur curr crncy currencies cncy",
    "date": "dt",
    "description": "desc descr",
    "direction": "dir",
    "discount": "disc discounting",
    "dividend": "div divs dvd divi",
    "exercise": "exer exerc",
    "expiry": "exp expiration expire expires expiries",
    "factor": "fctr fact",
    "fixing": "fix",
    "float": "floating flt",
    "frequency": "freq frq periodicity",
    "implied": "impl imp",
    "index": "idx indices",
    "interest": "int",
    "level": "lvl",
    "market": "mkt",
    "maturity": "mat mty matures maturities",
    "multiplier": "mult multi mul mltp multp",
    "notional": "notl ntl",
    "option": "opt",
    "payment": "pmt pymt",
    "point": "pt pts",
    "price": "px prc",
    "rate": "rt",
    "receive": "rec rcv recv",
    "redemption": "redemp redeem",
    "reference": "ref",
    "schedule": "sched sch",
    "settlement": "settle settl sett stl",
    "size": "sz",
    "spread": "sprd spd",
    "strike": "strk",
    "type": "typ",
    "underlying": "und undl underlier underlyer",
    "value": "val",
    "volatility": "vol vols volatilities",
    "yield": "yld",
}

LABEL_ENDINGS = """bucket, band, group, category, sector, rating, source, label, tag, note, comment, remark,
    description, desk, trader, analyst, strategy, pnl, pl, gain, income, contribution, weight, exposure, duration,
    delta, gamma, vega, theta, rho, beta, dv, pv, cs, sensitivity, score, rank, risk, ytd, mtd, received, timestamp,
    owner, provider, vendor, account, broker"""
"""A heading that ends in one of these describes or measures a position, whatever else it holds."""
LABEL_WORDS = f"""{LABEL_ENDINGS}, name, id, ticker, symbol, isin, cusip, sedol, book, account, portfolio, fund, team,
    manager, region, country, geography, continent, domicile, market, exchange, industry, theme, size, cap, class,
    grade, tier, series, issuer, broker, counterparty, custodian, cost, purchase, lot, review, report, reporting,
    rebalance, base, home, holding, liquidity, status, recommendation, benchmark, created, updated, modified"""
"""Under a heading with one of these, a cell such as "European", "S" or "quarterly" is not a term."""

_DAY_COUNTS = r"(act|actual|a|nl|bus|30e?\+?|30u) ?/ ?(act|actual|360|365|252)\b.*|act ?(360|365f?|act)"
_NOT_MARKET = """cost, purchase, purchased, trade, traded, entry, book, average, acquisition, buy, bought, paid, open,
    opening, execution, fill, issue, original, change, target, limit, stop, previous, prior, date, time,
    return, value"""

_CLEAN_PRICE = r"[12]?\d?\d(\.\d+|,\d\d?|,\d{4,})? ?%?|1?\d?\d-\d\d[+\d]?"
"""A number under 300, in decimals or in 32nds. A holding's market value is seldom so small."""


def _described_as(words: str) -> str:
    """A pattern for a cell that holds one of these words and no denial, as "Senior Callable" does."""
    return rf"(?!.*\b(non?|not)\b)(.*[\W_])?({words})([\W_].*)?"


# The first term that a heading names is the one that it is, so a narrow phrase stands above a wide one.
TERMS = (
    # Dividends
    Term(
        "an ex-coupon period",
        On.CONTRACT,
        "ex coupon, ex interest, ex dividend day, ex dividend period, ex day, record day, xd",
        ("ex_coupon_days",),
    ),
    Term("a dividend yield", On.CONTRACT, "dividend yield, convenience yield, foreign rate, =q", ("dividend_yield",)),
    Term(
        "dividends",
        On.CONTRACT,
        "dividend, ex date, cash distribution, =distribution",
        remedy="Dividends are priced only as a yield: give one under dividend_yield, and remove this column.",
    ),
    # Currencies
    Term("a quanto or composite payoff", On.ANY, "quanto, compo, dual currency"),
    Term(
        "an exchange rate",
        On.CONTRACT | On.NO_CURRENCY,
        "fx rate, exchange rate, currency rate, fx fixing, fx spot, xrate, =fx",
        unless="cost, purchase, trade",
        neutral=(*OFF, "1"),
        only=_NUMBER,
        remedy="Exchange rates come from the market: state the row's currency, and remove this column.",
    ),
    Term(
        "a currency of payment",
        On.CONTRACT | On.NO_CURRENCY,
        "settlement currency, payment currency, pay currency, receive currency, payout currency, coupon currency",
        ("currency",),
    ),
    Term("a currency", On.NO_CURRENCY, "market currency, risk currency, exposure currency", ("currency",)),
    Term(
        "a currency",
        On.ANY,
        "currency",
        ("currency",),
        unless="base, reporting, report, account, portfolio, fund, book, home, cost, fee, commission, pnl, premium",
        only="(?!yes)[a-z]{3}|[$€£¥]|.*(dollar|euro|pound|pence|cent|yen|franc).*",
        values="eur|usd|gbp|gbx|jpy|chf|cad|aud|nzd|sek|nok|dkk|hkd|sgd|cny|cnh|inr|krw|brl|mxn|zar|zac|ils|pln",
    ),
    # Size
    Term(
        "a multiplier",
        On.ANY,
        """multiplier, contract size, lot size, point value, value per point, contract unit, per contract, option size,
        size factor, contract factor, quantity factor, big point, value point, trading unit""",
        ("multiplier",),
        unless="asset, strategy, manager, sector, currency, cap, equity",
        neutral=_ONE,
    ),
    Term("a multiplier", On.CONTRACT, "tick value, deliverable", ("multiplier",), neutral=_ONE, outranked=True),
    Term(
        "a scale of the price",
        On.ANY,
        "price factor, price scale, pricing factor, quote factor, scale factor, scaling, divisor, =scale",
        ("price_factor",),
        neutral=_ONE,
        only=_NUMBER,
    ),
    Term(
        "a share of the face value that is left",
        On.ANY,
        "pool factor, current factor, bond factor, principal factor, paydown factor, mortgage factor, =factor",
        neutral=_ONE,
        only=_NUMBER,
        remedy="Give the face value that is outstanding under quantity, and remove this column.",
    ),
    Term(
        "leverage",
        On.ANY,
        "leverage, leveraged, gearing, participation, =lev",
        ("gearing", "multiplier"),
        unless="debt, net, financial, operating, ratio",
        neutral=(*OFF, "1", "1x"),
    ),
    Term("an index ratio", On.CONTRACT, "index ratio, index factor, inflation factor", neutral=_ONE),
    Term("a conversion factor", On.CONTRACT, "conversion factor, =cf", ("conversion_factor",), neutral=_ONE),
    Term(
        "a ratio of conversion",
        On.CONTRACT,
        "conversion ratio, conversion rate, exchange ratio, cover ratio, warrant ratio, entitlement, =parity, =ratio",
        neutral=_ONE,
        remedy="State it by a convertible's conversion_price or an option's multiplier, and remove this column.",
    ),
    Term("a right to convert", On.CONTRACT, "conversion, exchangeable, coco", ("conversion_price",)),
    Term(
        "a notional that changes",
        On.CONTRACT,
        """amortisation, sinking, sink, sinkable, sinker, accreting, accretion, paydown, prepayment, prepay, repayment,
        instalment, installment, notional schedule, principal schedule, redemption schedule, notional step, cpr, psa""",
        ("notional_schedule",),
        unless="cost, book",
        neutral=(*OFF, "bullet", "at maturity"),
        remedy='Give the notional from each date on under "notional_schedule", as in 2030-03-15:500000.',
    ),
    Term("an exchange of notionals", On.CONTRACT, "notional exchange, principal exchange, final exchange"),
    # Options
    Term(
        "a call or a put",
        On.ANY,
        "put call, call put, put or call, call or put, option type, option right, is call, is put, =cp, =pc, =cp flag",
        ("right",),
        neutral=(),
        values="calls?|puts?|(call|put) option",
    ),
    Term(
        "a barrier",
        On.ANY,
        "barrier, knock, knockin, knockout, kick in, kick out, autocall, autocallable, ki level, ko level, =ki, =ko",
        ("barrier",),
        values=r"(up|down)[ _&-]*(and)?[ _-]*(in|out)|knock[ _-]?(in|out)",
    ),
    Term("a strike", On.ANY, "strike, exercise price, =k", ("strike", "rate"), unless="distance, moneyness"),
    Term(
        "a style of exercise",
        On.CONTRACT,
        "exercise, option style, american, bermudan, =european",
        ("exercise",),
        neutral=(*OFF, "european", "euro", "e", "eu"),
    ),
    Term(
        "a style of exercise",
        On.OPTION,
        "=style",
        ("exercise",),
        only="american|amer|am|a|bermudan|berm|b|asian|barrier|digital|binary|lookback",
        values="american|bermudan",
    ),
    Term(
        "a volatility",
        On.OPTION,
        "volatility, ivol, sigma, skew, smile, =iv",
        unless="realised, realized, historical, hist, daily, trading",
        remedy="Volatilities come from the market: give it there in a [[volatility]] entry, and remove this column.",
    ),
    Term(
        "a term of the payoff",
        On.CONTRACT,
        """payoff, payout, rebate, trigger, digital, binary, touch, cliquet, ratchet, chooser, asian, monitoring,
        observation, average type, average method, average start, average period, average date, average frequency,
        =average, basket, worst of, best of, range accrual, memory, capital protection, protection level, buffer,
        target redemption, forward start, extendible, extension, cancellable, cancelable, break clause, break date""",
        neutral=(*OFF, "vanilla", "plain", "standard"),
    ),
    Term(
        "an underlying",
        On.DERIVATIVE,
        "underlying symbol, underlying ticker, underlying id, underlying code, reference asset, =pair",
        ("underlying",),
        outranked=True,
    ),
    Term("an underlying", On.DERIVATIVE, "=underlying, second underlying, other underlying", ("underlying",)),
    # A bond's level in the market, which a heading such as "yield to call" states too
    Term(
        "a bond's level in the market",
        On.BOND,
        """yield, ytm, ytw, ytc, oas, z spread, i spread, g spread, asw, asset swap, discount margin, credit spread,
        market spread, option adjustment spread, spread to, spread over, benchmark spread, treasury spread, =dm""",
        ("price",),
        unless=_NOT_MARKET,
        only=_NUMBER,
        outranked=True,
        remedy='Give the clean price per 100 under "price", or the bond is valued off its market.',
    ),
    # Redemption
    Term(
        "a right to redeem early",
        On.CONTRACT,
        "call, callable, put, puttable, putable, make whole, non call, early redemption, optional redemption",
        unless="margin, earnings, conference",
        remedy="State it by call_date and call_price, or put_date and put_price, on type callable or puttable.",
    ),
    Term("a price of redemption", On.CONTRACT, "redemption price, redemption value, =redemption", neutral=("100", "1")),
    Term("a bond with no maturity", On.CONTRACT, "perpetual, perp"),
    Term(
        "an end date",
        On.ANY,
        "maturity, expiry, redemption date",
        ("maturity", "expiry"),
        unless="to, year, month, remaining, average, return, ratio, loss, shortfall, lockup, rating",
        only=r".*\d.*[-/. a-z].*\d.*|\d{5}|\d{8}|\d+ ?[dwmy]|[a-z]{3,9}[ -]?\d+",
    ),
    Term(
        "an end date",
        On.CONTRACT,
        "end date, termination, final date, last trading, last trade date, =end",
        ("maturity", "expiry"),
    ),
    Term("a date of delivery", On.DERIVATIVE, "delivery date, value date, payment date", ("expiry",)),
    # Schedules
    Term("a first coupon date", On.CONTRACT, "first coupon, first payment, first interest", ("first_coupon_date",)),
    Term("a last coupon date", On.CONTRACT, "last coupon, penultimate, last regular", ("last_coupon_date",)),
    Term(
        "an irregular period",
        On.CONTRACT,
        "stub, odd first, odd last, odd coupon, long first, short first, long last, short last, broken period",
        remedy='State it by "first_coupon_date" or "last_coupon_date", and remove this column.',
    ),
    Term(
        "a start date",
        On.DEBT,
        "start, effective date, dated date, accrual date, issue date, interest from, =effective, =issued, =dated",
        ("start", "issue_date"),
    ),
    Term("a start date", On.CONTRACT, "start", ("start",)),
    Term(
        "a lookback, lockout or other rule of fixing",
        On.CONTRACT,
        """lookback, lockout, arrear, in advance, rate cutoff, cutoff day, obs shift, compounding, compounded, compound,
        capitalisation frequency, pik, payment in kind""",
    ),
    Term("a lag of the index", On.CONTRACT, "index lag, inflation lag, indexation lag, cpi lag", ("index_lag",)),
    Term(
        "a lag of the fixing",
        On.CONTRACT,
        "fixing lag, fixing day, fixing offset, reset lag, reset day",
        ("fixing_days",),
    ),
    Term(
        "a lag of payments",
        On.CONTRACT,
        "lag, delay, payment offset, pay offset, payment day, settlement day, spot day",
        ("payment_lag",),
    ),
    Term(
        "a day count",
        On.DEBT,
        """day count, day basis, dcc, dcf, dcb, accrual basis, accrual method, accrual convention, interest basis,
        coupon basis, year basis, year fraction, fixed basis, float basis, =basis, =dc""",
        ("day_count",),
        values=_DAY_COUNTS,
    ),
    Term(
        "a rule for the dates of payments",
        On.DEBT,
        "roll, end of month, month end, eom, imm",
        ("roll_day",),
        neutral=(),
        unless="down, value, price",
    ),
    Term(
        "a rule for business days",
        On.DEBT,
        "business day, bdc, convention, date adjustment, day adjustment, payment adjustment, date rule, =adjustment",
        neutral=(),
        values="(modified|mod)[ _.]*(following|preceding)|following|preceding",
        remedy='Dates move by the rule of the type, on the holidays under "calendar". Remove this column.',
    ),
    Term("a calendar", On.DEBT, "calendar, holiday, business centre, business center", ("calendar",)),
    Term(
        "the frequency of a floating leg",
        On.DEBT,
        "float frequency, reset frequency, fixing frequency, index tenor, float tenor, float period, reset period",
        ("float_frequency", "frequency"),
    ),
    Term(
        "a frequency",
        On.CONTRACT,
        "frequency, per year, coupon period, payment period, interest period, coupon tenor, fixed tenor",
        ("frequency",),
        unless="review, report, reporting, rebalance, valuation, pricing",
        neutral=(),
        values="annual(ly)?|semi[ _-]?annual(ly)?|quarterly|monthly",
    ),
    Term("a schedule", On.CONTRACT, "schedule, cash flow, payment date, coupon date"),
    # Rates
    Term("a coupon that changes", On.CONTRACT, "step, stepup, stepdown, stepped, fixed to float, toggle, deferral"),
    Term(
        "a cap or a floor",
        On.CONTRACT,
        "cap, capped, floor, floored, collar, ceiling, max rate, min rate, max coupon, min coupon",
        unless="market, size, large, small, mid, trading",
        neutral=("no", "n", "false", "none"),
        remedy='State it under "cap" or "floor" on a floater, or add a row of type cap or floor.',
    ),
    Term("a rate that is set or reset", On.CONTRACT, "reset, refix, fixing, current rate", ("fixing",)),
    Term(
        "a curve",
        On.CONTRACT,
        "curve, discount, projection, csa, collateral currency, funding rate, risk free, repo, borrow, cost of carry",
        remedy='A row is discounted on the curve of its currency. Name others under "rate_index" or "credit_curve".',
    ),
    Term("a base level of the index", On.CONTRACT, "base index, base cpi, reference cpi, index base", ("base_index",)),
    Term(
        "a link to inflation",
        On.CONTRACT,
        "inflation, cpi, rpi, hicp, indexation, index linked, yoy, year on year",
        ("inflation_index",),
    ),
    Term(
        "a floating rate",
        On.CONTRACT,
        "float index, float rate, reference rate, reference index, rate index, benchmark rate, libor, euribor, sofr",
        ("rate_index",),
    ),
    Term(
        "an index",
        On.INDEXED,
        "=index, =index name, =benchmark",
        ("rate_index", "inflation_index"),
        only=".*[a-z].*",
        outranked=True,
    ),
    Term(
        "a spread", On.DEBT, "spread, margin", ("spread",), unless="initial, variation, maintenance, bid, requirement"
    ),
    Term(
        "a kind of coupon",
        On.CONTRACT,
        "coupon type, rate type, interest type, fixed float",
        only="float.*|frn|variable|var|step.*|pik|inverse.*|fix.*(float|var).*",
        neutral=(),
        remedy="State it by the row's type, such as floater, and remove this column.",
    ),
    Term("a coupon", On.ANY, "coupon", ("coupon", "rate", "spread"), unless="accrued, type"),
    Term(
        "a rate",
        On.CONTRACT,
        "rate, =interest, =fixed",
        ("rate", "coupon", "strike"),
        unless="tax, withholding, fee, commission, growth, hit, margin, market, spot",
        only=_NUMBER,
    ),
    # Credit
    Term(
        "a term of default",
        On.DEBT,
        "recovery, lgd, loss given default, hazard, default probability, defaulted, in default",
        neutral=("no", "n", "false", "none"),
        remedy='Default is priced from the [[credit]] entry that "credit_curve" names. Remove this column.',
    ),
    Term("a payment at the start", On.DEBT, "upfront", remedy="If it is still due, add it as a row of type zero."),
    Term("a tranche's point of attachment", On.CONTRACT, "attachment, attach", ("attachment",), only=_NUMBER),
    Term("a tranche's point of detachment", On.CONTRACT, "detachment, detach, exhaustion", ("detachment",)),
    Term("a parameter of the model", On.CONTRACT, "mean reversion, base correlation, implied correlation"),
    # The widest words come last
    Term(
        "a face value",
        On.DEBT,
        "face, par, nominal, notional, principal, denomination",
        ("quantity",),
        unless="outstanding, issue, issued, minimum, min, base",
        only=_NUMBER,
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
        only=_NUMBER,
        outranked=True,
        remedy='Give the clean price per 100 under "price", or the bond is valued off its market.',
    ),
    Term(
        "a type of instrument",
        On.NO_TYPE,
        "type, instrument, product, kind",
        ("type",),
        only="(.* )?(options?|opt|futures?|fut|fop|forwards?|fwd|swaps?|swaption|cds|warrants?|calls?|puts?)",
    ),
    # What a flag or a description says of a bond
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
    Term(
        "the face value that is outstanding",
        On.DEBT,
        """=outstanding, =outstanding balance, =current balance, outstanding face, face outstanding,
        outstanding notional, notional outstanding""",
        ("quantity",),
        only=_NUMBER,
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
        remedy='Give the clean price per 100 under "price", or the bond is valued off its market.',
    ),
)

DATED_AMOUNTS = Term(
    "dates with amounts",
    On.ANY,
    remedy="Rename the column to the schedule that it is, if the type has one (see jaxrisk instruments), or remove it.",
)
