"""The Dirichlet distribution."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import Parameter
from varigen.catalogue.vectors import Vectors, column_names
from varigen.errors import ParameterError
from varigen.generators._common import SHAPE
from varigen.language.values import Numbers
from varigen.lazy import Array, np
from varigen.methods import Recipe, Transform, ordered_sum
from varigen.methods.by_row import RowStreams
from varigen.methods.gammas_by_row import boosted_gammas
from varigen.methods.vectors import FromStreams, from_uniforms

distribution = Vectors(
    "dirichlet",
    "Shares that add up to 1",
    keywords="proportions, simplex, composition, weights, vector",
    density="f(x) is proportional to the product of x[i]^(alpha[i] - 1), where the x add up to 1",
    parameters=[Parameter("alpha", Numbers(SHAPE), "a concentration for each share")],
    example="--alpha 2,3,5",
    probes=["alpha=[2,3,5]", "alpha=[0.3,1,40]", "alpha=[1e-5,1e-5,2e-5]"],
)
_TINY = 1e-30  # below it, a gamma's CDF is x^shape / Gamma(shape + 1) to the last digit


@distribution.resolver
def _resolve(alpha: Array, names: list[str] | None) -> dict[str, object]:
    if len(alpha) < 2:
        raise ParameterError("--alpha needs a number for each share, and so at least two")
    return {"alpha": alpha, "names": column_names(names, len(alpha))}


def _shares(x: Array, log_factor: Array | None) -> Array:
    """Of the gammas x e^log_factor, a line for each component, all of which might underflow."""
    if log_factor is not None:
        x = x * kernel.exp(log_factor - log_factor.max(axis=0))
    return x / ordered_sum(x)


@distribution.method("2 to 3.1 for each component")
def gamma_ratio(alpha: Array, names: list[str]) -> Recipe:
    """Independent gammas of shapes alpha, each divided by their sum."""

    def lines(values: Array) -> Array:
        return np.ascontiguousarray(values.reshape(-1, len(alpha)).T)

    def draw(streams: RowStreams, rows: int) -> Array:
        x, log_factor = boosted_gammas(streams, np.tile(alpha, rows))
        return _shares(lines(x), None if log_factor is None else lines(log_factor)).T

    return FromStreams(draw, len(alpha), "float64")


@distribution.method("1 for each component")
def inversion(alpha: Array, names: list[str]) -> Recipe:
    """The same, with each gamma the quantile of one uniform."""
    from varigen.catalogue.model import build_model

    gammas = {
        a: build_model("gamma", [("shape", a), ("method", "inversion")]).recipe
        for a in set(alpha.tolist())
    }
    shapes, log_norms = alpha[:, None], kernel.log_gamma(alpha + 1)[:, None]

    def formula(u: Array) -> Array:
        x = np.empty(u.shape)
        for shape, gamma in gammas.items():
            assert isinstance(gamma, Transform)
            own = alpha == shape
            x[own] = gamma.finish(gamma.formula(u[own].ravel())).reshape(-1, u.shape[1])
        if not (tiny := x < _TINY).any():
            return _shares(x, None)
        # Among the logarithms, as a tiny gamma may have underflowed.
        log_factor = np.where(tiny, (kernel.log(u) + log_norms) / shapes, 0)
        return _shares(np.where(tiny, 1, x), log_factor)

    return from_uniforms(formula, len(alpha), len(alpha)).but(
        portable=all(g.portable for g in gammas.values())
    )
