"""Temporary files, for the formats whose first bytes depend on their last rows."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from varigen.errors import OutputError


@contextmanager
def _naming_the_spool() -> Iterator[None]:
    """A sink names its own failures, so any that is still nameless here is the spool's."""
    import tempfile

    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        where = f" in {tempfile.tempdir!r}" if tempfile.tempdir else ""
        raise OutputError(
            f"cannot write a temporary file{where}: {error.strerror or error}; "
            "set TMPDIR to a folder with room"
        ) from None


@contextmanager
def spool() -> Iterator[IO[bytes]]:
    from tempfile import TemporaryFile

    with _naming_the_spool(), TemporaryFile() as file:
        yield file


@contextmanager
def spool_folder() -> Iterator[str]:
    from tempfile import TemporaryDirectory

    with _naming_the_spool(), TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        yield folder
