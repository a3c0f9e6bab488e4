"""Compression a block at a time. In each of these formats, streams in a row make one file."""

from __future__ import annotations

from collections.abc import Callable

from varigen.errors import OutputError

Bytes = bytes | memoryview
# No name and no time, and Unix for the system wherever this runs. Python's own header varies.
_GZIP_HEADER = b"\x1f\x8b\x08\0\0\0\0\0\0\x03"


def _gzip(data: Bytes) -> bytes:
    import zlib

    return _GZIP_HEADER + zlib.compress(data, 3, wbits=31)[len(_GZIP_HEADER) :]


def _bzip2(data: Bytes) -> bytes:
    import bz2

    return bz2.compress(data)


def _xz(data: Bytes) -> bytes:
    import lzma

    return lzma.compress(data, preset=1)


COMPRESSORS = {"gz": _gzip, "bz2": _bzip2, "xz": _xz}


def compressor(ending: str) -> Callable[[Bytes], bytes] | None:
    if compress := COMPRESSORS.get(ending):
        try:
            compress(b"")
        except ImportError:
            raise OutputError(f"this Python was built without support for .{ending}") from None
    return compress
