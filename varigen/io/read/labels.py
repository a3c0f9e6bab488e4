"""Columns of labels, and of the words that stand for true or for an event."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import count, islice

from varigen.column import (
    BOOLEAN,
    Column,
    labels_type,
)
from varigen.errors import InputError, option, quoted, warn
from varigen.io.read.cells import (
    Verbatim,
)
from varigen.io.read.converter import Converter, if_any
from varigen.io.read.grid import Cells, Grid, listed, texts
from varigen.io.read.options import ColumnRequest
from varigen.language.quoting import guarded, unguarded
from varigen.lazy import np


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


# With so many labels, looking each up costs more than to list it again, and the list stays small.
_NOT_LOOKED_UP = range(50_000, 2_000_000)
_MOST_COMPARED = 10_000  # labels, among which two spellings of one are looked for


class Labels(Converter):
    def __init__(self, grid: Grid, column: int | None, request: ColumnRequest) -> None:
        self.labels = [] if request.labels is None else request.labels
        self._known = list(self.labels)
        self._next_code = count(len(self.labels))
        self._codes = defaultdict(self._next_code.__next__, label_codes(self._known))
        self._verbatim: dict[str, int] = {}
        super().__init__(grid, column, request)

    def read_from(self, grid: Grid, column: int | None) -> None:
        super().read_from(grid, column)
        cells = [cell for cell in grid.sample(column or 0) if cell not in self.missing]
        # One label that lacks the guard it would need shows that none has one.
        bare = any(guarded(cell) != cell and not cell.startswith("'") for cell in cells)
        doubled = any(unguarded(unguarded(cell)) != unguarded(cell) for cell in cells)
        self._guards = not bare and (grid.guards_labels or (doubled and bool(self._known)))

    def _absent(self, cells: Collection[str]) -> set[str]:
        return self.missing.among(cells)

    def _texts(self, cells: Cells) -> list[str]:
        cells = texts(cells)
        return (
            list(map(self._unguarded, cells)) if self._guards and "'" in "".join(cells) else cells
        )

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        cells, codes = self._texts(cells), self._codes
        absent, start = self._absent(cells), len(self.labels)
        if self.request.repeats and start in _NOT_LOOKED_UP and not absent:
            self.labels += cells
            self._next_code = count(len(self.labels))
            codes.default_factory = self._next_code.__next__
            return Column(self.name, labels_type(self.labels), np.arange(start, len(self.labels)))
        for cell in absent:
            codes.setdefault(cell, -1)
        before = len(codes)
        found = np.fromiter(map(codes.__getitem__, cells), np.int64, len(cells))
        self.labels += reversed(list(islice(reversed(codes), len(codes) - before)))
        for row in np.flatnonzero(found < 0).tolist():
            if isinstance(cells[row], Verbatim) and cells[row] not in self.grid.file.options.na:
                found[row] = self._verbatim_code(str(cells[row]))
        return Column(self.name, labels_type(self.labels), found.clip(0), if_any(found < 0))

    def _unguarded(self, cell: str) -> str:
        label = unguarded(cell)
        return Verbatim(label) if label is not cell and label in self.missing else label

    def _verbatim_code(self, label: str) -> int:
        if label not in self._verbatim:
            self._verbatim[label] = next(self._next_code)
            self.labels.append(label)
        return self._verbatim[label]

    def finish(self) -> None:
        if self._known or len(self.labels) > _MOST_COMPARED:
            return
        spellings: dict[str, str] = {}
        for label in self.labels:
            bare = unicodedata.normalize("NFKC", label).casefold().strip().removesuffix(".")
            if len(bare) > 2 and (other := spellings.setdefault(bare, label)) != label:
                spell = ascii if unicodedata.normalize("NFKC", label) != label else repr
                pair = f"{spell(other[:30])} and {spell(label[:30])}"
                warn(f"{self.title}: {pair} look alike, but count as two labels")
                return


class Outcomes(Labels):
    """The labels that a table defines, among which may be NA or none."""

    def _absent(self, cells: Collection[str]) -> set[str]:
        return {"", *self.grid.file.options.na}.intersection(cells)

    def _verbatim_code(self, label: str) -> int:
        return -1


class Listing(Outcomes):
    """Each block lists its own cells as its labels, which spares looking for those that repeat."""

    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        cells, absent = self._texts(cells), None
        if gaps := self._absent(cells):
            absent = np.array([cell in gaps for cell in cells])
        return Column(self.name, labels_type(cells), np.arange(len(cells)), absent)


_TRUE = frozenset({"1", "1.0", "true", "yes", "t", "y"})
_FALSE = frozenset({"0", "0.0", "false", "no", "f", "n"})
_FAILED = re.compile(r"fail(?:ed|ure|s)?|dead|died|death|deceased|event|observed|exact|broken|[de]")
_SURVIVED = re.compile(
    r"(?:right[-_ ]?)?cens(?:or|ored)?|suspen(?:ded|sion)|alive|living|surviv(?:ed|or)|running"
    r"|r?c|s"
)
_MARKS_SURVIVORS = re.compile(
    r"(?:is|was)?[-_. ]?(?:right[-_. ]?)?(?:censored|suspended|alive|survived|cnsr)"
    r"[-_. ]?(?:flag|ind|indicator|\?)?"
)


class Booleans(Converter):
    def convert(self, cells: Cells, places: Sequence[int]) -> Column:
        words = [cell.lower() for cell in texts(cells)]
        codes = dict.fromkeys(self.missing.among(set(words)), -1) | {"false": 0, "true": 1}
        found = np.array([codes.get(word, 2) for word in words], np.int64)
        if (found == 2).any():
            row = int(found.argmax())
            raise self.fault(places[row], f"{quoted(words[row], 40)} is neither true nor false")
        return Column(self.name, BOOLEAN, found.clip(0), if_any(found < 0))


class Events(Labels):
    """1 where an event was seen, and otherwise 0. The whole column shows which code is which."""

    undecided = True

    def finish(self) -> None:
        if not (words := [label.lower() for label in self.labels]):
            raise InputError(f"{self.title} has no values, and {self.request.flag} needs some")
        failed, survived = (set(filter(kind.fullmatch, words)) for kind in (_FAILED, _SURVIVED))
        # F means false beside T, or if there is nothing beside it, not even a blank.
        has_others = len(set(words)) > 1 or "" in self._codes
        if "f" in words and (survived or (has_others and (_TRUE | _FALSE) & set(words) == {"f"})):
            failed.add("f")
        if not (failed or survived):
            failed, survived = self._by_truth(set(words))
        # Where only one outcome is ever written, a blank is the other.
        self._blank = math.nan if failed and survived else float(not failed)
        others_fail = bool(survived) and not failed and bool(set(words) - survived - _FALSE)
        if others := sorted(set(words) - failed - survived):
            taken = "an event" if others_fail else "no event"
            warn(f"{self.title}: {self.request.flag} took {listed(others, 4)} for {taken}")
        self._events = [word in failed or (others_fail and word in others) for word in words]

    def _by_truth(self, words: set[str]) -> tuple[set[str], set[str]]:
        """The codes for an event and for none, where they only say yes or no."""
        flag, marks_events = self.request.flag, self.request.kind == "event"
        yes, no, twos = words & _TRUE, words & _FALSE, words & {"2", "2.0"}
        name = self.name.lower()
        is_named_against = bool(_MARKS_SURVIVORS.fullmatch(name))
        if twos and words <= twos | {"1", "1.0"} and marks_events and not is_named_against:
            warn(f"{self.title}: read 2 as an event and 1 as censored, as R's survival does")
            return twos, yes
        if not (yes or no) or (words - yes - no and (is_named_against or not marks_events)):
            raise InputError(
                f"{self.title}: {flag} cannot tell which of {listed(sorted(words), 4)} mean an "
                "event; write 1 and 0, or failed and censored"
            )
        if marks_events and is_named_against:
            is_by_name = str(self.request.column).lower() == name
            taken = "censored, as its name says" if is_by_name else "an event, despite its name"
            warn(f"{self.title}: read 1 or true as {taken}")
            marks_events = not is_by_name
        elif marks_events and name.startswith("cens"):
            warn(f"{self.title}: read 1 as an event; if it is none, say {option('censored')}")
        return (yes, no) if marks_events else (no, yes)

    def released(self, column: Column) -> Column:
        codes = (
            column.values if column.missing is None else np.where(column.missing, -1, column.values)
        )
        return self.doubles(np.array([*self._events, self._blank], np.float64)[codes])
