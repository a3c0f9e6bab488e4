"""The Bernoulli distribution: one trial."""

from __future__ import annotations

from array import array
from typing import Any

from varigen.catalogue.declaration import DISCRETE, Distribution, Parameter, require
from varigen.generators import counts, needs
from varigen.language.values import PROBABILITY, NumbersOrLabels
from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Transform
from varigen.methods.tables import as_written, table_inversion

distribution = Distribution(
    "bernoulli",
    DISCRETE,
    "One trial: success or failure",
    keywords="coin, yes or no, boolean, flag, success",
    density="P(first value) = p, P(second value) = 1 - p",
    parameters=[
        Parameter("p", PROBABILITY, "the probability of the first value"),
        Parameter(
            "values", NumbersOrLabels(), "the two outcomes, numbers or labels; else 1,0", None
        ),
    ],
    by_position="p",
    example="--p 0.3 --values yes,no",
    probes=["p=0.3", "p=0.9,values=[yes,no]", "p=0.5,values=[-1.5,2]"],
)
Outcomes = Any  # a buffer of numbers, or a list of labels


@distribution.resolver
def _resolve(p: float, values: Outcomes) -> dict[str, object]:
    values = array("q", [1, 0]) if values is None else values
    require(len(values) == 2, "{values} must list two outcomes, not {}", len(values))
    return {"p": p, "values": values}


@distribution.measure()
@distribution.theory
def _law(p: float, values: Outcomes) -> Law:
    return FiniteLaw(values, np.array([p, 1 - p]))


@distribution.method("1", by_row=True)
def threshold(p: float, values: Outcomes) -> Recipe:
    """The first value if u <= p, else the second."""
    return Transform(lambda u: ((u > p) | (p == 0)).astype("int64")).choosing(values)


@distribution.method("1")
def inversion(p: float, values: Outcomes) -> Recipe:
    """The smaller value if u is at most its probability, else the larger. Labels go in order."""
    if isinstance(values, list) or values[0] < values[1]:
        return threshold(p, values)
    return table_inversion(array("d", [float(1 - as_written(p)), 1.0])).choosing(values[::-1])


@distribution.moments
def _from_moments(mean: float) -> dict[str, float]:
    return {"p": mean}


@distribution.estimator()
def _estimate(x: Array) -> dict[str, float]:
    counts(x)
    needs(x[-1] <= 1, "only 0 and 1")
    return {"p": x.mean()}
