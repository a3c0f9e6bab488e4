"""Where a run's uniforms come from: an engine or a replayed list, and a stream for each draw."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from varigen.engines.choice import Seed, choose_engine
from varigen.engines.source import Engine, KeyedEngine, Replay, Source
from varigen.errors import ParameterError, option, warn
from varigen.language.values import PROBABILITY, Numbers
from varigen.lazy import Array, NamedTuple, np

if TYPE_CHECKING:
    from varigen.models.draws import Draw
    from varigen.models.plan import Plan
    from varigen.options import Given

FAST_ENGINE = "xoshiro"


class Randomness(NamedTuple):
    """The options that decide the uniforms."""

    seed: Any = None
    engine: str | None = None
    lcg: Any = None
    stream: Any = None
    antithetic: bool = False
    uniforms: Any = None
    fast: bool = False
    common: bool = False
    design: str | None = None
    autocorrelate: Any = None
    no_replace: bool = False
    replicate: int = 0  # each number gives every draw other streams
    redrawn: Collection[str] = ()  # the columns that take yet others

    @property
    def design_name(self) -> str | None:
        """None for independent rows."""
        return None if self.design == "random" else self.design

    @property
    def ties_rows(self) -> str | None:
        """The option, if any, under which a row depends on the others."""
        if self.design_name:
            return option("design", self.design_name)
        if self.autocorrelate is not None:
            return option("autocorrelate")
        return option("no_replace") if self.no_replace else None


def _replayed(uniforms: Any, reading: Given | None) -> Array:
    if not (isinstance(uniforms, str) and uniforms.startswith("@")):
        return np.asarray(Numbers(PROBABILITY).parse(uniforms, option("uniforms")))
    from varigen.io.read import DataFile, ReadOptions
    from varigen.io.read.reader import read_values

    values = read_values(DataFile(uniforms[1:], ReadOptions.parse(reading or {}))) + 0.0
    if len(wrong := np.flatnonzero((values < 0) | (values > 1))):
        place = wrong[0]
        raise ParameterError(
            f"{option('uniforms', uniforms)}: value {place + 1} is {values[place]}, not in [0, 1]"
        )
    return values


class PeriodWatch:
    """Warns once when a run has gone round its LCG's cycle."""

    def __init__(self, engine: Engine | None, seed: Seed | None) -> None:
        self.period: float = math.inf
        if engine and not isinstance(engine, KeyedEngine):
            from varigen.engines.lcg import Lcg
            from varigen.engines.period import find_period

            if isinstance(engine, Lcg) and isinstance(seed, int):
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


class UniformSources:
    def __init__(self, randomness: Randomness, reading: Given | None) -> None:
        self.randomness, self.replaying = randomness, randomness.uniforms is not None
        self.root: Source
        engine, self.seed, self.chosen_engine = None, None, ""
        if self.replaying:
            for name in "engine", "lcg", "stream":
                if getattr(randomness, name) is not None:
                    raise ParameterError(
                        f"{option('uniforms')} and {option(name)} are alternatives: give only one"
                    )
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

    def _name(self, name: str, is_redrawn: bool) -> str:
        if self.randomness.replicate:
            name += f"\0replicate {self.randomness.replicate}"
        return name + "\0again" if is_redrawn else name

    def sources(
        self, plan: Plan, shared: Sequence[str], joined: Collection[str]
    ) -> tuple[dict[Draw, Source], list[Source]]:
        """For each draw, and for each name of a stream that the `joined` columns share.

        A column's first draw has the column's own stream, and each later one a stream named after
        its place. A replayed list is dealt out to the draws in turn.
        """
        redrawn, draws, names = self.randomness.redrawn, [], []
        for formula in plan.formulas:
            stream = formula.stream or formula.name
            for place, draw in enumerate(formula.draws, 1):
                draws.append(draw)
                name = stream if place == 1 else f"{stream}\0{place}"
                names.append(self._name(name, formula.name in redrawn))
        names += [self._name(name, any(x in redrawn for x in joined)) for name in shared]
        lone = plan.shown[0].name
        if (
            plan.is_table or self.replaying or lone not in names
        ):  # a replay's parts are new each time
            sources = self.root.columns(names)
        else:
            sources = self.root.columns(names) if names[1:] else [self.root]
            sources[names.index(lone)] = self.root
        return dict(zip(draws, sources, strict=False)), sources[len(draws) :]
