"""Ziggurat: a stack of rectangles under a density, from which one uniform gives one value.

Each rectangle holds exactly 1/1024 of the area and lies wholly under the curve, as in McFarland's
variant, so a point in it needs no test. A few rectangles fewer than 1024 fit. A uniform that picks
a missing one is a miss, and takes a value from the rest: the slivers beside the rectangles, the cap
and the tail. The rest has a source of its own, so that the block size cannot show in the output.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from varigen import kernel
from varigen.engines.source import Source
from varigen.errors import ParameterError, option
from varigen.kernel.variates import LAYERS, place_in_layers
from varigen.lazy import Array, np
from varigen.methods.recipe import (
    LONG_BLOCK,
    NORMAL_REACH,
    UPPER_LOG_REACH,
    Recipe,
    Sampler,
    Trace,
    listed,
)
from varigen.methods.rejection import Rejection

LEAST_BITS = 24  # of a uniform: up to eleven choose a side and a layer, and the others a place
_MOST_SPARE = 8192


class Curve(NamedTuple):
    """The density exp(-depth(x)) from 0 on, but for a factor. The depth is convex, and 0 at 0."""

    depth: Callable[[Any], Any]
    slope: Callable[[float], float]  # of the depth
    area: float
    reach: float  # no value lies beyond; inversion of a uniform gets no further either

    def height(self, x: Any) -> Any:
        return kernel.exp(-self.depth(x))


BELL = Curve(lambda x: x * x / 2, lambda x: x, math.sqrt(math.pi / 2), NORMAL_REACH)
DECAY = Curve(lambda x: x, lambda x: 1.0, 1.0, UPPER_LOG_REACH)


def _width_above(curve: Curve, floor: float, x: float) -> float | None:
    """Of the widest rectangle that stands on `floor` and touches the curve: Newton's method."""
    while x > 0:
        height: float = curve.height(x)
        change = (height - floor) - x * height * curve.slope(x)
        if change >= 0:  # narrowing it adds no area any more
            break
        step = (x * (height - floor) - curve.area / LAYERS) / change
        x -= step
        if abs(step) < 1e-9 * x:
            return x
    return None


@cache
def layer_widths(curve: Curve) -> Array:
    """From the top layer down."""
    widths, floor, x = [], 0.0, curve.reach / 4
    while width := _width_above(curve, floor, x):
        widths.append(width)
        floor, x = curve.height(width), width
    return np.array(widths[::-1])


@cache
def _layer_table(curve: Curve, two_sided: bool) -> Array:
    """The width that each range of uniforms picks, with 0 for the layers that do not fit."""
    widths = layer_widths(curve)
    side = np.append(widths, np.zeros(LAYERS - len(widths)))
    return np.append(side[::-1], side) if two_sided else side


@cache
def the_rest(curve: Curve) -> Rejection:
    """What the layers leave, by rejection: u1 picks the box around the cap or around a sliver, or
    else an exponential that covers the tail, and u2 and u3 pick a point under it."""
    left = np.append(0.0, layer_widths(curve))
    top = curve.height(left)
    bottom = np.append(top[1:], 0.0)
    span, rise = np.append(np.diff(left), 1 / curve.slope(left[-1])), top - bottom
    areas, tail = np.cumsum(span * rise), len(left) - 1
    pick = kernel.GuidedSearch(areas / areas[-1])

    def attempt(u: Array) -> tuple[Array, Array]:
        box = pick(u[0])
        across = np.where(box == tail, -kernel.log(u[1]), u[1])
        up = np.where(box == tail, u[1] * u[2], u[2])
        x, y = left[box] + span[box] * across, bottom[box] + rise[box] * up
        return x, (y < curve.height(x)) & (x <= curve.reach)

    left_over = curve.area * (1 - tail / LAYERS)
    return Rejection(attempt, 3, float(left_over / areas[-1]), avoid=("", "01", ""))


class Ziggurat(Recipe):
    bounded = True

    def __init__(self, curve: Curve, two_sided: bool = False) -> None:
        """With two sides, u below 1/2 gives the mirror image of what 1 - u gives."""
        self.widths, self.rest = _layer_table(curve, two_sided), the_rest(curve)
        self.misses = 1 - len(layer_widths(curve)) / LAYERS
        self.cost = 1 + self.misses * 3 / self.rest.acceptance

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        if source.grid.denominator < 1 << LEAST_BITS:
            raise ParameterError(
                f"{option('method', 'ziggurat')} needs uniforms of {LEAST_BITS} bits or more, "
                "and those of "
                f"{source.option} are coarser; use a larger modulus, or "
                f"{option('method', 'inversion')}"
            )
        return _ZigguratSampler(self, source, trace)


class _ZigguratSampler(Sampler):
    recipe: Ziggurat
    block = 4 * LONG_BLOCK  # its passes work in place, and need no further arrays

    def __init__(self, recipe: Ziggurat, source: Source, trace: Trace | None) -> None:
        own, aside = source.split(2)
        super().__init__(recipe, own, trace)
        self.rest = recipe.rest.start(aside, trace and trace.within("beside the layers"))
        self.waiting = np.empty(0)  # values of the rest, drawn ahead for the misses to come
        self.asked = self.made = self.rest_drawn = 0
        self.ended = False

    def draw(self, n: int, out: Array | None = None) -> Array:
        self.asked += n
        return super().draw(n, out)

    def batch(self, wanted: int) -> Array | None:
        return self.batch_into(np.empty(wanted))

    def batch_into(self, room: Array) -> Array | None:
        if self.ended or not len(words := self.source.take_words(room.view(np.uint64))):
            return None
        taken = listed(((words >> 11) / (1 << 53)).tolist()) if self.trace else ""
        values = self.recipe.finish(self._placed(words))
        self.made += len(values)
        if self.trace and len(values):
            self.trace.attempt(taken, self.recipe, values)
        return values

    def _placed(self, words: Array) -> Array:
        recipe, done = self.recipe, 0
        while not self.ended:
            made, spent = place_in_layers(words[done:], recipe.widths, self.waiting)
            done, self.waiting = done + made, self.waiting[spent:]
            if done == len(words):
                break
            # Enough for all that was asked so far, so that a long run comes here seldom.
            ahead = min(int(1.05 * recipe.misses * self.asked) + 16, _MOST_SPARE)
            self.waiting = self.rest.draw(1 if self.trace else ahead)
            self.rest_drawn += len(self.waiting)
            self.ended = not len(self.waiting)
        return words[:done].view(np.float64)

    @property
    def used(self) -> float:
        return self.made + self.rest.used * (1 - len(self.waiting) / max(self.rest_drawn, 1))
