"""Where bytes go. A file appears whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from varigen.errors import OutputError

_PIPE_BUFFER = 1 << 20


class Sink:
    def __init__(self, descriptor: int, compress: bool = False) -> None:
        self.descriptor, self.compress = descriptor, compress
        mode = os.fstat(descriptor).st_mode
        self.is_file, self.is_terminal = stat.S_ISREG(mode), os.isatty(descriptor)
        if stat.S_ISFIFO(mode):
            with suppress(ImportError, AttributeError, OSError):  # Linux alone can
                import fcntl

                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BUFFER)

    def pack(self, data: bytes | memoryview) -> bytes | memoryview:
        """What to write for these bytes. Gzip members in a row make one gzip file."""
        if not self.compress:
            return data
        from gzip import compress

        return compress(data, 3, mtime=0)

    def write(self, data: bytes | memoryview) -> None:
        """All of it, or for a file on a full disk none of it."""
        rest = memoryview(data)
        try:
            while len(rest):
                try:
                    rest = rest[os.write(self.descriptor, rest) :]
                except BlockingIOError:
                    from select import select

                    select([], [self.descriptor], [])
        except OSError:
            if self.is_file and len(rest) < len(data):
                with suppress(OSError):
                    start = os.lseek(self.descriptor, len(rest) - len(data), os.SEEK_CUR)
                    os.ftruncate(self.descriptor, start)
            raise


def _inherited(path: str | None) -> int | None:
    """The descriptor that a path stands for. Opening it anew would undo a shell's >>."""
    folder, _, number = (path or "").rpartition("/")
    if folder in ("/dev/fd", "/proc/self/fd") and number.isdecimal():
        return int(number)
    return {None: 1, "-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


@contextmanager
def _descriptor(path: str, flags: int) -> Iterator[int]:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | flags | getattr(os, "O_BINARY", 0), 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


@contextmanager
def _replacing(path: str) -> Iterator[int]:
    target = os.path.realpath(path)
    existing = os.stat(target) if os.path.exists(target) else None
    if existing and not os.access(target, os.W_OK):
        raise PermissionError(13, "Permission denied")
    draft = os.path.join(os.path.dirname(target), f".varigen-{os.urandom(6).hex()}.tmp")
    try:
        with _descriptor(draft, os.O_EXCL) as descriptor:
            if existing:
                os.chmod(draft, stat.S_IMODE(existing.st_mode))
            yield descriptor
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


@contextmanager
def sink(path: str | None, in_place: bool = False) -> Iterator[Sink]:
    """Standard output if there is no path. An endless run has to write `in_place`."""
    try:
        inherited = _inherited(path)
        if inherited is not None:
            if os.name == "nt":
                import msvcrt

                msvcrt.setmode(inherited, os.O_BINARY)  # type: ignore[attr-defined]
            yield Sink(inherited)
            return
        assert path is not None
        special = not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path))
        with _descriptor(path, os.O_TRUNC) if in_place or special else _replacing(path) as opened:
            yield Sink(opened, path.lower().endswith(".gz"))
    except BrokenPipeError:
        raise
    except OSError as error:
        where = "to standard output" if path in (None, "-") else f"{path!r}"
        raise OutputError(f"cannot write {where}: {error.strerror or error}") from None
