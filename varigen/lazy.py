"""What keeps the start short: NumPy and SciPy imported on first use, and two lighter stand-ins."""

from __future__ import annotations

import sys
from collections import namedtuple
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias


class _LazyModule:
    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # pickle and inspect probe for these
            raise AttributeError(attribute)
        value = getattr(import_module(self.__name), attribute)
        setattr(self, attribute, value)
        return value


class _NamedTupleType(type):
    """As typing's, but it does not compile each annotation, which a short run would feel."""

    def __new__(cls, name: str, bases: tuple[type, ...], body: dict[str, Any]) -> Any:
        if not bases:
            return super().__new__(cls, name, bases, body)
        fields = body["__annotations__"]
        defaults = [body.pop(field) for field in fields if field in body]
        made = namedtuple(name, fields, defaults=defaults)  # type: ignore[misc]
        for attribute, value in body.items():
            setattr(made, attribute, value)
        return made


def sha256(data: bytes) -> bytes:
    """By Python's own code where it has it, since hashlib first loads OpenSSL."""
    try:
        module = import_module("_sha2" if sys.version_info >= (3, 12) else "_sha256")
    except ImportError:
        module = import_module("hashlib")
    digest: bytes = module.sha256(data).digest()
    return digest


if TYPE_CHECKING:
    from typing import NamedTuple

    import numpy as np
    from numpy.typing import NDArray
    from scipy import interpolate, optimize, signal, special, stats

    Array: TypeAlias = NDArray[Any]
else:
    np = _LazyModule("numpy")
    interpolate = _LazyModule("scipy.interpolate")
    optimize = _LazyModule("scipy.optimize")
    signal = _LazyModule("scipy.signal")
    special = _LazyModule("scipy.special")
    stats = _LazyModule("scipy.stats")
    Array = Any
    NamedTuple = _NamedTupleType("NamedTuple", (), {})

__all__ = [
    "Array",
    "NamedTuple",
    "interpolate",
    "np",
    "optimize",
    "sha256",
    "signal",
    "special",
    "stats",
]
