"""Portable arithmetic: the same bits on every processor, compiled or not."""

from varigen.kernel.derived import (
    HALF_LOG_TWO_PI,
    atan,
    cos,
    expm1,
    log1pmx,
    log_gamma,
    sin,
    stirling_error,
    tan,
    tanpi,
)
from varigen.kernel.primitives import (
    GuidedSearch,
    cospi,
    exp,
    log,
    log1p,
    normal_quantile,
    power,
    sinpi,
    sqrt,
)

__all__ = [
    "HALF_LOG_TWO_PI",
    "GuidedSearch",
    "atan",
    "cos",
    "cospi",
    "exp",
    "expm1",
    "log",
    "log1p",
    "log1pmx",
    "log_gamma",
    "normal_quantile",
    "power",
    "sin",
    "sinpi",
    "sqrt",
    "stirling_error",
    "tan",
    "tanpi",
]
