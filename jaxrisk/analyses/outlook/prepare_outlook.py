"""A plan, read and checked."""

from collections.abc import Mapping
from typing import Any

from jaxrisk.analyses.outlook.idle_outlook_settings import refuse_idle_in_outlook, refuse_measures
from jaxrisk.economy.outlook import Outlook, build_outlook
from jaxrisk.economy.outlook_plan import PlanInput, read_plan


def prepare_outlook(plan: PlanInput, **settings: Any) -> Outlook:
    """Read and check a plan: a TOML file or a dict. `settings`, such as `paths`, replace its own."""
    refuse_measures(settings)
    return read_outlook(plan, settings)


def read_outlook(plan: PlanInput, overrides: Mapping[str, Any]) -> Outlook:
    planned = read_plan(plan, overrides)
    outlook = build_outlook(planned)
    refuse_idle_in_outlook(planned)
    return outlook
