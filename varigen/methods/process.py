"""Drivers for a Poisson process, whose values depend on the time reached so far."""

from __future__ import annotations

import math
from typing import NamedTuple

from varigen import kernel
from varigen.engines.source import Source
from varigen.errors import SamplingError
from varigen.lazy import Array, np
from varigen.methods.cumulative import RunningSum
from varigen.methods.rates import Rate, died_out, out_of_range, wrong_rate
from varigen.methods.recipe import Recipe, Sampler, Trace, listed
from varigen.methods.rejection import SiftingSampler
from varigen.methods.transform import take_attempts


class Timetable(NamedTuple):
    """What it takes to judge the output of a process."""

    rate: Rate
    end: float
    gaps: bool  # the values are the times between events


class Process(Recipe):
    def __init__(self, rate: Rate, until: float | None, gaps: bool, thinning: bool) -> None:
        self.rate, self.gaps, self.thinning = rate, gaps, thinning
        self.until = min(math.inf if until is None else until, rate.end)
        self.ends = self.until < math.inf
        self.cost = (rate.share and 2 / rate.share) if thinning else 1

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _ProcessSampler(self, source, trace)


class _ProcessSampler(SiftingSampler):
    recipe: Process

    def __init__(self, recipe: Process, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.each = 2 if recipe.thinning else 1
        self.acceptance = (recipe.rate.share or 0.5) if recipe.thinning else 1
        self.time_of = None if recipe.thinning else recipe.rate.inverse(recipe.until)
        self.clock, self.last_event, self.over = RunningSum(), 0.0, False
        self.fault: SamplingError | None = None

    def propose(self, attempts: int) -> tuple[Array, Array, str] | None:
        rate = self.recipe.rate
        if self.fault:
            raise self.fault
        avoid = ("0", "0") if self.recipe.thinning else "1"
        if self.over or (u := take_attempts(self.source, attempts, self.each, avoid)) is None:
            return None
        if self.time_of:
            t = self.time_of(self.clock(-kernel.log1p(-u)))
        else:
            t = self.clock(kernel.log(u[0]) / -rate.peak)
        self.over = bool(t[-1] > self.recipe.until)
        t = t[t <= self.recipe.until]
        kept = np.ones(len(t), bool)
        if self.recipe.thinning:
            rates = rate.at(t)
            # A fault beyond the last event wanted is none: it is raised only when that is reached.
            if len(wrong := out_of_range(rate, rates)):
                self.fault, t = wrong_rate(rate, rates[wrong[0]], t[wrong[0]]), t[: wrong[0]]
            kept = u[1, : len(t)] <= rates[: len(t)] / rate.peak
        if not len(t):
            return self.propose(attempts)
        return t, kept, listed(u.ravel().tolist()) if self.trace else ""

    def batch(self, wanted: int) -> Array | None:
        times = super().batch(wanted)
        if times is None or not len(times) or not self.recipe.gaps:
            return times
        gaps, self.last_event = np.diff(times, prepend=self.last_event), times[-1]
        return gaps

    @property
    def patience(self) -> float:
        return math.inf if self.recipe.ends else self.recipe.rate.patience

    def starved(self, effort: str) -> SamplingError:
        return super().starved(effort) if self.recipe.rate.share else died_out(self.clock.total)

    @property
    def used(self) -> float:
        return self.attempts_used * self.each
