"""The keys of a mandate that cannot be used together."""

from jaxrisk.analyses.allocation.mandate import Mandate
from jaxrisk.errors import InputError


def refuse_unsolvable(mandate: Mandate, place: str) -> None:
    """Refuses what no solver here can do. Screening needs none."""
    if not (mandate.minimize or mandate.maximize):
        raise InputError(
            f'{place}: it has no objective. Give minimize (such as "es" or "volatility") or maximize ("return" or '
            '"ratio").'
        )
    if mandate.has_parity:
        _check_parity(mandate, place)
        return
    if mandate.maximize == "ratio" and mandate.has_chance_limit:
        raise InputError(
            f"{place}: the best ratio cannot be found under a limit on VaR or on a probability. Limit ES in its "
            "place, or minimise the risk along a frontier."
        )
    if mandate.maximize == "ratio" and mandate.ratio_risk == "lpm2" and mandate.limits_holdings:
        raise InputError(
            f"{place}: the best ratio to lpm2 cannot be found under min_holding or max_holdings. "
            "Use lpm1 or volatility as ratio_risk."
        )
    if mandate.limits_holdings and mandate.has_chance_limit and not mandate.exact:
        raise InputError(
            f"{place}: beside min_holding or max_holdings, a limit on VaR or on a probability needs the integer "
            "programme. Set exact = true, or limit ES in its place."
        )


def _check_parity(mandate: Mandate, place: str) -> None:
    if mandate.minimize not in ("volatility", "es"):
        raise InputError(f'{place}: risk parity shares out volatility or ES. Set minimize to "volatility" or "es".')
    if not (mandate.has_fixed_budget and mandate.least_budget > 0):
        raise InputError(f"{place}: risk parity needs one positive budget for the sum of the weights. Give one.")
    for key in ("frontier", "grid", "exact", "time_limit"):
        if mandate.is_changed(key) and getattr(mandate, key):
            raise InputError(f"{place}: {key} has no effect, as risk parity leaves only one portfolio. Remove it.")
    if mandate.min_weight < 0:
        raise InputError(f"{place}: min_weight allows shorts, but risk parity holds every asset long. Remove it.")
