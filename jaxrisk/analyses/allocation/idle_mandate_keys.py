"""The keys of a mandate that have no effect where they stand."""

from collections.abc import Collection

from jaxrisk.analyses.allocation.mandate import MEASURES_BY_TERM, Mandate
from jaxrisk.analyses.allocation.mandate_keywords import SolvingKeywords
from jaxrisk.errors import InputError, listing
from jaxrisk.keywords import declared

_SOLVING_KEYS = tuple(declared(SolvingKeywords))


def refuse_idle_keys(mandate: Mandate, assets: list[str], place: str) -> None:
    """Refuses the keys that neither an optimisation nor a screening would use."""
    if mandate.exact and not mandate.has_chance_limit:
        raise InputError(
            f"{place}: exact has no effect, as there is no limit on VaR or on a probability. "
            "Remove it: all other limits are solved exactly anyway."
        )
    if mandate.is_changed("time_limit") and not (mandate.exact or mandate.limits_holdings):
        raise InputError(
            f"{place}: time_limit has no effect, as it bounds only the integer programme. "
            "Set exact = true, or remove it."
        )
    _refuse_without_partner(mandate, place)
    for name, bounds in mandate.bounds.items():
        if bounds.min is None and bounds.max is None:
            raise InputError(f'{place}: the bounds of "{name}" have no effect, as they are empty. Give a min or a max.')
    for key, side in (("min_weight", "min"), ("max_weight", "max")):
        bounded = {name for name, bounds in mandate.bounds.items() if getattr(bounds, side) is not None}
        if mandate.is_changed(key) and bounded >= set(assets):
            raise InputError(f"{place}: {key} has no effect, as every asset has its own {side} in bounds. Remove it.")


def _refuse_without_partner(mandate: Mandate, place: str) -> None:
    is_ratio = mandate.maximize == "ratio"
    partners = {
        "ratio_risk": (is_ratio, 'maximize = "ratio"'),
        "risk_free": (is_ratio or mandate.walk_forward, 'maximize = "ratio"'),
        "holding_period": (mandate.is_changed("trading_cost"), "trading_cost"),
        "rebalance": (mandate.walk_forward, "walk_forward"),
    }
    for key, (has_partner, partner) in partners.items():
        if mandate.is_changed(key) and not has_partner:
            raise InputError(f"{place}: {key} has no effect without {partner}. Add that, or remove it.")
    if is_ratio and mandate.ratio_risk == "tracking_error" and mandate.risk_free:
        raise InputError(
            f"{place}: risk_free has no effect, as the ratio is of the return over the reference's. Remove it."
        )


def optimizing_notes(mandate: Mandate) -> list[str]:
    """An optimum is reported under every measure, so a term that played no part in the choice still shows there."""
    notes = [
        f"{key} had no part in the choice, as neither the objective nor a limit uses it. It sets only the figures "
        f"that are reported for {listing(MEASURES_BY_TERM[key])}."
        for key in _unread_terms(mandate)
    ]
    if mandate.reference is not None and not mandate.uses("tracking_error"):
        notes.append("reference had no part in the choice. It sets only the tracking error that is reported.")
    if mandate.is_changed("trading_cost") and (mandate.has_parity or not _bears_costs(mandate)):
        notes.append("trading_cost had no part in the choice, as neither the objective nor a limit weighs it.")
    return notes


def _bears_costs(mandate: Mandate) -> bool:
    """A cost is the same in every scenario, so it changes no volatility."""
    measures = {mandate.minimize or "return", *(limit.measure for limit in mandate.limits())}
    return bool(measures - {"volatility", "tracking_error"})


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
    has_costs = mandate.is_changed("trading_cost")
    idle = {
        "current": (mandate.max_turnover is None and not has_costs, "max_turnover or trading_cost"),
        "reference": (not mandate.uses("tracking_error"), "a tracking error"),
        "trading_cost": (not (_bears_costs(mandate) or mandate.walk_forward), "a measure that costs change"),
    }
    for key, (is_idle, partner) in idle.items():
        if is_idle and mandate.is_changed(key):
            raise InputError(f"{place}: {key} has no effect on screening without {partner}. Add that, or remove it.")


def screening_notes(mandate: Mandate) -> list[str]:
    """One mandate serves both commands, so it may hold the keys for solving it."""
    keys = [key for key in _SOLVING_KEYS if mandate.is_changed(key)]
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
        if mandate.is_changed(key) and not is_read:
            unread.append(key)
    return unread
