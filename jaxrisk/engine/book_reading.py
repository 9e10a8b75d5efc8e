"""Reading a book against its market: exports, and every row that cannot be priced at once."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import TYPE_CHECKING, NamedTuple

from jaxrisk.book.book_assembly import Assembly
from jaxrisk.book.position_files import ExportRules, PositionsInput, PositionsSource, read_positions
from jaxrisk.book.positions import Positions, catalogue_with, columns_by_type
from jaxrisk.book.stated_values import stated_values
from jaxrisk.book.unpriced_rows import covered, unpriced_error, unpriced_notes, without_rows
from jaxrisk.engine.settings import Settings
from jaxrisk.errors import InputError, RowsError
from jaxrisk.files.formats.input_files import InputFile
from jaxrisk.files.layout.record_table import Table
from jaxrisk.market.market_data import MarketData
from jaxrisk.market.market_file import MarketInput
from jaxrisk.market.market_history import HistoryRequest, assemble, coverage_faults, last_date
from jaxrisk.market.required_factors import RequiredFactors
from jaxrisk.programs.workers import on_host

if TYPE_CHECKING:
    from jaxrisk.book.exports.layout_file import LayoutInput
    from jaxrisk.book.exports.row_cells import Context

_MOST_TRIALS = 30
"""Before an error is raised. Each reads the book again, and finds all the rows that have one kind of fault."""
_ADVICE = "Correct them, leave them out with --unpriced omit, or hold their values in a series with --unpriced-as."


class AskedBook(NamedTuple):
    positions: Positions
    required: RequiredFactors
    assembly: Assembly


class BookReader:
    """It reads the file once. `market` is called when the market is first needed, and must remember its result."""

    def __init__(
        self,
        source: PositionsSource,
        settings: Settings,
        market: Callable[[], MarketData],
        *,
        keyword: str = "positions",
        candidates: "PositionsInput | None" = None,
        shares_labels: bool = False,
    ) -> None:
        """Only the book itself may leave rows out, and not the trades or the reference that `keyword` may name."""
        self._settings = settings
        self._market = market
        self._candidates = candidates
        self._shares_labels = shares_labels
        self._is_the_book = keyword == "positions"
        self._layout_files: list[InputFile] = []
        self._catalogue = catalogue_with(settings.pricers or {})
        self._columns = columns_by_type(self._catalogue)
        self._rules = ExportRules(partial(self._context, None))
        layout = settings.layout if self._is_the_book else None
        rules = ExportRules(partial(self._context, layout), is_forced=layout is not None)
        known = set().union(*self._columns.values())
        self.read = read_positions(source, keyword, settings.dialect, known, rules)
        if layout is not None and self.read.export is None:
            raise InputError(
                f"{self.read.table.source} is read as a plain table, so --layout has no effect. Remove the option, "
                "or name the columns of the tickers and the quantities in it."
            )

    def positions(self) -> Positions:
        """The book that will be priced, before it has asked the market for anything."""
        settings = self._settings
        if not (self._is_the_book and settings.unpriced == "omit"):
            try:
                return self._positions_in(self.read.table)
            except RowsError as error:
                raise self.with_other_faults(error) from None
        if settings.unpriced_as is not None:
            self._market().price(settings.unpriced_as, "--unpriced-as")
        faults, _ = self._faults(len(self.read.table))
        if not faults:
            return self._positions_in(self.read.table)
        table, unpriced = covered(
            self.read.table, faults, settings.unpriced_as, self._market(), settings.base, settings.as_of
        )
        if table is None:
            raise unpriced_error(faults, is_complete=True, advice="That leaves no position.")
        held = self._positions_in(table, is_screened=True)
        held.unpriced = unpriced
        gross_value = abs(stated_values(self.read.table, self._market(), settings.base, settings.as_of)).sum()
        held.notes += unpriced_notes(unpriced, settings.base, gross_value)
        return held

    def asked(self) -> AskedBook:
        held = self.positions()
        required = RequiredFactors(self._market(), self._settings.base)
        try:
            return AskedBook(held, required, held.ask(required))
        except InputError as error:
            raise self.with_other_faults(error) from None

    def with_other_faults(self, error: InputError) -> InputError:
        """If `error` is of a row, one that lists every row which cannot be priced."""
        if not self._faults_in(error):
            return error
        faults: dict[str, str] = {}
        is_complete = False
        with suppress(InputError):  # such as a market that cannot be read
            faults, is_complete = self._faults(_MOST_TRIALS)
        faults = self._in_order(faults | self._faults_in(error))
        if len(faults) == 1 and self.read.export is None:
            return InputError(str(error))
        return unpriced_error(faults, is_complete=is_complete, advice=_ADVICE if self._is_the_book else "")

    def _context(self, given: "LayoutInput | None") -> "Context":
        from jaxrisk.book.exports.export_file import export_context
        from jaxrisk.book.exports.layout_file import read_layout

        settings = self._settings
        layout = read_layout(given)
        self._layout_files += layout.input_files
        return export_context(self._market(), settings.base, settings.dialect, layout, self._columns)

    def _positions_in(self, table: Table, *, is_screened: bool = False) -> Positions:
        """A table that `is_screened` has none of the rows in which the export's reader found a fault."""
        export = self.read.export
        if export is not None and is_screened:
            export = export._replace(faults={})
        held = Positions(
            self.read._replace(table=table, export=export),
            self._settings.dialect,
            self._settings.base,
            self._catalogue,
            self._rules,
            self._candidates,
            labels=self._settings.labels,
            shares_labels=self._shares_labels,
        )
        held.inputs += self._layout_files
        return held

    def _faults(self, most_trials: int) -> tuple[dict[str, str], bool]:
        """The message of each row that cannot be priced, by place, and whether those are all."""
        export = self.read.export
        faults = {} if export is None else dict(export.faults)
        for _ in range(most_trials + 1):
            table = without_rows(self.read.table, faults)
            found = {} if table is None else self._first_faults(table)
            if not found:
                return self._in_order(faults), True
            faults |= found
        return self._in_order(faults), False

    def _first_faults(self, table: Table) -> dict[str, str]:
        """Of a trial that builds the book. An error that is of no row is left for the run itself to raise."""
        settings = self._settings
        try:
            held = self._positions_in(table, is_screened=True)
        except RowsError as error:
            return self._faults_in(error)
        try:
            required = RequiredFactors(self._market(), settings.base)
            held.check_market(required)
            assembly = held.ask(required)
            request = HistoryRequest(
                window=settings.window,
                step=1,
                lead=0,
                horizon=settings.horizon,
                proxies=settings.proxies or {},
                additive=settings.additive,
            )
            with on_host():
                history = assemble(required, settings.as_of or last_date(required), request)
                held.check_histories(coverage_faults(history, request))
                held.build(assembly, history)
        except InputError as error:
            return self._faults_in(error)
        return {}

    def _faults_in(self, error: InputError) -> dict[str, str]:
        """Those of the rows that can stand alone. Without one of its parts, a position would be another."""
        table = self.read.table
        parents = set(table.text("part_of")) - {""}
        rows = zip(table.text("id"), table.text("part_of"), strict=True)
        places = [table.place(row) for row, (id_, parent) in enumerate(rows) if not parent and id_ not in parents]
        if isinstance(error, RowsError):
            return {place: error.faults[place] for place in places if place in error.faults}
        return {place: str(error) for place in places if str(error).startswith(f"{place}: ")}

    def _in_order(self, faults: dict[str, str]) -> dict[str, str]:
        places = map(self.read.table.place, range(len(self.read.table)))
        return {place: faults[place] for place in places if place in faults}


def read_once(market: "MarketInput | MarketData", settings: Settings) -> Callable[[], MarketData]:
    return cache(lambda: market if isinstance(market, MarketData) else MarketData(market, settings.dialect))
