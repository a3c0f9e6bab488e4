"""Where the rate changes: the steps of greatest likelihood, less a price for each change.

This is the optimal partition of Scargle and others' Bayesian blocks (2013). A change at a round
time costs less, since there are fewer such times to choose from.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen.lazy import Array, np
from varigen.stats.clock import DAY, ROUND_SECONDS
from varigen.stats.fit.arrivals.timeline import Timeline

_MOST_CELLS = 1500
_MOST_STEPS = 200
_NEAR_ZERO = 20  # mean gaps before the first event, within which the watch began at time 0


class Cells(NamedTuple):
    """The finest division of the time, or of the period, that steps may use."""

    origin: float  # on the timeline
    edges: Array  # from the origin
    events: Array  # all but the first, which only starts the watch
    watched: Array
    prices: Array  # of a change at each cell's start
    closing: int  # the cell of the last event


class Steps(NamedTuple):
    edges: Array
    events: Array
    watched: Array

    @property
    def rates(self) -> Array:
        return self.events / self.watched


def _round_widths(least: float, most: float, clock: bool) -> list[float]:
    """From the first that is not under `least`, each a multiple of the one before."""
    decades = range(math.floor(math.log10(least)) - 5, math.ceil(math.log10(most)) + 2)
    widths = [factor * 10.0**decade for decade in decades for factor in (1, 5)]
    if clock:
        widths = [
            *(w for w in widths if w < 1),
            *ROUND_SECONDS,
            *(w * DAY for w in widths if w >= 1),
        ]
    return [width for width in widths if width >= least * (1 - 1e-9)]


def cells_of(line: Timeline) -> Cells:
    first, last = float(line.times[0]), float(line.times[-1])
    from_zero = not line.dated and 0 <= line.zero + first <= _NEAR_ZERO * line.span / len(
        line.times
    )
    length = line.period or last - first
    clock = line.unit == "s" or length % 3600 == 0
    widths = _round_widths(max(length / _MOST_CELLS, line.resolution), length, clock)
    width = widths[0]
    passed = 0 if line.period or from_zero else math.floor((line.zero + first) / width)
    origin = 0.0 if line.period else passed * width - line.zero
    end = line.period or last - origin
    places = np.arange(math.ceil(end / width * (1 - 1e-12)))
    edges = np.append([float(f"{k * width:.12g}") for k in places.tolist()], end)
    choices = np.full(len(places), float(len(places)))
    for multiple in (round(w / width) for w in widths if w < length):
        choices[(passed % multiple + places) % multiple == 0] = max(len(places) / multiple, 1)
    counted = line.phases(np.delete(line.times, line.firsts)) - origin
    cell = np.searchsorted(edges[1:-1], counted, "right")
    events = np.bincount(cell, minlength=len(places))
    return Cells(origin, edges, events, line.watched(edges + origin), np.log(choices), cell[-1])


def _partition(events: Array, watched: Array, prices: Array) -> list[int]:
    """The cells at which steps start, by dynamic programming over the start of the last."""
    counts, times = np.append(0, np.cumsum(events)), np.append(0, np.cumsum(watched))
    best, starts = np.zeros(len(counts)), np.zeros(len(counts), np.int64)
    prices = np.append(0, prices[1:])
    for end in range(1, len(counts)):
        n, time = counts[end] - counts[:end], times[end] - times[:end]
        seen = time > 1e-9 * times[-1]
        likelihood = n * np.log(np.maximum(n, 1) / np.where(seen, time / times[-1], 1))
        totals = np.where(seen, best[:end] + likelihood - prices[:end], -np.inf)
        starts[end] = totals.argmax()
        best[end] = totals[starts[end]]
    found = [int(starts[-1])]
    while found[-1]:
        found.append(int(starts[found[-1]]))
    return found[::-1]


def fitted_steps(cells: Cells, significance: float, dispersion: float = 1.0) -> Steps:
    """Events that bunch by `dispersion` are so many times weaker as evidence of a change."""
    inner = cells.events.copy()
    inner[cells.closing] -= 1  # the watch ends on an event, which says nothing of the rate there
    prices = (cells.prices - math.log(significance)) * dispersion
    starts = _partition(inner, cells.watched, prices)
    if len(starts) > 2:  # where changes are many, one more is less of a surprise
        prices = (prices - dispersion * math.log(len(starts) - 1)).clip(2 * dispersion)
        starts = _partition(inner, cells.watched, prices)
    while len(starts) > _MOST_STEPS:
        starts = _partition(inner, cells.watched, prices := 1.5 * prices)
    totals = (np.add.reduceat(amounts, starts) for amounts in (cells.events, cells.watched))
    return Steps(cells.edges[[*starts, -1]], *totals)
