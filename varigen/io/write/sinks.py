"""Where bytes go: standard output, a pipe, a device, or a file that appears whole or not at all."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, TextIO

from varigen.errors import OutputError

Bytes = bytes | memoryview

_PIPE_BUFFER = 1 << 20
_STANDARD_OUTPUT = "to standard output"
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


# Each block is compressed alone. In these formats, streams in a row make one file.
COMPRESSORS = {"gz": _gzip, "bz2": _bzip2, "xz": _xz}


def last_ending(path: str) -> str:
    _, dot, ending = os.path.basename(path).rpartition(".")
    return ending.lower() if dot else ""


def _compressor(ending: str) -> Callable[[Bytes], bytes] | None:
    if compress := COMPRESSORS.get(ending):
        try:
            compress(b"")
        except ImportError:
            raise OutputError(f"this Python was built without support for .{ending}") from None
    return compress


class _WindowsPipe(io.FileIO):
    """Windows reports a pipe whose reader has gone as an invalid argument."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise BrokenPipeError() if error.errno == errno.EINVAL else error from None


def _raw_file(descriptor: int) -> io.RawIOBase:
    """Unlike os.write, on Windows this leaves line ends alone, and shows UTF-8 on a console."""
    if sys.platform == "win32" and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        return _WindowsPipe(descriptor, "wb", closefd=False)
    return open(descriptor, "wb", buffering=0, closefd=False)


def text_file(descriptor: int) -> TextIO:
    """For reports that are redirected, which Python would write in the local code page."""
    return io.TextIOWrapper(io.BufferedWriter(_raw_file(descriptor)), "utf-8", newline="\n")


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
        self._file = _raw_file(descriptor)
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


@contextmanager
def _opened(path: str, flags: int, mode: int = 0o666) -> Iterator[int]:
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | flags | getattr(os, "O_BINARY", 0), mode)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _inherit(draft: int, target: str, old: os.stat_result) -> None:
    """Gives the draft the old file's owner, group and permissions, as far as this user may."""
    if sys.platform == "win32":
        return
    for owner, group in (-1, old.st_gid), (old.st_uid, -1):
        with suppress(OSError):
            os.fchown(draft, owner, group)
    if sys.platform == "linux":
        with suppress(OSError):
            access = "system.posix_acl_access"
            os.setxattr(draft, access, os.getxattr(target, access))
    mode = stat.S_IMODE(old.st_mode)
    if os.fstat(draft).st_gid != old.st_gid:  # another group gains nothing that all did not have
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with suppress(PermissionError):  # some file systems have no modes
        os.fchmod(draft, mode)


@contextmanager
def _naming_folder(folder: str) -> Iterator[None]:
    """The file itself may be writable, so a bare "Permission denied" would mislead."""
    try:
        yield
    except FileNotFoundError:
        raise OSError(errno.ENOENT, f"the folder {folder!r} does not exist") from None
    except PermissionError as error:
        raise OSError(
            error.errno,
            f"{error.strerror} in the folder {folder!r}, where the file is drafted and renamed",
        ) from None


@contextmanager
def _replacing(path: str) -> Iterator[int]:
    """A draft beside the target, which is renamed on a clean exit."""
    target = os.path.realpath(path)
    old = os.stat(target) if os.path.exists(target) else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    folder = os.path.dirname(target)
    draft = os.path.join(folder, f".varigen-{os.urandom(6).hex()}.tmp")
    try:
        with ExitStack() as stack:
            with _naming_folder(folder):
                descriptor = stack.enter_context(_opened(draft, os.O_EXCL, 0o600 if old else 0o666))
            if old:
                _inherit(descriptor, target, old)
            yield descriptor
        with _naming_folder(folder):
            os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise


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
        compress = _compressor(last_ending(path))
        special = not os.path.basename(path) or (os.path.exists(path) and not os.path.isfile(path))
        file = _opened(path, os.O_TRUNC) if in_place or special else _replacing(path)
        yield Sink(stack.enter_context(file), name, compress)


@contextmanager
def spool() -> Iterator[tuple[IO[bytes], str]]:
    """A temporary file and a folder for more, for formats whose start depends on their end."""
    import tempfile

    try:
        with (
            tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
            tempfile.TemporaryFile() as file,
        ):
            yield file, folder
    except BrokenPipeError:
        raise
    except OSError as error:  # a sink names its own failures, so this is the spool's
        where = f" in {tempfile.tempdir!r}" if tempfile.tempdir else ""
        raise OutputError(
            f"cannot write a temporary file{where}: {error.strerror or error}; "
            "set TMPDIR to a folder with room"
        ) from None
