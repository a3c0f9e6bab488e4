"""Choosing what to read: the columns that are named or obvious, the rows that pass the user's test,
and the runs of one benchmark among several."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from varigen.column import WHOLE, Column, Type
from varigen.errors import InputError, ParameterError, in_python, option, quoted, suggestion, warn
from varigen.io.read import ColumnRequest, DataFile, InMemory
from varigen.io.read.cells import counts_up, folded, is_measure, is_number
from varigen.io.read.convert import converter_for, widened
from varigen.io.read.grid import ENOUGH_CELLS, Converter, Grid, Kind, listed, position
from varigen.language.quoting import guarded
from varigen.lazy import Array, np

if TYPE_CHECKING:
    from varigen.language.binding import ColumnFormula
    from varigen.language.parser import Node


def _listed(grid: Grid, columns: Iterable[int | None]) -> str:
    return listed([grid.names[j] or j + 1 for j in columns if j is not None])


def find_column(grid: Grid, asked: str, flag: str) -> int:
    """By its name, exactly or in any letter case; or by its position from 1."""
    spellings, width = (asked.strip(), guarded(asked)), len(grid.names)
    for same in str, folded:
        wanted = set(map(same, spellings))
        found = {
            j for names in grid.headers for j, name in enumerate(names) if same(name) in wanted
        }
        if len(found) > 1:
            places = " and ".join(str(j + 1) for j in sorted(found)[:8])
            raise InputError(
                f"{grid.file}: columns {places} are both {quoted(asked)}; give {flag} N"
            )
        if found:
            return found.pop()
    if (column := position(asked, width)) is not None:
        return column
    if names := [name for name in grid.names if name]:
        hint = suggestion(asked, names) or f"; its columns are {listed(names, 12)}"
    elif width == 1:
        hint = "; it has one column, with no name"
    else:
        hint = f"; its columns are 1 to {width}, with no names"
    raise InputError(f"{flag} {quoted(asked)} is not in {grid.file}{hint}")


def same_column(first: Grid, column: int | None, part: Grid) -> int | None:
    """In a later file: by its name if both have names, and otherwise by its position."""
    if column is None:
        return None
    name = first.names[column]
    if name and any(part.names) and part.names != first.names:
        return find_column(part, name, f"{first.file}'s column")
    if len(part.names) != len(first.names):
        counts = f"{len(part.names)} columns, but {first.file} has {len(first.names)}"
        raise InputError(f"{part.file} has {counts}")
    return column


def obvious_columns(
    grid: Grid, request: ColumnRequest, taken: Collection[int | None]
) -> list[int | None]:
    """Those that may be meant when none is named. Plain numbers come before those with units, and
    these before timestamps."""

    def free(columns: Iterable[int]) -> list[int]:
        return [column for column in columns if column not in taken]

    def numbers_the_rows(column: int) -> bool:
        return len(grid.sample(column)) > 1 and counts_up(grid.sample(column))

    if not taken and grid.is_list():
        return [None]
    if request.kind == "label":
        return [*free(grid.of_kind(Kind.LABEL))]
    numbers = free(grid.candidates())
    quantities, times = free(grid.of_kind(Kind.QUANTITY)), free(grid.of_kind(Kind.TIME))
    wants_times = request.kind == "time" or grid.file.options.differences
    if wants_times and not times:  # as in an index that pandas saved
        times = free(j for j in sorted(grid.index) if grid.kinds[j] is Kind.TIME)
    if times and wants_times:
        best, passed_over = times, [] if request.kind == "time" else numbers
    elif grid.main is not None and grid.main not in taken:
        return [grid.main]
    elif len(numbers) == 1 and quantities and numbers_the_rows(numbers[0]):
        best, passed_over = quantities, numbers
    else:
        best, passed_over = numbers or quantities or times, quantities if numbers else []
    if len(best) == 1 and passed_over:
        warn(
            f"{grid.file}: read column {_listed(grid, best)}, not {_listed(grid, passed_over)}; "
            f"{option('column')} says otherwise"
        )
    return [*best]


def holds_codes(grid: Grid, column: int) -> bool:
    """Padded numbers that repeat, as postcodes do."""
    cells = grid.sample(column)
    if not re.search(r"\n0\d*\n", "\n".join(["", *cells, ""])):
        return False
    cells = list(filter(is_number, cells))
    are_alike = all(map(str.isdecimal, cells)) and len(set(map(len, cells))) == 1
    return are_alike and len(cells[0]) > 2 and 2 * len(set(cells)) <= len(cells)


def holds_labels(grid: Grid, column: int | None) -> bool:
    """And not numbers, however many of them are spoilt."""
    if column is None or grid.kinds[column] is not Kind.LABEL:
        return False
    cells = grid.sample(column)[:ENOUGH_CELLS]
    return sum(map(is_measure, cells)) * 4 <= len(cells)


def named_columns(grid: Grid, requests: Sequence[ColumnRequest]) -> dict[int, int | None]:
    """The columns that are asked for by name, by the place of their request."""
    named: dict[int, int | None] = {}
    for place, request in enumerate(requests):
        name = grid.file.options.column if request.column is None else request.column
        if name is None:
            continue
        is_all = str(name).lower() == "all" and request.option == "column"
        if is_all and not any("all" in map(folded, names) for names in grid.headers):
            column = None
        else:
            column = find_column(grid, str(name), request.flag)
        if column is None and len(requests) > 1:
            raise InputError(
                f"{option('column', 'all')} does not go with {requests[-1].flag}: name one column"
            )
        if earlier := [requests[other].flag for other in named if named[other] == column]:
            raise InputError(f"{earlier[0]} and {request.flag} name the same column")
        named[place] = column
    return named


def choose_columns(grid: Grid, requests: Sequence[ColumnRequest]) -> list[int | None]:
    chosen = named_columns(grid, requests)
    for place, request in enumerate(requests):
        if place not in chosen:
            chosen[place] = _only_column(grid, request, list(chosen.values()))
    return [chosen[place] for place in range(len(requests))]


def _only_column(grid: Grid, request: ColumnRequest, taken: list[int | None]) -> int | None:
    found = obvious_columns(grid, request, taken)
    if len(found) == 1:
        return found[0]
    # With none of the right kind, the first cell of the only other one shows what is wrong.
    others = [j for j in grid.shown() if j not in taken]
    if not found and len(others) == 1:
        return others[0]
    if not (found or others or taken):
        found = [*sorted(grid.aside)]
    if not found:
        kind = "labels" if request.kind == "label" else "numbers"
        besides = f" besides {_listed(grid, taken)}" if taken else ""
        if request.or_labels and others:
            besides += f"; choose one of labels with {option('column')}, or say {option('joint')}"
        raise InputError(f"no values in {grid.file}: it has no column of {kind}{besides}")
    raise InputError(
        f"{grid.file} has several columns of values ({_listed(grid, found)}); "
        f"choose one with {option('column')} NAME or N{'' if taken else ', or all'}"
    )


class RowFilter:
    converters: list[Converter]  # of the columns that it looks at

    def passed(self, block: list[Column], rows: int) -> Array:
        raise NotImplementedError

    def finish(self) -> None:
        """After the last block."""


def _converter(grid: Grid, column: int, kind: str) -> Converter:
    return converter_for(grid, column, ColumnRequest(column, "where", kind, optional=True))


def _as_word(name: str) -> str:
    return re.sub(r"\W+", "_", folded(name)).strip("_")


def _column_named(grid: Grid, word: str) -> int | None:
    """A formula says response_time for the column Response Time."""
    for same in str, _as_word:
        for names in [grid.names, *grid.headers]:
            if found := [j for j, name in enumerate(names) if name and same(name) == same(word)]:
                if len(found) > 1:
                    raise InputError(f"{grid.file} has {len(found)} columns named {quoted(word)}")
                return found[0]
    return 0 if word == "value" and len(grid.names) == 1 else None


def _kind_in_test(grid: Grid, column: int, word: str, nodes: list[Node]) -> str:
    """What a column is read as. Text that is compared with a label is one, as in zip=="01234"."""
    from varigen.language.parser import Chain, Label, Name, Number

    beside = {
        type(other)
        for node in nodes
        if isinstance(node, Chain)
        for pair in pairwise(node.operands)
        for own, other in (pair, pair[::-1])
        if isinstance(own, Name) and own.text == word
    }
    kind = grid.kinds[column]
    if kind is Kind.TIME:
        return "time"
    if kind is Kind.EMPTY:
        return "number" if Number in beside else "label"
    if Label in beside and grid.is_text(column):
        return "label"
    # A number is a double here, since a column that starts with whole ones may not go on so.
    return "number" if kind is Kind.NUMBER else "typed"


class _Where(RowFilter):
    """A test in the language of models."""

    def __init__(self, test: str, grid: Grid, source: object) -> None:
        from varigen.language.parser import Name, Span, parse, walk

        self._span, self._grid, self._source = Span(test, option("where")), grid, source
        nodes = list(walk(parse(self._span)))
        self._words, self._unknown, self.converters = [], [], []
        for word in dict.fromkeys(node.text for node in nodes if isinstance(node, Name)):
            if (j := _column_named(grid, word)) is None:
                self._unknown.append(word)
            else:
                self._words.append(word)
                self.converters.append(_converter(grid, j, _kind_in_test(grid, j, word, nodes)))
        self._formula: ColumnFormula | None = None
        self._types: list[Type] = []
        self._seen = self._kept = 0

    def _bound(self, block: list[Column]) -> ColumnFormula:
        from varigen.language.binding import ColumnFormula

        try:
            return ColumnFormula(self._span, block, open_labels=True)
        except ParameterError as error:
            word = next((w for w in self._unknown if quoted(w) in str(error).split("\n")[0]), None)
            if word is None:
                raise
        names = [n if n.isidentifier() else _as_word(n) for n in self._grid.names if n]
        hint = suggestion(word, names) or f"; its columns are {listed(names, 12)}"
        if not names:
            hint = "; a lone column with no name is called value"
        raise InputError(
            f"{option('where')}: {quoted(word)} is no column of {self._grid.file}{hint}; "
            "a label needs quotes"
        )

    def _as_bound(self, column: Column, bound: Type) -> Column:
        """The formula was bound to the types of the first block, which a later one may not have."""
        if column.type.kind == "date" and bound.kind == "time":
            return widened(column, bound)
        if (column.type.is_time or bound.is_time) and column.type.kind != bound.kind:
            raise InputError(
                f"{option('where')}: {quoted(column.name)} changes from a {bound.kind} to a "
                f"{column.type.kind} in {self._source}"
            )
        return column

    def passed(self, block: list[Column], rows: int) -> Array:
        block = [c._replace(name=word) for c, word in zip(block, self._words, strict=True)]
        block = block or [Column("", WHOLE, np.zeros(rows, np.int64))]
        if self._formula is None:
            self._formula, self._types = self._bound(block), [column.type for column in block]
        passed = self._formula.holds(list(map(self._as_bound, block, self._types)))
        self._seen, self._kept = self._seen + rows, self._kept + int(passed.sum())
        return passed

    def finish(self) -> None:
        if self._seen and not self._kept:
            raise InputError(
                f"{option('where')} kept none of the {self._seen:,} rows of {self._source}"
            )


class Tool(NamedTuple):
    """What a tool for benchmarks writes, by the names of its columns."""

    marks: tuple[str, ...]  # by which it is known; the first names the benchmark of each row
    times: tuple[str, ...]  # what is measured; the first is read unless another is named
    unit: str = ""
    unit_column: str = ""
    summary: tuple[str, str] | None = None  # a column, and a pattern for the rows that are no runs
    may_pool: bool = False  # its rows are all requests, so together they mean something


_GOOGLE = Tool(("name", "real_time", "time_unit"), ("real_time", "cpu_time"), "", "time_unit")
_JMETER = Tool(("label", "elapsed", "timeStamp"), ("elapsed", "Latency", "Connect"), "ms")
TOOLS = [
    Tool(("command", "times"), ("times",), "s"),  # hyperfine
    Tool(("fullname", "stats.data"), ("stats.data",), "s"),  # pytest-benchmark
    _GOOGLE._replace(marks=(*_GOOGLE.marks, "run_type"), summary=("run_type", "aggregate")),
    _GOOGLE._replace(summary=("name", ".*_(mean|median|stddev|cv|BigO|RMS)")),  # as CSV
    _JMETER._replace(may_pool=True),
    Tool(("metric", "data.value", "type"), ("data.value",), summary=("type", "Metric")),  # k6
    Tool(("metric_name", "metric_value", "timestamp"), ("metric_value",)),  # k6 as CSV
]
_K6_TIMES = re.compile(
    r"\w+_duration|http_req_(?:blocked|connecting|tls_handshaking|sending|waiting|receiving)"
)
# k6's own metrics that a comparison leaves out: counts, and the phases of a request.
_K6_OTHERS = re.compile(
    r"http_req(?:s|_(?!duration)\w+)|data_sent|data_received|(?:dropped_)?iterations|vus(?:_max)?"
    r"|checks(?:_\w+)?|ws_(?:sessions|msgs_\w+)|grpc_streams\w*"
)


class Benchmarks:
    """The output of such a tool."""

    def __init__(self, grid: Grid, tool: Tool) -> None:
        self.grid, self.tool = grid, tool
        self.times = [grid.names.index(name) for name in tool.times if name in grid.names]
        self.main = self.times[0]
        # The columns whose labels tell one benchmark from another: its name, and any unit.
        self.keys = [grid.names.index(name) for name in (tool.marks[0], tool.unit_column) if name]
        self._is_k6 = not (tool.unit or tool.unit_column)
        self._declared_times = set()
        if "data.contains" in grid.names:  # as k6 declares each metric before its first value
            holds = grid.sample(grid.names.index("data.contains"))
            pairs = zip(grid.sample(self.keys[0]), holds, strict=False)
            self._declared_times = {name for name, what in pairs if what == "time"}

    def are_measured(self, columns: Iterable[int | None]) -> bool:
        """Beside its times, Google Benchmark has a column for each counter."""
        counters = self.grid.of_kind(Kind.NUMBER) if self.tool.unit_column else []
        return any(column in self.times or column in counters for column in columns)

    def unit(self, name: str, units: Sequence[str] = ()) -> str:
        """That of one benchmark, given any `units` that its rows name."""
        if len(units) > 1:
            raise InputError(f"{self.grid.file}: {quoted(name)} is timed in {listed(units)}")
        if self._is_k6:
            return "ms" if name in self._declared_times or _K6_TIMES.fullmatch(name) else ""
        return self.tool.unit or units[0]

    def split(self, values: Column, keys: list[Column], test: str | None) -> dict[str, Column]:
        """Each benchmark's runs, in their order. A `test` has chosen the benchmarks already."""
        order = np.argsort(keys[0].values, kind="stable")
        samples = {}
        for rows in np.split(order, np.flatnonzero(np.diff(keys[0].values[order])) + 1):
            (name,), *units = (
                [(key.type.labels or [])[k] for k in np.unique(key.values[rows])] for key in keys
            )
            unit = self.unit(name, *units) or values.unit
            samples[name] = values.rows(rows)._replace(name=name, unit=unit)
        if not self._is_k6 or test is not None:
            return samples
        durations = {name: runs for name, runs in samples.items() if not _K6_OTHERS.fullmatch(name)}
        return durations or samples


