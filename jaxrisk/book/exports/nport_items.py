"""Single items of form N-PORT. One that is absent is an empty text, or NaN."""

import math
from xml.etree.ElementTree import Element

_ABSENT = ("N/A", "000000000", "")


def text_of(element: Element, path: str) -> str:
    text = (element.findtext(path) or "").strip()
    return "" if text in _ABSENT else text


def text_or_attribute(investment: Element, name: str) -> str:
    """Some items are an attribute of a "conditional" element where they need more words."""
    return text_of(investment, name) or next((child.attrib[name] for child in investment if name in child.attrib), "")


def identifier_of(holder: Element, kind: str) -> str:
    found = holder.find(f"identifiers/{kind}")
    value = "" if found is None else found.get("value", "").strip()
    return "" if value in _ABSENT else value


def number_of(element: Element, path: str) -> float:
    return as_number(text_of(element, path))


def as_number(text: str) -> float:
    if text in _ABSENT:
        return math.nan
    try:
        return float(text)
    except ValueError:
        raise ValueError(f'"{text}" is no number') from None
