"""The log-logistic distribution."""

from __future__ import annotations

import math
from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import logistic
from varigen.generators._common import positive
from varigen.language.values import POSITIVE
from varigen.laws.law import FormulaLaw, Law
from varigen.lazy import Array, np, special
from varigen.methods import Recipe, Transform
from varigen.methods.recipe import UPPER_LOG_REACH

distribution = Distribution(
    "log-logistic",
    CONTINUOUS,
    "Lifetimes with a power-law tail",
    aliases="loglogistic fisk",
    density="F(x) = 1 / (1 + (x/scale)^(-shape)), x >= 0",
    parameters=[
        Parameter("shape", POSITIVE, "the tail index; smaller is heavier"),
        Parameter("scale", POSITIVE, "the median", 1.0),
    ],
    example="--shape 3 --scale 2",
    probes=["shape=3,scale=2", "shape=0.1"],
)


@distribution.theory
def _law(shape: float, scale: float) -> Law:
    """By the logit, because SciPy's survival function for it cancels in the tail."""

    def logit(x: Array) -> Array:
        return shape * np.log(x / scale)

    def log_density(x: Array) -> Array:
        return np.log(shape / x) + special.log_expit(logit(x)) + special.log_expit(-logit(x))

    first, second = (scale / np.sinc(k / shape) if k < shape else math.inf for k in (1, 2))
    return FormulaLaw(
        lambda x: special.expit(logit(x)),
        lambda x: special.expit(-logit(x)),
        log_density,
        (0.0, math.inf),
        (first, second * scale - first * first),
    )


@distribution.method("1")
def inversion(shape: float, scale: float) -> Recipe:
    """scale (u/(1 - u))^(1/shape)."""
    standard = Transform(lambda u: kernel.power(u / (1 - u), 1 / shape), avoid="1")
    return standard.located(0, scale, kernel.exp(UPPER_LOG_REACH / shape))


@distribution.estimator()
def _estimate(x: Array) -> dict[str, Any]:
    logs = logistic.estimate(np.log(positive(x)))
    return {"shape": 1 / logs["scale"], "scale": math.exp(logs["loc"])}
