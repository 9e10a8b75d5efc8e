"""The settings of a check."""

from collections.abc import Iterable
from typing import Annotated

from jaxrisk import option_texts
from jaxrisk.engine.book_keywords import BookKeywords
from jaxrisk.keywords import Setting


class CheckKeywords(BookKeywords, total=False):
    confidence: Annotated[
        float | Iterable[float] | None,
        Setting(
            None,
            "One confidence level or several, for the trial risk run. The default is that of risk.",
            "LEVEL",
            option_type=list[str],
            from_option=option_texts.numbers,
        ),
    ]
