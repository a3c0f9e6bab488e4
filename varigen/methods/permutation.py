"""Random orders, and drawing without replacement."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.engines.source import LARGEST_UNIFORM, Source
from varigen.errors import SamplingError
from varigen.kernel import backend
from varigen.lazy import Array, np
from varigen.methods.recipe import Looped, Sampler
from varigen.methods.streams import Explainer

LARGEST_SORTED = 1 << 14  # below it, a Feistel network's halves are too short to mix well
KEY_UNIFORMS = 8
FEISTEL_ROUNDS = 8  # as in c/kernel.h


def take_all(source: Source, count: int) -> Array:
    """Uniforms for a set-up, which cannot do with fewer."""
    u = source.take(count)
    if len(u) < count:
        raise SamplingError(f"{source.option} ran out: this draw takes {count} to set up")
    return u


def key_words(source: Source, count: int) -> Array:
    """Words of 64 bits hashed from a few uniforms, so that a coarse engine fills every bit."""
    from hashlib import shake_256

    seed = take_all(source, KEY_UNIFORMS).astype("<f8").tobytes()
    return np.frombuffer(shake_256(seed).digest(8 * count), "<u8").astype(np.uint64)


def _stirred(x: Array) -> Array:
    """32 well-mixed bits. The multipliers are those of SplitMix64."""
    x = x * np.uint64(0xBF58476D1CE4E5B9)
    return (x ^ x >> 29) * np.uint64(0x94D049BB133111EB) >> 32


def feistel(keys: Array, bits: int, x: Array) -> Array:
    """Permutes the unsigned numbers of so many bits: each half in turn adds a hash of the other."""
    if backend.native:
        out = np.empty(len(x), np.uint64)
        backend.native.feistel(backend.level, keys, bits, np.ascontiguousarray(x), out)
        return out
    half = bits // 2
    low_mask, high_mask = (1 << half) - 1, (1 << bits - half) - 1
    low, high = x & low_mask, x >> half
    for first, second in keys.reshape(-1, 2):
        low = low + _stirred(high ^ first) & low_mask
        high = high + _stirred(low ^ second) & high_mask
    return high << half | low


class Permutation:
    """A short one is the order that sorts a uniform for each place, so all are equally likely. A
    long one is a keyed cipher on the next power of 2, applied again while it lands outside."""

    def __init__(self, size: int, source: Source) -> None:
        self.size, self._order = size, None
        if size <= LARGEST_SORTED:
            self.uniforms = size
            self._order = np.argsort(take_all(source, size), kind="stable").astype(np.uint16)
        else:
            self.uniforms = KEY_UNIFORMS
            self._keys = key_words(source, FEISTEL_ROUNDS)

    def part(self, start: int, stop: int) -> Array:
        """The unsigned numbers at these places."""
        if self._order is not None:
            return self._order[start:stop].astype(np.uint64)
        last = self.size - 1
        bits, count = last.bit_length(), max(min(stop, self.size) - start, 0)
        places = np.arange(count, dtype=np.uint64)
        places += np.uint64(start)
        values = feistel(self._keys, bits, places)
        outside = np.flatnonzero(values > last)
        while len(outside):
            values[outside] = again = feistel(self._keys, bits, values.take(outside))
            outside = outside.compress(again > last)
        return values


class Urn(Looped):
    """The places 0 .. size - 1, each once. With weights, each next one is chosen in proportion to
    them among those left."""

    dtype = "int64"

    def __init__(self, size: int, weights: Array | None = None) -> None:
        self.size, self.weights = size, weights

    def start(self, source: Source, explainer: Explainer | None = None) -> Sampler:
        return _UrnSampler(self, source, explainer)


def _whole_numbers(outcomes: range, low: float, high: float) -> Urn:
    first = math.ceil(min(max(outcomes[0], low), outcomes[-1] + 1))
    last = math.floor(max(min(outcomes[-1], high), first - 1))
    return Urn(last - first + 1).then(lambda places: places + first)  # which may wrap, and back


def urn_of(
    outcomes: range | Array | list[str], weights: Array | None, within: tuple[float, float] | None
) -> Urn:
    """Each outcome once, but for those of weight 0 and those outside the interval."""
    low, high = within or (-math.inf, math.inf)
    if isinstance(outcomes, range):
        return _whole_numbers(outcomes, low, high)
    weights = None if weights is None else np.asarray(weights)
    possible = np.ones(len(outcomes), bool) if weights is None else weights > 0
    if within and not isinstance(outcomes, list):
        possible &= (np.asarray(outcomes) >= low) & (np.asarray(outcomes) <= high)
    if weights is not None:
        weights = weights[possible]
        weights = weights if (weights != weights[:1]).any() else None
    kept = np.flatnonzero(possible)
    return Urn(len(kept), weights).then(kept.take).choosing(outcomes)


class _Race:
    """The order of arrival, when each place waits an exponential time with its weight for a rate.
    (Efraimidis and Spirakis, 2006)"""

    def __init__(self, weights: Array, source: Source) -> None:
        self.uniforms = len(weights)
        waits = kernel.exponential_quantile(take_all(source, len(weights)).clip(0, LARGEST_UNIFORM))
        times = kernel.log(waits) - kernel.log(weights)  # a ratio could overflow
        self._order = np.argsort(times, kind="stable")

    def part(self, start: int, stop: int) -> Array:
        return self._order[start:stop].astype(np.uint64)


class _UrnSampler(Sampler):
    def __init__(self, recipe: Urn, source: Source, explainer: Explainer | None) -> None:
        super().__init__(recipe, source, explainer)
        self.size, self.drawn, weights = recipe.size, 0, recipe.weights
        self.order = Permutation(self.size, source) if weights is None else _Race(weights, source)

    def batch(self, wanted: int) -> Array | None:
        if self.drawn == self.size:
            return None
        chosen = self.order.part(self.drawn, self.drawn + wanted).view(np.int64)
        self.drawn += len(chosen)
        values = self.recipe.finish(chosen)
        if self.explainer:
            taken = f"place {self.drawn} of {self.size} in the shuffled order"
            self.explainer.attempt(taken, self.recipe, values.tolist())
        return values

    @property
    def used(self) -> float:
        return self.order.uniforms
