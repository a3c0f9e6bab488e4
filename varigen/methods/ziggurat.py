"""Ziggurat: a stack of rectangles under a density, from which one uniform gives one value.

Each rectangle holds exactly 1/1024 of the area and lies wholly under the curve, as in McFarland's
variant, so a point in it needs no test. A few rectangles fewer than 1024 fit. A uniform that picks
a missing one is a miss, and takes a value from the rest: the slivers beside the rectangles, the cap
and the tail. The rest has a stream of its own, so that the block size cannot show in the output.
"""

from __future__ import annotations

import math
import operator
from array import array
from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

from varigen import kernel
from varigen.errors import ParameterError, option
from varigen.kernel.program import Symbol
from varigen.kernel.tables import LAYERS
from varigen.methods.recipe import NORMAL_REACH, UPPER_LOG_REACH, Recipe, Rejection
from varigen.methods.streams import Consecutive, Streams

LEAST_BITS = 24  # of a uniform: up to eleven choose a side and a layer, and the others a place


class Curve:
    """The density exp(-depth(x)) from 0 on, but for a factor. The depth is convex, and 0 at 0."""

    def __init__(
        self,
        depth: Callable[[Any], Any],
        slope: Callable[[float], float],
        area: float,
        reach: float,
    ) -> None:
        """`slope` is the depth's. No value lies beyond `reach`, as none does by inversion."""
        self.depth, self.slope, self.area, self.reach = depth, slope, area, reach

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
def layer_widths(curve: Curve) -> list[float]:
    """From the top layer down."""
    widths, floor, x = [], 0.0, curve.reach / 4
    while width := _width_above(curve, floor, x):
        widths.append(width)
        floor, x = curve.height(width), width
    return widths[::-1]


@cache
def _layer_table(curve: Curve, two_sided: bool) -> array[float]:
    """The width that each range of uniforms picks, with 0 for the layers that do not fit."""
    widths = layer_widths(curve)
    side = widths + [0.0] * (LAYERS - len(widths))
    return array("d", side[::-1] + side if two_sided else side)


@cache
def the_rest(curve: Curve) -> Rejection:
    """What the layers leave, by rejection: u1 picks the box around the cap or around a sliver, or
    else an exponential that covers the tail, and u2 and u3 pick a point under it."""
    left = [0.0, *layer_widths(curve)]
    top = [curve.height(x) for x in left]
    bottom = [*top[1:], 0.0]
    span = [after - x for x, after in pairwise(left)] + [1 / curve.slope(left[-1])]
    rise = [high - low for high, low in zip(top, bottom, strict=True)]
    areas, tail = list(accumulate(map(operator.mul, span, rise))), len(left) - 1
    pick = kernel.GuidedSearch([area / areas[-1] for area in areas])
    boxes = [array("d", table) for table in (left, span, bottom, rise)]

    def attempt(u: list[Symbol]) -> tuple[Symbol, Symbol]:
        box = pick(u[0])
        start, width, floor, height = (kernel.take(table, box) for table in boxes)
        x = start + width * kernel.where(box == tail, -kernel.log(u[1]), u[1])
        y = floor + height * kernel.where(box == tail, u[1] * u[2], u[2])
        return x, (y < curve.height(x)) & (x <= curve.reach)

    left_over = curve.area * (1 - tail / LAYERS)
    return Rejection(attempt, 3, left_over / areas[-1], avoid=("", "01", ""))


class Ziggurat(Recipe):
    bounded = True

    def __init__(self, curve: Curve, two_sided: bool = False) -> None:
        """With two sides, u below 1/2 gives the mirror image of what 1 - u gives."""
        self.widths, self.rest = _layer_table(curve, two_sided), the_rest(curve)
        self.misses = 1 - len(layer_widths(curve)) / LAYERS
        self.cost = 1 + self.misses * 3 / self.rest.acceptance

    def traced(self, streams: Streams) -> Symbol:
        if isinstance(streams, Consecutive) and streams.grid.denominator < 1 << LEAST_BITS:
            raise ParameterError(
                f"{option('method', 'ziggurat')} needs uniforms of {LEAST_BITS} bits or more, and "
                f"those of {streams.source.option} are coarser; use a larger modulus, or "
                f"{option('method', 'inversion')}"
            )
        return streams.explained(self, [self.finish(streams.layers(self.widths, self.rest))])[0]
