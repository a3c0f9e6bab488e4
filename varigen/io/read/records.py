"""Reading JSON and JSON Lines. A column is a path of keys, such as timing.ms."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

from varigen.errors import InputError, option, quoted, warn
from varigen.io.read import DataFile
from varigen.io.read.cells import folded, to_timestamp, verbatim
from varigen.io.read.grid import (
    SAMPLED_ROWS,
    Batch,
    Cells,
    Kind,
    NoValues,
    ReadRequest,
    TypedGrid,
    listed,
    plain_numbers,
    text_of,
)
from varigen.io.read.selection import TOOLS
from varigen.lazy import Array, np

_SPACE = re.compile(r"[\s\x1e]*")
_COMMA = re.compile(r"\s*,?\s*")
_ROWS_IN_LINES = re.compile(rb"\s*\[\s*[^\s\[{].*\]\s*\n\s*\[")
_LONG_TEXT = 1 << 22
_LONGEST_WORD = 40  # of a number or a word such as Infinity, which a chunk may end within


class _Numeral(str):
    """A number with a point or an exponent, as it was written."""


def _decoder(real: Callable[[str], Any], size: int) -> Callable[[str, int], tuple[Any, int]]:
    if size < _LONG_TEXT:
        return json.JSONDecoder(parse_float=real).raw_decode
    # Signals are heeded only in Python code, so a long text must pass through some.
    return json.JSONDecoder(
        object_hook=lambda fields: fields,
        parse_float=lambda text: real(text),
        parse_int=lambda text: int(text),
    ).raw_decode


class JsonValues:
    """Holds one record at a time, so an array of any length is read in constant memory."""

    # Turns whole lines straight into numbers, or declines with None.
    shortcut: Callable[[bytes], Array | None] | None = None

    def __init__(
        self, chunks: Iterator[bytes], line: int, file: DataFile, as_written: bool = False
    ) -> None:
        """Numbers are kept `as_written` where their places show their type."""
        self._chunks, self._line, self._file = chunks, line, file
        self._real: Callable[[str], Any] = _Numeral if as_written else float
        self._in_array = False
        self._arrays_are_records: bool | None = None

    def __iter__(self) -> Iterator[list[Any] | Array]:
        """Lists of records, or arrays from the shortcut."""
        pieces, size, needed = [], 0, 0
        for chunk in self._chunks:
            if self._arrays_are_records is None:
                self._arrays_are_records = bool(_ROWS_IN_LINES.match(chunk))
            pieces.append(chunk)
            if (size := size + len(chunk)) < needed:
                continue
            text = b"".join(pieces)
            cut = text.rfind(b"\n") + 1
            values = self.shortcut(text[:cut]) if self.shortcut and cut else None
            if values is None:
                records, rest = self._records(text.decode(), last=False)
                yield records
            else:
                self._line, rest = self._line + len(values), text[cut:]
                yield values
            # Doubling keeps one vast record from being parsed again for every chunk.
            pieces, size, needed = [rest], len(rest), 2 * len(rest)
        yield self._records(b"".join(pieces).decode(), last=True)[0]
        if self._in_array:
            raise InputError(f"{self._file}: the JSON array is cut off")

    def _records(self, text: str, last: bool) -> tuple[list[Any], bytes]:
        """Those that are complete, and the text that is left."""
        records, place, safe = [], 0, len(text) if last else len(text) - _LONGEST_WORD
        decode = _decoder(self._real, len(text))
        while True:
            place = (_COMMA if self._in_array else _SPACE).match(text, place).end()  # type: ignore[union-attr]
            if place == len(text):
                break
            if text[place] == ("]" if self._in_array else "[") and not self._arrays_are_records:
                self._in_array, place = not self._in_array, place + 1
                continue
            try:
                record, end = decode(text, place)
            except json.JSONDecodeError as error:
                if last or (error.pos < safe and not error.msg.startswith("Unterminated")):
                    raise self._fault(text, min(error.pos, len(text.rstrip()) - 1)) from None
                break
            except (ValueError, RecursionError):
                raise self._fault(text, place) from None
            if end > safe and not isinstance(record, dict | list):
                break
            records.append(record)
            place = end
        self._line += text.count("\n", 0, place)
        return records, text[place:].encode()

    def _fault(self, text: str, place: int) -> InputError:
        line = self._line + text.count("\n", 0, place)
        start = max(text.rfind("\n", 0, place) + 1, place - 20)
        shown = text[start : start + 50].partition("\n")[0].strip()
        return InputError(f"{self._file}, line {line}: {quoted(shown, 40)} is not JSON")


Path = tuple[str, ...]
_DEEPEST, _MOST_PATHS = 12, 2000
_NUMBERS = int, float, _Numeral


def _find_paths(value: Any, path: Path, in_list: bool, found: dict[Path, bool]) -> None:
    """Notes each path to a plain value, and whether it passes through a list."""
    if len(path) > _DEEPEST or len(found) > _MOST_PATHS:
        return
    if isinstance(value, dict):
        for key, inner in value.items():
            _find_paths(inner, (*path, key), in_list, found)
    elif isinstance(value, list):
        for inner in value[:SAMPLED_ROWS]:
            _find_paths(inner, path, True, found)
    else:
        found[path] = found.get(path) or in_list


def _pick(value: Any, path: Path) -> Any:
    """The value at the path. A list on the way gives a flat list, unless a key is a position."""
    for depth, key in enumerate(path):
        if isinstance(value, dict):
            value = value.get(key)
        elif not isinstance(value, list):
            return None
        elif re.fullmatch(r"-?[0-9]{1,9}", key) and not _has_key(value, key):
            value = value[int(key)] if -len(value) <= int(key) < len(value) else None
        else:
            return _flat([_pick(entry, path[depth:]) for entry in value])
    return _flat(value) if isinstance(value, list) else value


def _has_key(entries: list[Any], key: str) -> bool:
    return bool(entries) and isinstance(entries[0], dict) and key in entries[0]


def _flat(values: list[Any]) -> list[Any]:
    while list in set(map(type, values)):
        values = [entry for v in values for entry in (v if isinstance(v, list) else [v])]
    return values


def _cells(values: list[Any]) -> Cells:
    types = set(map(type, values))
    if types - {type(None)} and types <= {*_NUMBERS, type(None)}:
        with suppress(OverflowError):
            mask = [value is None for value in values] if type(None) in types else False
            return np.ma.array(np.array(values, float), mask=mask)
    return _texts(values)


def _texts(values: list[Any]) -> list[str]:
    return verbatim([None if value is None else text_of(value) for value in values])


def _are_times(keys: Any) -> bool:
    is_text = isinstance(keys, dict | list) and all(isinstance(key, str) for key in keys)
    return is_text and len(keys) > 1 and all(map(to_timestamp, keys))


def _is_series(value: Any) -> bool:
    if not isinstance(value, dict):
        return False
    return (len(value) > 1 and all(map(str.isdecimal, value))) or _are_times(value)


def _with_times(rows: list[Any], keys: Any) -> tuple[list[Any], list[Any]]:
    """The records and the name of their index, which is kept if it holds times."""
    records = [row if isinstance(row, dict) else {"value": row} for row in rows]
    if not _are_times(keys) or len(keys) != len(rows) or "index" in records[0]:
        return rows, []
    return [row | {"index": key} for row, key in zip(records, keys, strict=True)], ["index"]


def _as_lists(document: Any, file: DataFile) -> tuple[list[Any], list[Any]]:
    """The records of a lone object, which may be a data frame in one of pandas' layouts; and the
    names that index them."""
    if not isinstance(document, dict):
        return [document], []
    asked = file.options.column or ""
    is_series = (_is_series(document) and "0" in document) or _are_times(document)
    if is_series and not asked[:1].isdecimal():
        return _with_times(list(document.values()), document)
    if document.keys() - {"index"} == {"columns", "data"}:
        with suppress(TypeError, ValueError):
            names = list(map(str, document["columns"]))
            rows = [dict(zip(names, row, strict=True)) for row in document["data"]]
            return _with_times(rows, document.get("index"))
    if document and all(map(_is_series, document.values())) and "." not in asked:
        lists = {name: list(series.values()) for name, series in document.items()}
        keys, *others = map(list, document.values())
        if _are_times(keys) and all(own == keys for own in others) and "index" not in lists:
            return [lists | {"index": keys}], ["index"]
        return [lists], []
    return [document], []


def _key_of_records(documents: list[Any], asked: Collection[str]) -> tuple[str, list[Any]]:
    """The key under which a known kind of document has its records, and those that index them.

    The document is left as it is if a name that is `asked` for leads to another part of it.
    """
    for key, other in ("data", "schema"), ("results", None), ("benchmarks", None):
        lists = [d.get(key) if isinstance(d, dict) else None for d in documents]
        if not (lists and all(map(_are_records, lists))):
            continue
        document, record = documents[0], documents[0][key][0]
        starts = filter(None, (re.match(r"\.?([^.[]*)(?:[.[](-?\d+)\b)?", name) for name in asked))
        if any(s[1] in document.keys() - record.keys() and (s[1] != key or s[2]) for s in starts):
            break
        if other and isinstance(schema := document.get(other), dict) and "fields" in schema:
            index = schema.get("primaryKey")  # as in pandas' orient="table"
            return key, index if isinstance(index, list) else []
        if not other and any(set(tool.marks) <= _keys(record) for tool in TOOLS):
            return key, []
    return "", []


def _are_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _keys(record: dict[str, Any]) -> set[str]:
    found: dict[Path, bool] = {}
    _find_paths(record, (), False, found)
    return set(map(".".join, found))


def _as_runs(records: list[Any], file: DataFile) -> list[Any]:
    """Google Benchmark gives a run that failed a time of 0, and hyperfine may time one command
    twice, after different preparations."""

    def has_failed(record: dict[str, Any]) -> bool:
        return bool(record.get("error_occurred") or record.get("skipped"))

    if names := list(dict.fromkeys(str(r.get("name")) for r in records if has_failed(r))):
        warn(f"{file}: left out the runs of {listed(names, 4)} that failed or were skipped")
        records = [record for record in records if not has_failed(record)]
    seen: Counter[str] = Counter()
    for record in records:
        if "times" in record and isinstance(command := record.get("command"), str):
            seen[command] += 1
            record["command"] += f" ({seen[command]})" if seen[command] > 1 else ""
    return records


class JsonGrid(TypedGrid):
    place = "record"

    def __init__(
        self, chunks: Iterator[bytes], line: int, file: DataFile, request: ReadRequest
    ) -> None:
        self._values = JsonValues(chunks, line, file, request.typed)
        self._rest = iter(self._values)
        first: list[Any] = []
        while len(first) < SAMPLED_ROWS and (more := next(self._rest, None)) is not None:
            first += more
        key, index = _key_of_records(first, request.names)
        if key:
            first = _as_runs([record for document in first for record in document[key]], file)
        elif len(first) == 1:
            first, index = _as_lists(first[0], file)
        self._first = first
        self._is_list: dict[Path, bool] = {}
        names = self._find_columns(file, request)
        if not names:
            raise NoValues(file)
        samples = [_cells(self._sampled(path)) for path in self._paths]
        super().__init__(file, names, samples, request.labels)
        self._set_aside(request)
        self.index = {j for j, name in enumerate(names) if name in index and len(names) > 1}
        self.aside |= self.index
        if key:
            self.headers += [[f"{key}{mark}.{name}" for name in names] for mark in ("", "[]")]
        # A path may be asked for by its last key alone.
        ends, known = [path[-1] if path else "" for path in self._paths], set(map(folded, names))
        self.headers.append(
            ["" if folded(end) in known or end.isdecimal() else end for end in ends]
        )

    def _find_columns(self, file: DataFile, request: ReadRequest) -> list[str]:
        sample = self._first[:SAMPLED_ROWS]
        if sample and all(isinstance(record, list) for record in sample):
            self._paths: list[Path] = [(str(j),) for j in range(max(map(len, sample)))]
            texts = [all(isinstance(cell, str) for cell in row) for row in sample[:2]]
            said = file.options.header
            header = self._first.pop(0) if said or (said is None and texts == [True, False]) else []
            return [*map(str, header), *[""] * (len(self._paths) - len(header))]
        found: dict[Path, bool] = {}
        try:
            for record in sample:
                _find_paths(record, (), False, found)
        except RecursionError:
            raise InputError(f"{file}: the JSON is nested too deeply") from None
        self._is_list = found
        # A null may stand for a whole object.
        parents = {path[:depth] for path in found for depth in range(len(path))}
        self._paths = [p for p in found if p not in parents or self._has_plain_values(p)]
        names = [".".join(path) if path else "value" for path in self._paths]
        for name in set(request.names) - set(names):
            dotted = re.sub(r"\[(-?\d+)\]", r".\1", name.replace("[]", ""))
            if self._has_plain_values(path := tuple(dotted.lstrip(".").split("."))):
                self._paths.append(path)
                names.append(name)
        return names

    def _picked(self, path: Path) -> list[Any]:
        return _flat([_pick(record, path) for record in self._first[:SAMPLED_ROWS]])[:SAMPLED_ROWS]

    def _has_plain_values(self, path: Path) -> bool:
        return any(isinstance(value, str | int | float) for value in self._picked(path))

    def _sampled(self, path: Path) -> list[Any]:
        """A column that has numbers is one of numbers, whatever else it has."""
        values = self._picked(path)
        return [value for value in values if type(value) in _NUMBERS] or values

    def _set_aside(self, request: ReadRequest) -> None:
        """Lists and single values have no rows in common, so one of the two is read unasked."""
        kinds = [Kind.LABEL] if request.labels else [Kind.NUMBER, Kind.QUANTITY]
        shapes = {self._is_list.get(self._paths[j], False) for j in self.of_kind(*kinds)}
        in_lists = True in shapes if len(self._first) == 1 else shapes == {True}
        sizes = {len(self._picked(self._paths[j])) for j in self.of_kind(*kinds) if in_lists}
        for column, path in enumerate(self._paths):
            is_list = self._is_list.get(path, False)
            is_apart = is_list != in_lists or (is_list and len(self._picked(path)) not in sizes)
            if is_apart and self.names[column] not in request.names:
                self.aside.add(column)

    def declares_labels(self, column: int) -> bool:
        types = map(type, self._sampled(self._paths[column]))
        return self.kinds[column] is not Kind.TIME and str in types

    def candidates(self) -> list[int]:
        numbers = super().candidates()
        return [column for column in numbers if len(self._paths[column]) <= 1] or numbers

    def batches(self, columns: list[int], as_text: Collection[int] = ()) -> Iterator[Batch]:
        paths = [self._paths[column] for column in columns]
        if len(self._paths) == 1 and len(paths[0]) == 1 and not as_text:
            opening = b"{" + json.dumps(paths[0][0]).encode() + b":"
            self._values.shortcut = lambda text: _lone_numbers(text, opening)
        count = 0
        for records in chain([self._first], self._rest):
            places: Any = range(count + 1, count + 1 + len(records))
            count += len(records)
            if not isinstance(records, list):
                yield Batch([records], places)
                continue
            picked = [[_pick(record, path) for record in records] for path in paths]
            if any(list in set(map(type, values)) for values in picked):
                picked, places = self._spread(picked, places, columns)
            pairs = zip(columns, picked, strict=True)
            yield Batch([_texts(own) if j in as_text else _cells(own) for j, own in pairs], places)

    def _spread(
        self, picked: list[list[Any]], places: range, columns: list[int]
    ) -> tuple[list[list[Any]], list[int]]:
        """A row for each entry of a record's lists, beside which its single values are repeated."""
        spread: list[list[Any]] = [[] for _ in picked]
        rows: list[int] = []
        for place, *values in zip(places, *picked, strict=True):
            lengths = {len(v): j for j, v in zip(columns, values, strict=True) if type(v) is list}
            if len(lengths) > 1:
                names = " and ".join(quoted(self.names[j], 30) for j in list(lengths.values())[:2])
                raise InputError(
                    f"{self.file}, record {place}: the lists {names} differ in length; "
                    f"choose one with {option('column')}"
                )
            length = next(iter(lengths), 1)
            for column, value in zip(spread, values, strict=True):
                column += value if isinstance(value, list) else [value] * length
            rows += [place] * length
        return spread, rows


def _lone_numbers(text: bytes, opening: bytes) -> Array | None:
    """From lines such as {"value":1.5}."""
    if not text.startswith(opening):
        return None
    return plain_numbers(text.replace(opening, b"").replace(b"}\n", b"\n"), ".")
