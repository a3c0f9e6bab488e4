"""From an engine or a replayed list to a stream for each draw of a plan."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from varigen.engines.choice import Seed, choose_engine
from varigen.engines.lcg import Lcg
from varigen.engines.source import Antithetic, Engine, Replay, Source
from varigen.errors import ParameterError, warn
from varigen.io.read.options import DataFile, ReadOptions
from varigen.language.values import PROBABILITY, Numbers
from varigen.lazy import Array, np
from varigen.models.randomness import Randomness

if TYPE_CHECKING:
    from varigen.models.arrangement import Arrangement
    from varigen.models.draws import Draw
    from varigen.models.plan import Plan

FAST_ENGINE = "xoshiro"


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

    def __init__(self, engine: Engine | None, seed: Seed | None) -> None:
        self.period: float = math.inf
        if isinstance(engine, Lcg) and isinstance(seed, int):
            from varigen.engines.period import find_period

            self.period, self.option = (
                find_period(engine.recurrence, seed).period,
                engine.option,
            )

    def note(self, used: float) -> None:
        if used > self.period:
            warn(
                f"this run is longer than the period of {self.option}, {self.period}: values repeat"
            )
            self.period = math.inf


class Supply:
    """Where a run's uniforms come from."""

    def __init__(self, randomness: Randomness, reading: ReadOptions) -> None:
        self.antithetic, self.replaying = randomness.antithetic, randomness.uniforms is not None
        self.root: Source
        engine, self.seed, self.chosen_engine = None, None, ""
        if self.replaying:
            for name in "engine", "lcg", "stream":
                if getattr(randomness, name) is not None:
                    raise ParameterError(f"--uniforms and --{name} are alternatives: give only one")
            self.root = Replay(_replayed(randomness.uniforms, reading))
        else:
            if randomness.fast and randomness.engine is None and randomness.lcg is None:
                self.chosen_engine = FAST_ENGINE
            engine, self.seed = choose_engine(
                self.chosen_engine or randomness.engine,
                randomness.lcg,
                randomness.seed,
                randomness.stream,
            )
            self.root = engine
        self.period = PeriodWatch(engine, self.seed)

    def sources(self, plan: Plan, arrangement: Arrangement | None = None) -> dict[Draw, Source]:
        """A column's first draw has the column's own stream, and each later one a stream named
        after its place. A replayed list is dealt out to the draws in turn."""
        columns = [*plan.columns, *filter(None, [plan.condition])]
        draws = [(c.name, place, draw) for c in columns for place, draw in enumerate(c.draws, 1)]
        names = [name if place == 1 else f"{name}\0{place}" for name, place, _ in draws]
        names += arrangement.stream_names if arrangement else []
        if plan.is_table or self.replaying:  # a replay's parts are new each time
            sources = self.root.columns(names)
        else:
            sources = [self.root, *self.root.columns(names)[1:]] if names[1:] else [self.root]
        own = {draw: source for (_, _, draw), source in zip(draws, sources, strict=False)}
        if arrangement:
            own = arrangement.sources(own, sources[len(draws) :])
        return {draw: Antithetic(s) if self.antithetic else s for draw, s in own.items()}
