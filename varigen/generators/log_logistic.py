"""The log-logistic distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import TACIT_SHIFT, logistic, positive, ranging
from varigen.language.values import POSITIVE
from varigen.laws.law import FormulaLaw, Law, Located
from varigen.laws.portable import Density, exponentiated
from varigen.lazy import Array, np, special
from varigen.methods.recipe import UPPER_LOG_REACH, Recipe, Transform

distribution = Distribution(
    "log-logistic",
    CONTINUOUS,
    "Lifetimes with a power-law tail",
    aliases="loglogistic fisk",
    keywords="lifetime, survival, latency, incomes, heavy tail",
    density="F(x) = 1 / (1 + (x/scale)^(-shape)), x >= 0",
    parameters=[
        Parameter("shape", POSITIVE, "the tail index; smaller is heavier"),
        Parameter("scale", POSITIVE, "the median, before any shift", 1.0),
        TACIT_SHIFT,
    ],
    example="--shape 3 --scale 2",
    probes=["shape=3,scale=2", "shape=0.1", "shape=2,loc=5"],
)


@distribution.theory
def _law(shape: float, scale: float, loc: float) -> Law:
    """By the logit, because SciPy's survival function for it cancels in the tail."""

    def logit(x: Array) -> Array:
        return shape * np.log(x / scale)

    def log_density(x: Array) -> Array:
        return np.log(shape / x) + special.log_expit(logit(x)) + special.log_expit(-logit(x))

    first, second = (scale / np.sinc(k / shape) if k < shape else math.inf for k in (1, 2))
    law = FormulaLaw(
        lambda x: special.expit(logit(x)),
        lambda x: special.expit(-logit(x)),
        log_density,
        (0.0, math.inf),
        (first, second * scale - first * first),
    )
    return Located(law, loc, 1) if loc else law


@distribution.measure(ranging("shape", 0.1, 1e15))
def _measure(shape: float, scale: float, loc: float) -> Density:
    return exponentiated(logistic.log_density, shape).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(shape: float, scale: float, loc: float) -> Recipe:
    """loc + scale (u/(1 - u))^(1/shape)."""
    standard = Transform(lambda u: kernel.power(u / (1 - u), 1 / shape), avoid="1")
    return standard.located(loc, scale, kernel.exp(UPPER_LOG_REACH / shape))


@distribution.estimator()
def _estimate(x: Array, loc: float = 0.0) -> dict[str, float]:
    logs = logistic.estimate(np.log(positive(x, loc)))
    return {"shape": 1 / logs["scale"], "scale": math.exp(logs["loc"])}
