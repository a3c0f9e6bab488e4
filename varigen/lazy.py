"""Libraries that are imported on first use, the optional ones too; and two lighter stand-ins."""

from __future__ import annotations

import sys
from collections import namedtuple
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from varigen.errors import VarigenError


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
    "import_extra",
    "interpolate",
    "np",
    "optimize",
    "sha256",
    "signal",
    "special",
    "stats",
]


def import_extra(
    module: str, extra: str, purpose: str, error: type[VarigenError] = VarigenError
) -> Any:
    """The module, or an `error` that says how to install it. `purpose` starts the message."""
    try:
        return import_module(module)
    except ImportError:
        library = module.partition(".")[0].replace("_", "-")
        raise error(
            f"{purpose} needs {library}; in a clone of varigen, run: pip install '.[{extra}]'"
        ) from None
