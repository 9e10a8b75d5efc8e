"""The keys of a mandate that have no effect where they stand."""

from collections.abc import Collection

from jaxrisk.analyses.allocation.mandate import MEASURES_BY_TERM, Mandate
from jaxrisk.analyses.allocation.mandate_keywords import SolvingKeywords
from jaxrisk.core.allocation.portfolio_criteria import CHANCE
from jaxrisk.errors import InputError, listing
from jaxrisk.keywords import declared

_SOLVING_KEYS = tuple(declared(SolvingKeywords))


def refuse_idle_keys(mandate: Mandate, assets: list[str], place: str) -> None:
    """Refuses the keys that neither an optimisation nor a screening would use."""
    has_chance_limit = any(limit.measure in CHANCE for limit in mandate.limits())
    if mandate.exact and not has_chance_limit:
        raise InputError(
            f"{place}: exact has no effect, as there is no limit on VaR or on a probability. "
            "Remove it: all other limits are solved exactly anyway."
        )
    if _is_changed(mandate, "time_limit") and not mandate.exact:
        raise InputError(
            f"{place}: time_limit has no effect, as it bounds only the integer programme. "
            "Set exact = true, or remove it."
        )
    for name, bounds in mandate.bounds.items():
        if bounds.min is None and bounds.max is None:
            raise InputError(f'{place}: the bounds of "{name}" have no effect, as they are empty. Give a min or a max.')
    for key, side in (("min_weight", "min"), ("max_weight", "max")):
        bounded = {name for name, bounds in mandate.bounds.items() if getattr(bounds, side) is not None}
        if _is_changed(mandate, key) and bounded >= set(assets):
            raise InputError(f"{place}: {key} has no effect, as every asset has its own {side} in bounds. Remove it.")


def optimizing_notes(mandate: Mandate) -> list[str]:
    """An optimum is reported under every measure, so a term that played no part in the choice still shows there."""
    return [
        f"{key} had no part in the choice, as neither the objective nor a limit uses it. It sets only the figures "
        f"that are reported for {listing(MEASURES_BY_TERM[key])}."
        for key in _unread_terms(mandate)
    ]


def refuse_idle_in_screening(mandate: Mandate, keywords: Collection[str], place: str) -> None:
    """`keywords` are those that were given beside the mandate."""
    for key in _SOLVING_KEYS:
        if key in keywords:
            raise InputError(f"{key} does not apply to screening. Remove it.")
    unread = _unread_terms(mandate)
    if unread:
        key = unread[0]
        raise InputError(
            f"{place}: {key} has no effect on screening, as neither the objective nor a limit uses it. "
            f"Remove it, or add a limit on one of {listing(MEASURES_BY_TERM[key])}."
        )
    if mandate.current is not None and mandate.max_turnover is None:
        raise InputError(f"{place}: current has no effect on screening without max_turnover. Add that, or remove it.")


def screening_notes(mandate: Mandate) -> list[str]:
    """One mandate serves both commands, so it may hold the keys for solving it."""
    keys = [key for key in _SOLVING_KEYS if _is_changed(mandate, key)]
    if not keys:
        return []
    return [f"Screening solves nothing, so it leaves out the mandate's {listing(keys)}."]


def _unread_terms(mandate: Mandate) -> list[str]:
    """The mandate's terms that neither its objective nor any limit takes."""
    limits = [mandate.unbounded_limit(mandate.objective_measure), *mandate.limits()]
    unread = []
    for key, measures in MEASURES_BY_TERM.items():
        value = getattr(mandate, key)
        is_read = any(limit.measure in measures and getattr(limit, key) == value for limit in limits)
        if _is_changed(mandate, key) and not is_read:
            unread.append(key)
    return unread


def _is_changed(mandate: Mandate, key: str) -> bool:
    return bool(getattr(mandate, key) != Mandate.model_fields[key].default)