def recognised(grid: Grid) -> Benchmarks | None:
    """If a known tool wrote the grid, it learns which column is meant, and any fixed unit."""
    tool = next((tool for tool in TOOLS if set(tool.marks) <= set(grid.names)), None)
    if tool is None:
        return None
    found = Benchmarks(grid, tool)
    if not tool.may_pool:
        grid.main = found.main
    if found.main in grid.aside:  # a list of runs, beside single values that sum it up
        grid.aside = set(range(len(grid.names))) - {found.main, *found.keys}
    if tool.unit:
        grid.units = dict.fromkeys(found.times, tool.unit)
    return found


class _Runs(RowFilter):
    """Leaves out the rows that sum up others, or declare them."""

    def __init__(self, grid: Grid, name: str, pattern: str) -> None:
        self.converters = [_converter(grid, grid.names.index(name), "label")]
        self._file, self._pattern, self._has_runs = grid.file, pattern, False

    def passed(self, block: list[Column], rows: int) -> Array:
        labels = block[0].type.labels or ()
        summaries = [k for k, label in enumerate(labels) if re.fullmatch(self._pattern, label)]
        passed = ~np.isin(block[0].values, summaries)
        self._has_runs |= bool(passed.any())
        return passed

    def finish(self) -> None:
        if not self._has_runs:
            raise InputError(f"{self._file} has only summaries; have the tool report each run")


