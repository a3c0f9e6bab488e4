"""What other programs print: lists in brackets, tables for the eye, and the lines of logs."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from functools import partial
from itertools import chain, cycle, pairwise, starmap
from typing import NamedTuple

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import DataFile
from varigen.io.read.cells import ZONES, is_number
from varigen.io.read.delimiter import is_tally
from varigen.io.read.grid import SAMPLED_ROWS, Batch, Grid, ReadRequest
from varigen.io.read.opening import line_chunks, without_empty_lines

_HEAD = 1 << 14
_NUMBER = rb"(?:[-+]?(?:\.?\d[\d.]*(?:e[-+]?\d+)?L?|inf\w*)|nan?|null|none|np\.\w+\([^()]*\))"
_PROMPTS = rb"\s*(?:(?:#(?![#>] +\[)|>|In \[\d+\]:).*\n\s*)*?(?:>>> |> |Out\[\d+\]: *)?"
_LIST = re.compile(
    _PROMPTS + rb"(?:(?:\w+ )?[\w.$]+\s*(?:<-|:?=)\s*)?"
    rb"(?:c(?=\()|[\w.]+(?=\(\s*[\[(])|(?=[\[{]|\([^()\n]*, ))"
    rb"(?=[\[({\s]+(?:" + _NUMBER + rb"[\s,;\])}]|\]))",
    re.IGNORECASE,
)
_BRACKET = re.compile(rb"[\[({]|[\])}]")
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[](){}"))
_ABOUT_THE_ARRAY = re.compile(rb"dtype=[\w.']+|shape=\([\d, ]*\)|device='[\w:]+'")
_WRAPPED = re.compile(rb"np\.\w+\(([^()]*)\)|(?<=\d)L\b")
_R_INDEX = rb"(?:#[#>] )? *\[%s\] "
_R_TITLE = rb"(?:\$\w+\n|Time Series:\n(?:\w+ = .*\n){3}|Time differences in \w+\n)?"
_R_VECTOR = re.compile(
    _PROMPTS + _R_TITLE + rb"(?=" + _R_INDEX % b"1" + rb" *" + _NUMBER + rb"\s)", re.IGNORECASE
)
_R_MATRIX = re.compile(_PROMPTS + rb"(?= *\[,1\])")


def _without_wrappers(text: bytes) -> bytes:
    if b"=" in text:
        text = _ABOUT_THE_ARRAY.sub(b"", text)
    return _WRAPPED.sub(lambda m: m[1] or b"", text) if b"np." in text or b"L" in text else text


def list_start(text: bytes) -> int | None:
    """Where the first bracket is, if this is a list of numbers as Python, R or JSON writes one."""
    if not (found := _LIST.match(text, 0, _HEAD)):
        return None
    body = _without_wrappers(text[found.end() : _HEAD]).partition(b"\n```")[0]
    depth = closed = 0
    for bracket in _BRACKET.finditer(body):
        if not depth and body[closed : bracket.start()].strip(b" \t\n,;"):
            return None  # the brackets were part of a cell, as in [0, 10) 5
        depth, closed = depth + (1 if bracket[0] in b"[({" else -1), bracket.end()
    goes_on = not depth and body[closed:].strip(b" \t\n,;")
    return None if goes_on or b'"' in body or b": " in body else found.end()


def has_rows(text: bytes) -> bool:
    """Whether a list is made of lists."""
    body = _without_wrappers(text[:_HEAD]).lstrip(b"[({ \n")
    return bool(re.search(rb"[\[({]|;\s*\S", body))


def list_lines(chunks: Iterator[bytes], in_rows: bool, file: DataFile) -> Iterator[bytes]:
    """A line for each value, or for each inner list, with tabs between its values."""
    between = b"\t" if in_rows else b"\n"
    plain = bytes.maketrans(b"[({, \t\n])};", between * 7 + b"\n" * 4)
    pending, depth, more = b"", 0, True
    while more:
        more = bool(text := next(chunks, b""))
        text = pending + text
        cut = max(text.rfind(end) for end in (b"]" if in_rows else b", \n")) + 1
        text, pending = (text[:cut], text[cut:]) if more else (text, b"")
        if len(pending) > 1 << 24:
            raise InputError(f"{file}: an entry of the list is over 16 MB long")
        text = _without_wrappers(text)
        if b"..." in text:
            raise InputError(f"{file}: the list was printed with '...' for some of its values")
        brackets = text.translate(None, _NOT_BRACKETS)
        depth += 2 * sum(map(brackets.count, b"[({")) - len(brackets)
        text = text.replace(b", ", b",").translate(plain)
        if in_rows:
            text = b"\n".join(b"\t".join(row.split()) for row in text.split(b"\n"))
        if depth and not more:
            raise InputError(f"{file}: the list is cut off, or its brackets do not match")
        if text := without_empty_lines(text).rstrip(b"\n"):
            yield text + b"\n"


def r_start(text: bytes) -> int | None:
    """Where a vector or a matrix begins, if R printed it."""
    found = _R_VECTOR.match(text, 0, _HEAD) or _R_MATRIX.match(text, 0, _HEAD)
    return found.end() if found else None


def r_lines(chunks: Iterator[bytes], is_matrix: bool, file: DataFile) -> Iterator[bytes]:
    """Without the indices that R prints beside and above the values."""
    for text in chunks:
        if re.search(rb"(?m)^ *\[,(?!1\])", text):
            raise InputError(f"{file}: R printed this matrix in parts; save it with write.csv")
        text = re.sub(rb"(?m)^(?:" + _R_INDEX % rb"\d+,?" + rb"| *\[,1\].*|>.*)", b"", text)
        yield text if is_matrix else b"\n".join([*text.split(), b""])


# Each layout of a table is a function of its first lines. If it knows them, it gives a Rewrite.
Rewrite = Callable[[str], str]
_TABLE_HEAD = 1 << 16  # bytes
_RULE = re.compile("(?m)^[ |:+]*[-=\u2500-\u257f]{3}[-=\u2500-\u257f |:+]*$")
_BARS = dict.fromkeys(map(ord, "\u2502\u2503\u2506\u2551"), "|")
_ROW_COUNT = re.compile(
    r"(?m)^(?:\(\d+ [^\W\d]+(?: affected)?\)|\d+ rows? (?:in set|selected)\b.*"
    r"|Time: [\d.,]+ ms.*|\w+=[#>] ?)$"
)
_SERIES_END = re.compile(r"(?m)^(?:(?:Freq|Name|Length): .*, )?dtype: \S+(?: \S+\])?$")
_TIMED_LINE = re.compile(
    r"(?m)^\[?(\d{4}-\d\d-\d\d[ T][\d:.,]+(?: ?[-+]\d[\d:]+"
    rf"| ?(?:{'|'.join(ZONES)}))?)\]? .*$"
)
_RECORDS = {  # how the text starts, and a field's name and value
    r"-\[ RECORD 1 \]": r"(?m)^(\S.*?) *\| ?(.*)$",
    r"\*+ 1\. row \*": r"(?m)^ *(\S.*?): ?(.*)$",
    r"real(\t| \d+[.,]\d\d\n).*\n?user\s.*\nsys\s": r"(?m)^(real|user|sys)\s+(\S+)$",
}


class _NoRow(Exception):
    """With the line that does not fit the layout."""


def _ruled(lines: list[str]) -> Rewrite | None:
    """As by psql, mysql and Markdown. Rules become blank lines, and a box is taken off."""
    top = "\n".join(lines[:8])
    is_counted = lines[-1] == f"({len(lines) - 2} rows)"  # psql --no-align has no rule
    if not (_RULE.search(top) or is_counted):
        return None
    is_boxed = re.search("(?m)^ *[+\u250c-\u2570][-=\u2500-\u257f]{3}", top)

    def rewrite(text: str) -> str:
        text = _ROW_COUNT.sub("", _RULE.sub("", text.translate(_BARS)))
        return re.sub(r"(?m)^ *\|(.*)\| *$", r"\1", text) if is_boxed else text

    return rewrite


def _is_of_odd_width(sign: str) -> bool:
    return unicodedata.east_asian_width(sign) in "WF" or bool(unicodedata.combining(sign))


def _cut(places: list[int], text: str) -> str:
    """With tabs at these places of each line."""

    def cells(line: str) -> str:
        if not line.strip("- ") or _ROW_COUNT.match(line):
            return ""
        if not line.isascii() and any(map(_is_of_odd_width, line)):
            raise _NoRow(line)
        if any(" " not in line[place - 1 : place + 1] for place in places if place < len(line)):
            raise _NoRow(line)
        return "\t".join(line[a:b].strip() for a, b in pairwise([0, *places, None]))

    return "\n".join(map(cells, text.split("\n")))


def _cutting(places: list[int], lines: list[str]) -> Rewrite | None:
    try:
        _cut(places, "\n".join(lines))
    except _NoRow:
        return None
    return partial(_cut, places)


def _underlined(lines: list[str]) -> Rewrite | None:
    """As by sqlite, with dashes under each name. Cells may be empty, or have spaces in them."""
    if len(lines) < 3 or not re.fullmatch(r"-+(?: +-+)+ *", lines[1]):
        return None
    return _cutting([dashes.start() for dashes in re.finditer("-+", lines[1])][1:], lines)


def _data_frame(lines: list[str]) -> Rewrite | None:
    """As by pandas and R: each name ends where its cells do, and the row names have none."""
    if len(lines) < 3 or lines[0][0] != " " or len(set(map(len, lines))) > 1:
        return None
    header, *rows = lines
    indent = len(header) - len(header.lstrip(" "))
    blank = "".join(" " if set(signs) == {" "} else "x" for signs in zip(*lines, strict=True)) + " "
    gap = re.search("x  ", blank[:indent]) or re.search("x ", blank[:indent])
    if not gap or any(row[0] == " " or "\t" in row for row in rows):
        return None
    rows = rows[rows[0].endswith(" ") :]  # the name of the index has a line of its own
    ends = [
        word.end()
        for word in re.finditer(r"\S+", header)
        if blank[word.end()] == " " and all(row[word.end() - 1] != " " for row in rows)
    ]
    if ends[-1:] != [len(header)]:
        return None
    return _cutting([gap.start() + 1, *ends[:-1]], lines)


def _series(lines: list[str]) -> Rewrite | None:
    """As by pandas, with the index on the left and the type below."""
    if not _SERIES_END.match(lines[-1]):
        return None
    name = re.search(r"Name: (.*?), (?:Length|dtype)", lines[-1])

    def rewrite(text: str) -> str:
        if shortened := re.search(r"(?m)^.*  \.\.\.? *$", text):
            raise _NoRow(shortened[0])
        values = re.findall(r"(?m)^.*   (\S.*)$", text)
        rows = [f"{row}\t{value}\n" for row, value in enumerate(values)]
        return "".join([f"\t{name[1] if name else 'value'}\n", *rows])

    return rewrite if "   " in lines[-2:][0] else None


def _tally(lines: list[str]) -> Rewrite | None:
    """As by uniq -c, where what was counted has spaces in it, or is empty."""
    words = [line.split()[1:] for line in lines]
    if len(set(map(len, words))) == 1 or not is_tally(lines):
        return None
    if sum(any(map(is_number, row)) for row in words) * 2 >= len(words):
        return None
    return lambda text: re.sub(r"(?m)^ *(\d+) ", "\\1\t", re.sub('["\t]', " ", text))


def _records(lines: list[str]) -> Rewrite | None:
    """A field on each line, as by time, psql's \\x and mysql's \\G."""
    top = "\n".join(lines)
    field = next((field for start, field in _RECORDS.items() if re.match(start, top)), None)
    if not (field and (names := list(dict(re.findall(field, top))))):
        return None
    expected = cycle(names)

    def cell(name: str, value: str) -> str:
        if name != next(expected):
            raise _NoRow(f"{name} {value}")
        return value + ("\n" if name == names[-1] else "\t")

    header = iter(["\t".join(names) + "\n"])
    return lambda text: "".join([*header, *starmap(cell, re.findall(field, text))])


def _timed_lines(lines: list[str]) -> Rewrite | None:
    """A timestamp, and then a message of any length."""
    if len({len(line.split()) for line in lines}) == 1 or not all(map(_TIMED_LINE.match, lines)):
        return None
    return lambda text: _TIMED_LINE.sub(r"\1", text)


def _rewritten(chunks: Iterator[bytes], rewrite: Rewrite, file: DataFile) -> Iterator[bytes]:
    for chunk in chunks:
        try:
            yield rewrite(chunk.decode()).encode()
        except _NoRow as fault:
            line = quoted(" ".join(str(fault).split()), 40)
            raise InputError(f"{file}: {line} is no row of this table; save it as CSV") from None


def table_lines(
    first: bytes, chunks: Iterator[bytes], file: DataFile, request: ReadRequest
) -> Iterator[bytes]:
    """The chunks of whole lines, rewritten if the text that starts as `first` is such a table."""
    text = first[:_TABLE_HEAD].decode(errors="ignore")
    text = text if len(first) <= _TABLE_HEAD else text.rpartition("\n")[0]
    lines = [line for line in text.split("\n")[:SAMPLED_ROWS] if line.strip()]
    layouts = [_ruled]
    if file.options.delimiter is None:
        layouts = [_underlined, _ruled, _data_frame, _tally]
        if not request.by_position:  # positions count what is seen
            layouts = [_records, _series, *layouts]
        if file.options.differences and not request.names:
            layouts.append(_timed_lines)
    if not lines or any(_RULE.match(x) or _ROW_COUNT.match(x) for x in request.labels):
        layouts = []
    rewrite = next(filter(None, (layout(lines) for layout in layouts)), None)
    return line_chunks(_rewritten(chunks, rewrite, file), file) if rewrite else chunks


class _Log(NamedTuple):
    """A kind of log, whose values a pattern takes out of its lines."""

    sign: str  # by which its first lines are known
    pattern: str
    main: str = ""  # the column that is meant when none is named
    unit: str = ""  # of that column
    lost: str = ""  # lines that would have had a value; by default, all that do not match


_PING = (
    r"\b(?:[Ff]rom|von|de|desde|da|van) (?P<host>\S+?)[:,]? (?:.*?[_ ][sr]eq=(?P<seq>\d+))?.*?"
    r"\b(?:time|Zeit|temps|tiempo|tempo|durata|tijd)=?(?P<time><?[\d.,]+) ?ms"
)
# After its title, or where lines are replies, which may have been given a time.
_PING_SIGN = (
    r"(?i)(?:.*\n){0,3}?(?:[^\n,]{0,40}? )?(?:\d+ bytes|Reply) from .*\btime[=<]"
    r"|(?:.*\n){0,3}?PING\w*[ (](?s:.*)\b(?:ttl|hlim)="
)
_PING_LOST = r"(?i)timeout|timed out|unreachable|no answer|\b[1-9][\d.]*% (?:packet )?loss"
_QUOTED = r'(?:[^"\\]|\\.)*+'
_ACCESS = (
    r"^(?:\S+:\d+ )?(?P<host>[^\s,]+)(?:, [^\s,]+)* \S+ (?P<user>[^[]+?) "
    r'\[(?P<time>\d\d/\w{3}/\d{4}:[^]]+)\] "'
    rf'(?:(?P<method>[A-Z]+) (?P<path>(?:[^"\\ ]|\\.)++))?{_QUOTED}" (?P<status>\d{{3}}|-) '
    rf'(?P<bytes>\d+|-)(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?(?: "{_QUOTED}")*'
    r"(?: (?:rt=)?(?P<duration>\d+(?:\.\d+)?)(?!\S))?"
)
_SYSLOG = (
    r"^(?P<time>[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d(?:\.\d+)?) (?P<host>\S+) "
    r"(?P<program>[^\s:[]+)(?:\[\d+\])?:"
)
_KNOWN_LOGS = [
    _Log(_PING_SIGN, _PING, "time", "ms", _PING_LOST),
    _Log(r"(?m)(?:.*\n){0,2}?" + _ACCESS, _ACCESS),  # of Apache and nginx; the top may be cut off
    _Log(_SYSLOG, _SYSLOG, "time"),
]


class _PatternGrid(Grid):
    """Each match is a row, and each group a column."""

    place = "line"

    def __init__(self, chunks: Iterator[bytes], line: int, file: DataFile, log: _Log) -> None:
        self._chunks, self._line, self._log = chunks, line, log
        self._pattern, self._lost = re.compile(log.pattern), 0
        named = sorted(self._pattern.groupindex, key=self._pattern.groupindex.__getitem__)
        self._groups: list[int | str] = [*named] or [*range(1, self._pattern.groups + 1)] or [0]
        self._first: list[tuple[int, re.Match[str]]] = []
        while len(self._first) < SAMPLED_ROWS and (chunk := next(chunks, b"")):
            self._first += self._matches(chunk)
        if not self._first:
            raise InputError(f"{option('pattern')} matches no line of {file}")
        super().__init__(file, named or [""] * len(self._groups))
        if log.main:
            self.main = named.index(log.main)
            self.units[self.main] = log.unit

    def _matches(self, chunk: bytes) -> list[tuple[int, re.Match[str]]]:
        rows = []
        for number, text in enumerate(chunk.decode().split("\n")[:-1], self._line):
            found = [(number, match) for match in self._pattern.finditer(text) if match[0]]
            rows += found
            if not found and re.search(self._log.lost or r"\S", text):
                self._lost += 1
        self._line += chunk.count(b"\n")
        return rows

    def _cells(self, rows: list[tuple[int, re.Match[str]]], column: int) -> list[str]:
        group = self._groups[column]
        return [(match[group] or "").strip() for _, match in rows]

    def sample(self, column: int) -> list[str]:
        return self._cells(self._first[:SAMPLED_ROWS], column)

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        for rows in chain([self._first], map(self._matches, self._chunks)):
            yield Batch([self._cells(rows, j) for j in columns], [number for number, _ in rows])
        if self._lost and self._log.lost:
            warn(f"{self.file}: some packets had no reply, and are not among the values")
        elif self._lost:
            lines = "1 line that does" if self._lost == 1 else f"{self._lost:,} lines that do"
            warn(f"{self.file}: passed over {lines} not match")


def log_grid(
    first: bytes, chunks: Iterator[bytes], line: int, file: DataFile, request: ReadRequest
) -> Grid | None:
    """None unless a pattern is given, or the text that starts as `first` is a known log."""
    if file.options.pattern is not None:
        return _PatternGrid(chunks, line, file, _Log("", file.options.pattern))
    top = first[:4096].decode(errors="ignore").lstrip("\n")
    may_be_log = re.search(r"time[=<]|(?i:ttl)=|\d:\d\d:", top)
    # A column that is asked for by its position is one of those that spaces part.
    if (
        not may_be_log
        or file.options.delimiter is not None
        or request.labels
        or request.by_position
    ):
        return None
    log = next((log for log in _KNOWN_LOGS if re.match(log.sign, top)), None)
    return _PatternGrid(chunks, line, file, log) if log else None
