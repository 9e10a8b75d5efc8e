"""The settings of a hedge."""

from typing import Annotated

from jaxrisk.engine.book_keywords import BookKeywords
from jaxrisk.keywords import Setting


class HedgeKeywords(BookKeywords, total=False):
    confidence: Annotated[float, Setting(0.99, "The confidence level of the ES that is minimised.", "LEVEL")]
