"""NumPy and SciPy, imported on first use, so that help and completion never pay for them."""

from __future__ import annotations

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


if TYPE_CHECKING:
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

__all__ = ["Array", "interpolate", "np", "optimize", "signal", "special", "stats"]