class _OneBenchmark(RowFilter):
    """Refuses to pool different things, and gives the `readers` the unit of the one there is."""

    def __init__(self, benchmarks: Benchmarks, readers: list[Converter]) -> None:
        self._benchmarks = benchmarks
        self._readers = [reader for reader in readers if reader.column in benchmarks.times]
        self.converters = [_converter(benchmarks.grid, j, "outcome") for j in benchmarks.keys]

    def passed(self, block: list[Column], rows: int) -> Array:
        names, *units = (column.type.labels or [""] for column in block)
        if len(names) > 1:
            file, quote = self._benchmarks.grid.file, "'" if '"' in names[0] else '"'
            test = f"{block[0].name}=={quote}{names[0]}{quote}"
            raise InputError(
                f"{file} holds different things ({listed(names, 4)}); choose one, as with "
                + (f"where={test!r}" if in_python() else option("where", shlex.quote(test)))
            )
        unit = self._benchmarks.unit(names[0], *units)
        for reader in self._readers:
            reader.unit = unit or reader.unit
        return np.ones(rows, bool)


def row_filters(
    source: DataFile | InMemory,
    grid: Grid,
    benchmarks: Benchmarks | None,
    readers: list[Converter],
    apart: bool,
) -> list[RowFilter]:
    """In their order. Different benchmarks may pass if the caller will keep them `apart`."""
    columns = [reader.column for reader in readers]
    runs = benchmarks if benchmarks and benchmarks.are_measured(columns) else None
    filters: list[RowFilter] = []
    if runs and runs.tool.summary:
        filters.append(_Runs(grid, *runs.tool.summary))
    if source.where is not None:
        filters.append(_Where(source.where, grid, source))
        if None in columns:
            raise InputError(
                f"{option('where')} needs rows: name one column with {option('column')}"
            )
    if runs and not (apart or runs.tool.may_pool):
        filters.append(_OneBenchmark(runs, readers))
    return filters
