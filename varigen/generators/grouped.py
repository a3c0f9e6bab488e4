"""The distribution of a histogram."""

from __future__ import annotations

from varigen.catalogue.declaration import FROM_DATA, Distribution, Parameter, require
from varigen.errors import ParameterError, option
from varigen.io.read import DataFile
from varigen.language.values import NON_NEGATIVE, File, Numbers
from varigen.laws.finite import PiecewiseLinearLaw
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform
from varigen.methods.tables import check_weights, written_cdf

distribution = Distribution(
    "grouped",
    FROM_DATA,
    "Like a histogram you have",
    keywords="histogram, bins, frequency table",
    density="each class has its share of the counts, spread evenly inside it",
    parameters=[
        Parameter("edges", Numbers(), "the edges of the classes, rising"),
        Parameter("counts", Numbers(NON_NEGATIVE), "the count in each class"),
        Parameter("table", File(), "a file with rows of low, high, count"),
    ],
    either=["edges counts | table"],
    example="--edges 0.25,0.5,1,1.5,2 --counts 31,10,25,34",
    probes=[
        "edges=[0.25,0.5,1,1.5,2],counts=[31,10,25,34]",
        "edges=[0,1,2,3,4,5],counts=[0,1,0,3,0]",
    ],
)


def _from_table(table: DataFile) -> tuple[Array, Array]:
    """The space between two classes becomes a class with no count."""
    from varigen.io.read.reader import read_roles

    roles = ["low|from|min|start", "high|up|to$|max|end", "count|freq|weight|n$"]
    low, high, counts = read_roles(table, roles).columns
    order = np.argsort(low, kind="stable")
    edges = np.stack([low[order], high[order]], axis=1).ravel()
    if (wrong := np.flatnonzero(np.diff(edges) < 0)).size:
        raise ParameterError(
            f"{option('table')} {table}: classes overlap or run backwards at {edges[wrong[0]]:g}"
        )
    check_weights(counts, f"the counts in {option('table')} {table}")
    return edges, np.stack([counts[order], 0 * counts], axis=1).ravel()[:-1]


@distribution.resolver
def _resolve(edges: Array, counts: Array, table: DataFile | None) -> dict[str, object]:
    if table:
        edges, counts = _from_table(table)
    else:
        size = len(counts) + 1
        require(len(edges) == size, "{edges} needs {} entries, one more than {counts}", size)
        require((edges[1:] > edges[:-1]).all(), "{edges} must rise from each to the next")
    check_weights(counts, option("counts"))
    return {"edges": edges, "levels": np.append(0.0, written_cdf(counts))}


@distribution.measure()
@distribution.theory
def _law(edges: Array, levels: Array) -> PiecewiseLinearLaw:
    return PiecewiseLinearLaw(edges, levels)


@distribution.method("1")
def inversion(edges: Array, levels: Array) -> Recipe:
    """u picks the class by the running shares, and the place in it in proportion."""
    return Transform(_law(edges, levels).quantile)
