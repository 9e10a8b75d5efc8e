"""A report as a list of sections, which the terminal and the page both show."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from jaxrisk.report.charts import Figure
from jaxrisk.report.html_page import render
from jaxrisk.report.terminal import make_console, print_notes, print_table, print_warnings
from jaxrisk.report.wording import printable


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    text: Sequence[int] = (0,)
    """The columns that hold words."""
    in_terminal: bool = True


class Section(NamedTuple):
    heading: str
    explanation: str
    tables: Sequence[Table] = ()
    charts: Sequence[tuple[str, Figure]] = ()


class Sectioned:
    """The view of a module that has `TITLE`, `lead`, `sections` and `tables`."""

    def __init__(self, module: Any) -> None:
        self._module, self.tables = module, module.tables

    def page(self, result: Any) -> str:
        title, lead, sections = self._parts(result)
        figures = {
            f"chart-{s}-{c}": chart for s, each in enumerate(sections) for c, (_, chart) in enumerate(each.charts)
        }
        return render("sections.html", result=result, title=title, lead=lead, sections=sections, figures=figures)

    def print_tables(self, result: Any) -> None:
        title, lead, sections = self._parts(result)
        console = make_console()
        console.print(f"{'SYNTHETIC MARKET. ' * result.synthetic}{title}", style="bold")
        print_warnings(console, result.notes)
        console.print(printable(lead))
        for table in (table for section in sections for table in section.tables if table.in_terminal):
            print_table(console, table.title, table.headers, table.rows, table.text)
        print_notes(console, result.notes)

    def _parts(self, result: Any) -> tuple[str, str, list[Section]]:
        return self._module.TITLE, self._module.lead(result), self._module.sections(result)
