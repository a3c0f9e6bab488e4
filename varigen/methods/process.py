"""A Poisson process: its rate over time, and the driver that draws its events."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from varigen import kernel
from varigen.engines.source import Source
from varigen.errors import InputError, ParameterError, SamplingError, option
from varigen.language.expression import Expression
from varigen.laws.law import Function
from varigen.laws.quadrature import Antiderivative
from varigen.lazy import Array, np
from varigen.methods.recipe import Recipe, Sampler, Trace, listed, take_attempts
from varigen.methods.rejection import SiftingSampler


def checked_sum(left: Array, right: Array, total: Array, what: str) -> Array:
    """`total`, which is left + right, unless that wrapped around."""
    if total.dtype.kind == "i" and ((left ^ total) & (right ^ total) < 0).any():
        raise SamplingError(f"{what} does not fit a 64-bit integer")
    return total


class RunningSum:
    def __init__(self) -> None:
        self.total = 0

    def __call__(self, terms: Array) -> Array:
        with np.errstate(all="ignore"):
            before = np.full((1, *terms.shape[1:]), self.total, terms.dtype)
            sums = np.cumsum(np.concatenate([before, terms]), axis=0)
        self.total = sums[-1]
        return checked_sum(sums[:-1], terms, sums[1:], f"the running sum of {option('cumulative')}")


class Rate:
    peak: float  # it is never above this
    end = math.inf  # from here on it is 0
    patience: float  # candidates that thinning may reject in a row
    share: float | None = None  # of the candidates kept, in the long run
    portable = True

    def at(self, t: Array) -> Array:
        raise NotImplementedError

    def cumulative(self, until: float = math.inf) -> Function:
        """The integral from 0, for times up to `until` that rise from call to call."""
        raise NotImplementedError

    def inverse(self, until: float) -> Function:
        """Its inverse, likewise. Past the end of the process it gives infinity."""
        raise NotImplementedError


class StepRate(Rate):
    """Portable. Before the first time the rate is 0; the last step goes on, or they all repeat."""

    def __init__(self, times: Array, rates: Array, cycle: float | None) -> None:
        if times[0] > 0:
            times, rates = np.append(0.0, times), np.append(0.0, rates)
        self.times, self.rates, self.cycle, self.peak = times, rates, cycle, float(rates.max())
        span = cycle or float(times[-1])
        self.areas = np.append(0.0, np.cumsum(rates * np.diff(times, append=span)))
        if not math.isfinite(self.areas[-1]):
            raise ParameterError(
                f"{option('rates')} over {option('times')} add up to more events than a "
                "double can count"
            )
        lasting = float(self.areas[-1]) / cycle if cycle else float(rates[-1])
        if not lasting:
            self.end = float(times[np.flatnonzero(rates)[-1] + 1])
        self.share = (lasting or float(self.areas[-1]) / span) / self.peak
        self.patience = 1000 + 4 * self.peak * span + 100 / max(self.share, 1e-300)

    def _step(self, t: Array) -> Array:
        return np.searchsorted(self.times[1:], t, side="right")

    def at(self, t: Array) -> Array:
        return self.rates[self._step(np.fmod(t, self.cycle) if self.cycle else t)]

    def cumulative(self, until: float = math.inf) -> Function:
        def integral(t: Array) -> Array:
            rounds, t = np.divmod(t, self.cycle) if self.cycle else (0 * t, t)
            step = self._step(t)
            return (
                rounds * self.areas[-1]
                + self.areas[step]
                + self.rates[step] * (t - self.times[step])
            )

        return integral

    def inverse(self, until: float) -> Function:
        live = np.flatnonzero(self.rates)
        starts, times, rates = self.areas[live], self.times[live], self.rates[live]

        def time(area: Array) -> Array:
            rounds, area = np.divmod(area, self.areas[-1]) if self.cycle else (0 * area, area)
            step = np.searchsorted(starts[1:], area)
            return rounds * (self.cycle or 0) + times[step] + (area - starts[step]) / rates[step]

        return time


class FormulaRate(Rate):
    patience = 2e7

    def __init__(self, formula: Expression, bound: float) -> None:
        self.formula, self.peak, self.portable = formula, bound, formula.portable

    def at(self, t: Array) -> Array:
        return self.formula(t)

    def _stretches(self, until: float, patient: bool) -> Iterator[tuple[float, Antiderivative]]:
        """The integral, one stretch of time after another, each with the area before it."""
        start, area, length, idle = 0.0, 0.0, min(1024 / self.peak, 1e300), 0
        while start < until:
            end = min(start + length, until)
            marks = [t for t in self.formula.numbers if start < t < end]
            edges = np.union1d(np.linspace(start, end, 513), marks)
            stretch = Antiderivative(lambda t: checked_rates(self, t), edges, 1e-10)
            if stretch.error > 1e-6:
                length /= 16
                if start + 1e6 * length <= start * (1 + 1e-6) or length * self.peak < 1e-6:
                    raise SamplingError(
                        f"{option('rate_fn')} varies too quickly near t = {start:g}; use "
                        f"{option('method', 'thinning')}"
                    )
                continue
            yield area, stretch
            idle = idle + 1 if stretch.total < 1e-9 else 0
            if idle > 2000 and not patient:
                raise died_out(end)
            length *= 2 if len(stretch.edges) < 2000 and length * self.peak < 1e5 else 1
            start, area = end, area + stretch.total

    def _piecewise(self, until: float, forward: bool) -> Function:
        stretches = self._stretches(until, patient=until < math.inf and not forward)
        current = next(stretches, None)

        def apply(x: Array) -> Array:
            nonlocal current
            result, pending = np.full(len(x), np.inf), np.arange(len(x))
            most = (current[0] if current else 0) + 100 * len(x) + 1e6
            while current and len(pending):
                before, stretch = current
                if before > most:  # or one wild time would keep the quadrature going for ever
                    raise InputError(
                        f"the time {x[pending[0]]:g} is far too late for {option('rate_fn')}"
                    )
                here = x[pending] <= (stretch.edges[-1] if forward else before + stretch.total)
                own, pending = pending[here], pending[~here]
                result[own] = (
                    before + stretch.up_to(x[own]) if forward else stretch.reaching(x[own] - before)
                )
                if len(pending):
                    current = next(stretches, None)
            return result

        return apply

    def cumulative(self, until: float = math.inf) -> Function:
        return self._piecewise(until, forward=True)

    def inverse(self, until: float) -> Function:
        return self._piecewise(until, forward=False)


def out_of_range(rate: Rate, rates: Array) -> Array:
    return np.flatnonzero(~((rates >= 0) & (rates <= rate.peak * (1 + 1e-9))))


def wrong_rate(rate: Rate, found: float, t: float) -> SamplingError:
    return SamplingError(
        f"{option('rate_fn')} is {found:g} at t = {t:g}, but must stay from 0 to "
        f"{option('bound', format(rate.peak, 'g'))}"
    )


def checked_rates(rate: Rate, t: Array) -> Array:
    rates = rate.at(t)
    if len(wrong := out_of_range(rate, rates)):
        raise wrong_rate(rate, rates[wrong[0]], t[wrong[0]])
    return rates


def died_out(t: float) -> SamplingError:
    return SamplingError(
        f"no event for a long time before t = {t:g}: the rate has died out, or "
        f"{option('bound')} is far too "
        f"high, or an {option('lcg')} starves the method; end the process with {option('until')}"
    )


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
