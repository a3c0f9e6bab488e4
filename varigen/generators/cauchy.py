"""The Cauchy distribution."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution
from varigen.generators import LOC, SCALE, student_t
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.laws.portable import Density
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform

distribution = Distribution(
    "cauchy",
    CONTINUOUS,
    "Tails so heavy that there is no mean",
    keywords="Lorentz, heavy tail, outliers, resonance",
    density="f(x) = 1 / (pi scale (1 + z^2)), z = (x - loc)/scale",
    parameters=[LOC, SCALE],
    example="--scale 2",
    probes=["", "loc=3,scale=0.1"],
)


@distribution.theory
def _law(loc: float, scale: float) -> Law:
    return ScipyLaw("cauchy", loc=loc, scale=scale)


@distribution.measure()
def _measure(loc: float, scale: float) -> Density:
    return student_t.central(1.0).located(loc, scale)


@distribution.method("1", by_row=True)
def inversion(loc: float, scale: float) -> Recipe:
    """loc + scale tan pi(u - 1/2)."""

    def formula(u: Array) -> Array:
        return 0.0 - kernel.cospi(u) / kernel.maximum(kernel.sinpi(u), 1e-300)

    return Transform(formula, avoid="01").located(loc, scale, 1.2e19)


@distribution.estimator(usual=False, exact=False)
def _estimate(x: Array) -> dict[str, float]:
    return {"loc": np.median(x), "scale": np.median(np.abs(x - np.median(x))) or x.std()}
