"""Standard errors and 95% intervals, and the digits that they leave worth printing."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

from varigen.lazy import Array, np
from varigen.stats.fit.estimate import Estimate, pinned_ends, with_whole
from varigen.stats.fit.forms import WEIGHT, Parameters
from varigen.stats.fit.likelihood import (
    End,
    ParameterTransform,
    inverse_information,
    row_slopes,
    support_ends,
)

_Z = 1.959963984540054
_NEAR = 0.03  # standard errors, over which the curvature is measured
_BOUNDLESS = 20.0  # a standard error of this many e-folds or interquartile ranges says nothing
_AFFORDABLE = 0.05  # of log-likelihood, lost by dropping digits


Move = tuple[Parameters, Parameters]


class Uncertainty(NamedTuple):
    errors: dict[str, float]  # NaN where the data do not settle the parameter
    intervals: dict[str, tuple[float, float]]
    # For each way in which a refit could move, the parameters a little to either side.
    moves: list[Move]


def _covariance(loglik: Callable[[Array], float], guess: Array) -> Array:
    """The inverse of the observed information, measured along the axes of a first guess.

    The guess stands where the likelihood has corners, as Laplace's has, or no true optimum.
    """
    values, vectors = np.linalg.eigh(guess)
    axes = (vectors * np.sqrt(values.clip(0))).T
    top = loglik(np.zeros(len(axes)))

    def bend(move: Array, step: float = _NEAR) -> float:
        return (2 * top - loglik(step * move) - loglik(-step * move)) / step**2

    information = np.diag([bend(axis) for axis in axes])
    if not np.allclose([bend(axis, 2 * _NEAR) for axis in axes], np.diag(information), 0.03):
        return guess
    for i, j in combinations(range(len(axes)), 2):
        both = bend(axes[i] + axes[j]) - information[i, i] - information[j, j]
        information[i, j] = information[j, i] = both / 2
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-4):
        return guess
    return axes.T @ np.linalg.inv(information) @ axes


def _smooth(found: Estimate, at: ParameterTransform, result: Uncertainty) -> None:
    """Wald intervals, made on the scale of each link so that they stay inside the domain."""
    objective, size = found.objective, len(at.names)
    shares, origin = objective.weights / objective.weights.sum(), np.zeros(size)
    here = objective.terms(found.parameters)
    assert here is not None
    slopes = row_slopes(lambda point: objective.terms(at(point)), origin, here, shares)
    guess = inverse_information(slopes, shares) / found.sample.n

    def loglik(point: Array) -> float:
        terms = objective.terms(at(point))
        return -math.inf if terms is None else float((terms - here) @ objective.weights)

    covariance = _covariance(loglik, guess)
    steps = np.eye(size) * 1e-3 / np.sqrt(slopes**2 @ shares).clip(1)
    for step in steps:
        sides = (at(side if loglik(side) > -math.inf else origin) for side in (-step, step))
        result.moves.append((next(sides), next(sides)))
    for name, link in at.links.items():
        gradient = np.array([(at(step)[name] - at(-step)[name]) / 2 / step.sum() for step in steps])
        reach = math.sqrt(max((gradient / link.slope) @ covariance @ (gradient / link.slope), 0))
        if reach < _BOUNDLESS * max(1, abs(found.parameters[name] / link.slope) / 100):
            result.errors[name] = reach * abs(link.slope)
            low, high = sorted(link.value(sign * _Z * reach) for sign in (-1, 1))
            result.intervals[name] = low, high


def _at_end(found: Estimate, name: str, end: End, result: Uncertainty) -> None:
    """The gap from an end to the outermost value is exponential, at the likelihood's slope."""
    step = 0.01 * min(found.sample.spread, abs(end.limit) or math.inf) / min(found.sample.n, 1e6)
    outside = found.parameters | {name: end.limit + end.outward * step}
    fall = found.objective(found.parameters) - found.objective(outside)
    if 0 < fall < math.inf:
        result.errors[name] = step / fall
        low, high = sorted([end.limit, end.limit + end.outward * math.log(20) * step / fall])
        result.intervals[name] = max(low, found.form.family.domain(name).low), high


def _whole(found: Estimate, name: str, result: Uncertainty) -> None:
    """By the profile likelihood. The other intervals widen to what they are along it."""
    value, reached, limits = found.parameters[name], [], []
    for direction in -1, 1:
        last, step, growing = found, 1, True
        while 0 < step <= 100 * abs(value) + 100:
            other = with_whole(found, name, last.parameters[name] + direction * step)
            if other and other.loglik > found.loglik - _Z**2 / 2:
                last, step = other, step * 2 if growing else step // 2
            else:
                step, growing = step // 2, False
        reached.append(last.parameters)
        limits.append(direction * math.inf if step else last.parameters[name])
    result.intervals[name] = limits[0], limits[1]
    result.errors[name] = (limits[1] - limits[0]) / 2 / _Z
    if limits[0] == limits[1]:
        return
    if (other := with_whole(found, name, value + (1 if limits[1] > value else -1))) is not None:
        result.moves.append((found.parameters, other.parameters))
    for other_name, (low, high) in result.intervals.items():
        if other_name != name:
            along = [parameters[other_name] for parameters in reached]
            low, high = result.intervals[other_name] = min(low, *along), max(high, *along)
            result.errors[other_name] = (high - low) / 2 / _Z


def uncertainty(found: Estimate) -> Uncertainty:
    parameters, unknown = found.parameters, math.nan
    result = Uncertainty(
        dict.fromkeys(parameters, unknown), dict.fromkeys(parameters, (unknown, unknown)), []
    )
    ends = support_ends(found.form, parameters, found.objective.sample)
    touching = {name: end for name, end in ends.items() if parameters[name] == end.limit}
    for name, end in touching.items():
        _at_end(found, name, end, result)
    at = ParameterTransform(found.form, found.objective.sample, parameters, touching)
    if at.names:
        _smooth(found, at, result)
    for name, value in parameters.items():
        if isinstance(value, int):
            _whole(found, name, result)
    return result


def _rounded(value: float, error: float, more: int, outward: int) -> float:
    """To the second digit of its error, and `more`. An end of the support is rounded outwards."""
    if isinstance(value, int) or not value:
        return value
    size = min(error, abs(value) * 10) if error > 0 else abs(value) / 10
    decimals = 1 + more - math.floor(math.log10(size * 0.3) + 1)
    rounded = round(value, decimals)
    if (rounded - value) * outward < 0:
        rounded = round(rounded + outward * 10.0**-decimals, decimals)
    return rounded + 0.0


def shortened(
    found: Estimate, errors: dict[str, float], acceptable: Callable[[Parameters], bool]
) -> Parameters:
    """With as few digits as leave the likelihood nearly as it is."""
    objective, parameters = found.objective, found.parameters
    outward = {name: end.outward for name, end in pinned_ends(objective, parameters).items()}
    least = objective(parameters) - _AFFORDABLE * len(parameters) - len(outward) / 4
    for more in range(8):
        short = {
            name: _rounded(value, errors[name], more, outward.get(name, 0))
            for name, value in parameters.items()
        }
        if weights := [name for name in short if found.form.own_name(name) == WEIGHT]:
            greatest = max(weights, key=short.__getitem__)
            short[greatest] = round(1 - sum(short[w] for w in weights if w != greatest), 15)
        if objective(short) > least and acceptable(short):
            return short
    return parameters
