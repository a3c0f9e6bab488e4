"""A Poisson process: its rate over time, and the driver that draws its events."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from varigen import kernel
from varigen.engines.source import Source
from varigen.errors import InputError, ParameterError, SamplingError, option
from varigen.kernel.program import DOUBLE, Symbol, constant, previous, refuse, repeat, select
from varigen.language.binding import Expression
from varigen.laws.integrated import Antiderivative
from varigen.laws.law import Function
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK, Looped, Sampler
from varigen.methods.streams import Consecutive, Explainer, Keyed, Streams, listed, starved


class RunningSum:
    def __init__(self) -> None:
        self.total = 0

    def __call__(self, terms: Array) -> Array:
        with np.errstate(all="ignore"):
            before = np.full((1, *terms.shape[1:]), self.total, terms.dtype)
            sums = np.cumsum(np.concatenate([before, terms]), axis=0)
        self.total = sums[-1]
        if sums.dtype.kind == "i" and ((sums[:-1] ^ sums[1:]) & (terms ^ sums[1:]) < 0).any():
            raise SamplingError(
                f"the running sum of {option('cumulative')} does not fit a 64-bit integer"
            )
        return sums[1:]


class Rate:
    peak: float  # it is never above this
    end = math.inf  # from here on it is 0
    patience: float  # candidates that thinning may reject in a row
    share: float | None = None  # of the candidates kept, in the long run
    portable = True

    def at(self, t: Any) -> Any:
        """Of an array or a symbol."""
        raise NotImplementedError

    def cumulative(self, until: float = math.inf) -> Function:
        """The integral from 0, for times up to `until` that rise from call to call."""
        raise NotImplementedError

    def inverse(self, until: float) -> Function:
        """Its inverse, likewise. Past the end of the process it gives infinity."""
        raise NotImplementedError

    def allows(self, rates: Any) -> Any:
        return (rates >= 0) & (rates <= self.peak * (1 + 1e-9))

    def fault(self, found: float, t: float) -> SamplingError:
        return SamplingError(
            f"{option('rate_fn')} is {found:g} at t = {t:g}, but must stay from 0 to "
            f"{option('bound', format(self.peak, 'g'))}"
        )


class StepRate(Rate):
    """Portable. Before the first time the rate is 0; the last step goes on, or they all repeat."""

    def __init__(
        self, starts: Iterable[float], rates: Iterable[float], cycle: float | None
    ) -> None:
        times, rates = list(map(float, starts)), list(map(float, rates))
        if times[0] > 0:
            times, rates = [0.0, *times], [0.0, *rates]
        self._times, self._rates, self.cycle, self.peak = times, rates, cycle, max(rates)
        span = cycle or times[-1]
        lengths = (end - start for start, end in pairwise([*times, span]))
        self._areas = list(accumulate(map(operator.mul, rates, lengths), initial=0.0))
        if not math.isfinite(area := self._areas[-1]):
            raise ParameterError(
                f"{option('rates')} over {option('times')} add up to more events than a "
                "double can count"
            )
        lasting = area / cycle if cycle else rates[-1]
        if not lasting:
            self.end = max(end for end, rate in zip(times[1:], rates, strict=False) if rate)
        self.share = (lasting or area / span) / self.peak
        self.patience = 1000 + 4 * self.peak * span + 100 / max(self.share, 1e-300)

    # As arrays, which a plain run does without.
    times = cached_property(lambda self: np.array(self._times))
    rates = cached_property(lambda self: np.array(self._rates))
    areas = cached_property(lambda self: np.array(self._areas))

    def _step(self, t: Array) -> Array:
        return np.searchsorted(self.times[1:], t, side="right")

    def at(self, t: Any) -> Any:
        t = t % self.cycle if self.cycle else t
        if not isinstance(t, Symbol):
            return self.rates[self._step(t)]
        # A search takes numbers up to 1, and a power of 2 scales without rounding.
        scale = math.ldexp(1, -math.frexp(max(self._times[-1], 1e-300))[1])
        lasts = [math.nextafter(time * scale, 0) for time in self._times[1:]]
        step = kernel.GuidedSearch([*lasts, 1.0])(kernel.minimum(t * scale, 1))
        return kernel.take(self._rates, step)

    def cumulative(self, until: float = math.inf) -> Function:
        def integral(t: Array) -> Array:
            rounds, t = np.divmod(t, self.cycle) if self.cycle else (0 * t, t)
            step = self._step(t)
            within = self.rates[step] * (t - self.times[step])
            return rounds * self.areas[-1] + self.areas[step] + within

        return integral

    def inverse(self, until: float) -> Function:
        live = np.flatnonzero(self.rates)
        starts, times, rates = self.areas[live], self.times[live], self.rates[live]

        def time(area: Array) -> Array:
            rounds, area = np.divmod(area, self.areas[-1]) if self.cycle else (0 * area, area)
            step = np.searchsorted(starts[1:], area)
            return rounds * (self.cycle or 0) + times[step] + (area - starts[step]) / rates[step]

        return time

    def time_of(self, area: Symbol) -> Symbol:
        """That inverse, as instructions."""
        if len(self._rates) == 1:
            return area / self.peak
        steps, whole = zip(self._areas, self._times, self._rates, strict=False), self._areas[-1]
        starts, times, rates = zip(*(step for step in steps if step[2]), strict=True)
        rounds = kernel.floor(area / whole) if self.cycle else 0.0
        area, top = kernel.maximum(area - rounds * whole, 0), 2 * starts[-1] or 1.0
        search = kernel.GuidedSearch([*(x / top for x in starts[1:]), 1.0])
        step = search(kernel.minimum(area / top, 1))
        start, time, rate = (kernel.take(table, step) for table in (starts, times, rates))
        found: Symbol = rounds * (self.cycle or 0.0) + time + (area - start) / rate
        return found


class FormulaRate(Rate):
    patience = 2e7

    def __init__(self, formula: Expression, bound: float) -> None:
        self.formula, self.peak, self.portable = formula, bound, formula.portable

    def at(self, t: Any) -> Any:
        return self.formula(t)

    def _checked(self, t: Array) -> Array:
        rates = self.at(t)
        if len(wrong := np.flatnonzero(~self.allows(rates))):
            raise self.fault(rates[wrong[0]], t[wrong[0]])
        return rates

    def _stretches(self, until: float, patient: bool) -> Iterator[tuple[float, Antiderivative]]:
        """The integral, one stretch of time after another, each with the area before it.
        Unless it is `patient`, it gives up on a rate that stays at 0."""
        start, area, length, idle = 0.0, 0.0, min(1024 / self.peak, 1e300), 0
        while start < until:
            end = min(start + length, until)
            marks = [t for t in self.formula.numbers if start < t < end]
            edges = np.union1d(np.linspace(start, end, 513), marks)
            stretch = Antiderivative(self._checked, edges, 1e-10)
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
                raise _died_out(end)
            if len(stretch.edges) < 2000 and length * self.peak < 1e5:
                length *= 2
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


def _died_out(t: float) -> SamplingError:
    return SamplingError(
        f"no event for a long time before t = {t:g}: the rate has died out, or {option('bound')} "
        f"is far too high, or an {option('lcg')} starves the method; end the process with "
        f"{option('until')}"
    )


class Timetable(NamedTuple):
    """What it takes to judge the output of a process."""

    rate: Rate
    end: float
    gaps: bool  # the values are the times between events


class Process(Looped):
    def __init__(self, rate: Rate, end: float, gaps: bool, thinning: bool) -> None:
        self.rate, self.until, self.gaps, self.thinning = rate, end, gaps, thinning
        self.ends = self.until < math.inf
        self.cost = (rate.share and 2 / rate.share) if thinning else 1

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _ProcessSampler(self, source, explainer)

    def traced(self, streams: Streams) -> Symbol:
        """Instructions cannot end a stream or hold back a fault, so they thin endless steps."""
        rate = self.rate
        is_plain = (
            isinstance(streams, Consecutive) and streams.source.native and not streams.explainer
        )
        if self.ends or not (is_plain and self.thinning and isinstance(rate, StepRate)):
            return super().traced(streams)

        def attempt(own: Streams) -> tuple[list[Symbol], Symbol]:
            wait, test = own.uniforms(2, "0")
            t = Symbol("accumulate", DOUBLE, [kernel.log(wait) / -rate.peak, constant(False)])
            return [t], test <= rate.at(t) / rate.peak

        # A lull rejects a long run of attempts, which must not be taken for starvation.
        t = streams.accepted(attempt, 100 / rate.patience, DOUBLE)
        return t - Symbol("previous", DOUBLE, [t]) if self.gaps else t

    def keyed(self, streams: Keyed, restart: Symbol | None = None) -> Symbol:
        """Steps are inverted, and a formula is thinned. After the last event it gives infinity."""
        assert restart is not None
        last = previous(DOUBLE)
        before = select(restart, 0.0, last)
        if isinstance(self.rate, StepRate):
            waits = kernel.exponential_quantile(streams.uniform())
            t = self.rate.time_of(Symbol("accumulate", DOUBLE, [waits, restart]))
        else:
            assert isinstance(self.rate, FormulaRate)
            t = self._thinned(self.rate, streams, before)
        last.operands = (t,)
        return select(t > self.until, math.inf, t - before if self.gaps else t)

    def _thinned(self, rate: FormulaRate, streams: Keyed, before: Symbol) -> Symbol:
        def step(tries: Symbol, t: Symbol, _: Symbol) -> list[Symbol]:
            wait, test = streams.round(tries).uniforms(2)
            t = t - kernel.log(wait) / rate.peak
            found = rate.at(t)
            rejected = rate.allows(found) & (test > found / rate.peak)
            return [rejected & (t <= self.until) & (tries < rate.patience), tries + 1, t, found]

        tries, t, found = repeat(step, before <= self.until, 0, before, 0.0)
        wrong = (t <= self.until) & ~rate.allows(found)
        refuse(wrong, lambda found, t: str(rate.fault(found, t)), found, t)
        refuse(tries > rate.patience, lambda t: str(_died_out(t)), t)
        return t


class _ProcessSampler(Sampler):
    recipe: Process

    def __init__(self, recipe: Process, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        self.avoid = ("0", "0") if recipe.thinning else ("1",)
        self.acceptance = (recipe.rate.share or 0.5) if recipe.thinning else 1
        self.time_of = None if recipe.thinning else recipe.rate.inverse(recipe.until)
        self.clock, self.last_event, self.over = RunningSum(), 0.0, False
        self.fault: SamplingError | None = None
        self.attempts = 0
        self.fruitless = 0  # attempts since the last event
        self.kept = np.empty(0, bool)  # of the latest candidates

    def _candidates(self, u: Sequence[Array]) -> tuple[Array, Array]:
        rate = self.recipe.rate
        if self.time_of:
            t = self.time_of(self.clock(-kernel.log1p(-u[0])))
        else:
            t = self.clock(kernel.log(u[0]) / -rate.peak)
        self.over = bool(t[-1] > self.recipe.until)
        t = t[t <= self.recipe.until]
        if not self.recipe.thinning:
            return t, np.ones(len(t), bool)
        rates = rate.at(t)
        # A fault beyond the last event wanted is none: it is raised only when that is reached.
        if len(wrong := np.flatnonzero(~rate.allows(rates))):
            self.fault, t = rate.fault(rates[wrong[0]], t[wrong[0]]), t[: wrong[0]]
        return t, u[1][: len(t)] <= rates[: len(t)] / rate.peak

    def batch(self, wanted: int) -> Array | None:
        recipe = self.recipe
        if self.fault:
            raise self.fault
        if self.over:
            return None
        attempts = min(int(1.01 * wanted / self.acceptance) + 16 + self.fruitless, 2 * BLOCK)
        u = self.source.take_rows(1 if self.explainer else attempts, self.avoid)
        if not len(u[0]):
            return None
        t, self.kept = self._candidates(u)
        self.attempts += len(t)
        if self.explainer and len(t):
            self.explainer.attempt(
                listed([x.item() for x in u]), recipe, t.tolist(), self.kept.item()
            )
        times = t[self.kept]
        self.fruitless = 0 if len(times) else self.fruitless + len(t)
        if self.fruitless > recipe.rate.patience and not recipe.ends:
            if recipe.rate.share:
                raise starved(self.source, f"{self.fruitless} attempts in a row")
            raise _died_out(self.clock.total)
        if not (len(times) and recipe.gaps):
            return times
        gaps, self.last_event = np.diff(times, prepend=self.last_event), times[-1]
        return gaps

    @property
    def used(self) -> float:
        """Leaves out the attempts after the last event handed out."""
        kept = np.flatnonzero(self.kept)
        handed_out = len(kept) - len(self.spare)
        unused = len(self.kept) - (int(kept[handed_out - 1]) + 1 if handed_out else 0)
        return (self.attempts - unused) * len(self.avoid)
