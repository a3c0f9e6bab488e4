"""From a path to its bytes, unpacked; and from bytes to lines of UTF-8."""

from __future__ import annotations

import codecs
import re
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import IO, Any

from varigen.errors import InputError, option, warn
from varigen.io.read.options import DataFile

CHUNK = 1 << 20
_HEAD = 1 << 16
_PACKINGS = {  # the module that unpacks each
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bz2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
    "lzma": re.compile(rb"\xfd7zXZ\x00"),
}


class Bytes:
    """A stream whose start can be looked at before it is read."""

    closed = False  # Arrow asks

    def __init__(self, stream: Any, closing: ExitStack, on_disk: bool = False) -> None:
        self._stream, self._closing, self._on_disk = stream, closing, on_disk
        self.head: bytes = stream.read(_HEAD)
        self.position = 0
        self._ahead = self.head  # taken from the stream, and not yet read

    def read(self, size: int = CHUNK) -> bytes:
        pieces, self._ahead = [self._ahead[:size]], self._ahead[size:]
        size -= len(pieces[0])
        # In pieces, since a damaged header may ask for more than there is memory.
        while size and (piece := self._stream.read(min(size, 16 * CHUNK))):
            pieces.append(piece)
            size -= len(piece)
        data = b"".join(filter(None, pieces))
        self.position += len(data)
        return data

    def at_end(self) -> bool:
        self._ahead = self._ahead or self._stream.read(1)
        return not self._ahead

    def whole_file(self) -> IO[bytes]:
        """All of it, for formats that are not read in order. A pipe goes to a temporary file."""
        if self._on_disk:
            whole: IO[bytes] = self._stream
        else:
            import tempfile

            try:
                whole = self._closing.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                whole.write(self.head)
                whole.writelines(iter(lambda: self._stream.read(CHUNK), b""))
                whole.flush()
            except OSError as error:
                folder = tempfile.gettempdir()
                raise OSError(f"copying it to {folder}: {error.strerror or error}") from None
        whole.seek(0)
        return whole


class _Streams:
    """Streams of bzip2 or xz in a row. Python's own readers end quietly at a damaged one."""

    def __init__(self, data: Bytes, new_unpacker: Callable[[], Any]) -> None:
        self._data, self._new_unpacker, self._unpacker = data, new_unpacker, new_unpacker()

    def _piece(self, size: int) -> bytes | None:
        packed = b""
        if self._unpacker.eof:
            packed = self._unpacker.unused_data
            while not (packed := packed.lstrip(b"\0")):  # streams may be padded
                if not (packed := self._data.read()):
                    return None
            self._unpacker = self._new_unpacker()
        elif self._unpacker.needs_input and not (packed := self._data.read()):
            raise EOFError
        return bytes(self._unpacker.decompress(packed, size))

    def read(self, size: int) -> bytes:
        pieces = []
        while size and (piece := self._piece(size)) is not None:
            pieces.append(piece)
            size -= len(piece)
        return b"".join(pieces)


class _Unpacked:
    def __init__(self, data: Bytes, packing: str, file: DataFile) -> None:
        name = packing.replace("lzma", "xz")
        try:
            module = import_module(packing)
        except ImportError:
            raise InputError(f"{file} is {name} data, which this Python cannot unpack") from None
        unpacker = getattr(module, packing.upper() + "Decompressor", None)
        self._stream = _Streams(data, unpacker) if unpacker else module.open(data)
        self._faults = EOFError, OSError, zlib.error, getattr(module, "LZMAError", EOFError)
        self._damaged = InputError(f"{file}: the {name} data is cut off or damaged")

    def read(self, size: int) -> Any:
        try:
            return self._stream.read(size)
        except self._faults as error:
            raise (error if getattr(error, "errno", None) else self._damaged) from None


@contextmanager
def opened(file: DataFile) -> Iterator[Bytes]:
    try:
        with ExitStack() as closing:
            if file.path != "-":
                stream = closing.enter_context(open(file.path, "rb"))
                data = Bytes(stream, closing, stream.seekable())
            elif sys.stdin is None or sys.stdin.isatty():
                raise InputError("no values: name a file, or pipe one in")
            else:
                data = Bytes(sys.stdin.buffer, closing)
            for packing, magic in _PACKINGS.items():
                if magic.match(data.head):
                    data = Bytes(_Unpacked(data, packing, file), closing)
            yield data
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}") from None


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
        warn(
            f"{file} is not UTF-8: its other bytes are read as cp1252; "
            f"{option('encoding')} says otherwise"
        )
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
                raise InputError(
                    f"{file} is not valid {encoding}; name its {option('encoding')}"
                ) from None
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
