"""From a path to bytes, and from bytes to lines of UTF-8, whatever they were saved as."""

from __future__ import annotations

import codecs
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from varigen.errors import InputError, warn
from varigen.io.read.options import DataFile

CHUNK = 1 << 20
_LONGEST_LINE = 1 << 28
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a workbook",
    b"\xd0\xcf\x11\xe0": "a workbook",
    b"%PDF-": "a PDF",
    b"\x89PNG": "an image",
    b"PAR1": "a Parquet file",
    b"\xfd7zXZ": "compressed with xz",
    b"\x28\xb5\x2f\xfd": "compressed with zstd",
    b"\x80\x04\x95": "a pickle, which is never loaded",
    b"\x80\x05\x95": "a pickle, which is never loaded",
}


class Bytes:
    """A stream whose start can be looked at before it is read."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.head: bytes = stream.read(1 << 16)
        self._unread: bytes = self.head

    def read(self, size: int = CHUNK) -> bytes:
        taken, self._unread = self._unread[:size], self._unread[size:]
        rest: bytes = self._stream.read(size - len(taken)) if len(taken) < size else b""
        return taken + rest


@contextmanager
def opened(file: DataFile) -> Iterator[Bytes]:
    try:
        with ExitStack() as stack:
            if file.path != "-":
                data = Bytes(stack.enter_context(open(file.path, "rb")))
            elif sys.stdin is None or sys.stdin.isatty():
                raise InputError("no values: name a file, or pipe one in")
            else:
                data = Bytes(sys.stdin.buffer)
            if data.head.startswith(b"\x1f\x8b\x08"):
                from gzip import GzipFile

                data = Bytes(GzipFile(fileobj=data))  # type: ignore[call-overload]
            for magic, kind in _FOREIGN.items():
                if data.head.startswith(magic) and not file.options.input_format:
                    raise InputError(f"{file} is {kind}; save the values as CSV or NPY")
            yield data
    except (EOFError, zlib.error):
        raise InputError(f"{file}: the gzip data is cut off or damaged") from None
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}") from None


def wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high, low in ("utf-16-le", 1, 0), ("utf-16-be", 0, 1):
        if head[high::2].count(0) > 0.4 * len(head) and not is_binary(head[low::2]):
            return encoding
    return None


def is_binary(head: bytes) -> bool:
    controls = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))
    return len(head.translate(None, controls)) < len(head)


def _as_utf8(text: bytes, file: DataFile) -> bytes:
    if text.isascii():
        return text
    decoded = text.decode(errors="surrogateescape")
    if _STRAY_BYTES.search(decoded):
        warn(f"{file} is not UTF-8: its other bytes are read as cp1252; --encoding says otherwise")
        decoded = _STRAY_BYTES.sub(
            lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), decoded
        )
    for line_end in "\x85\u2028\u2029":
        decoded = decoded.replace(line_end, "\n")
    return decoded.replace("\ufeff", "").encode()


def line_chunks(data: Bytes, file: DataFile) -> Iterator[bytes]:
    """Whole lines of UTF-8, each ending in a line feed, a megabyte or so at a time."""
    encoding = file.options.encoding or wide_encoding(data.head)
    decoder = codecs.getincrementaldecoder(encoding)() if encoding else None
    pending, more = b"", True
    while more:
        text = data.read(CHUNK)
        more = bool(text)
        try:
            text = pending + (decoder.decode(text, not more).encode() if decoder else text)
        except UnicodeError:
            raise InputError(f"{file} is not valid {encoding}; name its --encoding") from None
        # A final CR may be half of a CRLF.
        cut = max(text.rfind(b"\n"), text.rfind(b"\r", 0, -1)) + 1 if more else len(text)
        text, pending = text[:cut], text[cut:]
        if len(pending) > _LONGEST_LINE:
            raise InputError(f"{file} has a line of over 256 MB; put one value on each line")
        if b"\r" in text:
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if not more and (text := text.removesuffix(b"\x1a")) and not text.endswith(b"\n"):
            text += b"\n"
        if text:
            yield _as_utf8(text, file)
