"""How a text file is laid out: its titles, its header, its rows of data and their totals."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Collection
from enum import Enum, auto
from itertools import islice, pairwise

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import DataFile
from varigen.io.read.cells import (
    SPREADSHEET_ERROR,
    MissingValues,
    amount_of,
    any_number,
    are_in_full,
    censoring,
    counts_up,
    folded,
    is_measure,
    is_missing,
    is_number,
    to_timestamp,
    unit_of,
)
from varigen.io.read.delimiter import find_delimiter, is_tally, joined_columns
from varigen.io.read.grid import SAMPLED_ROWS, NoValues, ReadRequest, label_codes
from varigen.io.read.opening import CHUNK
from varigen.io.read.rows import (
    Comments,
    IsComment,
    Row,
    Shape,
    Values,
    cells_of,
    column_of,
    commented_names,
    find_shape,
    is_error_cell,
    lenient_rows,
    may_be_comment,
)

_YEAR = re.compile(r"(?:19|20)\d\d")
_TRUTHS = frozenset({"true", "false"})
_has_digit = re.compile(r"\d").search
_HAS_DECIMALS = re.compile(r"\d[.,]\d")
_HEADINGS = re.compile(
    r"(?:\w+[ _])?(?:area|branch|category|city|code|company|country|county|customer|date|day"
    r"|department|district|group|id|index|indicator|item|key|label|location|month|name|product"
    r"|province|quarter|region|sector|series|site|state|station|store|team|type|variable|week|year)"
)


class _Verdict(Enum):
    DATA = auto()
    DOUBT = auto()  # read as data, with a note
    HEADER = auto()


def _verdict(is_clear: bool, is_doubtful: bool) -> _Verdict:
    return _Verdict.HEADER if is_clear else _Verdict.DOUBT if is_doubtful else _Verdict.DATA


def _is_heading(cell: str) -> bool:
    return bool(_HEADINGS.fullmatch(folded(cell)))


def _is_far(cell: str, below: list[str]) -> bool:
    """Whether it is of another size than every value of its column."""
    value, sizes = any_number(cell), [abs(any_number(other)) for other in below]
    return bool(sizes) and (
        value > 4 * max(sizes) or (len(sizes) > 2 and 0 < 4 * value < min(sizes))
    )


def _has_a_name(first: list[str], below: list[list[str]], shape: Shape) -> bool:
    """A word above numbers, a word like "region" above others, or one in lower case above names."""
    for column, (cell, others) in enumerate(zip(first, below, strict=True)):
        if cell[:1].isalpha() and cell not in shape.missing and others:
            unlike = cell.islower() and len(others) > 2 and all(c[0].isupper() for c in others)
            heading = _is_heading(cell) and not any(map(_is_heading, others[:20]))
            if column in shape.valued or unlike or heading:
                return True
    return False


def _judge_numbers(rows: list[Row], shape: Shape, asked: Collection[str], spaced: bool) -> _Verdict:
    """For a first row with numbers where the others have values."""
    first = rows[0][1]
    if len(first) != shape.width or len(rows) < 2:
        return _Verdict.DATA
    positions = {str(column + 1) for column in range(shape.width if shape.width > 1 else 9)}
    if any(name in first and name not in positions for name in asked):
        return _Verdict.HEADER
    words = [cell for cell in first if cell not in shape.missing and not shape.is_value(cell)]
    has_heading = any(map(_is_heading, words))
    rest = [row for row in rows[1:] if not (has_heading and row[1] == first)]  # cat repeats it
    below = [shape.missing.present(column_of(rest, j)) for j in range(shape.width)]
    numbers = [j for j in shape.valued if shape.is_value(first[j])]
    own = [first[j].removesuffix(".0") if has_heading else first[j] for j in numbers]
    cells = [cell for j in numbers for cell in below[j]]
    if not (own and cells and all(cell.isdecimal() and len(cell) < 10 for cell in own)):
        return _Verdict.DATA
    are_years, above_years = (all(map(_YEAR.fullmatch, part)) for part in (own, cells))
    if len(set(own)) < len(own) or any(first[j] in below[j] for j in range(shape.width)):
        # After cat, region,2022 may be followed by region,2023.
        is_joined = has_heading and are_years and not above_years
        return _verdict(False, is_joined or any(first[j] in words for j in shape.valued))

    # The signs of a header:
    decimals = [bool(_HAS_DECIMALS.search(cell)) for cell in cells]
    named = _has_a_name(first, below, shape)
    far = all(_is_far(first[j], below[j]) for j in numbers)
    alone_whole = all(decimals) and len(cells) > 2
    steps = {int(b) - int(a) for a, b in pairwise(own)}

    if not are_years:
        as_pandas = first == [str(column) for column in range(len(first))]
        is_clear = named and (far or alone_whole or len(steps) == 1)
        is_clear |= alone_whole and ((far and bool(words)) or (as_pandas and len(first) > 1))
        stands_out = (as_pandas or are_in_full(cells)) and cells != sorted(cells, key=any_number)
        return _verdict(is_clear, named or (alone_whole and (far or stands_out)))
    in_a_run = steps in ({1}, {-1}, {5}, {10}) and not above_years
    has_corner = not first[0] and 0 not in shape.valued  # as above the labels of pandas
    is_labelled = has_corner or (bool(words) and not spaced and len(cells) > 1)
    # Whole numbers alone may be a sample that varigen wrote, and that must be read whole.
    is_clear = named or (far and (is_labelled or any(decimals) or in_a_run))
    is_clear |= bool(words) and (alone_whole or in_a_run)
    return _verdict(is_clear, far or in_a_run or (bool(words) and not above_years))


def _judge_labels(rows: list[Row], asked: Collection[str]) -> _Verdict:
    """For a table with nothing but labels: they come again, and their name does not."""
    first, below = rows[0][1], Counter(column_of(rows[1:], 0))
    if len(rows) < 2 or any(cell in column_of(rows[1:], j) for j, cell in enumerate(first)):
        return _Verdict.DOUBT if first == ["value"] else _Verdict.DATA
    is_named = first == ["value"] or _is_heading(first[0]) or folded(first[0]) in map(folded, asked)
    if folded(first[0]) in _TRUTHS and len(first) == 1:
        return _Verdict.DATA
    cells = [cell for cell in below if not is_missing(cell)]
    # As above keys such as user17, or above true and false.
    is_named |= len(cells) > 2 and not _has_digit(first[0]) and all(map(_has_digit, cells))
    is_named |= bool(cells) and _TRUTHS.issuperset(map(folded, cells))
    seen_once = sum(count == 1 for count in below.values())
    is_header = is_named or len(first) > 1 or seen_once * 2 < below.total()
    return _Verdict.HEADER if is_header else _Verdict.DOUBT


_LONGEST_PREAMBLE = 40  # rows among which a header is looked for
_LONG_PREAMBLE = 8  # lines of prose, which may outnumber the rows
_FORMAT_ROW = re.compile(r"(?i)\d*[sdn](?:\t\d*[sdn])+")
_NO_NAME = re.compile(rf"[-+.]?\d(?:\S*|[-+\d\s/:.,APMTZ]*)|#\S+[!?]|{SPREADSHEET_ERROR.pattern}")


def _is_a_label(lines: list[str], mark: str) -> bool:
    """Whether a first line such as sep=; comes again among lines that it does not describe."""
    return lines[0] in lines[1:] and not any(mark in line for line in set(lines) - {lines[0]})


def _format_row(lines: list[str]) -> str | None:
    """Under the header of an RDB file is a row of widths and types, such as 5s, 20d and 14n."""
    top = list(islice((line for line in lines if not line.startswith("#")), 3))
    if [bool(_FORMAT_ROW.fullmatch(line)) for line in top] != [False, True, False]:
        return None
    are_durations = not re.search("(?i)[dn]", top[1]) and any(map(unit_of, top[2].split("\t")))
    return None if are_durations else top[1]


def _without_preamble(lines: list[str]) -> list[str] | None:
    """If pages of prose stand above rows of nothing but numbers: the lines with those blank."""

    def cells(line: str) -> list[str]:
        return re.split(r"\s*[,;\t]\s*" if re.search(r"[,;\t]", line) else " +", line.strip())

    def is_row(line: str) -> bool:
        filled = [cell for cell in cells(line) if not is_missing(cell)]
        return bool(filled) and all(is_number(cell) or to_timestamp(cell) for cell in filled)

    filled = [place for place, line in enumerate(lines) if re.search(r"\w", line)]
    if len(filled) < _LONG_PREAMBLE or not is_row(lines[filled[-1]]):
        return None
    start = next(k for k, place in enumerate(filled) if is_row(lines[place]))
    above, below = [lines[place] for place in filled[:start]], filled[start:]
    if sum(len(line.split()) > 2 and not may_be_comment(line) for line in above) < _LONG_PREAMBLE:
        return None
    width = len(cells(lines[below[0]]))
    alike = [row for row in map(cells, above) if len(row) == width and any(map(is_number, row))]
    if len(below) < 2 or len(alike) * 4 > len(above) or not all(is_row(lines[k]) for k in below):
        return None
    bare, header = [""] * below[0] + lines[below[0] :], re.sub(r"^\s*\w+:\s", "", above[-1])
    if len(cells(header)) == width:
        bare[filled[start - 1]] = header
    return bare


def _skipped_header(
    skipped: list[str], lines: list[str], file: DataFile, request: ReadRequest
) -> tuple[list[str], bool]:
    """The line of words above the first row of numbers, if the user has skipped it; and whether
    its names are wanted. Skipping the header alone is a way to be rid of them."""

    def cells(line: str) -> list[str]:
        return [cell.strip(' "') for cell in re.split(r"[,;|\t]", line)]

    def has_numbers(line: str) -> bool:
        return any(map(is_measure, cells(line) if len(cells(line)) > 1 else line.split()))

    def is_words(line: str) -> bool:
        return not has_numbers(line) and not any(map(is_missing, cells(line)[1:] or cells(line)))

    if not skipped or file.options.header is False or request.labels:
        return [], False
    if not has_numbers(next(filter(str.strip, lines), "")):
        return [], False
    top = [line for line in skipped if line.strip() and not may_be_comment(line)]
    if not (words := list(filter(is_words, top))):
        return [], False
    is_asked = bool(file.where) or not all(map(str.isdecimal, request.names))
    is_wanted = is_asked or not is_words(top[-1])
    shows_commas = "," in words[-1] and ", " not in words[-1]  # so that 1,5 is two cells
    return words[-1:] if is_wanted or shows_commas else [], is_wanted


class Layout:
    """What the first lines of a text show."""

    delimiter: str
    shape: Shape
    is_comment: Comments
    first_line: int  # the number of the line on which the data starts
    rows: list[Row]  # of data, among these lines
    is_short: bool  # the text has no more than these
    headers: list[list[str]]
    names: list[str]  # the likeliest of the headers
    repeats: list[list[str]]  # rows above the data, which are left out wherever they come again
    joined: set[int]  # the columns whose values go on in the next, as a date does in its time

    def __init__(
        self, lines: list[str], first: int, file: DataFile, request: ReadRequest, skipped: list[str]
    ) -> None:
        """`first` is the number of the first of the lines. A header may be among the `skipped`."""
        self.file, self._request = file, request
        self._missing = MissingValues(file.options.na)
        self.known_labels = set(label_codes(request.labels))

        # Lines that are surely no rows are made blank, so that the others keep their numbers.
        delimiter, has_preamble, formats = file.options.delimiter, False, None
        hint = re.fullmatch(r'"?sep=([^\w"])"?\s*', lines[0]) if lines else None
        if hint and lines[0] not in self.known_labels and not _is_a_label(lines, hint[1]):
            delimiter, lines = hint[1], ["", *lines[1:]]
        if not self.known_labels and file.options.header is not False:
            if formats := _format_row(lines):
                lines = ["" if line == formats else line for line in lines]
            if (bare := _without_preamble(lines)) is not None:
                lines, has_preamble = bare, True

        lost, is_wanted = _skipped_header(skipped, lines, file, request)
        if delimiter is None:
            delimiter = find_delimiter([*lost, *lines], file, request, self.known_labels)
        self.delimiter = delimiter
        self.is_short = len(lines) < SAMPLED_ROWS and sum(map(len, lines)) < CHUNK // 8
        self._is_tally = is_tally(lines)
        rows = self._rows_and_shape(lines, first)
        start = self._first_data_row(rows)
        if start == len(rows):
            raise NoValues(file)

        self.first_line = rows[start][0]
        above = [cells for _, cells in rows[:start] if any(cells)]
        # cat repeats whatever is above the data. A row that --header calls names may be data too.
        said = file.options.header
        self.repeats = [row for row in above if not (said and all(map(self.shape.is_value, row)))]
        self.repeats += [formats.split("\t")] if formats else []
        self.rows = [row for row in rows[start:] if row[1] not in self.repeats] or rows[start:]
        self.joined = self._joined(above[-1] if above else [])
        names = cells_of(lost[0], delimiter, file) if is_wanted and not above else None
        if names and len(names) == self.shape.width:
            above = [names]
        self._find_names(above, rows[start - 1][0] if start else 0)
        self._report_titles(above, has_preamble)
        if request.typed and self.headers and start and not has_preamble:
            # Rows of nulls under the header look blank, but are data where types are kept.
            nulls = delimiter * (self.shape.width - 1)
            while self.first_line > first and lines[self.first_line - first - 1] == nulls:
                self.first_line -= 1

    def _report_titles(self, above: list[list[str]], has_preamble: bool) -> None:
        for cells in above:
            if scale := re.fullmatch(r"(1\.0+e[-+]\d+) \*", " ".join(cells)):
                raise InputError(
                    f"{self.file}: the values were printed in units of {scale[1]}; "
                    "save them in full"
                )
        titles = [cells for cells in above if len(cells) != self.shape.width]
        has_numbers = any(is_number(cell) for cells in titles for cell in cells)
        if has_preamble or len(above) > 1 or has_numbers:
            warn(f"{self.file}: the values start on line {self.first_line}")

    def _rows_and_shape(self, lines: list[str], first: int) -> list[Row]:
        """The shape is that of the lines without a #, and tells which of the others are rows."""
        self._marked: dict[int, str] = {}

        def set_aside(number: int, line: str) -> bool:
            self._marked[number] = line
            return not is_error_cell(line)

        def read(is_comment: IsComment | None) -> tuple[list[Row], Shape]:
            rows = lenient_rows(lines, first, self.delimiter, self.file, is_comment)
            return rows, find_shape(rows, self.known_labels, self._missing, self._request)

        rows, self.shape = read(set_aside)
        shape = read(None)[1] if self._marked and not self.shape.width else self.shape
        self.is_comment = Comments(shape, self.delimiter, self.file, rows, self._marked)
        if self._marked:
            rows, self.shape = read(self.is_comment)
        if not self.shape.width:
            raise self._no_values(rows)
        return rows

    def _no_values(self, rows: list[Row]) -> InputError:
        words = [(n, cell) for n, row in rows[1:] for cell in row if cell not in self._missing]
        if not words:
            return NoValues(self.file)
        if self.known_labels:
            return InputError(f"no values in {self.file} are labels of this distribution")
        return InputError(f"no values in {self._bad_cell(*words[0])}")

    def _bad_cell(self, line: int, cell: str) -> str:
        return f"{self.file}, line {line}: {quoted(cell, 40)} is not a finite number"

    def _after_settings(self, rows: list[Row]) -> int:
        """Lines such as `Samples,30` may precede a header, and look like data."""
        for place, (line, cells) in enumerate(rows[: min(len(rows) - 1, _LONGEST_PREAMBLE)]):
            if self.shape.is_value(cells[0]):
                break
            if self.shape.names_every_column(cells):
                before_line, before = rows[place - 1]
                adjoins = place and before_line == line - 1 and all(before)
                return 0 if adjoins and self.shape.is_data(before) else place + 1
        return 0

    def _first_data_row(self, rows: list[Row]) -> int:
        shape, said = self.shape, self.file.options.header
        if said is False:
            return 0
        if len(rows) > 1 and not rows[0][1][0] and counts_up(column_of(rows[1:], 0)):
            return 1  # pandas leaves its index unnamed, and names a Series 0
        places = range(self._after_settings(rows), len(rows))
        start = next((place for place in places if shape.is_data(rows[place][1])), 0)
        while start and self._is_data_too(rows, start - 1):
            start -= 1
        has_header = any(len(cells) == shape.width and all(cells[1:]) for _, cells in rows[:start])
        if said:
            return start if has_header else start + 1
        for line, cells in rows[:start]:
            if len(cells) == shape.width == 1 and _NO_NAME.fullmatch(cells[0]):
                if not unit_of(cells[0]) or start > 1:
                    raise InputError(
                        f"{self._bad_cell(line, cells[0])}; if it is a title, {option('skip')} it"
                    )
                return 0
        return start + 1 if not has_header and self._is_header(rows[start:]) else start

    def _is_data_too(self, rows: list[Row], place: int) -> bool:
        """An empty or spoilt row above the first good one is to be counted or reported."""
        shape, (line, cells) = self.shape, rows[place]
        if shape.is_empty_data(cells):
            if place == 1 and shape.width > 1 and "-" in cells and set(cells) <= {"", "-"}:
                return False  # a row of units, for quantities that have none
            return place > 0 or shape.has_only_values(cells)
        if self.delimiter == " " and rows[place + 1][0] == line + 1 and shape.has_long_label(cells):
            return True
        if place and rows[place - 1][0] == line - 1 and any(rows[place - 1][1]):
            before = rows[place - 1][1]
            in_table = len(cells) == len(before) == shape.width and all(before[1:])
            is_filled = any((c.isalpha() and c in shape.missing) or is_measure(c) for c in cells)
            # A name or a unit comes again only under the same row, as cat leaves it.
            others = [row for above, row in pairwise(rows[place:]) if above[1] != before]
            comes_again = in_table and any(
                cells[j] and cells[j] in column_of(others, j) for j in shape.valued
            )
            return shape.is_spoilt_data(cells) or (in_table and is_filled) or comes_again
        censored = [censoring(cell) for cell in shape.own_cells(cells)]
        is_censored = all(side and is_measure(bare) for bare, side in censored)
        return is_censored and len(cells) == shape.width and not any(map(_is_heading, cells))

    def _is_header(self, rows: list[Row]) -> bool:
        """Whether a first row that looks like the others names them."""
        if self.known_labels:
            verdict = _Verdict.DOUBT if rows[0][1] == ["value"] else _Verdict.DATA
        elif self._is_tally:
            return False
        elif self.shape.values is Values.ANY_LABELS:
            verdict = _judge_labels(rows, self._request.names)
            if verdict is _Verdict.HEADER and (self.shape.width > 1 or rows[0][1] == ["value"]):
                return True  # too usual to need a note
        else:
            verdict = _judge_numbers(rows, self.shape, self._request.names, self.delimiter == " ")
        shown = quoted((self.delimiter or " ").join(rows[0][1]), 40)
        if verdict is _Verdict.HEADER:
            remedy = option("header", "no")
            warn(f"{self.file}: took {shown} for a header; {remedy} reads it as data")
        elif verdict is _Verdict.DOUBT:
            remedy = option("header", "yes")
            warn(f"{self.file}: read {shown} as data; if it is a header, say {remedy}")
        return verdict is _Verdict.HEADER

    def _joined(self, header: list[str]) -> set[int]:
        if self.known_labels or self._is_tally:
            return set()
        rows = [cells for _, cells in self.rows[:200] if len(cells) == self.shape.width]
        return joined_columns(rows, header, self.delimiter == " ", self.file)

    def _headers(self, above: list[list[str]]) -> list[list[str]]:
        width = self.shape.width
        if full := [cells for cells in above if len(cells) == width]:
            return full
        if width == 1 or not above:
            return []
        last = above[-1]
        if self.joined and len(last) == width - len(self.joined):
            names = iter(last)
            return [["" if j - 1 in self.joined else next(names) for j in range(width)]]
        first = column_of(self.rows, 0)
        is_numbered = all(map(str.isdecimal, first)) and len(set(first)) == len(first)
        if len(last) == width - 1 and (is_numbered or 0 not in self.shape.valued):  # as R writes
            return [["", *last]]
        return [(last + [""] * width)[:width]] if len(last) > 1 and self.delimiter != " " else []

    def _commented_headers(self, after_line: int) -> list[list[str]]:
        numbers = [number for number in self._marked if after_line < number < self.first_line]
        is_one_list = self._is_ragged() or (len(self.rows) == 1 and not self._request.names)
        if not numbers or self.known_labels or is_one_list:
            return []
        return commented_names(self._marked[max(numbers)], self.shape, self.delimiter, self.file)

    def _is_ragged(self) -> bool:
        return len({len(cells) for _, cells in self.rows}) > 1

    def _find_names(self, above: list[list[str]], last_line_above: int) -> None:
        width, self.headers = self.shape.width, self._headers(above)
        nearest = self.headers[-2:] if width > 1 else self.headers[-1:]
        if not self.headers and self.file.options.header is not False:
            self.headers = self._commented_headers(last_line_above)
            nearest = self.headers[-1:]
        self.names = max(nearest, key=lambda names: len(set(names) - {""}), default=[""] * width)
        self.has_row_names = bool(self.headers) and not self.names[0] and width > 1

    def is_list(self) -> bool:
        """Whether the lines are one run of numbers, wrapped, rather than rows of a table."""
        shape, rows = self.shape, [[cell for cell in cells if cell] for _, cells in self.rows]
        first = rows[0]
        if self.headers or self.joined or self.shape.values is Values.ANY_LABELS:
            return False
        if len(rows) == 1:
            return len(first) > 1 and not (len(shape.valued) == 1 and len(first) == 2)
        if max(map(len, rows)) == 1 or not shape.has_only_values(first):
            return False
        if self._is_ragged():
            return shape.width > 1
        if len(first) < 4 or len(shape.valued) < len(first):
            return False
        columns = [list(map(any_number, column_of(self.rows, j))) for j in shape.valued]
        if len(rows) >= 8 and max(map(min, columns)) > min(map(max, columns)):
            return False  # two columns do not even overlap, so they are different things
        warn(
            f"{self.file}: read all {len(first)} numbers on each line; "
            f"{option('column')} N reads one"
        )
        return True


