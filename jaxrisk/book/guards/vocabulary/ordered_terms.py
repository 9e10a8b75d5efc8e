"""Every term, in the order in which a heading is tried against them."""

from jaxrisk.book.guards.vocabulary.bond_terms import FACE_AND_PRICE_TERMS, KIND_TERMS, VALUATION_TERMS, YIELD_TERMS
from jaxrisk.book.guards.vocabulary.contract_term import On, Term
from jaxrisk.book.guards.vocabulary.date_terms import REDEMPTION_TERMS, SCHEDULE_TERMS
from jaxrisk.book.guards.vocabulary.option_terms import OPTION_TERMS
from jaxrisk.book.guards.vocabulary.rate_terms import CREDIT_TERMS, RATE_TERMS
from jaxrisk.book.guards.vocabulary.size_terms import CURRENCY_TERMS, DIVIDEND_TERMS, SIZE_TERMS

# The first term that a heading names is the one that it is, so a narrow phrase stands above a wide one.
TERMS = (
    *DIVIDEND_TERMS,
    *CURRENCY_TERMS,
    *SIZE_TERMS,
    *OPTION_TERMS,
    *YIELD_TERMS,  # "yield to call" states a bond's level, and no right to redeem it
    *REDEMPTION_TERMS,
    *SCHEDULE_TERMS,
    *RATE_TERMS,
    *CREDIT_TERMS,
    *FACE_AND_PRICE_TERMS,
    *KIND_TERMS,
    *VALUATION_TERMS,
)

DATED_AMOUNTS = Term(
    "dates with amounts",
    On.ANY,
    remedy="Rename the column to the schedule that it is, if the type has one (see jaxrisk instruments), or remove it.",
)
