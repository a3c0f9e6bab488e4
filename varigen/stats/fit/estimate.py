"""Maximum likelihood for one family: by its own estimator, or by the one generic optimiser."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from varigen.catalogue.declaration import DISCRETE, Distribution, flag
from varigen.catalogue.model import Model
from varigen.errors import InputError, VarigenError
from varigen.language.values import Real
from varigen.laws.law import Law
from varigen.lazy import Array, np, optimize, special
from varigen.stats.tally import distinct


def log_likelihood(law: Law, x: Array) -> float:
    """Of sorted values."""
    if law.kind != "discrete":
        return float(law.log_density(x).sum())
    values, running = distinct(x)
    return float(law.log_density(values) @ np.diff(running, prepend=0))


def _unbounded(domain: Real, start: float, spread: float) -> Callable[[float], float]:
    """From the real line onto the domain, with 0 going to `start`."""
    if domain.low < 0:
        return lambda t: start + spread * t
    if domain.high <= 1:
        return lambda t: float(special.expit(special.logit(start) + t))
    base = domain.low if start > domain.low else 0
    return lambda t: base + (start - base) * float(np.exp(t))


class Family:
    """A distribution with some parameters held."""

    def __init__(self, distribution: Distribution, held: Mapping[str, Any]) -> None:
        assert distribution.fitting
        self.distribution, self.held, self.fitting = distribution, dict(held), distribution.fitting
        self.discrete = distribution.group == DISCRETE
        known = inspect.signature(self.fitting.estimate).parameters
        self._understood = {name: value for name, value in held.items() if name in known}
        self._displaced = {
            name
            for sides in distribution.either
            if any(held.keys() & side for side in sides)
            for side in sides
            if not held.keys() & side
            for name in side
        }

    def law(self, parameters: Mapping[str, Any]) -> Law:
        return Model(self.distribution, parameters.items()).law

    def estimate(self, x: Array, tolerance: float = 1e-6) -> dict[str, Any]:
        """All the parameters, held ones too, from sorted values. InputError says why not."""
        shift = self.held.get("loc", 0.0) * ("loc" not in self._understood)
        try:
            found = self.fitting.estimate(x - shift if shift else x, **self._understood)
            free = {
                name: np.asarray(value).item()
                for name, value in found.items()
                if name not in self.held and name not in self._displaced
            }
            if not all(map(math.isfinite, free.values())):
                raise ArithmeticError
            if free and not (self.fitting.exact and self._understood == self.held):
                free = self._optimised(x, free, tolerance)
        except VarigenError:
            raise
        except (ArithmeticError, ValueError, RuntimeError):
            raise InputError("its likelihood has no maximum that can be computed") from None
        everything = {**free, **self.held}
        return {
            p.name: everything[p.name] for p in self.distribution.parameters if p.name in everything
        }

    def _optimised(self, x: Array, start: dict[str, Any], tolerance: float) -> dict[str, Any]:
        self.law({**start, **self.held})  # says so if the held parameters lack a companion
        spread = float(x[len(x) * 3 // 4] - x[len(x) // 4] or x[-1] - x[0])
        maps = {}
        for p in self.distribution.parameters:
            if p.name in start and isinstance(p.domain, Real):
                maps[p.name] = _unbounded(p.domain, start[p.name], spread)
            elif p.name in start:
                held = " and ".join(map(flag, self.held))
                raise InputError(f"with {held} held, it needs --fix {p.name}=N as well")

        def at(point: Array) -> dict[str, Any]:
            return {name: maps[name](t) for name, t in zip(maps, point.tolist(), strict=True)}

        def loss(point: Array) -> float:
            try:
                value = -log_likelihood(self.law({**at(point), **self.held}), x) / len(x)
            except VarigenError:
                return 1e300
            return value if math.isfinite(value) else 1e300

        size = len(maps)
        found = optimize.minimize(
            loss,
            np.zeros(size),
            method="Nelder-Mead",
            options={
                "initial_simplex": 0.2 * np.eye(size + 1, size),
                "xatol": tolerance,
                "fatol": tolerance,
            },
        )
        return at(found.x)