_SUMMARY = re.compile(r"(?i)(?:grand )?(?:total|totals|sum|mean|average|summe):?(?: |$)")
_FOOT = 12  # lines, among which totals are looked for
_UNLIKELY_SUM = 50  # smaller whole numbers add up by chance


def _size(cell: str) -> float:
    return any_number(amount_of(cell))


def _is_sum(row: Row, rows: list[Row], columns: list[int]) -> bool:
    def adds_up(column: int) -> bool:
        parts = list(map(_size, column_of((other for other in rows if other is not row), column)))
        own = sum(map(_size, column_of([row], column)))
        return sum(map(bool, parts)) > 1 and math.isfinite(own) and math.isclose(sum(parts), own)

    return any(map(adds_up, columns))


def _labelled_at_the_foot(text: bytes, lines: list[bytes], layout: Layout) -> list[int]:
    """The last rows, if they are named as totals. Remarks may follow them."""
    shape, found = layout.shape, []
    for place in reversed(range(max(len(lines) - _FOOT, 0), len(lines))):
        cells = cells_of(lines[place][:4096].decode(errors="ignore"), layout.delimiter, layout.file)
        if not (filled := list(filter(None, cells or []))):
            continue
        if not _SUMMARY.match(filled[0]) or " " not in " ".join(filled):
            if len(filled) > 1 or is_measure(filled[0]) or shape.is_value(filled[0]):
                break
            continue
        starts = re.compile(rb'(?m)^"?' + re.escape(filled[0].split()[0].encode()))
        is_label = shape.width > 1 and 0 not in shape.valued and len(starts.findall(text)) > 1
        if is_label or filled[0] in layout.known_labels:
            break
        found.append(place)
    return found


