"""The records in JSON text: the entries of an array, or values that follow each other."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

from varigen.errors import InputError, quoted
from varigen.io.read.options import DataFile
from varigen.lazy import Array

_SPACE = re.compile(r"[\s\x1e]*")
_COMMA = re.compile(r"\s*,?\s*")
_ROWS_IN_LINES = re.compile(rb"\s*\[\s*[^\s\[{].*\]\s*\n\s*\[")
_LONGEST_WORD = 40  # of a number or a word such as Infinity, which a chunk may end within


class JsonValues:
    """Holds one record at a time, so an array of any length is read in constant memory."""

    # Turns whole lines straight into numbers, or declines with None.
    shortcut: Callable[[bytes], Array | None] | None = None

    def __init__(self, chunks: Iterator[bytes], line: int, file: DataFile) -> None:
        self._chunks, self._line, self._file = chunks, line, file
        self._decode = json.JSONDecoder().raw_decode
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
        records, place, safe = [], 0, len(text) - _LONGEST_WORD * (not last)
        while True:
            place = (_COMMA if self._in_array else _SPACE).match(text, place).end()  # type: ignore[union-attr]
            if place == len(text):
                break
            if text[place] == "[]"[self._in_array] and not self._arrays_are_records:
                self._in_array, place = not self._in_array, place + 1
                continue
            try:
                record, end = self._decode(text, place)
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
