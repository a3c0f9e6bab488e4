"""The functions and constants that expressions may use. All but erf and erfc are portable."""

from __future__ import annotations

import math
from collections.abc import Callable

from varigen import kernel
from varigen.lazy import Array, np, special


def raised(base: Array, exponent: Array) -> Array:
    if exponent.size == 1 and (whole := float(exponent[0])) in (2, 3, 4):
        return base * base if whole == 2 else base * raised(base, exponent - 1)
    size = kernel.power(np.abs(base), float(exponent[0]) if exponent.size == 1 else exponent)
    sign = np.where(exponent != np.floor(exponent), np.nan, 1 - 2 * np.mod(exponent, 2))
    return np.where(base < 0, sign * size, size)


def _sinh(x: Array) -> Array:
    return 0.5 * (kernel.expm1(x) - kernel.expm1(-x))


def _tanh(x: Array) -> Array:
    shrunk = kernel.expm1(-2 * np.abs(x))
    return np.copysign(shrunk / (2 + shrunk), x)


def _log_gamma(x: Array) -> Array:
    return kernel.log_gamma(np.where(x > 0, x, np.nan))


CONSTANTS = {"pi": math.pi, "e": math.e, "tau": math.tau, "inf": math.inf}
NOT_PORTABLE = ("erf", "erfc")

_UNARY: dict[str, Callable[[Array], Array]] = {
    "abs": lambda x: np.abs(x),
    "sign": lambda x: np.sign(x),
    "floor": lambda x: np.floor(x),
    "ceil": lambda x: np.ceil(x),
    "sqrt": kernel.sqrt,
    "exp": kernel.exp,
    "expm1": kernel.expm1,
    "log": kernel.log,
    "ln": kernel.log,
    "log1p": kernel.log1p,
    "log2": lambda x: kernel.log(x) / kernel.log(2.0),
    "log10": lambda x: kernel.log(x) / kernel.log(10.0),
    "sin": kernel.sin,
    "cos": kernel.cos,
    "tan": kernel.tan,
    "asin": lambda x: kernel.atan(x / np.sqrt((1 - x) * (1 + x))),
    "acos": lambda x: 2 * kernel.atan(np.sqrt((1 - x) / (1 + x))),
    "atan": kernel.atan,
    "sinh": _sinh,
    "cosh": lambda x: 0.5 * (kernel.exp(x) + kernel.exp(-x)),
    "tanh": _tanh,
    "gamma": lambda x: kernel.exp(_log_gamma(x)),
    "lgamma": _log_gamma,
    "erf": lambda x: special.erf(x),
    "erfc": lambda x: special.erfc(x),
}

# Each with its number of arguments.
FUNCTIONS: dict[str, tuple[int, Callable[..., Array]]] = {
    **{name: (1, function) for name, function in _UNARY.items()},
    "min": (2, lambda a, b: np.minimum(a, b)),
    "max": (2, lambda a, b: np.maximum(a, b)),
    "mod": (2, lambda a, b: np.mod(a, b)),
    "pow": (2, raised),
    "if": (3, lambda test, then, otherwise: np.where(test != 0, then, otherwise)),
}
