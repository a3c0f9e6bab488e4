"""The likelihood of a form, row by row, and its maximum over parameters that have no bounds.

The rows' own slopes give its curvature for nothing (Berndt, Hall, Hall and Hausman, 1974), so a
search that starts from them takes a few steps where SciPy's general methods take dozens. Those
also stop at the first point where the likelihood is not finite, and supports here have ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from functools import reduce
from typing import Any, NamedTuple

from varigen.errors import VarigenError
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.fit.forms import WEIGHT, WHOLE_LINE, ZEROS, Form, Parameters
from varigen.stats.fit.sample import Sample

_CANCELLED = 1e-7  # a chance this small beside its tail has lost half of its digits
_LEAST_KEPT = 1e-3  # of a law that is cut at 0. Under this it is a tail, and no longer the family
_LEAST_SEEN = 1e-100  # but the user may say that only a tail was seen
_MOST_REMEMBERED = 1_000_000  # terms
Terms = Callable[[Array], Array | None]  # None where the point is impossible
_STEP = 2e-5  # of a finite difference
_LONGEST_MOVE = 2.0  # along any axis, in one step of the search
# The log-likelihood that may be left, the least that three steps must gain, and the most steps.
_THOROUGH, _BRISK = (1e-12, 1e-7, 200), (1e-4, 0.03, 40)


def extended_cdf(law: Law, x: Array) -> Array:
    """At points of which some may be infinite."""
    shares, finite = (x > 0).astype(np.float64), np.isfinite(x)
    if finite.any():
        shares[finite] = law.cdf(x[finite])
    return shares


class Likelihood:
    def __init__(self, form: Form, sample: Sample) -> None:
        self.form, self.sample, self.weights = form, sample, sample.all_weights
        least, most = form.window
        if form.family.discrete:  # the window holds its lower end, and an interval does not
            least = np.ceil(least) - 1
        self._window = np.array([least, most])
        self._low, self._high = sample.low.clip(least), sample.high.clip(None, most)
        # Neighbouring intervals share their ends, and a law's CDF is the dear part.
        self._ends, places = np.unique(np.append(self._low, self._high), return_inverse=True)
        self._first, self._last = places.reshape(2, -1)
        self._at_zero = np.append(sample.x == 0, (sample.low < 0) & (sample.high >= 0))
        self._remembered: dict[Any, Array] = {}

    def _log_chances(self, law: Law) -> Array:
        """Of the intervals, each from its nearer tail."""
        ends, first, last = self._ends, self._first, self._last
        under = extended_cdf(law, ends)
        over, far = 1 - under, (under > 0.9999) & np.isfinite(ends)
        if far.any():
            over[far] = law.sf(ends[far])
        upper = under[first] > 0.5
        chances = np.where(upper, over[first] - over[last], under[last] - under[first])
        logs = np.log(chances.clip(0))
        lost = ~(chances > _CANCELLED * np.where(upper, over[first], under[last]))
        if law.kind == "continuous" and lost.any():
            low, high = self._low[lost], self._high[lost]
            closed = np.isfinite(high - low)
            density = law.log_density(np.where(closed, low / 2 + high / 2, 0))
            logs[lost] = np.where(closed, density + np.log(high - low), logs[lost])
        return logs

    def _log_kept(self, law: Law) -> float:
        """The chance of the window, from its nearer tail."""
        ends, closed = self._window, np.isfinite(self._window)
        under, over = extended_cdf(law, ends), (ends < 0).astype(np.float64)
        over[closed] = law.sf(ends[closed])
        kept = over[0] - over[1] if under[0] > 0.5 else under[1] - under[0]
        least = _LEAST_KEPT if self.form.seen == WHOLE_LINE else _LEAST_SEEN
        least = max(least, _CANCELLED * min(over[0], under[1]))
        return math.log(kept) if kept > least else math.nan

    def _component(self, own: Parameters) -> Array:
        """Remembered, because a slope moves one component of a mixture at a time."""
        key = tuple(own.values())
        if key not in self._remembered:
            law, x = self.form.family.law(own), self.sample.x
            terms = law.log_density(x) if len(x) else x
            if self.sample.censored:
                terms = np.append(terms, self._log_chances(law))
            if self.form.truncated:
                terms = terms - self._log_kept(law)
            if len(self._remembered) * len(terms) > _MOST_REMEMBERED:
                self._remembered.clear()
            self._remembered[key] = terms
        return self._remembered[key]

    def by_component(self, parameters: Parameters) -> list[Array]:
        parts = self.form.parts(parameters)
        return [np.log(weight) + self._component(own) for weight, own in parts]

    def terms(self, parameters: Parameters) -> Array | None:
        """The log-likelihood of one value of each row; None unless all are finite."""
        try:
            terms = reduce(np.logaddexp, self.by_component(parameters))
        except (VarigenError, ArithmeticError):
            return None
        if self.form.zeros:
            terms[self._at_zero] = np.logaddexp(terms[self._at_zero], np.log(parameters[ZEROS]))
        return terms if math.isfinite(terms.sum()) else None

    def __call__(self, parameters: Parameters) -> float:
        terms = self.terms(parameters)
        return -math.inf if terms is None else float(terms @ self.weights) - self.sample.log_widths


class Link(NamedTuple):
    """From a step along the real line to a parameter's value, which it leaves as it is at 0."""

    value: Callable[[float], float]
    slope: float  # at 0


