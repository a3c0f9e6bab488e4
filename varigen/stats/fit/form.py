"""What is fitted: a family, perhaps shifted, mixed, truncated at 0 or with a mass there."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from varigen.laws.finite import FiniteLaw
from varigen.laws.law import Law
from varigen.laws.mixed import MixtureLaw
from varigen.laws.truncated import truncated
from varigen.lazy import np
from varigen.stats.fit.family import Family, Parameters

ZEROS, WEIGHT = "zeros", "weight"


class Form(NamedTuple):
    """Its parameters are one flat mapping. Those of a mixture end in their component's number,
    as `weight2` and `mean2` do. The weights share out what `zeros` leaves."""

    family: Family
    components: int = 1
    placed: bool = False  # the family's placement is estimated too
    zeros: bool = False
    truncated: bool = False

    @property
    def plain(self) -> bool:
        return self == Form(self.family)

    @property
    def mixed(self) -> bool:
        return self.components > 1 or self.zeros

    @property
    def name(self) -> str:
        name = self.family.name
        if self.placed:
            name = ("shifted " if list(self.family.placement) == ["loc"] else "scaled ") + name
        name = "truncated " * self.truncated + name
        if self.components > 1:
            name = f"{self.components} {name}s"
        return name + " with zeros" * self.zeros

    def holding(self, **held: Any) -> Form:
        return self._replace(family=self.family.holding(**held))

    def own_name(self, name: str) -> str:
        """What the family calls this parameter."""
        return name[:-1] if self.components > 1 and name != ZEROS else name

    def parts(self, parameters: Parameters) -> list[tuple[float, Parameters]]:
        """Each component's share of all the values, and its own parameters."""
        rest = 1 - parameters.get(ZEROS, 0)
        if self.components == 1:
            return [(rest, {name: v for name, v in parameters.items() if name != ZEROS})]
        parts = (
            {name[:-1]: value for name, value in parameters.items() if name[-1] == str(number)}
            for number in range(1, self.components + 1)
        )
        return [(rest * own.pop(WEIGHT), own) for own in parts]

    def joined(self, parts: list[tuple[float, Parameters]], zeros: float = 0.0) -> Parameters:
        """The inverse of `parts`, from weights on any scale."""
        parameters = {ZEROS: zeros} if self.zeros else {}
        if self.components == 1:
            return parameters | parts[0][1]
        total = sum(weight for weight, _ in parts)
        for number, (weight, own) in enumerate(parts, 1):
            for name, value in {WEIGHT: weight / total, **own}.items():
                parameters[f"{name}{number}"] = value
        return parameters

    def complete(self, parameters: Parameters) -> Parameters:
        """With the held ones."""
        parts = [(weight, self.family.complete(own)) for weight, own in self.parts(parameters)]
        return self.joined(parts, parameters.get(ZEROS, 0)) | parameters

    def in_order(self, parameters: Parameters) -> Parameters:
        """With the components numbered by their means."""
        if self.components == 1:
            return parameters
        parts = sorted(self.parts(parameters), key=lambda p: self.family.law(p[1]).moments()[0])
        return self.joined(parts, parameters.get(ZEROS, 0))

    def law(self, parameters: Parameters) -> Law:
        parts = self.parts(parameters)
        weights, laws = [weight for weight, _ in parts], [self.family.law(own) for _, own in parts]
        if self.truncated:
            laws = [truncated(law, 0, math.inf)[0] for law in laws]
        if self.zeros:
            weights.append(parameters[ZEROS])
            laws.append(FiniteLaw(np.zeros(1, np.int64), np.ones(1)))
        return MixtureLaw(laws, np.array(weights)) if self.mixed else laws[0]
