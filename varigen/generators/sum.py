"""The sum of independent values from other distributions."""

from __future__ import annotations

from functools import reduce

from varigen.catalogue.declaration import BUILT, Distribution, Parameter
from varigen.catalogue.generator import Generator, Part
from varigen.errors import SamplingError, option
from varigen.kernel.program import Symbol
from varigen.language.values import Repeated
from varigen.laws import combined
from varigen.laws.law import Law
from varigen.methods.recipe import Compound, Recipe
from varigen.methods.streams import alerting

distribution = Distribution(
    "sum",
    BUILT,
    "Several distributions added together",
    keywords="convolution, total, hypoexponential",
    density="the convolution of the parts",
    about="check convolves numerically, and refuses where that is too coarse for the sample.",
    parameters=[Parameter("part", Repeated(Part()), "a distribution; repeat it")],
    example="--part 'exponential(rate=2)' --part 'uniform(high=3)'",
    probes=[
        *("part=[exponential(rate=2),uniform(high=3)]", "part=[uniform,uniform,uniform]"),
        *("part=[cauchy,normal(sd=5)]", "part=[poisson(mean=3),binomial(trials=4,p=0.5)]"),
        "part=[poisson(mean=2),normal(sd=0.1)]",
    ],
)


@distribution.theory
def _law(part: list[Generator]) -> Law:
    return combined.convolution([model.law for model in part])


def _add(left: Symbol, right: Symbol) -> Symbol:
    if (total := left + right).dtype != "int64":
        return total
    problem = f"the sum of the {option('part')} values does not fit a 64-bit integer"

    def refuse() -> None:
        raise SamplingError(problem)

    return alerting((left ^ total) & (right ^ total) < 0, refuse, total)


@distribution.method("the parts' together")
def convolution(part: list[Generator]) -> Recipe:
    """One value from each part, added from left to right."""
    parts = {f"part {number}": model.recipe for number, model in enumerate(part, 1)}
    whole = all(recipe.dtype == "int64" for recipe in parts.values())
    return Compound(lambda *values: reduce(_add, values), parts, "int64" if whole else "float64")
