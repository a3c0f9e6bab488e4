"""The uniform distribution on a sphere, or in a ball."""

from __future__ import annotations

from varigen import kernel
from varigen.catalogue.declaration import MOST_COMPONENTS, Parameter, Vectors, column_names
from varigen.language.values import POSITIVE, Switch, Whole
from varigen.lazy import Array, np
from varigen.methods.looped import from_uniforms, ordered_sum
from varigen.methods.recipe import Recipe

distribution = Vectors(
    "sphere",
    "Random directions, or points in a ball",
    keywords="unit vector, circle, disc, disk, ball, isotropic",
    density="Every point at the radius from the origin is equally likely; or every point within it",
    parameters=[
        Parameter("dim", Whole(1, MOST_COMPONENTS), "the number of coordinates, 2 for a circle"),
        Parameter("radius", POSITIVE, "the radius", 1.0),
        Parameter("inside", Switch(), "fill the ball, and not only its surface", False),
    ],
    example="--dim 3",
    probes=["dim=3", "dim=1", "dim=2,inside=true,radius=5", "dim=40,inside=true"],
)


@distribution.resolver
def _resolve(dim: int, radius: float, inside: bool, names: list[str] | None) -> dict[str, object]:
    return {"radius": radius, "inside": inside, "names": column_names(names, dim)}


@distribution.method("1 for each coordinate, and 1 more inside")
def inversion(radius: float, inside: bool, names: list[str]) -> Recipe:
    """The normal quantiles of dim uniforms, divided by their length; inside, times u^(1/dim).
    (Muller, 1959)"""
    dim = len(names)

    def formula(u: Array) -> Array:
        z = kernel.normal_quantile(u[:dim])
        length = np.sqrt(ordered_sum(z * z))
        if not length.all():  # every uniform of a row was 1/2
            z[0, length == 0] = length[length == 0] = 1
        z /= length
        z *= radius * kernel.power(u[dim], 1 / dim) if inside else radius
        return z

    return from_uniforms(formula, dim + 1 if inside else dim, dim)
