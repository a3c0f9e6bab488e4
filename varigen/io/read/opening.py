"""From a path to its bytes, unpacked; and from bytes to lines of UTF-8."""

from __future__ import annotations

import codecs
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib import import_module
from typing import IO, Any

from varigen.errors import InputError, option, warn
from varigen.io import read
from varigen.io.read import DataFile
from varigen.lazy import import_extra

CHUNK = 1 << 20
_HEAD = 1 << 16
_PACKINGS = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bz2": re.compile(rb"BZh[1-9](?:1AY&SY|\x17rE8P\x90)"),
    "lzma": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "lz4": re.compile(rb"\x04\x22\x4d\x18"),
}
# The oldest kind has no name of its own, but is known by the octal numbers after a file's name.
_TAR = re.compile(rb".{257}ustar[\0 ]|.{99}\0(?:[0-7 ]{7}[\0 ]){3}[0-7 ]{11}[\0 ]", re.DOTALL)
_MOST_WRAPPINGS = 4  # a zip archive can be made to hold itself


class Bytes:
    """A stream whose start can be looked at before it is read."""

    closed = False  # Arrow asks

    def __init__(self, stream: Any, closing: ExitStack, on_disk: bool = False) -> None:
        self._stream, self.closing, self.on_disk = stream, closing, on_disk
        self.head: bytes = stream.read(_HEAD)
        self.position = 0
        self._whole: IO[bytes] | None = stream if on_disk else None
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

    def close(self) -> None:
        """Arrow calls this, but the stream is not its own."""

    def at_end(self) -> bool:
        self._ahead = self._ahead or self._stream.read(1)
        return not self._ahead

    def whole_file(self) -> IO[bytes]:
        """All of it, for formats that are not read in order. A pipe goes to a temporary file."""
        if self._whole is None:
            import tempfile

            try:
                whole = self.closing.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
                whole.write(self.head)
                whole.writelines(iter(lambda: self._stream.read(CHUNK), b""))
                whole.flush()
            except OSError as error:
                folder = tempfile.gettempdir()
                raise OSError(f"copying it to {folder}: {error.strerror or error}") from None
            self._whole = whole
        self._whole.seek(0)
        return self._whole

    def refuse_joined(self, seam: bytes, file: DataFile, within: int = sys.maxsize) -> None:
        """For a format that is read from its end, where cat would hide all parts but the last."""
        whole, text = self.whole_file(), b""
        while whole.tell() < within and (more := whole.read(CHUNK)):
            if seam in (text := text[-len(seam) :] + more):
                raise joined_files(file)


def joined_files(file: DataFile) -> InputError:
    return InputError(f"{file} is several files joined end to end; name them, or their folder")


def _streams(data: Bytes, new_unpacker: Callable[[], Any]) -> Iterator[bytes]:
    """Streams of bzip2 or xz in a row. Python's own readers end quietly at a damaged one."""
    packed = data.read()
    while packed:
        unpacker = new_unpacker()
        while not unpacker.eof:
            if unpacker.needs_input and not (packed := packed or data.read()):
                raise EOFError
            yield unpacker.decompress(packed, _HEAD)
            packed = b""
        packed = unpacker.unused_data.lstrip(b"\0")  # streams may be padded
        while not packed and (more := data.read()):
            packed = more.lstrip(b"\0")


def _reading(pieces: Iterator[bytes]) -> Callable[[int], bytes]:
    """The `read` of a stream that holds these."""
    ahead = bytearray()

    def read(size: int) -> bytes:
        while len(ahead) < size and (piece := next(pieces, None)) is not None:
            ahead.extend(piece)
        taken, ahead[:size] = bytes(ahead[:size]), b""
        return taken

    return read


class _Unpacked:
    """A stream whose faults mean that the data is damaged."""

    def __init__(self, read: Callable[[int], bytes], name: str, file: DataFile) -> None:
        self._read = read
        self._damaged = InputError(f"{file}: the {name} data is cut off or damaged")

    def read(self, size: int) -> bytes:
        try:
            return self._read(size)
        except Exception as error:  # each library has its own
            if isinstance(error, InputError | MemoryError) or getattr(error, "errno", None):
                raise
            raise self._damaged from None


def _decompressed(data: Bytes, packing: str, file: DataFile) -> _Unpacked:
    name = packing.replace("lzma", "xz")
    if packing in ("zstd", "lz4"):
        arrow = import_extra("pyarrow", "parquet", f"reading {name} data", InputError)
        return _Unpacked(arrow.CompressedInputStream(data, packing).read, name, file)
    try:
        module = import_module(packing)
    except ImportError:
        raise InputError(f"{file} is {name} data, which this Python cannot unpack") from None
    unpacker = getattr(module, packing.upper() + "Decompressor", None)
    read = _reading(_streams(data, unpacker)) if unpacker else module.open(data).read
    return _Unpacked(read, name, file)


