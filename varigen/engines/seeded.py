"""The engines whose streams start from well-mixed words of the seed."""

from __future__ import annotations

from array import array

from varigen.engines.source import KeyedEngine, WordEngine
from varigen.kernel.recurrences import pcg64_fill, seed_words, xoshiro_fill, xoshiro_state
from varigen.lazy import Array, np

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


class Pcg64(WordEngine):
    """O'Neill's PCG XSL RR 128/64, seeded as numpy.random.default_rng seeds it."""

    name = "pcg64"

    def start(self) -> None:
        w = seed_words(self.seed, self.spawn_key, 8)
        initial = w[1] << 96 | w[0] << 64 | w[3] << 32 | w[2]
        increment = 2 * (w[5] << 96 | w[4] << 64 | w[7] << 32 | w[6]) + 1
        state = (increment + initial) * _MULTIPLIER + increment
        words = [part % self.modulus for x in (state, increment) for part in (x, x >> 64)]
        self.state = array("Q", words)

    def fill(self, out: Array, least: float) -> None:
        pcg64_fill(self.state, out, least)


class Xoshiro(WordEngine):
    """Blackman and Vigna's xoshiro256++, in eight lanes so that vector instructions can step it."""

    name = "xoshiro"

    def start(self) -> None:
        halves = seed_words(self.seed, self.spawn_key, 8)
        self.state = xoshiro_state([halves[i + 1] << 32 | halves[i] for i in (0, 2, 4, 6)])

    def fill(self, out: Array, least: float) -> None:
        xoshiro_fill(self.state, out, least)


class Mt19937(KeyedEngine):
    """The Mersenne Twister, through RandomState, whose streams NumPy has frozen."""

    name = "mt19937"
    modulus = 1 << 32

    def start(self) -> None:
        key = self.spawn_key
        self.state = np.random.RandomState(seed_words(self.seed, key, 8) if key else self.seed)

    def integers(self, n: int) -> Array:
        return self.state.randint(0, self.modulus, n, dtype=np.uint32).astype(np.uint64)

    def take(self, n: int) -> Array:
        return self.state.random_sample(n)
