"""Values that a pattern takes out of the lines of a log."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import chain
from typing import NamedTuple

from varigen.errors import InputError, option, warn
from varigen.io.read.cells import MissingValues
from varigen.io.read.grid import SAMPLED_ROWS, Batch, Grid, ReadRequest, kind_of
from varigen.io.read.options import DataFile


class _Log(NamedTuple):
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
_KNOWN = [
    _Log(
        _PING_SIGN,
        _PING,
        "time",
        "ms",
        r"(?i)timeout|timed out|unreachable|no answer|\b[1-9][\d.]*% (?:packet )?loss",
    ),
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
        missing = MissingValues(file.options.na)
        kinds = [kind_of(self.sample(j), missing) for j in range(len(self._groups))]
        super().__init__(file, named or [""] * len(kinds), kinds)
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
    if file.options.delimiter is not None or request.labels or not may_be_log:
        return None
    for log in _KNOWN:
        # A column that is asked for by its position is one of those that spaces part.
        if re.match(log.sign, top) and not any(map(str.isdecimal, request.names)):
            return _PatternGrid(chunks, line, file, log)
    return None
