"""The two halves of reading. A Grid makes any format look like named columns of cells, a batch of
rows at a time, and a Converter turns the cells of one column into its values.

Where columns are chosen, None stands for all the values, read as one column.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from decimal import Decimal
from enum import Enum, auto
from itertools import compress
from typing import Any, NamedTuple, TypeAlias, cast

from varigen.column import DOUBLE, Column, Type
from varigen.errors import InputError, option, quoted, suggestion
from varigen.io.read import ColumnRequest, DataFile, either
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
from varigen.kernel.text import parse_column
from varigen.language.quoting import guarded
from varigen.lazy import Array, np

SAMPLED_ROWS = 2000  # from which the layout of a file and the kinds of its columns are told
ENOUGH_CELLS = 200  # of those, to judge one column
BATCH_ROWS = 1 << 16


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

    @property
    def by_position(self) -> bool:
        return any(map(str.isdecimal, self.names))


class NoValues(InputError):
    def __init__(self, file: object) -> None:
        super().__init__(f"{file} has no values")

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


class Zoned(NamedTuple):
    """Timestamps in UTC, and by how many seconds their own clocks are ahead of it."""

    instants: Array
    offsets: Array

    @classmethod
    def of(cls, utc: Any, local: Any) -> Zoned:
        ahead = (np.asarray(local) - np.asarray(utc)) / np.timedelta64(1, "s")
        return cls(np.asarray(utc), np.nan_to_num(ahead))


# An array is masked where cells are missing. A Column holds decimals.
Cells: TypeAlias = "list[str] | Zoned | Column | Array"


class Batch(NamedTuple):
    columns: list[Cells]
    places: Sequence[int]  # the number of each row, for messages


def numbered(batches: Iterable[list[Cells]]) -> Iterator[Batch]:
    """With their rows counted from 1."""
    done = 0
    for columns in batches:
        rows = size_of(columns[0])
        yield Batch(columns, range(done + 1, done + 1 + rows))
        done += rows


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


def if_any(marks: Array | None) -> Array | None:
    return marks if marks is not None and marks.any() else None


def decimal_cells(values: list[Decimal | None], places: int) -> Cells:
    """As doubles, if they have more digits than a column of decimals holds."""
    absent = np.array([value is None for value in values], bool)
    scaled = [(value or Decimal(0)).scaleb(places) for value in values]
    if 0 <= places <= 18 and all(n.is_finite() and abs(n) < 10**18 for n in scaled):
        data = np.array(list(map(round, scaled)), np.int64)
        return Column("", Type("decimal", places=places), data, if_any(absent))
    return np.ma.array([float(value or 0) for value in values], mask=absent)


def boolean_cells(values: list[Any]) -> Cells:
    return np.ma.array(list(map(bool, values)), mask=[value is None for value in values])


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


def plain_numbers(
    text: bytes, decimal: str, delimiter: bytes = b"\x1f", column: int = 0, width: int = 1
) -> Array | None:
    """One column of whole lines, quickly; None unless all its cells are plain numbers."""
    if decimal == ",":
        if b"." in text or delimiter == b",":
            return None
        text = text.replace(b",", b".")
    return parse_column(text, delimiter, column, width)


def plain_cells(cells: list[str], decimal: str) -> Array | None:
    """The same for cells that have been cut apart already."""
    numbers = plain_numbers("\n".join([*cells, ""]).encode(errors="replace"), decimal)
    return numbers if numbers is not None and len(numbers) == len(cells) else None


def label_codes(labels: Sequence[str]) -> dict[str, int]:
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


def kind_of(cells: list[str], missing: MissingValues) -> Kind:
    """What most of these cells hold."""
    cells = missing.present(cells)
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


class Grid:
    place = "row"  # what the places of a batch count
    guards_labels = False  # a label that a spreadsheet would run may have a ' in front

    def __init__(self, file: DataFile, names: list[str]) -> None:
        """A column with no name has an empty one. `sample` must work by now."""
        self.file, self.names, self.missing = file, names, MissingValues(file.options.na)
        self.kinds = list(map(self._kind, range(len(names))))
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

    def _kind(self, column: int) -> Kind:
        return kind_of(self.sample(column), self.missing)

    def is_text(self, column: int) -> bool:
        return True

    def declares_labels(self, column: int) -> bool:
        """Whether the format says that it holds labels, whatever they look like."""
        return False

    def first_texts(self, column: int) -> list[str]:
        """The first cells that are not missing, even if they are not stored as text."""
        return self.missing.present(self.sample(column))

    def is_list(self) -> bool:
        """Whether the columns are only one run of values, wrapped."""
        return False

    def shown(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in self.aside]

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [column for column in self.shown() if self.kinds[column] in kinds]

    def candidates(self) -> list[int]:
        """The columns of plain numbers that may be meant when none is named."""
        return self.of_kind(Kind.NUMBER)

    def everything(self, as_text: bool) -> Iterator[Batch]:
        """All the values as one column, row after row."""
        columns = self.of_kind(Kind.LABEL) if as_text else self.of_kind(Kind.NUMBER, Kind.QUANTITY)
        for batch in self.batches(columns or [0], columns if as_text else ()):
            if len(batch.columns) == 1:  # which may be of times, with their zone
                cells = batch.columns[0]
            elif any(isinstance(own, list | Column) for own in batch.columns):
                rows = zip(*map(texts, batch.columns), strict=True)
                cells = [cell for row in rows for cell in row]
            else:
                cells = np.ma.column_stack(cast("list[Array]", batch.columns)).ravel()
            yield Batch([cells], np.repeat(batch.places, len(batch.columns)).tolist())

    def decimal(self, column: int | None) -> str:
        """The decimal mark of a column, or of all."""
        if column not in self._decimals:
            self._decimals[column] = self.file.options.decimal or self._guess_decimal(column)
        return self._decimals[column]

    def _all_samples(self) -> list[str]:
        return [cell for column in range(len(self.names)) for cell in self.sample(column)]

    def _guess_decimal(self, column: int | None, elsewhere: str | None = None) -> str:
        """The mark that its cells show; or if they leave it open, the one used `elsewhere`."""
        own = self._all_samples() if column is None else self.sample(column)
        mark = None
        if elsewhere or "," in "".join(own):
            amounts = [amount_of(censoring(cell)[0]) for cell in own if "," in cell or "." in cell]
            mark = decimal_mark(amounts) or elsewhere
            doubtful = next((cell for cell in amounts if "," in cell and is_number(cell)), None)
            is_money = (cell.lstrip("-(").startswith(tuple("$\xa3\xa5\u20b9")) for cell in own)
            if mark is None and doubtful and not any(is_money):
                raise self._unclear("comma", doubtful)
        if mark != "," and column is not None and (grouped := _thousands_with_points(own)):
            raise self._unclear("point", grouped)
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


def _stored_kind(cells: Cells) -> Kind:
    if isinstance(cells, Zoned):
        return Kind.TIME
    if isinstance(cells, Column):
        return Kind.NUMBER
    by_dtype = dict.fromkeys("fiu", Kind.NUMBER) | {"m": Kind.QUANTITY, "M": Kind.TIME}
    return Kind.LABEL if isinstance(cells, list) else by_dtype.get(cells.dtype.kind, Kind.LABEL)


class TypedGrid(Grid):
    """A format that tells text from numbers. Beside real numbers, digits in text are labels."""

    def __init__(
        self, file: DataFile, names: list[str], samples: list[Cells], labels: Collection[str]
    ) -> None:
        """`samples` has the first cells of each column."""
        self._samples, self._known_labels = samples, set(labels)
        self._has_numbers = Kind.NUMBER in map(_stored_kind, samples)
        super().__init__(file, names)

    def _kind(self, column: int) -> Kind:
        if not (self.is_text(column) and self._known_labels.isdisjoint(self.sample(column))):
            return _stored_kind(self._samples[column])
        kind = super()._kind(column)
        return Kind.LABEL if kind is Kind.NUMBER and self._has_numbers else kind

    def sample(self, column: int) -> list[str]:
        cells = self._samples[column]
        return cells if isinstance(cells, list) else []

    def is_text(self, column: int) -> bool:
        return isinstance(self._samples[column], list)

    def declares_labels(self, column: int) -> bool:
        return self.is_text(column)

    def first_texts(self, column: int) -> list[str]:
        """None of times or durations, whose nanoseconds would pass for plain numbers."""
        if self.kinds[column] is Kind.TIME or self._holds_durations(column):
            return []
        return self.missing.present(texts(self._samples[column]))

    def _holds_durations(self, column: int) -> bool:
        return _stored_kind(self._samples[column]) is Kind.QUANTITY

    def everything(self, as_text: bool) -> Iterator[Batch]:
        if (
            not as_text
            and self.of_kind(Kind.NUMBER)
            and any(map(self._holds_durations, self.shown()))
        ):
            raise InputError(
                f"{self.file} has both durations and plain numbers, which are no one sample; "
                f"choose a column with {option('column')}"
            )
        return super().everything(as_text)


class Converter:
    unit = ""
    needs_text = True  # or else the cells may come parsed
    undecided = False  # later cells may yet change the values given so far, in place

    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.request, self.missing = request, grid.missing
        own_name = "" if column is None else grid.names[column]
        self.name = own_name or ("value" if column is None else str(column + 1))
        self._in_column = ""
        if own_name and len(grid.names) > 1:
            self._in_column = f", column {quoted(own_name, 30)}"
        self.title = f"{grid.file}{self._in_column}"
        self.read_from(grid, column)

    def read_from(self, grid: Grid, column: int | None) -> None:
        """Where the next cells come from. Each file of the data has its own spelling."""
        self.grid, self.column = grid, column

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        raise NotImplementedError

    def released(self, column: Column) -> Column:
        """A converted block, once later cells can no longer change it."""
        return column._replace(unit=self.unit)

    def finish(self) -> None:
        """Says what was assumed, or refuses what the whole column has left in doubt."""

    def doubles(self, values: Array, sides: Array | None = None) -> Column:
        """NaN stands for a missing cell."""
        return Column(self.name, DOUBLE, values, if_any(np.isnan(values)), if_any(sides))

    def fault(self, place: int, problem: str) -> InputError:
        column = self._in_column if self.request.optional else ""  # one among many
        return InputError(f"{self.grid.file}{column}, {self.grid.place} {place}: {problem}")


def listed(names: Sequence[str | int], most: int = 8) -> str:
    shown = [quoted(name, 30) if isinstance(name, str) else str(name) for name in names[:most]]
    return ", ".join([*shown, "..."] if len(names) > most else shown)


def position(asked: str, count: int) -> int | None:
    """The index that a number from 1 to `count` stands for."""
    is_within = asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= count
    return int(asked) - 1 if is_within else None


def find_name(names: list[str], asked: str, keyword: str, things: str, file: DataFile) -> str:
    """That of a sheet or a table: exactly, in any letter case, or by its position from 1."""
    for same in str, folded:
        if found := [name for name in names if same(name) == same(asked)]:
            return found[0]
    if (place := position(asked, len(names))) is not None:
        return names[place]
    hint = suggestion(asked, names) or f"; its {things} are {listed(names, 12)}"
    raise InputError(f"{option(keyword)} {quoted(asked)} is not in {file}{hint}")
