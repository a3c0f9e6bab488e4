"""The Mersenne Twister, through RandomState, whose streams NumPy has frozen."""

from __future__ import annotations

from varigen.engines.source import KeyedEngine
from varigen.kernel.seeding import seed_words
from varigen.lazy import Array, np


class Mt19937(KeyedEngine):
    option = "--engine mt19937"
    modulus = 1 << 32

    def start(self) -> None:
        key = self.spawn_key
        self.state = np.random.RandomState(seed_words(self.seed, key, 8) if key else self.seed)

    def integers(self, n: int) -> Array:
        return self.state.randint(0, self.modulus, n, dtype=np.uint32).astype(np.uint64)

    def take(self, n: int) -> Array:
        return self.state.random_sample(n)