def _linear(start: float, unit: float) -> Link:
    return Link(lambda t: start + unit * t, unit)


def _beyond(start: float, bound: float) -> Link:
    """Its distance from a bound that it may not cross changes geometrically."""
    return Link(lambda t: start + (start - bound) * float(np.expm1(t)), start - bound)


def _skew(start: float) -> Link:
    """Straight near 0, and geometric far out, where a shape changes the law ever less."""
    origin = math.asinh(start)
    return Link(lambda t: float(np.sinh(origin + t)) if t else start, math.hypot(1, start))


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


class ParameterTransform:
    """From a point with no bounds to parameters, which are `origin` at 0. Whole numbers do not
    move, nor do those named as `still`."""

    def __init__(
        self, form: Form, sample: Sample, origin: Parameters, still: Collection[str] = ()
    ) -> None:
        self.origin, family = origin, form.family
        ends = support_ends(form, origin, sample)
        self.links: dict[str, Link] = {}
        for name, value in origin.items():
            if name in still or isinstance(value, int):
                continue
            domain = family.domain(own := form.own_name(name))
            if name in ends:
                self.links[name] = _beyond(value, ends[name].limit)
            elif own in (WEIGHT, ZEROS) or 0 <= domain.low < domain.high <= 1:
                self.links[name] = _share(value)
            elif domain.low < 0 and own == "shape":
                self.links[name] = _skew(value)
            elif domain.low < 0:
                self.links[name] = _linear(value, sample.spread if family.is_location(own) else 1)
            else:
                self.links[name] = _beyond(value, domain.low if value > domain.low else 0)
        self._weights = [name for name in origin if form.own_name(name) == WEIGHT]
        self.names = [name for name in self.links if name not in self._weights[-1:]]

    def __call__(self, point: Array) -> Parameters:
        steps = dict(zip(self.names, point.tolist(), strict=True))
        moved = {name: self.links[name].value(t) for name, t in steps.items()}
        if self._weights:
            odds = [self.origin[name] * np.exp(steps.get(name, 0)) for name in self._weights]
            moved.update(zip(self._weights, (np.array(odds) / sum(odds)).tolist(), strict=True))
        return self.origin | moved


class Optimum(NamedTuple):
    point: Array
    loglik: float
    barred: bool = False  # it stopped because the next point was not allowed


