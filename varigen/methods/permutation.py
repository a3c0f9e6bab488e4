"""A random order of 0 .. size - 1, any part of which can be read in constant memory."""

from __future__ import annotations

from varigen.engines.source import Source
from varigen.errors import SamplingError
from varigen.kernel import places
from varigen.kernel.dependence import FEISTEL_ROUNDS, feistel
from varigen.lazy import Array, np

LARGEST_SORTED = 1 << 14  # below it, a Feistel network's halves are too short to mix well
KEY_UNIFORMS = 8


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
        values = feistel(self._keys, bits, np.arange(count, dtype=np.uint64) + np.uint64(start))
        outside = places(values > last)
        while len(outside):
            values[outside] = again = feistel(self._keys, bits, values[outside])
            outside = outside[places(again > last)]
        return values
