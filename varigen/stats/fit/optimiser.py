"""Climbing a likelihood that is a sum over rows.

The rows' own slopes give its curvature for nothing (Berndt, Hall, Hall and Hausman, 1974), so a
climb that starts from them takes a few steps where SciPy's general methods take dozens. Those
also stop at the first point where the likelihood is not finite, and supports here have ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from varigen.lazy import Array, np

Terms = Callable[[Array], Array | None]  # None where the point is impossible
_STEP = 2e-5
_LONGEST_MOVE = 2.0
# The log-likelihood that may be left, the least that three steps must gain, and the most steps.
_THOROUGH, _BRISK = (1e-12, 1e-7, 200), (1e-4, 0.03, 40)


class Summit(NamedTuple):
    point: Array
    height: float
    barred: bool = False  # the way up led where it may not go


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


def _along(
    terms: Terms, shares: Array, point: Array, move: Array, height: float, promised: float
) -> tuple[Array, Array] | None:
    """A higher point on this line, with its terms."""
    length, found = min(1.0, _LONGEST_MOVE / np.abs(move).max()), None
    noise = 4e-15 * max(abs(height), 1)
    for _ in range(25):
        there = terms(point + length * move)
        gain = -math.inf if there is None else float(there @ shares) - height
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


def climb(
    terms: Terms,
    weights: Array,
    size: int,
    thorough: bool,
    goal: float,
    allowed: Callable[[Array], bool],
) -> Summit:
    """By BFGS from the origin, until next to nothing is left to gain, or it only creeps
    along a ridge, or `goal` is plainly out of reach."""
    tolerance, creep, most_steps = _THOROUGH if thorough else _BRISK
    n, point = float(weights.sum()), np.zeros(size)
    shares, here = weights / n, terms(point)
    if here is None or not size:
        return Summit(point, -math.inf if here is None else float(here @ weights))
    heights, inverse = [float(here @ shares)], None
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
        found = _along(terms, shares, point, move, heights[-1], promised)
        if found is None:
            if fresh:
                break
            inverse = None
            continue
        if not allowed(found[0]):
            return Summit(point, n * heights[-1], barred=True)
        moved, (point, here) = found[0] - point, found
        heights.append(float(here @ shares))
        lately = heights[-1] - heights[-4] if len(heights) > 3 else math.inf
        hope = 4 * max(promised, heights[-1] - heights[-2])
        if promised < max(tolerance / n, 1e-16) or n * lately < creep:
            break
        if len(heights) > 2 and n * (heights[-1] + hope) + 2 < goal:
            break
    return Summit(point, n * heights[-1])
