"""What every format is made to look like: named columns of cells, a batch of rows at a time.

Where columns are chosen, None stands for all the values, read as one column.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from enum import Enum, auto
from itertools import compress
from typing import Any, NamedTuple, TypeAlias, cast

from varigen.column import Column, Type
from varigen.errors import InputError, option, quoted, suggestion, warn
from varigen.io.read.cells import (
    MissingValues,
    amount_of,
    censoring,
    counts_up,
    decimal_mark,
    folded,
    is_number,
    is_well_known,
    to_timestamp,
    unit_of,
)
from varigen.io.read.options import ColumnRequest, DataFile, either
from varigen.language.quoting import guarded
from varigen.lazy import Array, np

SAMPLED_ROWS = 2000  # from which the layout of a file and the kinds of its columns are told
BATCH_ROWS = 1 << 16
_ENOUGH_CELLS = 200


class Kind(Enum):
    NUMBER = auto()
    QUANTITY = auto()  # numbers with more to them: a unit, or a mark of censoring
    TIME = auto()
    LABEL = auto()
    EMPTY = auto()  # as far as the first rows show


class ReadRequest(NamedTuple):
    """What the caller is after, which helps to tell how a file is laid out."""

    labels: Sequence[str] = ()  # the values are these, not numbers
    names: Sequence[str] = ()  # of the columns that are asked for, or their positions
    table: bool = False  # there are several columns for certain
    any_labels: bool = False  # a table with no numbers will do, if some label comes twice
    each: bool = False  # or even if none does
    typed: bool = False  # the cells are to keep their types, and no row is passed over


class Zoned(NamedTuple):
    """Timestamps in UTC, and by how many seconds their own clocks are ahead of it."""

    instants: Array
    offsets: Array


# An array is masked where cells are missing. A Column holds decimals.
Cells: TypeAlias = "list[str] | Zoned | Column | Array"


class NoValues(InputError):
    def __init__(self, file: object) -> None:
        super().__init__(f"{file} has no values")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def size_of(cells: Cells) -> int:
    if isinstance(cells, Column):
        return cells.size
    return len(cells.instants if isinstance(cells, Zoned) else cells)


def rows_of(cells: Cells, chosen: Any) -> Cells:
    """`chosen` is a slice or a mask."""
    if isinstance(cells, Column):
        return cells.rows(chosen)
    if isinstance(cells, Zoned):
        return Zoned(cells.instants[chosen], cells.offsets[chosen])
    if isinstance(cells, list) and not isinstance(chosen, slice):
        return list(compress(cells, chosen.tolist()))
    return cast("Cells", cells[chosen])


def decimal_cells(values: list[Decimal | None], places: int) -> Cells:
    """As doubles, if they have more digits than a column of decimals holds."""
    absent = np.array([value is None for value in values], bool)
    scaled = [(value or Decimal(0)).scaleb(places) for value in values]
    if 0 <= places <= 18 and all(n.is_finite() and abs(n) < 10**18 for n in scaled):
        data = np.array(list(map(round, scaled)), np.int64)
        return Column("", Type("decimal", places=places), data, absent if absent.any() else None)
    return np.ma.array([float(value or 0) for value in values], mask=absent)


class Batch(NamedTuple):
    columns: list[Cells]
    places: Sequence[int]  # the number of each row, for messages


class Grid:
    place = "row"  # what the places of a batch count
    guards_labels = False  # a label that a spreadsheet would run may have a ' in front

    def __init__(self, file: DataFile, names: list[str], kinds: list[Kind]) -> None:
        """A column with no name has an empty one."""
        self.file, self.names, self.kinds = file, names, kinds
        self.headers = [names]  # each gives names by which the columns may be asked for
        self.aside: set[int] = set()  # read only if they are asked for, as row names are
        self.index: set[int] = set()  # those of them that name the rows
        self.units: dict[int, str] = {}  # that are known, though no cell shows them
        self.main: int | None = None  # the column that is meant when none is named
        self._decimals: dict[int | None, str] = {}

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        """If the format is text, the columns that are not wanted `as_text` may come parsed."""
        raise NotImplementedError

    def sample(self, column: int) -> list[str]:
        """The first cells of a column of text."""
        raise NotImplementedError

    def is_text(self, column: int) -> bool:
        return True

    def is_string(self, column: int) -> bool:
        """Whether the format says that it holds labels, whatever they look like."""
        return False

    def first_texts(self, column: int) -> list[str]:
        """The first cells of a column, even if they are not stored as text."""
        return self.sample(column)

    def is_list(self) -> bool:
        """Whether the columns are only one run of values, wrapped."""
        return False

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [column for column in self.shown() if self.kinds[column] in kinds]

    def shown(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in self.aside]

    def candidates(self) -> list[int]:
        """The columns of plain numbers that may be meant when none is named."""
        return self.of_kind(Kind.NUMBER)

    def everything(self, as_text: bool) -> Iterator[Batch]:
        """All the values as one column, row after row."""
        columns = self.of_kind(Kind.LABEL) if as_text else self.of_kind(Kind.NUMBER, Kind.QUANTITY)
        for batch in self.batches(columns or [0], columns if as_text else ()):
            if any(isinstance(cells, list | Column) for cells in batch.columns):
                rows = zip(*map(texts, batch.columns), strict=True)
                cells: Cells = [cell for row in rows for cell in row]
            else:
                cells = np.ma.column_stack(cast("list[Array]", batch.columns)).ravel()
            yield Batch([cells], np.repeat(batch.places, len(batch.columns)).tolist())

    def decimal(self, column: int | None) -> str:
        """The decimal mark of a column, or of all."""
        if column not in self._decimals:
            mark = self._decimals[column] = self._find_decimal(column)
            is_guess = mark == "." and column is not None and not self.file.options.decimal
            if is_guess and (grouped := _thousands_with_points(self.sample(column or 0))):
                raise self._unclear("point", grouped)
        return self._decimals[column]

    def _find_decimal(self, column: int | None) -> str:
        columns = range(len(self.names)) if column is None else [column]
        return self.shown_decimal([cell for j in columns for cell in self.sample(j)])

    def shown_decimal(self, own: list[str], elsewhere: str | None = None) -> str:
        """The mark of these cells; or if they leave it open, the one that is used `elsewhere`."""
        if self.file.options.decimal:
            return self.file.options.decimal
        if not elsewhere and "," not in "".join(own):
            return "."
        amounts = [amount_of(censoring(cell)[0]) for cell in own if "," in cell or "." in cell]
        mark = decimal_mark(amounts) or elsewhere
        doubtful = next((cell for cell in amounts if "," in cell and is_number(cell)), None)
        if mark is None and doubtful:
            if any(cell.lstrip("-(").startswith(tuple("$\xa3\xa5\u20b9")) for cell in own):
                return "."
            raise self._unclear("comma", doubtful)
        return mark or "."

    def _unclear(self, mark: str, cell: str) -> InputError:
        return InputError(
            f"{self.file}: the {mark} in {quoted(cell)} may mark decimals or thousands; "
            f"say {either('decimal', 'comma', 'point')}"
        )


def _thousands_with_points(cells: list[str]) -> str | None:
    """A cell such as 1.200 beside 80: a program that prints decimals keeps all zeros or none."""
    dotted = (amount_of(cell) for cell in cells if "." in cell)
    if not all(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell) for cell in dotted):
        return None
    padded = next((c for c in cells if "." in c and amount_of(c).endswith("0")), None)
    has_whole = padded and any(re.fullmatch(r"-?\d{2,3}", amount_of(cell)) for cell in cells)
    return padded if has_whole else None


def texts(cells: Cells) -> list[str]:
    if isinstance(cells, list):
        return cells
    if isinstance(cells, Column):
        absent = np.zeros(cells.size, bool) if cells.missing is None else cells.missing
        pairs = zip(cells.values.tolist(), absent.tolist(), strict=True)
        return ["" if gap else f"{Decimal(n).scaleb(-cells.type.places):f}" for n, gap in pairs]
    array = cells.instants if isinstance(cells, Zoned) else cells
    return list(map(text_of, array.tolist()))


def text_of(value: object) -> str:
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeError:
            return value.decode("cp1252", "replace")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)


def is_measure(cell: str) -> bool:
    """Whether it is a number of any sort: plain, with a unit, censored, or a timestamp."""
    bare = censoring(cell)[0]
    return is_number(bare) or unit_of(bare) is not None or to_timestamp(cell) is not None


def kind_of(cells: list[str], missing: MissingValues) -> Kind:
    """What most of these cells hold."""
    cells = [cell for cell in cells if cell not in missing]
    cells = cells[:: len(cells) // _ENOUGH_CELLS + 1]
    if not cells:
        return Kind.EMPTY

    def share(test: Callable[[str], object]) -> float:
        return sum(bool(test(cell)) for cell in cells) / len(cells)

    if (plain := share(is_number)) >= 0.5:
        return Kind.NUMBER
    if share(to_timestamp) >= 0.6:
        return Kind.TIME
    cells = [censoring(cell)[0] for cell in cells]
    if plain and share(is_number) == 1:
        return Kind.NUMBER
    units = set(filter(None, map(unit_of, cells)))
    are_units = len(units) <= 1 or any(map(is_well_known, units))  # 1st, 2nd and 3rd have none
    measured = share(lambda cell: is_number(cell) or unit_of(cell))
    return Kind.QUANTITY if are_units and measured > 2 / 3 - 1e-9 else Kind.LABEL


class TypedGrid(Grid):
    """A format that tells text from numbers. Beside real numbers, digits in text are labels."""

    def __init__(
        self, file: DataFile, names: list[str], samples: list[Cells], labels: Collection[str]
    ) -> None:
        """`samples` has the first cells of each column."""
        by_type = dict.fromkeys("fiu", Kind.NUMBER) | {"m": Kind.QUANTITY, "M": Kind.TIME}
        has_numbers = any(
            isinstance(c, Column) or (isinstance(c, np.ndarray) and c.dtype.kind in "fiu")
            for c in samples
        )
        missing, known = MissingValues(file.options.na), set(labels)

        def kind(cells: Cells) -> Kind:
            if isinstance(cells, Zoned):
                return Kind.TIME
            if isinstance(cells, Column):
                return Kind.NUMBER
            if not isinstance(cells, list):
                return by_type.get(cells.dtype.kind, Kind.LABEL)
            found = kind_of(cells, missing) if known.isdisjoint(cells) else Kind.LABEL
            return Kind.LABEL if found is Kind.NUMBER and has_numbers else found

        super().__init__(file, names, list(map(kind, samples)))
        self._samples = samples

    def sample(self, column: int) -> list[str]:
        cells = self._samples[column]
        return cells if isinstance(cells, list) else []

    def is_text(self, column: int) -> bool:
        return isinstance(self._samples[column], list)

    def is_string(self, column: int) -> bool:
        return self.is_text(column)

    def first_texts(self, column: int) -> list[str]:
        return texts(self._samples[column]) if self.kinds[column] is not Kind.TIME else []


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = [quoted(name, 30) for name in names[:most]]
    return ", ".join([*shown, "..."] if len(names) > most else shown)


def _listed(grid: Grid, columns: Sequence[int | None]) -> str:
    names = [
        quoted(grid.names[j], 30) if grid.names[j] else str(j + 1) for j in columns if j is not None
    ]
    return ", ".join([*names[:8], "..."] if len(names) > 8 else names)


def find_name(names: list[str], asked: str, flag: str, things: str, file: DataFile) -> str:
    """That of a sheet or a table: exactly, in any letter case, or by its position from 1."""
    for same in str, folded:
        if found := [name for name in names if same(name) == same(asked)]:
            return found[0]
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= len(names):
        return names[int(asked) - 1]
    hint = suggestion(asked, names) or f"; its {things} are {listed(names, 12)}"
    raise InputError(f"{flag} {quoted(asked)} is not in {file}{hint}")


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
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= width:
        return int(asked) - 1
    if names := [name for name in grid.names if name]:
        hint = suggestion(asked, names) or f"; its columns are {listed(names, 12)}"
    elif width == 1:
        hint = "; it has one column, with no name"
    else:
        hint = f"; its columns are 1 to {width}, with no names"
    raise InputError(f"{flag} {quoted(asked)} is not in {grid.file}{hint}")


def _candidates(grid: Grid, request: ColumnRequest, taken: Collection[int | None]) -> list[int]:
    """Plain numbers come before those with units, and these before timestamps."""

    def free(columns: list[int]) -> list[int]:
        return [column for column in columns if column not in taken]

    if request.kind == "label":
        return free(grid.of_kind(Kind.LABEL))
    numbers = free(grid.candidates())
    quantities, times = free(grid.of_kind(Kind.QUANTITY)), free(grid.of_kind(Kind.TIME))
    wants_times = request.kind == "time" or grid.file.options.differences
    if wants_times and not times:  # as in an index that pandas saved
        times = free([j for j in sorted(grid.index) if grid.kinds[j] is Kind.TIME])
    if grid.main is not None and grid.main not in taken and not (times and wants_times):
        return [grid.main]
    if times and wants_times:
        best, passed_over = times, [] if request.kind == "time" else numbers
    elif len(numbers) == 1 and quantities and _numbers_the_rows(grid.sample(numbers[0])):
        best, passed_over = quantities, numbers
    else:
        best, passed_over = numbers or quantities or times, quantities if numbers else []
    if len(best) == 1 and passed_over:
        warn(
            f"{grid.file}: read column {_listed(grid, best)}, not {_listed(grid, passed_over)}; "
            f"{option('column')} says otherwise"
        )
    return best


def _numbers_the_rows(cells: list[str]) -> bool:
    return len(cells) > 1 and counts_up(cells)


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
    cells = grid.sample(column)[:_ENOUGH_CELLS]
    return sum(map(is_measure, cells)) * 4 <= len(cells)


def named_columns(grid: Grid, requests: Sequence[ColumnRequest]) -> dict[int, int | None]:
    """The columns that are asked for by name, by the place of their request."""
    asked = [
        grid.file.options.column if request.column is None else request.column
        for request in requests
    ]
    named: dict[int, int | None] = {}
    for place, (request, name) in enumerate(zip(requests, asked, strict=True)):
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


def obvious_columns(
    grid: Grid, request: ColumnRequest, taken: Collection[int | None]
) -> list[int | None]:
    """Those that may be meant when none is named."""
    return [None] if not taken and grid.is_list() else [*_candidates(grid, request, taken)]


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
    if not found and not others and grid.aside and not taken:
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
