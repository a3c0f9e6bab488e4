"""From bytes to lines of UTF-8, whatever they were saved as."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator

from varigen.errors import InputError, warn
from varigen.io.read.opening import CHUNK, Bytes
from varigen.io.read.options import DataFile

_LONGEST_LINE = 1 << 28
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_RARE_LINE_ENDS = [end.encode() for end in "\x85\u2028\u2029"]
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high, low in ("utf-16-le", 1, 0), ("utf-16-be", 0, 1):
        if head[high::2].count(0) > 0.4 * len(head) and not _has_controls(head[low::2]):
            return encoding
    return None


def _has_controls(head: bytes) -> bool:
    return len(head.translate(None, _CONTROLS)) < len(head)


def is_text(head: bytes) -> bool:
    if not _has_controls(head):
        return True
    # One raw stream in 30,000 starts with a byte-order mark by chance.
    encoding = _wide_encoding(head)
    text = head.decode(encoding, "ignore") if encoding else ""
    return bool(encoding) and sum(c.isascii() and c >= "\t" for c in text) * 4 >= len(text)


def _mended(text: str, file: DataFile) -> bytes:
    if _STRAY_BYTES.search(text):
        warn(f"{file} is not UTF-8: its other bytes are read as cp1252; --encoding says otherwise")
        text = _STRAY_BYTES.sub(
            lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
        )
    return text.replace("\ufeff", "").encode()


def text_chunks(data: Bytes, file: DataFile) -> Iterator[bytes]:
    """UTF-8 with line feeds, a megabyte or so at a time, cut anywhere between two characters."""
    encoding = file.options.encoding or _wide_encoding(data.head)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(
        "strict" if encoding else "surrogateescape"
    )
    returns, more = b"", True
    while more:
        text = data.read()
        more = bool(text)
        if encoding or not text.isascii() or decoder.getstate()[0]:
            try:
                text = _mended(decoder.decode(text, not more), file)
            except UnicodeError:
                raise InputError(f"{file} is not valid {encoding}; name its --encoding") from None
        if returns or b"\r" in text:
            text = returns + text
            # A final CR may be half of a CRLF.
            cut = max(len(text.rstrip(b"\r")), len(text) - 2) if more else len(text)
            text, returns = text[:cut], text[cut:]
            text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if text:
            yield text


def without_lines(chunks: Iterable[bytes], count: int) -> Iterator[bytes]:
    """From after the first `count` lines, and with a first chunk that is long enough to judge."""
    start: bytes | None = b""
    for text in chunks:
        if count:
            *passed, text = text.split(b"\n", min(count, len(text)))
            count -= len(passed)
        if start is None:
            yield text
        elif not count and len(start := start + text) > CHUNK // 4:
            yield start
            start = None
    if start:
        yield start


def line_chunks(chunks: Iterable[bytes], file: DataFile) -> Iterator[bytes]:
    """The same text in whole lines, each ending in a line feed."""
    pending: list[bytes] = []
    rare_ends = None
    for text in chunks:
        if rare_ends is None:  # these end lines only in a file that has no ordinary ends
            rare_ends = [] if b"\n" in text.rstrip(b"\n") else _RARE_LINE_ENDS
        for end in rare_ends if rare_ends and not text.isascii() else ():
            text = text.replace(end, b"\n")
        if cut := text.rfind(b"\n") + 1:
            yield b"".join([*pending, memoryview(text)[:cut]])
            pending.clear()
        pending.append(text[cut:])
        if sum(map(len, pending)) > _LONGEST_LINE:
            raise InputError(f"{file} has a line of over 256 MB; put one value on each line")
    if last := b"".join(pending).removesuffix(b"\x1a"):
        yield last + b"\n"
