"""Terms of coupons, curves and default."""

from jaxrisk.book.guards.vocabulary.contract_term import NUMBER, On, Term

RATE_TERMS = (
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
        only=NUMBER,
    ),
)

CREDIT_TERMS = (
    Term(
        "a term of default",
        On.DEBT,
        "recovery, lgd, loss given default, hazard, default probability, defaulted, in default",
        neutral=("no", "n", "false", "none"),
        remedy='Default is priced from the [[credit]] entry that "credit_curve" names. Remove this column.',
    ),
    Term("a payment at the start", On.DEBT, "upfront", remedy="If it is still due, add it as a row of type zero."),
    Term("a tranche's point of attachment", On.CONTRACT, "attachment, attach", ("attachment",), only=NUMBER),
    Term("a tranche's point of detachment", On.CONTRACT, "detachment, detach, exhaustion", ("detachment",)),
    Term("a parameter of the model", On.CONTRACT, "mean reversion, base correlation, implied correlation"),
)
