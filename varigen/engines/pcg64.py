"""O'Neill's PCG XSL RR 128/64, seeded as numpy.random.default_rng seeds it."""

from __future__ import annotations

from varigen.engines.seeding import seed_words
from varigen.engines.source import KeyedEngine
from varigen.kernel.recurrences import pcg64_integers, pcg64_uniforms
from varigen.lazy import Array, np

_MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


class Pcg64(KeyedEngine):
    option = "--engine pcg64"
    modulus = 1 << 64

    def start(self) -> None:
        w = seed_words(self.seed, self.spawn_key, 8)
        initial, sequence = (
            w[i + 1] << 96 | w[i] << 64 | w[i + 3] << 32 | w[i + 2] for i in (0, 4)
        )
        increment = 2 * sequence + 1
        state = (increment + initial) * _MULTIPLIER + increment
        words = [part % self.modulus for x in (state, increment) for part in (x, x >> 64)]
        self.state = np.array(words, dtype=np.uint64)

    def integers(self, n: int) -> Array:
        return pcg64_integers(self.state, n)

    def take(self, n: int) -> Array:
        return pcg64_uniforms(self.state, n)

    def take_inside(self, n: int, avoid: str) -> Array:
        """Spares a pass over the uniforms."""
        return pcg64_uniforms(self.state, n, self.grid.half_step * ("0" in avoid))
