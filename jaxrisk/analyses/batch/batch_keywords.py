"""The settings of a batch."""

from jaxrisk.engine.book_keywords import (
    ConfidenceKeyword,
    EstimatorKeywords,
    PrecisionKeyword,
    SteeringKeywords,
    UndatedKeywords,
)


class BatchKeywords(
    UndatedKeywords, SteeringKeywords, ConfidenceKeyword, EstimatorKeywords, PrecisionKeyword, total=False
):
    """Those of `risk` that a job can take. They are also the keys of a plan's defaults, books and settings."""
