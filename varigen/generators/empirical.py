"""The empirical distribution of observations."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import FROM_DATA, Distribution, Parameter, Resolved
from varigen.errors import ParameterError, option
from varigen.io.read import DataFile
from varigen.language.values import REAL, Choice, File, Numbers, number_text
from varigen.laws.finite import FiniteLaw, PiecewiseLinearLaw, interpolated
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform
from varigen.methods.tables import equal_steps

distribution = Distribution(
    "empirical",
    FROM_DATA,
    "Like the observations you have",
    keywords="bootstrap, resample, observed data",
    density="F runs straight between the sorted observations, with 1/(n - 1) to each gap",
    about="Ties become point masses. With --kind resample each observation has probability 1/n, "
    "and whole numbers stay whole.",
    parameters=[
        Parameter("values", Numbers(), "the observations"),
        Parameter("data", File(), "a file of observations"),
        Parameter("kind", Choice("interpolate", "resample"), "how to use them", "interpolate"),
        Parameter("low", REAL, "one more point in front, often 0; each gap then has 1/n", None),
    ],
    either=["values | data"],
    example="--values 2.76,1.83,0.80,1.45,1.24 --low 0",
    probes=[
        *("values=[2.76,1.83,0.8,1.45,1.24],low=0", "values=[1,1,2,2,2,5,9,9]"),
        *("values=[3,1,4,1,5],kind=resample", "values=[0.5,2.5],kind=resample"),
    ],
)


@distribution.resolver
def _resolve(
    values: Array, data: DataFile | None, kind: str, low: float | None
) -> dict[str, object]:
    if data:
        from varigen.io.read.reader import read_values

        values = read_values(data)
    points, resample = np.sort(values + 0.0), kind == "resample"
    if low is not None:
        if resample:
            raise ParameterError(
                f"{option('low')} adds a point to interpolate from; drop it or "
                f"{option('kind', 'resample')}"
            )
        if low > points[0]:
            raise ParameterError(
                f"{option('low', number_text(low))} is above the least value, {points[0]}"
            )
        points = np.append(low, points)
    if resample and (points == np.floor(points)).all() and np.abs(points).max() < 2**53:
        points = points.astype(np.int64)
    return {"points": points, "resample": resample}


@distribution.degenerate
def _point(p: Resolved) -> float | None:
    points: Array = vars(p)["points"]
    return points[0].item() if points[0] == points[-1] else None


@distribution.measure()
@distribution.theory
def _law(points: Array, resample: bool) -> Law:
    if resample:
        return FiniteLaw(points, np.ones(len(points)))
    return PiecewiseLinearLaw(points, np.arange(len(points)) / (len(points) - 1))


@distribution.urn
def _contents(points: Array, resample: bool) -> tuple[Array, None]:
    if not resample:
        raise ParameterError(
            f"{option('no_replace')} needs {option('kind', 'resample')}: interpolated values "
            "never run out"
        )
    return points, None


@distribution.method("1")
def inversion(points: Array, resample: bool) -> Recipe:
    """The point u of the way through the sorted observations; to resample, the ceil(nu)-th."""
    if resample:
        return Transform(lambda u: equal_steps(u, len(points))).choosing(points)
    gaps = len(points) - 1

    def formula(u: Array) -> Array:
        place = u * gaps
        gap = kernel.minimum(place.astype("int64"), gaps - 1)
        return interpolated(kernel.take(points, gap), kernel.take(points, gap + 1), place - gap)

    return Transform(formula)
