"""The multivariate normal distribution."""

from __future__ import annotations

from typing import Any

from varigen import kernel
from varigen.catalogue.declaration import Parameter, Vectors, column_names, require
from varigen.errors import ParameterError, option, warn
from varigen.kernel import matrix_product
from varigen.language.values import Domain, Numbers, Switch
from varigen.lazy import Array, np
from varigen.methods.looped import from_uniforms
from varigen.methods.matrices import LARGEST_REPAIR, factor, nearest
from varigen.methods.recipe import Recipe

_MOST_SHOWN = 5  # rows of a matrix in a message


class _Covariance(Domain):
    metavar = "MATRIX"
    description = "rows such as 1,0.5;0.5,2, or a file"

    def parse(self, value: Any, flag: str) -> Any:
        from varigen.io.read.matrix import given_matrix

        return given_matrix(value, flag)


distribution = Vectors(
    "multivariate-normal",
    "Correlated normal values",
    aliases="mvnormal",
    keywords="covariance, correlated, gaussian, vector",
    density="x = mean + L z, where L L' = cov and z is independent standard normals",
    about="A file for --cov is CSV or NPY, and its names become those of the columns. The matrix "
    "may be singular.",
    parameters=[
        Parameter("mean", Numbers(), "the mean of each component; else 0", None, aliases="mu"),
        Parameter(
            "cov",
            _Covariance(),
            f"the covariance matrix, as {_Covariance.description}; else the identity",
            None,
        ),
        Parameter("nearest", Switch(), "mend an impossible matrix, keeping its variances", False),
    ],
    example="--mean 1,2 --cov '1,0.5;0.5,2'",
    probes=['mean=[1,2],cov="1,0.5;0.5,2"', 'cov="4,2,0;2,1,0;0,0,0"', "mean=[0,0,0]"],
)


def _correlations(cov: Array, sds: Array) -> Array:
    if (impossible := (sds == 0)[:, None] & (cov != 0)).any():
        row, column = np.argwhere(impossible)[0]
        raise ParameterError(
            f"{option('cov')} is impossible: row {row + 1} has a variance of 0, but "
            f"{cov[row, column]} in column {column + 1}"
        )
    scales = np.where(sds > 0, sds, 1)
    lower = np.tril(cov / scales[:, None] / scales, -1).clip(-1e6, 1e6)
    return lower + lower.T + np.eye(len(cov))


def _repaired(correlations: Array, sds: Array, accepted: bool) -> Array | None:
    problem = (
        f"{option('cov')} is impossible: some sum of the components would have a negative variance"
    )
    if len(sds) > LARGEST_REPAIR:
        raise ParameterError(
            f"{problem}; {option('nearest')} can mend at most {LARGEST_REPAIR} rows"
        )
    valid = nearest(correlations.clip(-1, 1), 6)
    shown = f"moves a correlation by {np.abs(valid - correlations).max():.2g}"
    if len(sds) <= _MOST_SHOWN:
        rows = (",".join(f"{x:.7g}" for x in row) for row in valid * sds[:, None] * sds + 0.0)
        shown = f"is '{';'.join(rows)}'"
    if not accepted:
        raise ParameterError(
            f"{problem}\n  {option('nearest')} accepts the nearest valid one, which {shown}"
        )
    warn(f"{option('cov')} is impossible; the nearest valid one is used, which {shown}")
    return factor(valid)


@distribution.resolver
def _resolve(
    mean: Array | None, cov: Any, nearest: bool, names: list[str] | None
) -> dict[str, object]:
    if cov is None:
        if mean is None:
            raise ParameterError(
                f"{distribution.name} needs {option('cov')} or {option('mean')}, as in "
                f"{distribution.example}"
            )
        return {"mean": mean, "sds": 1.0, "root": None, "names": column_names(names, len(mean))}
    variances = cov.values.diagonal()
    mean = np.zeros(len(variances)) if mean is None else mean
    sizes = len(mean), len(variances)
    require(len(mean) == len(variances), "{mean} has {} entries, but {cov} has {} rows", *sizes)
    if variances.min() < 0:
        raise ParameterError(
            f"{option('cov')} has a negative variance on its diagonal, {variances.min()}"
        )
    # The correlations are factored, so that the scale of one component cannot affect another.
    sds = np.sqrt(variances)
    correlations = _correlations(cov.values, sds)
    root = factor(correlations)
    return {
        "mean": mean,
        "sds": sds[:, None],
        "root": _repaired(correlations, sds, nearest) if root is None else root,
        "names": column_names(names or cov.names, len(sds)),
    }


@distribution.method("1 for each component")
def inversion(mean: Array, sds: Array | float, root: Array | None, names: list[str]) -> Recipe:
    """Each z is the normal quantile of a uniform, and L is the Cholesky factor."""

    def formula(u: Array) -> Array:
        z = kernel.normal_quantile(u)
        z = z if root is None else matrix_product(root, z)
        z *= sds
        z += mean[:, None]
        return z

    return from_uniforms(formula, len(names), len(names))
