"""Where bytes go: standard output, a file, a pipe or a device."""

from __future__ import annotations

import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO

from varigen.errors import OutputError
from varigen.io.write.compression import Bytes, compressor
from varigen.io.write.endings import last_ending
from varigen.io.write.replacing import opened, replacing
from varigen.io.write.windows import raw_file

_PIPE_BUFFER = 1 << 20
_STANDARD_OUTPUT = "to standard output"


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputError(f"cannot write {name}: {error.strerror or error}") from None


def _is_pipe(mode: int) -> bool:
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


class Sink:
    def __init__(
        self,
        descriptor: int,
        name: str = _STANDARD_OUTPUT,
        compress: Callable[[Bytes], bytes] | None = None,
    ) -> None:
        self.descriptor, self.name, self.compress = descriptor, name, compress
        mode = os.fstat(descriptor).st_mode
        self.is_file, self.is_pipe = stat.S_ISREG(mode), _is_pipe(mode)
        self.is_terminal = os.isatty(descriptor)
        self._file = raw_file(descriptor)
        if self.is_pipe and sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BUFFER)

    def pack(self, data: Bytes) -> Bytes:
        """What to write for these bytes. Any thread may ask."""
        return self.compress(data) if self.compress else data

    def _write_some(self, data: memoryview) -> int:
        size = self._file.write(data)
        if size is None:  # whoever shares the descriptor made it non-blocking
            from select import select

            select([], [self.descriptor], [])
        return size or 0

    def write(self, data: Bytes) -> None:
        """All of it, or for a file on a full disk none of it. The system keeps a copy, so the
        caller may use its buffer again at once."""
        rest = memoryview(data)
        with _naming(self.name):
            try:
                while len(rest):
                    rest = rest[self._write_some(rest) :]
            except OSError:
                if self.is_file and len(rest) < len(data):
                    with suppress(OSError):
                        start = os.lseek(self.descriptor, len(rest) - len(data), os.SEEK_CUR)
                        os.ftruncate(self.descriptor, start)
                raise

    def copy(self, file: IO[bytes]) -> None:
        file.seek(0)
        while data := file.read(1 << 20):
            self.write(self.pack(data))


def _inherited(path: str | None) -> int | None:
    """The descriptor that a path stands for. Opening it anew would undo a shell's >>."""
    folder, _, number = (path or "").rpartition("/")
    if folder in ("/dev/fd", "/proc/self/fd") and number.isdecimal() and len(number) < 10:
        return int(number)
    return {None: 1, "-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(path)


def leads_to_pipe(path: str | None) -> bool:
    inherited = _inherited(path)
    try:
        return _is_pipe(os.stat(str(path) if inherited is None else inherited).st_mode)
    except OSError:
        return False


@contextmanager
def sink(path: str | None, in_place: bool = False) -> Iterator[Sink]:
    """Standard output if there is no path. A run that is read as it goes writes `in_place`."""
    name = _STANDARD_OUTPUT if path in (None, "-") else repr(path)
    with _naming(name), ExitStack() as stack:
        if (inherited := _inherited(path)) is not None:
            yield Sink(inherited, name)
            return
        assert path is not None
        compress = compressor(last_ending(path))
        special = not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path))
        file = opened(path, os.O_TRUNC) if in_place or special else replacing(path)
        yield Sink(stack.enter_context(file), name, compress)
