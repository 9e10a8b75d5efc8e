"""The plan of an outlook: a TOML file, or a dict with the same keys."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias

from pydantic import Field

from jaxrisk.economy.economy_model import EconomyModel
from jaxrisk.economy.plan_keywords import Conditioning, PlanKeywords
from jaxrisk.economy.step_schemes import Scheme
from jaxrisk.errors import InputError, listing
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.formats.toml_json import Schema, check_version, checked, read_document
from jaxrisk.keywords import defaults

PlanInput: TypeAlias = "str | os.PathLike[str] | Mapping[str, Any] | EconomyModel"

FORMAT_VERSION = 1
_DEFAULTS = defaults(PlanKeywords)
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


def _key(name: str, **limits: Any) -> Any:
    """The field of one of the `PlanKeywords`, with the default that is declared there."""
    default = _DEFAULTS[name]
    if isinstance(default, tuple):
        default = list(default)
    return Field(default=default, **limits)


class Plan(Schema):
    """`PlanKeywords` gives the meaning and the default of each key."""

    version: int = FORMAT_VERSION
    model: Any
    paths: int = _key("paths", ge=2, le=20_000_000)
    seed: int = _key("seed", ge=0, lt=2**32)
    horizons: list[_Years] = _key("horizons", min_length=1)
    steps_per_year: int = _key("steps_per_year", ge=1, le=366)
    scheme: Scheme | None = _key("scheme")
    conditioning: Conditioning = _key("conditioning")
    confidence: float = _key("confidence", gt=0, lt=1)
    benchmarks: list[_Return] = _key("benchmarks", min_length=1)
    value: float = _key("value", gt=0)
    asset: list[Asset] = _key("asset")
    portfolio: list[Portfolio] = _key("portfolio")
    forecast: list[Forecast] = _key("forecast")
    crash: list[Crash] = _key("crash")

    @property
    def end(self) -> float:
        """The years that are simulated: to the last horizon, or to the end of a forecast if that is later."""
        return max([*self.horizons, *(forecast.end for forecast in self.forecast)])


class PlanWithModel(NamedTuple):
    plan: Plan
    model: EconomyModel
    place: str
    """What messages call the plan."""
    inputs: list[InputFile]


def read_plan(source: PlanInput, overrides: Mapping[str, Any]) -> PlanWithModel:
    """A model alone, as an object or a JSON file, is a plan with no forecast and no portfolio."""
    folder = Path()
    place = "plan"
    inputs = []
    document: Mapping[str, Any]
    if isinstance(source, Mapping):
        document = source
    elif isinstance(source, (str, os.PathLike)) and Path(source).suffix.lower() != ".json":
        document, file, _ = read_document(Path(source))
        folder = Path(source).parent
        place = file.name
        inputs.append(file)
    else:
        document = {"model": source}
    check_version(document, "version", FORMAT_VERSION, place)
    plan = checked(Plan, {**document, **overrides}, place)
    if plan.conditioning == "paper" and not plan.forecast:
        raise InputError(f"{place}: conditioning has no effect without a [[forecast]]. Add one, or remove it.")
    model = _read_model(plan.model, folder, place)
    if plan.model is source and isinstance(source, (str, os.PathLike)):
        place = Path(source).name
    return PlanWithModel(plan, model, place, [*inputs, *model.input_files])


def _read_model(given: Any, folder: Path, place: str) -> EconomyModel:
    if isinstance(given, (str, os.PathLike)):
        return EconomyModel.load(folder / given)
    if isinstance(given, Mapping):
        return EconomyModel.from_dict(given)
    if isinstance(given, EconomyModel):
        return given
    raise InputError(f'{place}: model must name a model file, as in model = "model.json".')


def changed_keys(plan: Plan, keys: Iterable[str]) -> list[str]:
    """Those of `keys` that differ from their defaults."""
    return [key for key in keys if getattr(plan, key) != Plan.model_fields[key].default]


def left_out_notes(planned: PlanWithModel, keys: Iterable[str]) -> list[str]:
    """For a command that borrows an outlook's plan, and has no use for its `keys`."""
    changed = changed_keys(planned.plan, keys)
    if not changed:
        return []
    return [f"{planned.place}: only jaxrisk simulate uses its {listing(changed, 8)}."]


def refuse_repeated_names(entries: Iterable[Asset | Portfolio | Crash], section: str, place: str) -> None:
    names = [entry.name for entry in entries]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f'{place}: two [[{section}]] entries are named "{name}". Give each its own name.')
