"""Terms that scale a position: its dividends, its currency, its multiplier and its notional."""

from jaxrisk.book.guards.vocabulary.contract_term import NUMBER, OFF, ONE, On, Term

DIVIDEND_TERMS = (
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
        remedy="An option or a forward takes cash dividends under dividends, as in 2025-05-20 1.5; 2025-11-20 1.5. "
        "For other types, give a dividend_yield. Then remove this column.",
    ),
)

CURRENCY_TERMS = (
    Term("a quanto or composite payoff", On.ANY, "quanto, compo, dual currency"),
    Term(
        "an exchange rate",
        On.CONTRACT | On.NO_CURRENCY,
        "fx rate, exchange rate, currency rate, fx fixing, fx spot, xrate, =fx",
        unless="cost, purchase, trade",
        neutral=(*OFF, "1"),
        only=NUMBER,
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
)

SIZE_TERMS = (
    Term(
        "a multiplier",
        On.ANY,
        """multiplier, contract size, lot size, point value, value per point, contract unit, per contract, option size,
        size factor, contract factor, quantity factor, big point, value point, trading unit""",
        ("multiplier",),
        unless="asset, strategy, manager, sector, currency, cap, equity",
        neutral=ONE,
    ),
    Term("a multiplier", On.CONTRACT, "tick value, deliverable", ("multiplier",), neutral=ONE, outranked=True),
    Term(
        "a scale of the price",
        On.ANY,
        "price factor, price scale, pricing factor, quote factor, scale factor, scaling, divisor, =scale",
        ("price_factor",),
        neutral=ONE,
        only=NUMBER,
    ),
    Term(
        "a share of the face value that is left",
        On.ANY,
        "pool factor, current factor, bond factor, principal factor, paydown factor, mortgage factor, =factor",
        neutral=ONE,
        only=NUMBER,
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
    Term("an index ratio", On.CONTRACT, "index ratio, index factor, inflation factor", neutral=ONE),
    Term("a conversion factor", On.CONTRACT, "conversion factor, =cf", ("conversion_factor",), neutral=ONE),
    Term(
        "a ratio of conversion",
        On.CONTRACT,
        "conversion ratio, conversion rate, exchange ratio, cover ratio, warrant ratio, entitlement, =parity, =ratio",
        neutral=ONE,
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
)
