"""From the user's engine options to a source."""

from __future__ import annotations

import os
from math import gcd
from typing import Any

from varigen.engines.lcg import Lcg, Recurrence
from varigen.engines.seeded import (
    REFERENCE_SEED,
    FullState,
    Mrg32k3a,
    Mt19937,
    Pcg64,
    Xoshiro,
    full_state,
)
from varigen.engines.source import Engine, KeyedEngine
from varigen.errors import ParameterError, option, quoted, warn
from varigen.kernel.recurrences import MRG_MODULI
from varigen.language.values import Whole, items
from varigen.lazy import NamedTuple
from varigen.options import sampling

# Each with its least and greatest seed.
_KEYED: dict[str, tuple[type[KeyedEngine], int, int | None]] = {
    "pcg64": (Pcg64, 0, None),
    "mt19937": (Mt19937, 0, (1 << 32) - 1),
    "mrg32k3a": (Mrg32k3a, 1, MRG_MODULI[1] - 1),
    "xoshiro": (Xoshiro, 0, None),
}
_NAMED_LCGS = {
    "minstd": Recurrence(16807, 0, (1 << 31) - 1),
    "randu": Recurrence(65539, 0, 1 << 31),
}
ENGINE, SEED = sampling.ENGINE.domain, Whole(0, None)

Seed = int | FullState


class Seeded(NamedTuple):
    engine: Engine
    seed: Seed


def parse_seed(value: Any, flag: str = "") -> Seed:
    """A whole number, or the six numbers of a state of mrg32k3a."""
    flag = flag or option("seed")
    several = "," in value if isinstance(value, str) else getattr(value, "ndim", 0) == 1
    if several or isinstance(value, list | tuple):
        return full_state(items(value, flag), flag)
    return SEED.parse(value, flag)


def choose_recurrence(engine: str | None, lcg: Any) -> Recurrence | None:
    """The LCG that the options name, if they name one."""
    if lcg is None:
        return _NAMED_LCGS.get(ENGINE.parse(engine or "pcg64", option("engine")))
    if engine is not None:
        raise ParameterError(
            f"{option('engine')} and {option('lcg')} are alternatives: give only one"
        )
    flag = option("lcg")
    parts = items(lcg, flag)
    if len(parts) != 3:
        raise ParameterError(f"{flag} {quoted(lcg)}: give three numbers A,C,M, as in 5,3,16")
    a, c = Whole(1, None).parse(parts[0], f"{flag} A"), Whole(0, None).parse(parts[1], f"{flag} C")
    m = Whole(2, 1 << 64).parse(parts[2], f"{flag} M")
    return Recurrence(a % m, c % m, m)


def _entropy(below: int) -> int:
    return int.from_bytes(os.urandom(16)) % below


def _lcg(recurrence: Recurrence, seed: int | None, name: str | None) -> Seeded:
    if seed is None:
        candidates = (_entropy(recurrence.m) for _ in range(1000))
        usable = (x for x in candidates if recurrence.c or gcd(x, recurrence.m) == 1)
        seed = next((x for x in usable if not recurrence.sticks(x)), 1)
    engine = Lcg(recurrence, recurrence.step(seed), name)
    if recurrence.sticks(seed):
        raise ParameterError(
            f"{option('seed', seed)} sticks {engine.option} at one value; "
            "choose another seed or other constants"
        )
    return Seeded(engine, seed)


def choose_engine(engine: str | None, lcg: Any, seed: Any, stream: Any) -> Seeded:
    seed = None if seed is None else parse_seed(seed)
    stream = 0 if stream is None else sampling.STREAM.domain.parse(stream, option("stream"))
    recurrence = choose_recurrence(engine, lcg)
    name = ENGINE.parse(engine or "pcg64", option("engine"))
    if isinstance(seed, FullState):
        if name != "mrg32k3a":
            raise ParameterError(
                f"{option('seed', seed)}: six numbers need {option('engine', 'mrg32k3a')}; "
                "or give one"
            )
        return Seeded(Mrg32k3a(seed, stream), seed)
    if recurrence:
        if stream:
            raise ParameterError(
                f"{option('stream', stream)}: {Lcg(recurrence, 0, engine).option} has no "
                f"independent streams; use {option('engine', 'mrg32k3a')}"
            )
        return _lcg(recurrence, seed, engine)
    kind, least, greatest = _KEYED[name]
    if seed is None:
        seed = least + _entropy(greatest or 1 << 64)
    elif seed < least or (greatest and seed > greatest):
        raise ParameterError(
            f"{option('seed', seed)}: {option('engine', name)} takes {least} to {greatest}"
        )
    elif kind is Mrg32k3a and seed != REFERENCE_SEED:
        warn(
            "mrg32k3a's seeds are related: for independent runs keep one seed and vary "
            + option("stream")
        )
    return Seeded(kind(seed, stream), seed)
