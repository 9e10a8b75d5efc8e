"""jaxrisk risk and jaxrisk backtest"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

import jaxrisk
from jaxrisk.cli.hosts import DEFAULT_TIMEOUT, Hosts, joined
from jaxrisk.cli.options import Repeated, Views, keywords, with_book_options
from jaxrisk.cli.output import show


@with_book_options()
def risk(
    confidence: Annotated[
        Repeated, Option(metavar="LEVEL", help="One level or several; the first leads.  [default: 0.99]")
    ] = None,
    weights: Annotated[Path | None, Option(metavar="FILE", help="Scenario probabilities by date.")] = None,
    view: Views = None,
    lpm_order: Annotated[
        Repeated, Option(metavar="ORDER", help="Orders of lower partial moments.  [default: 0,1,2]")
    ] = None,
    benchmark: Annotated[float, Option(metavar="PNL", help="The P&L below which those moments are taken.")] = 0.0,
    group_by: Annotated[
        Repeated, Option(metavar="COLUMN", help="Columns of the positions to group by.  [default: type,currency]")
    ] = None,
    economy: Annotated[
        Path | None, Option(metavar="FILE", help="Draw the scenarios from an economy model, or from an outlook's plan.")
    ] = None,
    precision: Annotated[Literal["float64", "float32"], Option(help="float32 suits GPUs and TPUs.")] = "float64",
    processes: Annotated[int | None, Option(metavar="N", help="Share the scenarios among so many processes.")] = None,
    process_id: Annotated[
        int | None, Option(metavar="K", help="This one's number, from 0. Process 0 shows the result.")
    ] = None,
    coordinator: Annotated[
        str | None, Option(metavar="HOST:PORT", help="Of process 0.  [default: 127.0.0.1:29500]")
    ] = None,
    listen: Annotated[
        str | None, Option(metavar="ADDRESS", help="Open ports there, or on all, and not on loopback alone.")
    ] = None,
    cluster: Annotated[
        Literal["slurm", "ompi", "mpi4py", "k8s", "gcetpu", "gketpu"] | None,
        Option(help="Take the processes from this launcher."),
    ] = None,
    timeout: Annotated[
        int, Option(metavar="SECONDS", min=2, help="After which a silent process counts as lost.")
    ] = DEFAULT_TIMEOUT,
    **shared: Any,
) -> None:
    """VaR, ES, contributions and sensitivities of a book."""
    own = keywords(confidence=confidence, lpm_order=lpm_order, group_by=group_by, weights=weights, benchmark=benchmark)
    hosts = Hosts(processes, process_id, coordinator, listen, cluster, timeout)
    with joined(hosts, shared["devices"]) as (leads, shared["devices"]):
        result = jaxrisk.risk(economy=economy, views=view or (), precision=precision, **own, **keywords(**shared))
    if leads:
        show(result, shared["as_json"], shared["out"])


@with_book_options()
def backtest(
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first outcome.  [default: the first with a full window]")
    ] = None,
    end: Annotated[
        str | None, Option(metavar="DATE", help="The last outcome.  [default: the last that all factors reach]")
    ] = None,
    confidence: Annotated[float, Option(metavar="LEVEL", help="Of the VaR and ES.")] = 0.99,
    constant_maturity: Annotated[
        bool, Option("--constant-maturity", help="Instruments keep the time to run that they have on --as-of.")
    ] = False,
    **shared: Any,
) -> None:
    """Test past VaR and ES against what the book then made."""
    own = keywords(start=start, end=end, constant_maturity=constant_maturity)
    result = jaxrisk.backtest(confidence=confidence, progress=True, **own, **keywords(**shared))
    show(result, shared["as_json"], shared["out"])
