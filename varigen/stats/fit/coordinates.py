"""Parameters as points of a space without walls, in which an optimiser can move freely."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from typing import NamedTuple

from varigen.lazy import Array, np, special
from varigen.stats.fit.family import Parameters
from varigen.stats.fit.form import WEIGHT, ZEROS, Form
from varigen.stats.fit.sample import Sample


class Link(NamedTuple):
    """From a step along the real line to a parameter's value, which it leaves as it is at 0."""

    value: Callable[[float], float]
    slope: float  # at 0


def _linear(start: float, unit: float) -> Link:
    return Link(lambda t: start + unit * t, unit)


def _beyond(start: float, wall: float) -> Link:
    return Link(lambda t: start + (start - wall) * float(np.expm1(t)), start - wall)


def _skew(start: float) -> Link:
    """Straight near 0, and geometric far out, where a shape changes the law ever less."""
    return Link(
        lambda t: float(np.sinh(math.asinh(start) + t)) if t else start, math.hypot(1, start)
    )


def _share(start: float) -> Link:
    logit = special.logit(start)
    return Link(lambda t: float(special.expit(logit + t)), start * (1 - start))


class End(NamedTuple):
    """A parameter that is an end of the support cannot pass the outermost observation."""

    limit: float
    outward: int


def support_ends(form: Form, parameters: Parameters, sample: Sample) -> dict[str, End]:
    if form.components > 1 or form.family.discrete:
        return {}
    ((_, own),) = form.parts(parameters)
    law, (least, most) = form.family.law(own), sample.limits
    ends = {}
    for name in own.keys() & {"loc", "low", "high", "scale"}:
        # A scale is an end only in a family such as Pareto's, which has no other place.
        if own[name] == law.low and not (name == "scale" and own.keys() & {"loc", "low"}):
            ends[name] = End(least, -1)
        elif own[name] == law.high and name == "high":
            ends[name] = End(most, 1)
    return ends


class Coordinates:
    """Around some parameters. Whole numbers do not move, nor do those named as `still`."""

    def __init__(
        self, form: Form, sample: Sample, origin: Parameters, still: Collection[str] = ()
    ) -> None:
        self.origin, family = origin, form.family
        ends = support_ends(form, origin, sample)
        self.links: dict[str, Link] = {}
        for name, value in origin.items():
            own = form.own_name(name)
            if name in still or isinstance(value, int):
                continue
            if name in ends:
                self.links[name] = _beyond(value, ends[name].limit)
            elif (
                own in (WEIGHT, ZEROS) or 0 <= family.domain(own).low < family.domain(own).high <= 1
            ):
                self.links[name] = _share(value)
            elif (wall := family.domain(own).low) < 0 and own == "shape":
                self.links[name] = _skew(value)
            elif wall < 0:
                self.links[name] = _linear(value, sample.spread if family.is_location(own) else 1)
            else:
                self.links[name] = _beyond(value, wall if value > wall else 0)
        self._weights = [name for name in origin if form.own_name(name) == WEIGHT]
        self.names = [name for name in self.links if name not in self._weights[-1:]]

    def __call__(self, point: Array) -> Parameters:
        steps = dict(zip(self.names, point.tolist(), strict=True))
        moved = {name: self.links[name].value(t) for name, t in steps.items()}
        if self._weights:
            odds = [self.origin[name] * np.exp(steps.get(name, 0)) for name in self._weights]
            moved.update(zip(self._weights, (np.array(odds) / sum(odds)).tolist(), strict=True))
        return self.origin | moved
