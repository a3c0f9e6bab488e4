"""Blackman and Vigna's xoshiro256++, in eight lanes so that vector instructions can step it."""

from __future__ import annotations

from varigen.engines.source import WordEngine
from varigen.kernel import xoshiro
from varigen.kernel.seeding import seed_words
from varigen.lazy import Array


class Xoshiro(WordEngine):
    option = "--engine xoshiro"

    def start(self) -> None:
        halves = seed_words(self.seed, self.spawn_key, 8)
        self.state = xoshiro.spread([halves[i + 1] << 32 | halves[i] for i in (0, 2, 4, 6)])

    def fill(self, out: Array, least: float) -> None:
        xoshiro.fill(self.state, out, least)
