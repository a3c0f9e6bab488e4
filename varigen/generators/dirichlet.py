"""The Dirichlet distribution."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import Parameter, Vectors, column_names, require
from varigen.generators import SHAPE
from varigen.kernel.program import Symbol
from varigen.language.values import Numbers
from varigen.lazy import Array, np
from varigen.methods.gammas import boosted_gammas, standard_gamma
from varigen.methods.looped import Stage, Staged, from_uniforms, ordered_sum
from varigen.methods.recipe import Recipe, Transform
from varigen.methods.streams import Streams

distribution = Vectors(
    "dirichlet",
    "Shares that add up to 1",
    keywords="proportions, simplex, composition, weights, vector",
    density="f(x) is proportional to the product of x[i]^(alpha[i] - 1), where the x add up to 1",
    parameters=[Parameter("alpha", Numbers(SHAPE), "a concentration for each share")],
    example="--alpha 2,3,5",
    probes=[
        "alpha=[2,3,5]",
        "alpha=[0.3,1,40]",
        "alpha=[1e-5,1e-5,2e-5]",
        f"alpha={[0.5, 2] * 8}",
        f"alpha={[0.5, 2] * 9}",
    ],
)
_FEW = 16  # components
_TINY = 1e-30  # below it, a gamma's CDF is x^shape / Gamma(shape + 1) to the last digit


@distribution.resolver
def _resolve(alpha: Array, names: list[str] | None) -> dict[str, object]:
    require(len(alpha) >= 2, "{alpha} needs a number for each share, and so at least two")
    return {"alpha": alpha, "names": column_names(names, len(alpha))}


def _shares(x: Array, log_factor: Array | None) -> Array:
    """Of the gammas x e^log_factor, a line for each component, all of which might underflow."""
    if log_factor is not None:
        x = x * kernel.exp(log_factor - log_factor.max(axis=0))
    return x / ordered_sum(x)


def _one_by_one(alpha: Array) -> Recipe:
    """Each component has a sampler of its own, which is the faster way while they are few."""
    in_logs = bool(alpha.min() < 1)
    drawn = "ln gamma" if in_logs else "gamma"

    def gammas(streams: Streams) -> list[Symbol]:
        parts = streams.parts(*(f"{drawn} {place + 1}" for place in range(len(alpha))))
        pairs = zip(parts, alpha.tolist(), strict=True)
        return [own.fixed(standard_gamma(shape, in_logs)) for own, shape in pairs]

    def draw(stages: list[Stage], rows: int) -> Array:
        x = np.stack(stages[0](rows))
        return (_shares(np.ones(1), x) if in_logs else _shares(x, None)).T

    return Staged(lambda streams: [Stage(streams, gammas)], draw, len(alpha), "float64")


def _all_at_once(alpha: Array) -> Recipe:
    def stages(streams: Streams) -> list[Stage]:
        return [Stage(streams, boosted_gammas, "float64")]

    def draw(stages: list[Stage], rows: int) -> Array:
        drawn = stages[0](rows * len(alpha), np.tile(alpha, rows))
        x, log_factor = (line.reshape(rows, -1).T for line in drawn)
        return _shares(x, log_factor if alpha.min() < 1 else None).T

    return Staged(stages, draw, len(alpha), "float64")


@distribution.method("2 to 3.1 for each component")
def gamma_ratio(alpha: Array, names: list[str]) -> Recipe:
    """Independent gammas of shapes alpha, each divided by their sum."""
    return _one_by_one(alpha) if len(alpha) <= _FEW else _all_at_once(alpha)


@distribution.method("1 for each component")
def inversion(alpha: Array, names: list[str]) -> Recipe:
    """The same, with each gamma the quantile of one uniform."""
    from varigen.catalogue.generator import build_generator

    gammas = {
        a: build_generator("gamma", [("shape", a), ("method", "inversion")]).recipe
        for a in set(alpha.tolist())
    }
    shapes, log_norms = alpha[:, None], kernel.log_gamma(alpha + 1)[:, None]

    def formula(u: Array) -> Array:
        x = np.empty(u.shape)
        for shape, gamma in gammas.items():
            assert isinstance(gamma, Transform)
            own = alpha == shape
            x[own] = gamma.of_uniform(u[own].ravel()).reshape(-1, u.shape[1])
        if not (tiny := x < _TINY).any():
            return _shares(x, None)
        # Among the logarithms, as a tiny gamma may have underflowed.
        log_factor = np.where(tiny, (kernel.log(u) + log_norms) / shapes, 0)
        return _shares(np.where(tiny, 1, x), log_factor)

    portable = all(gamma.portable for gamma in gammas.values())
    return from_uniforms(formula, len(alpha), len(alpha)).but(portable=portable)
