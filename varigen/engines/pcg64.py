"""O'Neill's PCG XSL RR 128/64, seeded as numpy.random.default_rng seeds it."""

from __future__ import annotations

from copy import copy
from functools import lru_cache

from varigen.engines.lcg import Recurrence
from varigen.engines.source import Source, WordEngine
from varigen.kernel.recurrences import pcg64_fill
from varigen.kernel.seeding import seed_words
from varigen.lazy import Array, np

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


@lru_cache(16)
def _leap(steps: int) -> Recurrence:
    """So many steps at once, for an increment of 1."""
    return Recurrence(_MULTIPLIER, 1, 1 << 128).jump(steps)


class Pcg64(WordEngine):
    option = "--engine pcg64"

    def start(self) -> None:
        w = seed_words(self.seed, self.spawn_key, 8)
        initial, sequence = (
            w[i + 1] << 96 | w[i] << 64 | w[i + 3] << 32 | w[i + 2] for i in (0, 4)
        )
        increment = 2 * sequence + 1
        state = (increment + initial) * _MULTIPLIER + increment
        words = [part % self.modulus for x in (state, increment) for part in (x, x >> 64)]
        self.state = np.array(words, dtype=np.uint64)

    def fill(self, out: Array, least: float) -> None:
        pcg64_fill(self.state, out, least)

    def reserve(self, n: int) -> Source:
        reserved, self.state = copy(self), self.state.copy()
        low, high, step_low, step_high = self.state.tolist()
        a, c, m = _leap(n)
        ahead = (a * (high << 64 | low) + c * (step_high << 64 | step_low)) % m
        self.state[1], self.state[0] = divmod(ahead, 1 << 64)
        return reserved
