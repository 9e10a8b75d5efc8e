"""jaxrisk optimize and jaxrisk hedge"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import jaxrisk
from jaxrisk.cli.result_output import show
from jaxrisk.cli.shared_options import DateOrder, Decimal, Json, Labels, Out, Repeated, keywords, with_book_options
from jaxrisk.errors import InfeasibleError


def _number(text: str) -> Any:
    return Option(metavar="X", help=text)


def optimize(
    mandate: Annotated[
        Path | None, Argument(help="A TOML file of scenarios and limits. Options replace its keys.")
    ] = None,
    returns: Annotated[Path | None, Option(metavar="FILE", help="Scenarios: a table of simple returns.")] = None,
    positions: Annotated[Path | None, Option(metavar="FILE", help="Or a table of instruments, with --market.")] = None,
    plan: Annotated[Path | None, Option(metavar="FILE", help="Or an outlook's plan.")] = None,
    minimize: Annotated[Literal["es", "lpm1", "lpm2"] | None, Option(help="The risk to minimise.")] = None,
    maximize: Annotated[Literal["return"] | None, Option(help="Or maximise the expected return.")] = None,
    confidence: Annotated[float | None, Option(metavar="LEVEL", help="Of ES and VaR.  [default: 0.95]")] = None,
    benchmark: Annotated[float | None, _number("The return below which moments are taken.  [default: 0]")] = None,
    log: Annotated[bool | None, Option("--log", help="Take means and moments of the log return.")] = None,
    min_return: Annotated[float | None, _number("The least expected return.")] = None,
    max_es: Annotated[float | None, _number("The most ES, as a share of value.")] = None,
    max_var: Annotated[float | None, _number("The most VaR.")] = None,
    max_lpm0: Annotated[float | None, _number("The most probability of a return below the benchmark.")] = None,
    max_lpm1: Annotated[float | None, _number("The most mean shortfall.")] = None,
    max_lpm2: Annotated[float | None, _number("The most mean squared shortfall.")] = None,
    max_gross: Annotated[float | None, _number("The most that the absolute weights may add up to.")] = None,
    min_weight: Annotated[float | None, _number("Of each asset; negative allows shorts.  [default: 0]")] = None,
    max_weight: Annotated[float | None, _number("Of each asset.")] = None,
    budget: Annotated[float | None, _number("The sum of the weights.  [default: 1]")] = None,
    assets: Annotated[Repeated, Option(metavar="A,B", help="Choose among these only.")] = None,
    frontier: Annotated[
        int | None, Option(metavar="N", help="Points on the frontier.  [default: some with --out]")
    ] = None,
    exact: Annotated[
        bool | None, Option("--exact", help="Solve VaR and probability limits by integer programming.")
    ] = None,
    screen: Annotated[
        Path | None, Option(metavar="FILE", help="Only check these portfolios against the limits.")
    ] = None,
    probabilities: Annotated[
        str | None, Option(metavar="COLUMN", help="Of --returns: the scenarios' probabilities.")
    ] = None,
    unit: Annotated[
        Literal["decimal", "percent", "bp"] | None, Option(help="Of --returns.  [default: decimal]")
    ] = None,
    market: Annotated[list[Path] | None, Option(metavar="FILE", help="For --positions, as in jaxrisk risk.")] = None,
    base: Annotated[str | None, Option(metavar="CCY", help="Likewise.")] = None,
    as_of: Annotated[str | None, Option(metavar="DATE", help="Likewise.")] = None,
    window: Annotated[int | None, Option(metavar="N", help="Likewise.")] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="Likewise.")] = None,
    decay: Annotated[str | None, Option(metavar="X", help="Likewise.")] = None,
    scenarios: Annotated[int | None, Option(metavar="N", help="Likewise.")] = None,
    horizon: Annotated[float | None, _number("Business days for --positions, and years for --plan.")] = None,
    paths: Annotated[int | None, Option(metavar="N", help="In place of the plan's.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="Of simulated scenarios.")] = None,
    drift: Annotated[bool | None, Option(help="Keep the history's mean in Monte Carlo scenarios.")] = None,
    time_decay: Annotated[
        bool | None, Option(help="Price --positions on the horizon date, and not on the valuation date.")
    ] = None,
    label: Labels = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """The best portfolio within downside limits.

    By default it is long only and fully invested. Limits that cannot be met exit with status 3.
    """
    options = keywords(**(locals() | {"mandate": None, "screen": None, "confidence": None}))
    options |= {} if confidence is None else {"confidence": confidence}
    if screen is not None:
        return show(jaxrisk.screen(mandate, screen, **options), as_json, out)
    try:
        show(jaxrisk.optimize(mandate, **({"frontier": True} if out else {}) | options), as_json, out)
    except InfeasibleError as error:
        if as_json:
            from jaxrisk.analyses.allocation.optimize import failure_dict
            from jaxrisk.files.output.atomic_files import json_text

            print(json_text(failure_dict(error)), end="")
        raise


@with_book_options("compare", "estimator", "es_estimator")
def hedge(
    using: Annotated[Path, Option(metavar="FILE", help="The instruments to trade, as positions without quantities.")],
    confidence: Annotated[float, Option(metavar="LEVEL", help="Of the ES.")] = 0.99,
    weights: Annotated[Path | None, Option(metavar="FILE", help="Scenario probabilities by date.")] = None,
    economy: Annotated[Path | None, Option(metavar="FILE", help="Draw the scenarios from an economy model.")] = None,
    **shared: Any,
) -> None:
    """The trades that cut a book's ES most."""
    result = jaxrisk.hedge(using=using, confidence=confidence, **keywords(weights=weights, economy=economy, **shared))
    show(result, shared["as_json"], shared["out"])
