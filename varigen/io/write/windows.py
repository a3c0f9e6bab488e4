"""On Windows, makes a pipe behave as it does elsewhere."""

from __future__ import annotations

import errno
import io
import os
import stat
import sys
from typing import Any, TextIO


class _Pipe(io.FileIO):
    """Windows reports a pipe whose reader has gone as an invalid argument."""

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            raise BrokenPipeError() if error.errno == errno.EINVAL else error from None


def raw_file(descriptor: int) -> io.RawIOBase:
    """Unlike os.write, on Windows this leaves line ends alone, and shows UTF-8 on a console."""
    if sys.platform == "win32" and stat.S_ISFIFO(os.fstat(descriptor).st_mode):
        return _Pipe(descriptor, "wb", closefd=False)
    return open(descriptor, "wb", buffering=0, closefd=False)


def text_file(descriptor: int) -> TextIO:
    """For reports that are redirected, which Python would write in the local code page."""
    return io.TextIOWrapper(io.BufferedWriter(raw_file(descriptor)), "utf-8", newline="\n")
