"""What every format is made to look like: named columns of cells, a batch of rows at a time."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple, TypeAlias

from varigen.errors import InputError, quoted
from varigen.io.read.cells import MissingValues, censoring, decimal_mark, is_number
from varigen.io.read.options import DataFile
from varigen.io.read.timestamps import to_timestamp
from varigen.io.read.units import amount_of, is_well_known, unit_of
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
    ASIDE = auto()  # read only if it is asked for, as row names are


class Sought(NamedTuple):
    """What the caller is after, which helps to tell how a file is laid out."""

    labels: Sequence[str] = ()  # the values are these, not numbers
    names: Sequence[str] = ()  # of the columns that are asked for, or their positions
    table: bool = False  # there are several columns for certain
    any_labels: bool = False  # a table with no numbers will do, if some label comes twice
    each: bool = False  # or even if none does


class Zoned(NamedTuple):
    """Timestamps in UTC, and by how many seconds their own clocks are ahead of it."""

    instants: Array
    offsets: Array


# An array is masked where cells are missing.
Cells: TypeAlias = "list[str] | Zoned | Array"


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
        self._decimals: dict[int | None, str] = {}

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        """If the format is text, the columns that are not wanted `as_text` may come parsed."""
        raise NotImplementedError

    def sample(self, column: int) -> list[str]:
        """The first cells of a column of text."""
        raise NotImplementedError

    def first_texts(self, column: int) -> list[str]:
        """The first cells of a column of numbers, even if they are not stored as text."""
        return self.sample(column)

    def is_list(self) -> bool:
        """Whether the columns are only one run of values, wrapped."""
        return False

    def of_kind(self, *kinds: Kind) -> list[int]:
        return [column for column, kind in enumerate(self.kinds) if kind in kinds]

    def candidates(self) -> list[int]:
        """The columns of plain numbers that may be meant when none is named."""
        return self.of_kind(Kind.NUMBER)

    def everything(self, as_text: bool) -> Iterator[Batch]:
        """All the values as one column, row after row."""
        columns = self.of_kind(Kind.LABEL) if as_text else self.of_kind(Kind.NUMBER, Kind.QUANTITY)
        for batch in self.batches(columns or [0], columns if as_text else ()):
            if any(isinstance(cells, list) for cells in batch.columns):
                rows = zip(*map(texts, batch.columns), strict=True)
                cells: Cells = [cell for row in rows for cell in row]
            else:
                cells = np.ma.column_stack(batch.columns).ravel()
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
        return self.shown_decimal([cell for j in columns for cell in self.sample(j)], [])

    def shown_decimal(self, own: list[str], others: list[str]) -> str:
        if self.file.options.decimal:
            return self.file.options.decimal
        if not any("," in cell for cell in chain(own, others)):
            return "."
        amounts = [amount_of(censoring(cell)[0]) for cell in own if "," in cell or "." in cell]
        marked = (amount_of(cell) for cell in others if "," in cell or "." in cell)
        mark = decimal_mark(amounts) or decimal_mark(marked)
        doubtful = next((cell for cell in amounts if "," in cell and is_number(cell)), None)
        if mark is None and doubtful:
            if any(cell.lstrip("-(").startswith(tuple("$\xa3\xa5\u20b9")) for cell in own):
                return "."
            raise self._unclear("comma", doubtful)
        return mark or "."

    def _unclear(self, mark: str, cell: str) -> InputError:
        return InputError(
            f"{self.file}: the {mark} in {quoted(cell)} may mark decimals or thousands; "
            "say --decimal comma or --decimal point"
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
        has_numbers = any(isinstance(c, np.ndarray) and c.dtype.kind in "fiu" for c in samples)
        missing, known = MissingValues(file.options.na), set(labels)

        def kind(cells: Cells) -> Kind:
            if isinstance(cells, Zoned):
                return Kind.TIME
            if not isinstance(cells, list):
                return by_type.get(cells.dtype.kind, Kind.LABEL)
            found = kind_of(cells, missing) if known.isdisjoint(cells) else Kind.LABEL
            return Kind.LABEL if found is Kind.NUMBER and has_numbers else found

        super().__init__(file, names, list(map(kind, samples)))
        self._samples = samples

    def sample(self, column: int) -> list[str]:
        cells = self._samples[column]
        return cells if isinstance(cells, list) else []

    def first_texts(self, column: int) -> list[str]:
        return texts(self._samples[column]) if self.kinds[column] is Kind.NUMBER else []