def _is_clutter(name: str) -> bool:
    """macOS adds such files to an archive."""
    return name.startswith("__MACOSX/") or name.rpartition("/")[2].startswith(("._", ".DS_Store"))


def _several(file: DataFile, kind: str) -> InputError:
    return InputError(
        f"{file} is a {kind} archive of several files; unpack it, and name the folder"
    )


def _only_in_tar(data: Bytes, file: DataFile) -> Iterator[bytes]:
    import tarfile

    with tarfile.open(fileobj=data, mode="r|", ignore_zeros=True) as archive:  # type: ignore[call-overload]
        members = (m for m in archive if m.isfile() and not _is_clutter(m.name))
        if first := next(members, None):
            yield from iter(partial(archive.extractfile(first).read, CHUNK), b"")
        if next(members, None):
            raise _several(file, "tar")


def _only_in_zip(data: Bytes, file: DataFile) -> _Unpacked | None:
    """None for a workbook, which is a zip archive too, or for what may be a damaged one."""
    import zipfile

    try:
        archive = data.closing.enter_context(zipfile.ZipFile(data.whole_file()))
        if min((member.header_offset for member in archive.infolist()), default=0) > 0:
            raise joined_files(file)
        names = [n for n in archive.namelist() if not n.endswith("/") and not _is_clutter(n)]
        if {"[Content_Types].xml", "content.xml", "xl/workbook.xml"}.intersection(names):
            return None
        if len(names) != 1:
            raise _several(file, "zip")
        return _Unpacked(data.closing.enter_context(archive.open(names[0])).read, "zip", file)
    except (zipfile.BadZipFile, UnicodeError):
        return None
    except RuntimeError:
        raise InputError(
            f"{file} is a zip archive that is locked, or packed in a rare way"
        ) from None


def _unwrapped(data: Bytes, file: DataFile) -> _Unpacked | None:
    for packing, magic in _PACKINGS.items():
        if magic.match(data.head):
            return _decompressed(data, packing, file)
    if _TAR.match(data.head):
        return _Unpacked(_reading(_only_in_tar(data, file)), "tar", file)
    return _only_in_zip(data, file) if data.head.startswith(b"PK\x03\x04") else None


@contextmanager
def opened(file: DataFile) -> Iterator[Bytes]:
    read.files_opened += 1
    try:
        with ExitStack() as closing:
            if file.path != "-":
                stream = closing.enter_context(open(file.path, "rb"))
                data = Bytes(stream, closing, stream.seekable())
            elif sys.stdin is None or sys.stdin.isatty():
                raise InputError("no values: name a file, or pipe one in")
            else:
                data = Bytes(sys.stdin.buffer, closing)
            for _ in range(_MOST_WRAPPINGS):
                if not (inner := _unwrapped(data, file)):
                    break
                data = Bytes(inner, closing)
            yield data
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror or error}") from None


_LONGEST_LINE = 1 << 28
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_RARE_LINE_ENDS = [end.encode() for end in "\x85\u2028\u2029"]
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\v\f\r\x1a\x1b"))


def _wide_encoding(head: bytes) -> str | None:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if head.startswith(marks):
            return encoding
    for encoding, high, low in ("utf-16-le", 1, 0), ("utf-16-be", 0, 1):
        if head[high::2].count(0) > 0.4 * len(head) and not _controls(head[low::2]):
            return encoding
    return None


def _controls(head: bytes) -> int:
    return len(head) - len(head.translate(None, _CONTROLS))


def is_text(head: bytes) -> bool:
    if not (strays := _controls(head)):
        return True
    is_rare = strays <= head.count(b"\n") and strays * 50 < len(head)  # as a NUL after a label
    if is_rare and "\ufffd" not in head.decode(errors="replace")[:-1]:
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
    errors = "strict" if encoding else "surrogateescape"
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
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


def without_lines(chunks: Iterable[bytes], count: int, skipped: bytearray) -> Iterator[bytes]:
    """From after the first `count` lines, and with a first chunk that is long enough to judge.

    The first of the lines that are left out are added to `skipped`.
    """
    start: bytes | None = b""
    for text in chunks:
        if count:
            *passed, text = text.split(b"\n", min(count, len(text)))
            count -= len(passed)
            if not skipped:
                skipped += b"\n".join(passed[:100])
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


def without_empty_lines(text: bytes) -> bytes:
    while b"\n\n" in text:
        text = text.replace(b"\n\n", b"\n")
    return text.removeprefix(b"\n")
