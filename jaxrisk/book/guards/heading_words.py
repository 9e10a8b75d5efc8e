"""A column's heading as words, so that Contract Size, contractSize and CONT_SZ are one phrase."""

import difflib
import re
from functools import cache

from jaxrisk.book.guards.vocabulary.heading_vocabulary import ABBREVIATIONS, LABEL_WORDS
from jaxrisk.book.guards.vocabulary.ordered_terms import TERMS

_WORD = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_IN_FULL = {short: word for word, forms in ABBREVIATIONS.items() for short in forms.split()}
_PHRASES = " ".join([LABEL_WORDS, *(f"{term.names} {term.unless}" for term in TERMS)])
_KNOWN = frozenset([*re.findall("[a-z]+", _PHRASES), "amount", "flag", "code", "long", "short", "sell", "side"])
_LONGEST_WORD = 40
_SHORTEST_PART = 3
_SHORTEST_MISSPELT = 7


class Heading:
    """`words` are in full, in the singular and in lower case."""

    def __init__(self, text: str) -> None:
        self.words = [part for word in _WORD.findall(text) for part in _read_word(word.lower())]
        count = len(self.words)
        # Every run of neighbouring words, without spaces.
        self._runs = {"".join(self.words[first:last]) for first in range(count) for last in range(first + 1, count + 1)}

    def holds(self, phrases: str) -> bool:
        """Whether any of these phrases, between commas, is in it. One that starts with = must be all of it."""
        wanted = _joined(phrases)
        return "=" + "".join(self.words) in wanted or not wanted.isdisjoint(self._runs)

    def ends_in(self, words: str) -> bool:
        return bool(self.words) and self.words[-1] in _joined(words)


@cache
def _joined(phrases: str) -> frozenset[str]:
    return frozenset("".join(phrase.split()) for phrase in phrases.split(","))


def _read_word(word: str) -> tuple[str, ...]:
    """The word, in full and singular. Words that run together are parted, and a slip in a long one is mended."""
    if len(word) > _LONGEST_WORD:
        return (word,)
    parts = _known_parts(word)
    if parts:
        return parts
    singular = _singular(word)
    if len(singular) >= _SHORTEST_MISSPELT:
        alike = sorted(known for known in (*_KNOWN, *_IN_FULL) if known[0] == word[0])
        nearest = difflib.get_close_matches(singular, alike, n=1, cutoff=0.87)
        if nearest:
            return _known_parts(nearest[0])
    return (singular,)


def _known_parts(word: str) -> tuple[str, ...]:
    """The known words that it consists of, if it does."""
    for form in (word, _singular(word)):
        if form in _IN_FULL:
            return (_IN_FULL[form],)
        if form in _KNOWN:
            return (form,)
    for cut in range(len(word) - _SHORTEST_PART, _SHORTEST_PART - 1, -1):
        head = _IN_FULL.get(word[:cut], word[:cut])
        rest = _known_parts(word[cut:]) if head in _KNOWN else ()
        if rest:
            return (head, *rest)
    return ()


def _singular(word: str) -> str:
    if len(word) > 3 and not word.endswith(("ss", "us", "is")):
        return word.removesuffix("s")
    return word
