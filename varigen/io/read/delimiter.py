"""Which sign parts the cells of a text file, and which values it has cut apart by mistake.

The empty string means that a line is one cell.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import DataFile
from varigen.io.read.cells import (
    CLOCK,
    REGION,
    ZONES,
    are_in_full,
    counts_up,
    folded,
    is_measure,
    is_missing,
    is_number,
    is_well_known,
    look_like_units,
    to_timestamp,
    unit_of,
)
from varigen.io.read.grid import ReadRequest
from varigen.io.read.rows import IsValue, is_error_cell, is_tag, may_be_comment

Columns = Sequence[Sequence[str]]
_AFTER_A_TIME = re.compile(rf"[AP]M|{'|'.join(ZONES)}|[-+]\d\d:?\d\d|{REGION}", re.IGNORECASE)
_TIME_OF_DAY = re.compile(r"time|zeit|heure|\b(?:hora|ora|tijd|tid|czas)\b", re.IGNORECASE)
_SINGULAR = {"second", "minute", "hour", "day", "week", "month", "year"}


def _were_drawn(numbers: Sequence[str], words: Sequence[str], others: Columns) -> bool:
    """Whether varigen seems to have written them: all spelt alike, and unrelated to the words."""
    if not all(re.fullmatch(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?", number) for number in numbers):
        return False
    if any(map(are_in_full, [numbers, *others])):
        return True
    if len({len(number.partition(".")[2]) for number in numbers}) > 1:
        return False
    groups = defaultdict(list)
    for value, word in sorted(zip(map(float, numbers), words, strict=True)):
        groups[word].append(value)
    if groups.keys() <= _SINGULAR and all(group[-1] > 1 for group in groups.values()):
        return True  # a person writes 3 days
    usual = [group for group in groups.values() if len(group) > 2]
    middles = [group[len(group) // 2] for group in usual]
    mingle = all(group[0] <= middle <= group[-1] for group in usual for middle in middles)
    return len(numbers) >= 10 and len(usual) > 1 and mingle


def _took_words_for(reading: str, file: DataFile) -> None:
    delimiter, other = ("none", "units") if reading == "labels" else ("space", "labels")
    warn(
        f"{file}: took the words beside the numbers for {reading}; "
        f"{option('delimiter', delimiter)} reads {other}"
    )


def _are_units(
    numbers: Sequence[str], words: Sequence[str], file: DataFile, others: Columns = ()
) -> bool:
    """For words such as ms and day, beside numbers with no header. They may as well be labels."""
    if len(set(words)) == 1:
        return True
    if _were_drawn(numbers, words, others):
        _took_words_for("labels", file)
        return False
    _took_words_for("units", file)
    return True


def _completes_a_time(start: list[str], following: Sequence[str]) -> bool:
    whole = [f"{a} {b}" for a, b in zip(start, following, strict=True)]
    if ":" in start[0] and not all(map(_AFTER_A_TIME.fullmatch, following)):
        return False
    return all(to_timestamp(cell) or unit_of(cell) == CLOCK for cell in whole)


def joined_columns(
    rows: list[list[str]], header: list[str], spaced: bool, file: DataFile
) -> set[int]:
    """The columns whose values go on in the next. Unless `spaced`, that must be named as a time."""
    columns, joined = list(zip(*rows, strict=True)), set()
    start = list(columns[0]) if columns else []
    for place, following in enumerate(columns[1:], 1):
        name = "".join(header[place : place + 1])
        if not (spaced or (_TIME_OF_DAY.search(name) if name else file.options.differences)):
            goes_on = False
        elif all(map(is_number, start)):
            may_join = spaced and file.options.delimiter is None and look_like_units(following)
            goes_on = may_join and (bool(header) or _are_units(start, following, file, columns))
        else:
            goes_on = _completes_a_time(start, following)
        if goes_on:
            joined.add(place - 1)
            start = [f"{a} {b}" for a, b in zip(start, following, strict=True)]
        else:
            start = list(following)
    return joined


_LETTER = re.compile(r"[^\W\d_eE]")
_ENOUGH_LINES = 200
_QUOTED_CELL = re.compile(r'(?<![^\s,;|])"(?:[^"]|"")*+"(?![^\s,;|])')
_NUMBER_AND_WORD = re.compile(
    r"(?P<number>[-+.,\deE]+) +(?P<word>\D\S*)|(?P<money>[^\s\d]+) +(?P<amount>[-+.,\deE]+)"
)
_LABEL_AND_COUNT = re.compile(r"(?:[^\d,]+|\d+:[\d:]+|[<>]\d+|\d+\+),\d+")
_LOGGED = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d,\d{3} ")


def _unquoted(line: str) -> str:
    """With a stand-in for each quoted cell, so that the signs inside it are not counted."""
    if re.fullmatch(r'"[^"]*"', line):
        return "0" if is_number(line[1:-1]) else "x"
    return re.sub(r'"(?:[^"]|"")*"', lambda cell: '"x"' if _LETTER.search(cell[0]) else '"0"', line)


def _header(lines: list[str]) -> str:
    """The line above the first that holds nothing but numbers."""
    if lines and lines[0].startswith(","):  # pandas leaves its index unnamed
        return lines[0]
    starts = (i for i, line in enumerate(lines) if all(map(is_number, re.split("[, ]+", line))))
    return lines[start - 1] if (start := next(starts, 0)) else ""


def _has_names(lines: list[str]) -> bool:
    """Whether the first line has a name for each cell that commas would make of the last."""
    is_as_wide = lines[0].count(",") == lines[-1].count(",")
    return is_as_wide and bool(re.search(r"[^\W\d],[^\W\d]", lines[0]))


def _body(lines: list[str]) -> list[str]:
    """Lines that are surely data: the last ones, with digits."""
    body = [line for line in lines[-_ENOUGH_LINES:] if re.search(r"\d", line)] or lines
    if len(body) < 12:  # a title may be most of a short file
        return [line for line in body if not _LETTER.search(line)] or body[-2:]
    return body


def _commas_part_cells(lines: list[str], header: str, file: DataFile) -> bool:
    """Whether lines that could each be one number, such as 2,76, are really several."""
    if not all("," in line for line in lines if not is_missing(line)):
        return False
    column = file.options.column or ""
    if column.isdecimal() and int(column) > 1:
        return True
    if file.options.decimal:
        return False
    names = header.split(",")
    is_title = names[-1].startswith(" ") and " " in header.replace(", ", ",")
    if len(names) == lines[0].count(",") + 1 and not is_title:
        return True
    if len(lines) > 4 and counts_up([line.split(",")[0] for line in lines]):
        raise InputError(
            f"{file}: {quoted(lines[0])} may be one number or two; "
            f"say {option('decimal', 'comma')}, or {option('delimiter', 'comma')} "
            f"and a {option('column')}"
        )
    return False


def _comma_ends_times(lines: list[str], header: str, file: DataFile) -> bool:
    """Whether 15 is a cell of its own in 08:00:00,15, and no fraction of a second."""
    ends = [found for line in lines if (found := re.search(r":\d\d,(\d+)$", line))]
    if not ends or file.options.decimal == ",":
        return False
    if header or file.options.decimal:
        return "," in header or not header
    if {len(end[1]) for end in ends} in ({3}, {6}, {9}):  # as Python's and Java's logs have them
        warn(
            f"{file}: read the comma in {quoted(ends[0].string)} as marking a fraction; "
            f"{option('delimiter', 'comma')} reads two columns"
        )
        return False
    raise InputError(
        f"{file}: {quoted(ends[0].string)} may be one time or two cells; "
        f"say {option('decimal', 'comma')} or {option('delimiter', 'comma')}"
    )


def _spaces_part_cells(lines: list[str], file: DataFile) -> bool:
    """Whether lines that could each be one number, such as 1 234, are really several."""
    if any("," in line for line in lines) or not all(" " in line for line in lines[:-1] or lines):
        return False
    if " " not in lines[-1]:
        raise InputError(
            f"{file}: {quoted(lines[0])} may be one number or two; "
            f"say {option('delimiter', 'none')} or space"
        )
    return True


def _unless_in_labels(mark: str, lines: list[str]) -> str:
    """The mark, unless only another one leaves a column of numbers, as in `a,b 1.5`."""

    def leaves(test: IsValue, mark: str, lines: list[str]) -> bool:
        rows = [[cell.strip(' "') for cell in line.split(mark)] for line in lines]
        is_even = len(set(map(len, rows))) == 1 and len(rows[0]) > 1
        return is_even and any(all(map(test, cells)) for cells in zip(*rows, strict=True))

    def is_plain(cell: str) -> bool:
        return "," not in cell and is_number(cell)

    lines = lines[:_ENOUGH_LINES]
    if len(lines) < 3 or leaves(is_measure, mark, lines[1:]):
        return mark
    below_names = lines[1:] if mark not in lines[0] and "," in lines[0] else lines
    others = (other for other in ", " if leaves(is_plain, other, below_names))
    return next(others, mark)


def is_tally(lines: list[str]) -> bool:
    """Whether uniq -c wrote them: its counts end in one column, and no word comes twice running."""
    counts = [re.fullmatch(r"( *\d+) (.*)", line) for line in lines[:_ENOUGH_LINES] if line]
    if not all(counts) or not any(line.startswith(" ") for line in lines):
        return False
    found = [count.groups() for count in counts if count]
    aligned = {len(count) for count, _ in found if count[0] == " "} in ({4}, {7})
    return aligned and all(a[1] != b[1] for a, b in pairwise(found))


def _is_one_measure(lines: list[str], file: DataFile, request: ReadRequest) -> bool:
    """Whether each line is one cell in spite of its spaces and commas, as in `1,5 kg`."""
    lines = lines[:_ENOUGH_LINES]
    texts = [line.strip(' "') for line in lines]
    start = next((place for place, text in enumerate(texts) if is_measure(text)), len(texts))
    header, body = texts[start - 1] if start else "", texts[start:]
    measures = [text for text in body if is_measure(text)]
    if all(map(is_number, measures)) or is_tally(lines):
        return False
    if len(measures) + sum(is_missing(t) or t == header for t in body) < 0.8 * len(body) - 1:
        return False
    if any(name not in ("1", "all") and folded(name) != folded(header) for name in request.names):
        return False
    if not (header or file.options.decimal) and all(map(_LABEL_AND_COUNT.fullmatch, body)):
        warn(
            f"{file}: read {quoted(body[0])} as two cells; "
            f"{option('decimal', 'comma')} reads one value"
        )
        return False
    header_line = _unquoted(lines[start - 1].strip()) if start else ""
    bare = [_unquoted(line.strip()) for line in lines[start:]]
    if any("," in text and not to_timestamp(text) for text in measures):
        if _commas_part_cells(bare, header_line, file):
            return False
    elif _comma_ends_times(bare, header_line, file):
        return False
    pairs = [found for text in measures if (found := _NUMBER_AND_WORD.fullmatch(text))]
    words = [pair["word"] or pair["money"] for pair in pairs]
    if len(set(words)) <= 1 or (header and " " not in header):
        return True
    if look_like_units(words):
        numbers = [pair["number"] or pair["amount"] for pair in pairs]
        return bool(header) or len(pairs) < len(measures) or _are_units(numbers, words, file)
    if sum(map(is_well_known, set(words))) * 2 > len(set(words)):
        _took_words_for("labels", file)
    return False


def _is_all_values(line: str) -> bool:
    first, *others = line.split(",")
    numbers = others if others and to_timestamp(first) else re.split("[, ]+", line)
    return all(map(is_number, numbers))


def _telling_lines(lines: list[str], known_labels: Collection[str]) -> list[str]:
    """Without comments, unless the data starts with # too. `# x,y` above numbers is a header."""
    lines = [line for line in lines if line.strip()]
    marked = [may_be_comment(line) and not is_error_cell(line) for line in lines]
    top = marked.index(False) if False in marked else 0
    if top and "," in lines[top - 1] and _is_all_values(lines[top].strip()):
        lines[top - 1], marked[top - 1] = lines[top - 1].lstrip("# "), False
    pairs = list(zip(lines, marked, strict=True))
    plain = [line for line, mark in pairs if not mark or line in known_labels]
    if any(re.search(r"\d", line) for line in plain[1:] or plain):
        return plain
    tagged = [line for line, mark in pairs if not mark or is_tag(line)]
    return tagged if len(tagged) > 1 else plain if known_labels else lines


