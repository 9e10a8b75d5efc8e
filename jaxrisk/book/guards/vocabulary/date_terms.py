"""Terms that set a contract's dates: its redemption and its periods."""

from jaxrisk.book.guards.vocabulary.contract_term import On, Term

_DAY_COUNTS = r"(act|actual|a|nl|bus|30e?\+?|30u) ?/ ?(act|actual|360|365|252)\b.*|act ?(360|365f?|act)"

REDEMPTION_TERMS = (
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
)

SCHEDULE_TERMS = (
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
        remedy='An overnight rate takes business days under "lookback" and "lockout". No other such rule is built in.',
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
)
