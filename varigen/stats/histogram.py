"""Histograms with round edges, or a bar for each value."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from varigen.lazy import Array, np

_MOST_BARS = 24
_KEPT = 100_000
Below = Callable[[Array], Array]  # P(X < x)


class Histogram(NamedTuple):
    """Cell i runs from starts[i] up to ends[i], or is one value where the two are equal."""

    starts: Array
    ends: Array
    counts: Array
    whole: bool  # the values are whole numbers
    expected: Array | None = None

    def commonest(self, most: int) -> Array:
        """The places of so many of the fullest cells, in order."""
        return np.sort(np.argsort(-self.counts, kind="stable")[:most])

    def expecting(self, below: Below, upto: Below) -> Histogram:
        after = np.where(self.starts == self.ends, upto(self.ends), below(self.ends))
        before = np.where(np.isinf(self.starts), 0, below(self.starts))
        chances = np.where(np.isinf(self.ends), 1, after) - before
        return self._replace(expected=chances.clip(0) * self.counts.sum())


def thinned(values: Array, running: Array) -> Array:
    """Evenly spaced order statistics, enough for a figure."""
    kept = min(int(running[-1]), _KEPT)
    return values[np.searchsorted(running, (np.arange(kept) + 0.5) * (running[-1] / kept))]


def _round_width(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least * 0.999)


def histogram(
    values: Array, running: Array, bars: int = 0, step: float = 0.0, discrete: bool = False
) -> Histogram:
    """From distinct sorted values and the counts up to each. No cell is narrower than `step`."""
    n, whole = int(running[-1]), bool((values[:_KEPT] == np.floor(values[:_KEPT])).all())
    low, high = float(values[0]), float(values[-1])
    whole = whole and max(-low, high) < 2**53
    each = whole and high - low < max(_MOST_BARS, bars)
    if each or low == high or (discrete and len(values) <= max(_MOST_BARS, bars)):
        points = np.arange(low, high + 1) if each else values
        counts = np.zeros(len(points), np.int64)
        counts[np.searchsorted(points, values)] = np.diff(running, prepend=0)
        return Histogram(points, points, counts, whole)
    # Far-out values go to open cells at the ends, or they would squeeze the rest into one bar.
    ranks = np.array([0.001, 0.1, 0.9, 0.999]) * n
    first, tenth, ninth, last = values[np.searchsorted(running, ranks)].tolist()
    if ninth > tenth:
        reach = ninth - tenth
        low, high = max(first, tenth - 1.5 * reach), min(last, ninth + 1.5 * reach)
    bars = bars or min(max(round(2 * n ** (1 / 3)), 7), 18)
    least = max(high / bars - low / bars, step, whole, 8 * math.ulp(max(-low, high)), 1e-300)
    width = _round_width(least)
    multiples = np.arange(math.floor(low / width), math.floor(high / width) + 2)
    edges = np.array([float(f"{edge:.15g}") for edge in multiples * width])
    edges = np.unique(edges[np.isfinite(edges)])
    if values[0] < edges[0]:
        edges = np.append(-np.inf, edges)
    if values[-1] >= edges[-1]:
        edges = np.append(edges, np.inf)
    places = np.searchsorted(values, edges)
    counts = np.diff(np.where(places, running[places - 1], 0))
    return Histogram(edges[:-1], edges[1:], counts, whole)
