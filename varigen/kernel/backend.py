"""Which implementation of the kernel runs: the compiled one at a vector level, or the twins."""

from __future__ import annotations

import os
from functools import cache
from importlib import import_module
from typing import Any

from varigen.errors import ParameterError

LEVEL_NAMES = ("base", "avx2", "avx512")

try:
    _compiled: Any = import_module("varigen.kernel._native")
except ImportError:
    _compiled = None

native: Any = None  # the compiled module when it is in use
level = 0


@cache
def available() -> tuple[str, ...]:
    """The implementations that run here, slowest first."""
    return ("python", *(LEVEL_NAMES[: _compiled.best_level() + 1] if _compiled else ()))


def select(name: str) -> None:
    global native, level
    native = None if name == "python" else _compiled
    level = LEVEL_NAMES.index(name) if native else 0


def describe() -> str:
    return f"C, {LEVEL_NAMES[level]}" if native else "python"


def _requested() -> str:
    name = os.environ.get("VARIGEN_KERNEL", "").lower()
    return available()[-1] if not name or (name == "c" and _compiled) else name


def check_request() -> None:
    if _requested() not in available():
        choices = ", ".join(available())
        raise ParameterError(f"VARIGEN_KERNEL={_requested()} is not available; use {choices}")


select(_requested() if _requested() in available() else available()[-1])