def find_delimiter(
    lines: list[str], file: DataFile, request: ReadRequest, known_labels: Collection[str]
) -> str:
    if any(line.count('"') % 2 for line in lines):
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", " "), "\n".join(lines))
        lines = text.split("\n")
    typed = _telling_lines(lines, known_labels)
    typed = ["NA" if line.strip() in file.options.na else line for line in typed]
    lines = [line.strip(" ") for line in typed]
    labels = sum(line.strip('"').replace('""', '"') in known_labels for line in lines)
    if labels and labels > len(lines) / 2 - 1:
        return ""
    bare = list(map(_unquoted, lines))
    body = _body(bare)

    def usual(mark: str) -> bool:
        return sum(mark in line for line in body) * 2 >= len(body) > 0

    if mark := next(filter(usual, "\t;|"), None):
        return mark if mark == "\t" else _unless_in_labels(mark, bare)
    if body and all(map(_LOGGED.match, body)):  # the comma is that of the milliseconds
        return " "
    may_be_lone = not request.table
    if may_be_lone and not known_labels and _is_one_measure(typed, file, request):
        return ""
    header = _header(bare)
    has_names = bool(bare) and _has_names(bare)
    # The lines that could each be one number, such as 2,76 or 1 234.
    lone = [line for line in body if (is_number(line) or is_missing(line)) and line != header]
    lone = [line for line in lone if not (line.endswith(",") or (line[:1] == "," and has_names))]
    if may_be_lone and lone and len(lone) >= 0.8 * len(body) - 1:
        if _commas_part_cells(lone, header, file):
            return ","
        return " " if _spaces_part_cells(lone, file) else ""
    words = [word for line in body for word in line.split()]
    commas_are_decimal = usual(" ") and all(is_number(w) or "," not in w for w in words)
    if usual(",") and not (commas_are_decimal and "," not in header and not has_names):
        return _unless_in_labels(",", bare)
    # Labels may have spaces in them, where there are no numbers to be parted from.
    measured = sum(any(map(is_measure, line.split())) for line in bare[len(bare) // 2 :])
    is_table = request.table or known_labels or request.by_position
    return " " if is_table or measured * 4 >= len(bare) or not request.any_labels else ""