def _adding_up(layout: Layout, left_out: list[int]) -> list[int]:
    """The line of a first or last row that is the sum of the others, and labelled unlike them."""
    shape = layout.shape
    rows = [row for row in layout.rows if shape.is_data(row[1]) and row[0] not in left_out]
    named = [row for row in rows if any(map(_SUMMARY.match, row[1]))]
    unnamed = [row for row in rows if not row[1][0] and 0 not in shape.valued]
    for row in rows[:1] + rows[-1:]:
        if [row] in (named, unnamed) and _is_sum(row, rows, shape.valued):
            return [row[0]]
    if len(rows) > 3 and _is_sum(rows[-1], rows, shape.valued):
        line, cells = rows[-1]
        sizes = filter(math.isfinite, map(_size, shape.own_cells(cells)))
        if any(size % 1 or size > _UNLIKELY_SUM for size in sizes):
            warn(
                f"{layout.file}: line {line} is the sum of those above; remove it if it is a total"
            )
    return []


def without_totals(chunk: bytes, first: int, layout: Layout) -> bytes:
    """The last chunk of the data, whose first line has the number `first`."""
    lines = chunk.split(b"\n")
    numbers = [first + place for place in _labelled_at_the_foot(chunk, lines, layout)]
    if layout.is_short and not layout.known_labels:
        numbers += [number for number in _adding_up(layout, numbers) if number >= first]
    for number in sorted(numbers):
        shown = quoted(" ".join(lines[number - first].decode().split()), 30)
        warn(f"{layout.file}: left out the row of totals, {shown}")
        lines[number - first] = b""
    return b"\n".join(lines) if numbers else chunk
