"""A distribution with some parameters held, and what its own estimator makes of values."""

from __future__ import annotations

import inspect
import math
from collections.abc import Mapping
from typing import Any

from varigen.catalogue.declaration import DISCRETE, Distribution
from varigen.catalogue.model import Model
from varigen.errors import InputError, VarigenError
from varigen.language.values import Real
from varigen.laws.law import Law
from varigen.lazy import Array, np

Parameters = dict[str, Any]
NO_MAXIMUM = "its likelihood has no maximum that can be computed"


class Family:
    def __init__(self, distribution: Distribution, held: Mapping[str, Any]) -> None:
        assert distribution.fitting
        self.distribution, self.held, self.fitting = distribution, dict(held), distribution.fitting
        self.name, self.discrete = distribution.name, distribution.group == DISCRETE
        self._known = dict(list(inspect.signature(self.fitting.estimate).parameters.items())[1:])
        # Holding --rate leaves no --scale to estimate, but holding --mu still leaves --sigma.
        self._settled = held.keys() | {
            name
            for sides in distribution.either
            if any(held.keys() & side for side in sides)
            for side in sides
            if not held.keys() & side
            for name in side
        }
        # What its estimator assumes unless it is told, such as a loc of 0. --shift frees these.
        self.placement: Parameters = {
            name: keyword.default
            for name, keyword in self._known.items()
            if keyword.default is not None and name not in held
        }
        self.standardised = "scale" in self.placement  # so of little use until it is placed
        self.exact = self.fitting.exact and held.keys() <= self._known.keys()

    def holding(self, **more: Any) -> Family:
        return Family(self.distribution, {**self.held, **more})

    def domain(self, name: str) -> Any:
        parameter = self.distribution.parameter(name)
        return parameter and parameter.domain

    def is_location(self, name: str) -> bool:
        """Whether the parameter is a place on the whole line, in the unit of the values."""
        domain = self.domain(name)
        placed = name in ("loc", "mean", "low", "mode", "high")
        return placed and isinstance(domain, Real) and domain.low < 0

    def anchors(self) -> list[float]:
        """Where the support ends, if that is not to be estimated."""
        given = {**self.placement, **self.held}
        places = [p.name for p in self.distribution.parameters if self.is_location(p.name)]
        return [given[name] for name in places if name in given] if places else [0.0]

    def law(self, parameters: Parameters) -> Law:
        return Model(self.distribution, {**parameters, **self.held}.items()).law

    def free(self, parameters: Parameters) -> Parameters:
        return {name: value for name, value in parameters.items() if name not in self._settled}

    def complete(self, parameters: Parameters) -> Parameters:
        """With the held ones, in the order of the declaration."""
        everything = {**parameters, **self.held}
        names = (p.name for p in self.distribution.parameters)
        return {name: everything[name] for name in names if name in everything}

    def estimate(self, x: Array, **placed: float) -> Parameters:
        """The free parameters, from sorted values: the likeliest if `exact`, or else a start."""
        told = {name: value for name, value in self.held.items() if name in self._known}
        try:
            found = self.fitting.estimate(x, **told, **placed)
            free = {name: np.asarray(value).item() for name, value in self.free(found).items()}
            if not all(map(math.isfinite, free.values())):
                raise ArithmeticError
        except VarigenError:
            raise
        except (ArithmeticError, ValueError, RuntimeError):
            raise InputError(NO_MAXIMUM) from None
        return {**free, **placed}
