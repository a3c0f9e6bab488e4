"""From a path to its bytes, unpacked if they are compressed."""

from __future__ import annotations

import re
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import IO, Any

from varigen.errors import InputError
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
