"""A file appears whole or not at all: it is drafted beside its target, and renamed at the end."""

from __future__ import annotations

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def opened(path: str, flags: int, mode: int = 0o666) -> Iterator[int]:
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
def _naming(folder: str) -> Iterator[None]:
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
def replacing(path: str) -> Iterator[int]:
    target = os.path.realpath(path)
    old = os.stat(target) if os.path.exists(target) else None
    if old and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    folder = os.path.dirname(target)
    draft = os.path.join(folder, f".varigen-{os.urandom(6).hex()}.tmp")
    try:
        with ExitStack() as stack:
            with _naming(folder):
                descriptor = stack.enter_context(opened(draft, os.O_EXCL, 0o600 if old else 0o666))
            if old:
                _inherit(descriptor, target, old)
            yield descriptor
        with _naming(folder):
            os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
