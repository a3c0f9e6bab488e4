"""What every format is made to look like: named columns of cells, a batch of rows at a time.

Where columns are chosen, None stands for all the values, read as one column.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from decimal import Decimal
from enum import Enum, auto
from itertools import compress
from typing import Any, NamedTuple, TypeAlias, cast

from varigen.column import DOUBLE, Column, Type
from varigen.errors import InputError, quoted, suggestion
from varigen.io.read.cells import (
    MissingValues,
    amount_of,
    censoring,
    decimal_mark,
    folded,
    is_number,
    is_well_known,
    to_timestamp,
    unit_of,
)
from varigen.io.read.options import ColumnRequest, DataFile, either
from varigen.kernel.text import parse_column
from varigen.language.quoting import guarded
from varigen.lazy import Array, np

SAMPLED_ROWS = 2000  # from which the layout of a file and the kinds of its columns are told
BATCH_ROWS = 1 << 16
ENOUGH_CELLS = 200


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
    cells = cells[:: len(cells) // ENOUGH_CELLS + 1]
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


def find_name(names: list[str], asked: str, flag: str, things: str, file: DataFile) -> str:
    """That of a sheet or a table: exactly, in any letter case, or by its position from 1."""
    for same in str, folded:
        if found := [name for name in names if same(name) == same(asked)]:
            return found[0]
    if asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= len(names):
        return names[int(asked) - 1]
    hint = suggestion(asked, names) or f"; its {things} are {listed(names, 12)}"
    raise InputError(f"{flag} {quoted(asked)} is not in {file}{hint}")


def label_codes(labels: list[str]) -> dict[str, int]:
    """Each label's index, under every spelling in which it may come back."""
    loose = {}
    for code, label in enumerate(labels):
        lines = label.replace("\r\n", "\n").replace("\r", "\n")
        for form in unicodedata.normalize("NFC", lines), unicodedata.normalize("NFD", lines):
            if form.count('"') == 2 and form[0] == form[-1] == '"':  # plain text escapes no quotes
                loose[form[1:-1].strip()] = code
            for spelling in guarded(form), form if guarded(label) == label else "'" + form, form:
                loose[spelling.strip()] = code
    return loose | {label: code for code, label in enumerate(labels)}


def plain_numbers(
    text: bytes, decimal: str, delimiter: bytes = b"\x1f", column: int = 0, width: int = 1
) -> Array | None:
    """One column of whole lines, quickly; None unless all its cells are plain numbers."""
    if decimal == ",":
        if b"." in text or delimiter == b",":
            return None
        text = text.replace(b",", b".")
    return parse_column(text, delimiter, column, width)


def if_any(marks: Array | None) -> Array | None:
    return marks if marks is not None and marks.any() else None


class Converter:
    unit = ""
    needs_text = True  # or else the cells may come parsed
    undecided = False  # later cells may yet change the values given so far, in place

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.request, self.missing = request, MissingValues(grid.file.options.na)
        own_name = "" if column is None else grid.names[column]
        self.name = own_name or ("value" if column is None else str(column + 1))
        self._in_column = (
            f", column {quoted(own_name, 30)}" if own_name and len(grid.names) > 1 else ""
        )
        self.title = f"{grid.file}{self._in_column}"
        self.read_from(grid, column)

    def read_from(self, grid: Grid, column: int | None) -> None:
        """Where the next cells come from. Each part of the data has its own spelling."""
        self.grid, self.column = grid, column

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        raise NotImplementedError

    def released(self, column: Column) -> Column:
        """A converted block, once later cells can no longer change it."""
        return column._replace(unit=self.unit)

    def doubles(self, values: Array, sides: Array | None = None) -> Column:
        """NaN stands for a missing cell."""
        return Column(self.name, DOUBLE, values, if_any(np.isnan(values)), if_any(sides))

    def finish(self) -> None:
        """Says what was assumed, or refuses what the whole column has left in doubt."""

    def fault(self, place: int, problem: str) -> InputError:
        column = self._in_column if self.request.optional else ""  # one among many
        return InputError(f"{self.grid.file}{column}, {self.grid.place} {place}: {problem}")
