"""The plan of an outlook: a TOML file, or a dict with the same keys."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import Field

from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document

PlanInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | EconomyModel"

FORMAT_VERSION = 1
_Years = Annotated[float, Field(gt=0, le=200)]
_Return = Annotated[float, Field(gt=-1, lt=1)]


class Asset(Schema):
    name: str
    type: Literal["index", "stock", "cash", "bonds"]
    factor: str | None = None
    factors: list[str] = Field(default=[], min_length=1)
    weights: list[float] | None = None
    beta: float | None = None
    alpha: _Return = 0.0
    volatility: float = Field(default=0.0, ge=0, le=3)
    rate: str | _Return | None = None


class Portfolio(Schema):
    name: str
    weights: dict[str, float] = Field(min_length=1)
    rebalance: Annotated[float, Field(ge=1 / 366)] | None = None
    stop_loss: Annotated[float, Field(gt=0, lt=1)] | None = None
    trailing: bool = False
    safe: str | None = None


class Forecast(Schema):
    name: str | None = None
    factor: str
    start: float = Field(default=0.0, ge=0)
    end: _Years
    level: float | None = None
    log_return: Annotated[float, Field(gt=-5, lt=5)] | None = None
    simple_return: Annotated[float, Field(gt=-1, lt=5)] | None = Field(default=None, alias="return")
    uncertainty: float = Field(default=0.0, ge=0, lt=1)


class Crash(Schema):
    name: str
    probability: float = Field(ge=0, le=1)
    time: _Years | None = None
    within: _Years | None = None
    moves: dict[str, Annotated[float, Field(gt=-1, lt=5)]] = Field(min_length=1)


class Plan(Schema):
    version: int = FORMAT_VERSION
    model: Any
    paths: int = Field(default=50_000, ge=2, le=20_000_000)
    seed: int = Field(default=0, ge=0, lt=2**32)
    horizons: list[_Years] = Field(default=[1, 2, 3, 4, 5], min_length=1)
    steps_per_year: int = Field(default=12, ge=1, le=366)
    scheme: Literal["exact", "euler"] | None = None
    conditioning: Literal["gaussian", "paper"] = "gaussian"
    confidence: float = Field(default=0.95, gt=0, lt=1)
    benchmarks: list[_Return] = Field(default=[0.0], min_length=1)
    value: float = Field(default=100.0, gt=0)
    asset: list[Asset] = Field(default=[])
    portfolio: list[Portfolio] = Field(default=[])
    forecast: list[Forecast] = Field(default=[])
    crash: list[Crash] = Field(default=[])


class PlanWithModel(NamedTuple):
    plan: Plan
    model: EconomyModel
    place: str
    inputs: list[InputFile]


def read_plan(source: PlanInput, overrides: Mapping[str, Any]) -> PlanWithModel:
    """A model alone, as an object or a JSON file, is a plan with no forecast and no portfolio."""
    folder, place, inputs = Path(), "plan", []
    document: Mapping[str, Any] = {"model": source}
    if isinstance(source, Mapping):
        document = source
    elif isinstance(source, (str, os.PathLike)) and Path(source).suffix.lower() != ".json":
        document, record, _ = read_document(Path(source))
        folder, place, inputs = Path(source).parent, record.name, [record]
    check_version(document, "version", FORMAT_VERSION, place)
    plan = checked(Plan, {**document, **overrides}, place)
    if plan.conditioning == "paper" and not plan.forecast:
        raise InputError(f"{place}: conditioning has no effect without a [[forecast]]. Add one, or remove it.")
    model = plan.model
    if isinstance(model, (str, os.PathLike)):
        place = Path(model).name if source is model else place
        model = EconomyModel.load(folder / model)
    elif isinstance(model, Mapping):
        model = EconomyModel.from_dict(model)
    elif not isinstance(model, EconomyModel):
        raise InputError(f'{place}: model must name a model file, as in model = "model.json".')
    return PlanWithModel(plan, model, place, [*inputs, *model.input_files])


def changed_keys(plan: Plan, keys: Iterable[str]) -> list[str]:
    """Those of `keys` that differ from their defaults."""
    return [key for key in keys if getattr(plan, key) != Plan.model_fields[key].default]


def left_out_notes(planned: PlanWithModel, keys: Iterable[str]) -> list[str]:
    """For a command that borrows an outlook's plan, and has no use for its `keys`."""
    changed = changed_keys(planned.plan, keys)
    if not changed:
        return []
    return [f"{planned.place}: only jaxrisk simulate uses its {listing(changed, 8)}."]


def entry_names(entries: list[Any], section: str, place: str) -> list[str]:
    names = [entry.name for entry in entries]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f'{place}: two [[{section}]] entries are named "{name}". Give each its own name.')
    return names
