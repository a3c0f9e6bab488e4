"""A run: models, a source of uniforms and a count, giving blocks of values."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from varigen.catalogue.model import Model
from varigen.engines.choice import choose_engine
from varigen.engines.lcg import Lcg
from varigen.engines.source import Antithetic, Engine, Replay, Source
from varigen.errors import ParameterError, SamplingError, quoted, warn
from varigen.io.read.options import DataFile, ReadOptions
from varigen.kernel import backend
from varigen.language.values import INT64_MAX, PROBABILITY, Numbers, exact_whole
from varigen.lazy import Array, np
from varigen.methods.cumulative import RunningSum
from varigen.methods.recipe import BLOCK, Trace


def parse_count(value: Any) -> float | None:
    """A whole number, infinity, or None if none was given."""
    if value is None:
        return None
    if str(value).strip().lower() in ("inf", "infinity"):
        return math.inf
    count = exact_whole(value)
    if count is None or not 0 <= count <= INT64_MAX:
        raise ParameterError(
            f"-n, --count must be a whole number from 0 to 2^63-1, or inf, not {quoted(value)}"
        )
    return count


class Randomness(NamedTuple):
    """The options that decide the uniforms, as the user gave them."""

    seed: Any = None
    engine: str | None = None
    lcg: Any = None
    stream: Any = None
    antithetic: bool = False
    uniforms: Any = None


def _replayed(uniforms: Any, reading: ReadOptions) -> Array:
    if not (isinstance(uniforms, str) and uniforms.startswith("@")):
        return Numbers(PROBABILITY).parse(uniforms, "--uniforms")
    from varigen.io.read.reader import read_values

    values = read_values(DataFile(uniforms[1:], reading)) + 0.0
    if len(wrong := np.flatnonzero((values < 0) | (values > 1))):
        place = wrong[0]
        raise ParameterError(
            f"--uniforms {uniforms}: value {place + 1} is {values[place]}, not in [0, 1]"
        )
    return values


class PeriodWatch:
    """Warns once when a run has gone round its LCG's cycle."""

    def __init__(self, engine: Engine | None, seed: int | None) -> None:
        self.period: float = math.inf
        if isinstance(engine, Lcg):
            from varigen.engines.period import find_period

            self.period, self.option = (
                find_period(engine.recurrence, seed or 0).period,
                engine.option,
            )

    def note(self, used: float) -> None:
        if used > self.period:
            warn(
                f"this run is longer than the period of {self.option}, {self.period}: values repeat"
            )
            self.period = math.inf


class Run:
    def __init__(
        self,
        models: Model | Mapping[str, Model],
        count: Any,
        randomness: Randomness,
        *,
        cumulative: bool = False,
        trace: Trace | None = None,
        reading: ReadOptions | None = None,
    ) -> None:
        """Named models are the columns of a table, each on a stream of its own."""
        backend.check_request()
        self.models = {"value": models} if isinstance(models, Model) else models
        asked = parse_count(count)
        self.recipes = [model.recipe for model in self.models.values()]
        self.replaying = randomness.uniforms is not None
        source = self._source(randomness, reading or ReadOptions())
        sources = [source] if isinstance(models, Model) else source.columns(list(models))
        self.samplers = [
            recipe.start(own, trace and (trace if len(sources) == 1 else trace.within(name)))
            for name, recipe, own in zip(self.models, self.recipes, sources, strict=True)
        ]
        if cumulative and all(recipe.labels for recipe in self.recipes):
            raise ParameterError("--cumulative needs numbers, and these values are labels")
        self._sums = [RunningSum() if cumulative and not r.labels else None for r in self.recipes]
        self._ends = any(recipe.ends for recipe in self.recipes)
        unasked = math.inf if self._ends or self.replaying else 1
        self.limit = unasked if asked is None else asked
        self.endless = self.limit == math.inf and not (self._ends or self.replaying)
        self.made = 0

    def _source(self, randomness: Randomness, reading: ReadOptions) -> Source:
        source: Source
        engine, self.seed = None, None
        if self.replaying:
            for name in "engine", "lcg", "stream":
                if getattr(randomness, name) is not None:
                    raise ParameterError(f"--uniforms and --{name} are alternatives: give only one")
            source = Replay(_replayed(randomness.uniforms, reading))
        else:
            options = randomness.engine, randomness.lcg, randomness.seed, randomness.stream
            engine, self.seed = choose_engine(*options)
            source = engine
        self._period = PeriodWatch(engine, self.seed)
        return Antithetic(source) if randomness.antithetic else source

    @property
    def count(self) -> int | None:
        """How many rows there will be, if that is known."""
        return None if self._ends or self.limit == math.inf else int(self.limit)

    @property
    def used(self) -> float:
        return sum(sampler.used for sampler in self.samplers)

    def _draw(self, wanted: int) -> list[Array]:
        columns = [sampler.draw(wanted) for sampler in self.samplers]
        rows = min(map(len, columns))
        for place, running in enumerate(self._sums):
            values = columns[place][:rows]
            columns[place] = values = running(values) if running else values
            may_overflow = running or not self.recipes[place].bounded
            if may_overflow and values.dtype.kind == "f" and not np.isfinite(values).all():
                raise SamplingError(
                    f"a value of {list(self.models.values())[place]} passed 1.8e308, the largest "
                    "double; use milder --parameters"
                )
        self.made += rows
        if self._period.period < math.inf:
            self._period.note(self.used)
        return columns

    def _blocks(self, size: int) -> Iterator[list[Array]]:
        while self.made < self.limit:
            wanted = int(min(size, self.limit - self.made))
            columns = self._draw(wanted)
            if len(columns[0]):
                yield columns
            if len(columns[0]) < wanted:
                break
        gave_nothing = self.limit and not (self.made or self._ends)
        if self.replaying and (gave_nothing or self.made < (self.count or 0)):
            wanted_text = f"-n asks for {self.count}" if self.count else "this method needs more"
            raise SamplingError(f"--uniforms ran out after {self.made} values, but {wanted_text}")

    def blocks(self, size: int = BLOCK) -> Iterator[list[Array]]:
        """A replay is drawn whole first: if it runs short, nothing has been printed."""
        return iter(list(self._blocks(size))) if self.replaying else self._blocks(size)
