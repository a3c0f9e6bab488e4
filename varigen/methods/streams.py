"""Where a method takes its uniforms, as symbols. A method is written once, for either kind.

`Consecutive` takes them from an engine, one after another. `Keyed` computes them from their draw,
run and row, so that they depend on no other row. It serves draws on a cycle, runs and common random
numbers, and repeats a rejection within the row.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, Self

from varigen import kernel
from varigen.engines.source import DOUBLE_GRID, Antithetic, Grid, Source
from varigen.errors import SamplingError, option
from varigen.kernel import program
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, only, repeat
from varigen.kernel.tables import LAYERS
from varigen.lazy import Array, np, sha256

Avoid = str | tuple[str, ...]  # the ends that a formula cannot take, for all uniforms or for each
Attempt = Callable[..., tuple[Any, Symbol]]  # from streams to a candidate, and whether to keep it

_MOST_ATTEMPTS = 100  # where at least half are kept, good uniforms never need so many


class Traceable(Protocol):
    """What streams need of a recipe."""

    def traced(self, streams: Streams) -> Symbol: ...
    def spell(self, values: Sequence[Any]) -> str: ...


class Explainer:
    """Where --explain sends its lines. With one, a sampler makes one attempt at a time."""

    def __init__(self, write: Callable[[str], None], part: str = "") -> None:
        self.write, self.part = write, part

    def within(self, part: str) -> Explainer:
        return Explainer(self.write, f"{self.part}{part}: ") if part else self

    def attempt(self, taken: str, recipe: Traceable, values: Any, kept: bool | None = None) -> None:
        verdict = {None: "", True: "  kept", False: "  rejected"}[kept]
        self.write(f"{self.part}{taken}  ->  {recipe.spell(values)}{verdict}")


def listed(uniforms: Sequence[float]) -> str:
    shown = ", ".join(map(repr, uniforms[:50]))
    return f"u = {shown}" + (f", ... ({len(uniforms)} in all)" if len(uniforms) > 50 else "")


def starved(source: Source, effort: str) -> SamplingError:
    return SamplingError(
        f"no value came of {effort}: {source.option} starves this method; "
        f"use another engine than this {option('lcg')}, or {option('method', 'inversion')}"
    )


def alerting(test: Symbol, alert: Callable[[], None], value: Symbol) -> Symbol:
    """The value. `alert` is called at the first row in which the test holds, and may raise."""

    def passed_on(same: Symbol) -> Symbol:
        alert()
        return same

    return program.deferred(test, passed_on, value, otherwise=value, native=True, streams=False)


class Streams:
    """It gives uniforms to one instruction, or else parts, which are streams too."""

    grid: Grid = DOUBLE_GRID
    explainer: Explainer | None = None
    common = False  # a small change of a parameter should move each value only a little

    def parts(self, *names: str) -> list[Self]:
        raise NotImplementedError

    def uniforms(self, each: int, avoid: Avoid = "01") -> list[Symbol]:
        raise NotImplementedError

    def uniform(self, avoid: Avoid = "01") -> Symbol:
        return self.uniforms(1, avoid)[0]

    def accepted(self, attempt: Attempt, acceptance: float, dtype: str) -> Symbol:
        """Rejection with fixed parameters. An attempt gives a list of candidates."""
        raise NotImplementedError

    def until_kept(self, attempt: Attempt, *parameters: Symbol, dtype: str) -> Symbol:
        """Rejection with parameters for each row, which the attempt gets after its streams."""
        raise NotImplementedError

    def layers(self, widths: Sequence[float], rest: Traceable) -> Symbol:
        """A value of the ziggurat of these widths, or for a miss one of the rest."""
        raise NotImplementedError

    def fixed(self, recipe: Traceable) -> Symbol:
        """A recipe with fixed parameters, as a step of a method that has others."""
        return recipe.traced(self)

    def explained(
        self, recipe: Traceable, values: list[Symbol], kept: Symbol | None = None, taken: str = ""
    ) -> list[Symbol]:
        """The same values, which --explain shows as they pass."""
        return values


class _Watched(Source):
    """Remembers its uniforms until --explain has shown them."""

    def __init__(self, inner: Source) -> None:
        self.inner, self.grid = inner, inner.grid
        self.unshown: list[float] = []

    def take_rows(self, rows: int, avoid: Sequence[str]) -> Sequence[Array]:
        lines = self.inner.take_rows(rows, avoid)
        self.unshown += np.transpose(lines).ravel().tolist()
        return lines

    def take_words(self, out: Array) -> Array:
        words = self.inner.take_words(out)
        self.unshown += ((words >> 11) / (1 << 53)).tolist()
        return words

    def shown(self) -> str:
        uniforms, self.unshown = self.unshown, []
        return listed(uniforms) if uniforms else ""


class Consecutive(Streams):
    """Rows take from each part in their order, so the block size cannot show."""

    def __init__(
        self, source: Source, explainer: Explainer | None = None, takers: set[object] | None = None
    ) -> None:
        self.source, self.explainer, self.grid = source, explainer, source.grid
        self._taken = _Watched(source) if explainer else source
        self._takers = set() if takers is None else takers  # shared with the parts
        self._takers.add(self._taken)

    def used(self, machine: Machine) -> float:
        """The uniforms that this machine has taken from here, for its rows so far."""
        return sum(count for taker, count in machine.usage() if taker in self._takers)

    def parts(self, *names: str) -> list[Self]:
        return [
            type(self)(source, self.explainer and self.explainer.within(name), self._takers)
            for name, source in zip(names, self.source.split(len(names)), strict=True)
        ]

    def uniforms(self, each: int, avoid: Avoid = "01") -> list[Symbol]:
        return self._taken.uniforms(each, avoid)

    def accepted(self, attempt: Attempt, acceptance: float, dtype: str) -> Symbol:
        """The attempts that are kept serve the rows in order."""

        def error(attempts: int) -> SamplingError:
            return starved(self.source, f"{attempts} attempts in a row")

        return program.accept(*attempt(self), acceptance, error, singly=bool(self.explainer))

    def until_kept(
        self, attempt: Attempt, *parameters: Symbol, dtype: str, made: int = 0
    ) -> Symbol:
        """Attempt j has stream j, and the rows that are still waiting take from it in order."""
        if made > _MOST_ATTEMPTS:
            raise SamplingError(
                f"no value came of {_MOST_ATTEMPTS} attempts: {self.source.option} starves this "
                "method; use another engine"
            )
        own, later = self.parts("", "again")
        candidate, kept = attempt(own, *parameters)

        def again(*waiting: Symbol) -> Symbol:
            return later.until_kept(attempt, *waiting, dtype=dtype, made=made + 1)

        native = not self.explainer and own.source.native is not None
        return program.deferred(~kept, again, *parameters, otherwise=candidate, native=native)

    def layers(self, widths: Sequence[float], rest: Traceable) -> Symbol:
        own, aside = self.parts("", "beside the layers")
        self._taken = own._taken
        return program.layers(own._taken, widths, rest.traced(aside))

    def sampled(self, sampler: object, dtype: str) -> Symbol:
        """The values of a sampler in Python that was started on this source."""
        self._takers.add(sampler)
        return Symbol("draw", dtype, data=sampler)

    def explained(
        self, recipe: Traceable, values: list[Symbol], kept: Symbol | None = None, taken: str = ""
    ) -> list[Symbol]:
        if not (explainer := self.explainer):
            return values

        def write(verdicts: Array, *lines: Array) -> Array:
            for row, verdict in enumerate(verdicts.tolist()):
                origin = taken or self._unshown() or "together"
                found = [line.item(row) for line in lines]
                explainer.attempt(origin, recipe, found, None if kept is None else verdict)
            return lines[0]

        first = program.call(write, values[0].dtype, True if kept is None else kept, *values)
        return [first, *values[1:]]

    def _unshown(self) -> str:
        return self._taken.shown() if isinstance(self._taken, _Watched) else ""


class ByRow(Consecutive):
    """For a method whose steps have no values of their own: --explain shows each one's uniforms."""

    def uniforms(self, each: int, avoid: Avoid = "01") -> list[Symbol]:
        first, *others = super().uniforms(each, avoid)
        if not (explainer := self.explainer):
            return [first, *others]

        def write(u: Array) -> Array:
            explainer.write(explainer.part + self._unshown())
            return u

        return [program.call(write, DOUBLE, first), *others]

    def fixed(self, recipe: Traceable) -> Symbol:
        return recipe.traced(Consecutive(self.source, self.explainer, self._takers))


