"""Terms of an option's payoff."""

from jaxrisk.book.guards.vocabulary.contract_term import OFF, On, Term

OPTION_TERMS = (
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
)
