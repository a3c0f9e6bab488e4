"""Which implementation of the kernel runs: the compiled one at a vector level, or the twins."""

from __future__ import annotations

import os
from array import array
from functools import cache
from importlib import import_module
from typing import Any

from varigen.errors import ParameterError
from varigen.lazy import np

LEVEL_NAMES = ("base", "avx2", "avx512")

try:
    compiled: Any = import_module("varigen.kernel._native")
except ImportError:
    compiled = None

native: Any = None  # the compiled module when it is in use
level = 0


@cache
def available() -> tuple[str, ...]:
    """The implementations that run here, slowest first."""
    return ("python", *(LEVEL_NAMES[: compiled.best_level() + 1] if compiled else ()))


def select(name: str) -> None:
    global native, level
    native = None if name == "python" else compiled
    level = LEVEL_NAMES.index(name) if native else 0


def describe() -> str:
    return f"C, {LEVEL_NAMES[level]}" if native else "python"


# The letters by which buffers name their types. Where a long has 64 bits, NumPy's int64 is that.
FORMATS = {"float64": "d", "int64": "l" if array("l").itemsize == 8 else "q", "bool": "?"}
_ALIASES = {"float64": "d", "int64": FORMATS["int64"] + "q", "bool": "?"}


def as_buffer(values: Any, dtype: str) -> Any:
    """A contiguous buffer of that type. A list, or such a buffer, needs no NumPy."""
    if isinstance(values, list | tuple | range):
        return array(FORMATS[dtype], values)
    view = memoryview(values)
    if view.c_contiguous and view.ndim == 1 and view.format in _ALIASES[dtype]:
        return values
    return np.require(values, dtype, ["C", "A"])


def _requested() -> str:
    name = os.environ.get("VARIGEN_KERNEL", "").lower()
    return available()[-1] if not name or (name == "c" and compiled) else name


def check_request() -> None:
    if _requested() not in available():
        choices = ", ".join(available())
        raise ParameterError(f"VARIGEN_KERNEL={_requested()} is not available; use {choices}")


select(_requested() if _requested() in available() else available()[-1])