_STRIDE = 0x9E3779B97F4A7C15 - (1 << 64)  # 2^64 over the golden ratio: its multiples lie far apart


def _hashed(data: bytes) -> tuple[int, int]:
    first, second = struct.unpack("<2Q", sha256(data)[:16])
    return first, second


class _Counter(NamedTuple):
    row: Symbol
    run: Symbol
    place: Symbol
    term: Symbol


class Keyed(Streams):
    """Each uniform is Philox's, at a counter of the row, the run, its place and a term.

    Each part has a key of its own. Each round of a loop moves the place far away.
    """

    common = True

    def __init__(self, key: tuple[int, int], counter: _Counter, antithetic: bool) -> None:
        self.key, self.counter, self.antithetic = key, counter, antithetic

    @classmethod
    def of(cls, source: Source, run: Any, row: Any, antithetic: bool = False) -> Self:
        """The key is a hash of the source's first uniforms, so a coarse engine fills every bit."""
        if isinstance(source, Antithetic):
            source, antithetic = source.inner, True
        first = Machine(program.compiled(source.uniforms())).run(4).outputs[0]
        key = _hashed(struct.pack(f"<{len(first)}d", *first))
        return cls(key, _Counter(*map(program.constant, (row, run, 0, 0))), antithetic)

    def _at(self, **changes: Symbol) -> Self:
        return type(self)(self.key, self.counter._replace(**changes), self.antithetic)

    def term(self, number: Symbol) -> Self:
        """For one of the terms of a sum within the row."""
        return self._at(term=self.counter.term * _STRIDE + number)

    def round(self, number: Symbol) -> Self:
        """For one round of a loop within the row, counted from 0."""
        return self._at(place=(self.counter.place + number + 1) * _STRIDE)

    def parts(self, *names: str) -> list[Self]:
        keys = (_hashed(struct.pack("<3Q", *self.key, part)) for part in range(len(names)))
        return [type(self)(key, self.counter, self.antithetic) for key in keys]

    def uniforms(self, each: int, avoid: Avoid = "01") -> list[Symbol]:
        """None is 0 or 1."""
        row, run, place, term = self.counter
        drawn = [
            Symbol("philox", DOUBLE, [row, run, place + k, term], self.key) for k in range(each)
        ]
        return [1 - u for u in drawn] if self.antithetic else drawn

    def accepted(self, attempt: Attempt, acceptance: float, dtype: str) -> Symbol:
        """An attempt serves its own row alone, so the second value of a pair goes unused."""

        def first_candidate(streams: Keyed) -> tuple[Symbol, Symbol]:
            candidates, kept = attempt(streams)
            return candidates[0], kept

        return self.until_kept(first_candidate, dtype=dtype, most=int(1000 + 100 / acceptance))

    def until_kept(
        self, attempt: Attempt, *parameters: Symbol, dtype: str, most: int = 1000
    ) -> Symbol:
        def step(made: Symbol, _: Symbol) -> list[Symbol]:
            candidate, kept = attempt(self.round(made), *parameters)
            return [~program.constant(kept) & (made < most), made + 1, candidate]

        return repeat(step, True, 0, program.constant(0).astype(dtype))[1]

    def layers(self, widths: Sequence[float], rest: Traceable) -> Symbol:
        own, aside = self.parts("", "")
        scaled = own.uniform() * len(widths)
        layer = kernel.floor(scaled)
        place = scaled - layer - (layer < len(widths) - LAYERS)
        width: Symbol = kernel.take(widths, layer.astype(WHOLE))

        def missed() -> Symbol:
            value: Symbol = kernel.copysign(rest.traced(aside), place)
            return value

        return only(width == 0, missed, otherwise=place * width)
