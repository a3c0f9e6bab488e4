"""From the cells of one column to its values, which are NaN where a cell is missing."""

from __future__ import annotations

import math
import unicodedata
from collections.abc import Sequence

from varigen.errors import InputError, quoted, warn
from varigen.io.formats import guarded, unguarded
from varigen.io.read.cells import MissingValues
from varigen.io.read.column import Column, Want
from varigen.io.read.grid import Cells, Grid, texts
from varigen.lazy import np

_HAPPENED = frozenset({"1", "1.0", "true", "yes", "t", "y"})
_DID_NOT_HAPPEN = frozenset({"0", "0.0", "false", "no", "f", "n"})


class Converter:
    unit = ""
    needs_text = True  # or else the cells may come parsed
    undecided = False  # later cells may yet change the values given so far, in place

    def __init__(self, grid: Grid, column: int | None, want: Want) -> None:
        self.grid, self.column, self.want = grid, column, want
        self.missing = MissingValues(grid.file.options.na)
        own_name = "" if column is None else grid.names[column]
        self.name = own_name or ("value" if column is None else str(column + 1))
        in_column = own_name and len(grid.names) > 1
        self.title = f"{grid.file}, column {quoted(own_name, 30)}" if in_column else str(grid.file)

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        raise NotImplementedError

    def finish(self) -> None:
        """Says what was assumed, or refuses what the whole column has left in doubt."""

    def fault(self, place: int, problem: str) -> InputError:
        where = self.title if self.want.optional else self.grid.file  # one column among many
        return InputError(f"{where}, {self.grid.place} {place}: {problem}")


def label_codes(labels: list[str], guards: bool = False) -> dict[str, int]:
    """Each label's index, under every spelling in which it may come back.

    A cell '=a is that very label, or =a with its guard. If both exist, `guards` says the second.
    """
    loose = {}
    for code, label in enumerate(labels):
        lines = label.replace("\r\n", "\n").replace("\r", "\n")
        for form in unicodedata.normalize("NFC", lines), unicodedata.normalize("NFD", lines):
            if form.count('"') == 2 and form[0] == form[-1] == '"':  # plain text escapes no quotes
                loose[form[1:-1].strip()] = code
            for spelling in guarded(form), "'" * (guarded(label) != label) + form, form:
                loose[spelling.strip()] = code
    exact = {label: code for code, label in enumerate(labels)}
    return loose | exact | {guarded(label): code for label, code in exact.items() if guards}


class Labels(Converter):
    def __init__(self, grid: Grid, column: int | None, want: Want) -> None:
        super().__init__(grid, column, want)
        self.labels = [] if want.labels is None else want.labels
        cells = [cell for cell in grid.sample(column or 0) if cell not in self.missing]
        # One label that lacks the guard it would need shows that none has one.
        bare = any(guarded(cell) != cell and not cell.startswith("'") for cell in cells)
        doubled = any(unguarded(unguarded(cell)) != unguarded(cell) for cell in cells)
        self._guards = not bare and (grid.guards_labels or (doubled and bool(self.labels)))
        self._codes: dict[str, float] = dict(label_codes(self.labels, self._guards))

    def _is_missing(self, cell: str) -> bool:
        return cell in self.missing

    def _new_code(self, cell: str) -> float:
        if self._is_missing(cell):
            return math.nan
        self.labels.append(unguarded(cell) if self._guards else cell)
        return len(self.labels) - 1

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        cells = texts(cells)
        for cell in dict.fromkeys(cells):
            if cell not in self._codes:
                self._codes[cell] = self._new_code(cell)
        values = np.fromiter(map(self._codes.__getitem__, cells), np.float64, len(cells))
        return Column(self.name, values, self.labels)


class Outcomes(Labels):
    """The labels that a table defines, among which may be NA or none."""

    def _is_missing(self, cell: str) -> bool:
        return not cell or cell in self.grid.file.options.na


class Events(Converter):
    """1 where something was seen to happen, and otherwise 0."""

    def __init__(self, grid: Grid, column: int | None, want: Want) -> None:
        super().__init__(grid, column, want)
        self._others: set[str] = set()

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        words = [cell.lower() for cell in texts(cells)]
        if len(self._others) < 4:
            self._others |= set(words) - _HAPPENED - _DID_NOT_HAPPEN
        return Column(self.name, np.array([word in _HAPPENED for word in words], np.float64))

    def finish(self) -> None:
        if self._others:
            shown = ", ".join(quoted(word, 20) for word in sorted(self._others)[:4])
            warn(f"{self.title}: {self.want.flag} takes only 1 or true for an event, not {shown}")
