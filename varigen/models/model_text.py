"""Reading a model from a file."""

from __future__ import annotations

import codecs
import os
import sys

from varigen.errors import InputError
from varigen.language.model_file import Statement, statements

LARGEST = 1 << 22  # bytes


def _content(path: str) -> bytes:
    if path != "-":
        with open(path, "rb") as file:
            return file.read(LARGEST + 1)
    if sys.stdin is None:
        raise InputError("--model -: standard input is closed")
    return sys.stdin.buffer.read(LARGEST + 1)


def read_model(file: str | os.PathLike[str]) -> list[Statement]:
    path = os.fspath(file)
    name = "stdin" if path == "-" else path
    try:
        content = _content(path)
    except (OSError, ValueError) as error:
        raise InputError(f"--model {name}: {getattr(error, 'strerror', error)}") from None
    if len(content) > LARGEST:
        raise InputError(f"--model {name}: a model may have at most 4 MB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{name}, line {line}: this is not UTF-8 text; save it as UTF-8") from None
    return statements(text, name)