def row_slopes(terms: Terms, point: Array, here: Array, shares: Array) -> Array:
    """Of each row along each axis, by central differences where both sides are possible."""
    slopes = np.zeros((len(point), len(here)))
    for axis, unit in enumerate(np.eye(len(point))):
        step = _STEP
        for _ in range(3):
            sides = [terms(point + sign * step * unit) for sign in (1, -1)]
            ahead, behind = (here if side is None else side for side in sides)
            taken = sum(side is not None for side in sides)
            slopes[axis] = (ahead - behind) / (step * max(taken, 1))
            change = math.sqrt(shares @ (ahead - here) ** 2)
            if taken and change < 100 * _STEP:
                break
            step *= max(_STEP / change, 1e-5) if taken else 1e-3  # a narrow law needs a finer step
    return slopes


def inverse_information(slopes: Array, shares: Array) -> Array:
    """Of one observation. It stays finite along a direction that the data say nothing about."""
    information = (slopes * shares) @ slopes.T
    units = np.sqrt(np.diag(information)).clip(1e-6)
    scaled = information / units / units[:, None] + 1e-9 * np.eye(len(units))
    return np.linalg.inv(scaled) / units / units[:, None]


def _line_search(
    terms: Terms, shares: Array, point: Array, move: Array, loglik: float, promised: float
) -> tuple[Array, Array] | None:
    """A higher point on this line, with its terms."""
    length, found = min(1.0, _LONGEST_MOVE / np.abs(move).max()), None
    noise = 4e-15 * max(abs(loglik), 1)
    for _ in range(25):
        there = terms(point + length * move)
        gain = -math.inf if there is None else float(there @ shares) - loglik
        if there is not None and gain > (found[0] if found else -noise):
            found = gain, point + length * move, there
            straight = gain > 0.8 * promised * length > noise
            if length < 1 or not straight or 3 * length * np.abs(move).max() > _LONGEST_MOVE:
                break
            length *= 3
        elif found:
            break
        else:
            length /= 3
    return (found[1], found[2]) if found else None


def maximise(
    terms: Terms,
    weights: Array,
    size: int,
    thorough: bool,
    goal: float,
    allowed: Callable[[Array], bool],
) -> Optimum:
    """By BFGS from the origin, until next to nothing is left to gain, or it only creeps
    along a ridge, or `goal` is plainly out of reach."""
    tolerance, creep, most_steps = _THOROUGH if thorough else _BRISK
    n, point = float(weights.sum()), np.zeros(size)
    shares, here = weights / n, terms(point)
    if here is None or not size:
        return Optimum(point, -math.inf if here is None else float(here @ weights))
    logliks, inverse = [float(here @ shares)], None
    slope = moved = np.zeros(size)
    for _ in range(most_steps):
        slopes = row_slopes(terms, point, here, shares)
        bend, slope = slope - slopes @ shares, slopes @ shares
        if fresh := inverse is None or not moved @ bend > 0:
            inverse = inverse_information(slopes, shares)
        else:
            turn = np.eye(size) - np.outer(moved, bend) / (moved @ bend)
            inverse = turn @ inverse @ turn.T + np.outer(moved, moved) / (moved @ bend)
        move = inverse @ slope
        promised = float(move @ slope)
        if not promised > 0:
            break
        found = _line_search(terms, shares, point, move, logliks[-1], promised)
        if found is None:
            if fresh:
                break
            inverse = None
            continue
        if not allowed(found[0]):
            return Optimum(point, n * logliks[-1], barred=True)
        moved, (point, here) = found[0] - point, found
        logliks.append(float(here @ shares))
        lately = logliks[-1] - logliks[-4] if len(logliks) > 3 else math.inf
        hope = 4 * max(promised, logliks[-1] - logliks[-2])
        if promised < max(tolerance / n, 1e-16) or n * lately < creep:
            break
        if len(logliks) > 2 and n * (logliks[-1] + hope) + 2 < goal:
            break
    return Optimum(point, n * logliks[-1])
