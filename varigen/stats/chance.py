"""The randomness that tests use."""

from __future__ import annotations

from varigen.engines.pcg64 import Pcg64


def chance_source(purpose: int, seed: int = 0) -> Pcg64:
    """Seeded, so that a report can be repeated, and on a path that no sample's stream takes."""
    return Pcg64(seed, 0, (0xFFFFFFFF, purpose))
