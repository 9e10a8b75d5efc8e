"""From the text of a command-line option to the value of its keyword. A ValueError says what was expected."""


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f'is "{text}". Give a number such as 0.99.') from None


def number_or_fit(text: str) -> float | str:
    return text if text == "fit" else number(text)


def names(texts: list[str]) -> list[str]:
    """Of an option that may be repeated, and may hold several with commas between them."""
    return [part.strip() for part in ",".join(texts).split(",")]


def numbers(texts: list[str]) -> list[float]:
    return [number(part) for part in ",".join(texts).split(",")]


def peers(texts: list[str]) -> dict[str, str]:
    """NAME=PEER options. A name may itself end in =X or =F, as Yahoo's do."""
    found: dict[str, str] = {}
    for text in texts:
        parts = text.split("=")
        cut = 2 if len(parts) > 2 and parts[1] in ("X", "F") else 1
        name = "=".join(parts[:cut]).strip()
        peer = "=".join(parts[cut:]).strip()
        if not name or not peer:
            raise ValueError(f'is "{text}". Write it as NAME=PEER.')
        if found.get(name, peer) != peer:
            raise ValueError(f'gives "{name}" two peers, and only one can have an effect. Remove the other.')
        found[name] = peer
    return found
