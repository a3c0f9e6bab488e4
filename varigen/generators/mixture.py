"""A mixture of other distributions."""

from __future__ import annotations

from array import array
from itertools import pairwise
from typing import Any

from varigen.catalogue.declaration import BUILT, Distribution, Limit, Parameter
from varigen.catalogue.generator import Generator, Part
from varigen.catalogue.setting import measure_of
from varigen.errors import option
from varigen.language.values import NON_NEGATIVE, Domain, Repeated
from varigen.laws.combined import MixtureLaw
from varigen.laws.law import Law
from varigen.laws.portable import Measure
from varigen.lazy import Array, np
from varigen.methods.recipe import Composition, Recipe
from varigen.methods.tables import check_weights, table_inversion, written_cdf


class _WeightedPart(Domain):
    metavar = "WEIGHT:SPEC"
    description = "WEIGHT:SPEC, such as 0.3:normal(sd=2)"

    def parse(self, value: Any, flag: str) -> tuple[float, Generator]:
        pair = value.split(":", 1) if isinstance(value, str) else value
        if not isinstance(pair, list | tuple) or len(pair) != 2:
            raise self.refusal(value, flag)
        return NON_NEGATIVE.parse(pair[0], f"the weight of {flag}"), Part().parse(pair[1], flag)


distribution = Distribution(
    "mixture",
    BUILT,
    "One of several distributions, by chance",
    keywords="bimodal, composition, hyperexponential, zero-inflated",
    density="F(x) = the weighted mean of the parts' CDFs",
    about="The weights may be on any scale.",
    parameters=[
        Parameter("part", Repeated(_WeightedPart()), "a weight and a distribution; repeat it")
    ],
    example="--part '0.9:exponential(mean=1)' --part '0.1:exponential(mean=20)'",
    probes=[
        "part=[0.9:exponential(mean=1),0.1:normal(mean=20,method=polar)]",
        "part=[3:uniform,7:uniform(low=2,high=3),0:cauchy]",
        "part=[1:poisson(mean=0),2:poisson(mean=6)]",
        "part=[1:bernoulli(p=0.5),2:gamma(shape=2,truncate=:3)]",
    ],
)


@distribution.resolver
def _resolve(part: list[tuple[float, Generator]]) -> dict[str, object]:
    weights = array("d", [weight for weight, _ in part])
    check_weights(weights, f"the weights of {option('part')}")
    return {"parts": [model for _, model in part], "weights": weights}


@distribution.theory
def _law(parts: list[Generator], weights: Array) -> Law:
    return MixtureLaw([part.law for part in parts], np.asarray(weights))


@distribution.measure(
    Limit("up to 100 parts that have portable tables", lambda p: len(vars(p)["parts"]) <= 100)
)
def _measure(parts: list[Generator], weights: Array) -> Measure | None:
    from varigen.laws.portable.table import Blend

    used = np.flatnonzero(weights)
    measures = [measure for i in used if (measure := measure_of(parts[i]))]
    return Blend(measures, [weights[i] for i in used]) if len(measures) == len(used) else None


@distribution.method("1, and the part's")
def composition(parts: list[Generator], weights: Array) -> Recipe:
    """One uniform picks the part by the running weights, and that part gives the value."""
    cdf = written_cdf(weights)
    shares = [after - before for before, after in pairwise([0.0, *cdf])]
    return Composition(table_inversion(cdf, 1), [part.recipe for part in parts], shares)
