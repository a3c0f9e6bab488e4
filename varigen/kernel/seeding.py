"""Seeds to well-mixed words, as NumPy's SeedSequence makes them.

Having it here pins the streams whatever NumPy does, and spares the import of numpy.random.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable, Iterable

from varigen.kernel import backend

_MASK = 0xFFFFFFFF
_POOL = 4


def _words(number: int) -> list[int]:
    if number <= _MASK:
        return [number]
    return [number >> shift & _MASK for shift in range(0, number.bit_length(), 32)]


def _hasher(constant: int, multiplier: int) -> Callable[[int], int]:
    def hashed(word: int) -> int:
        nonlocal constant
        word ^= constant
        constant = constant * multiplier & _MASK
        word = word * constant & _MASK
        return word ^ word >> 16

    return hashed


def seed_words(seed: int, spawn_key: Iterable[int], count: int) -> list[int]:
    entropy = _words(seed)
    entropy += [0] * (_POOL - len(entropy)) + [word for key in spawn_key for word in _words(key)]
    if backend.native:
        mixed_words = array("I", bytes(4 * count))
        backend.native.seed_words(array("I", entropy), mixed_words)
        return mixed_words.tolist()
    hashed = _hasher(0x43B0D7E5, 0x931E8875)
    pool = [hashed(word) for word in entropy[:_POOL]]
    for source in range(len(entropy)):
        for target in range(_POOL):
            if source != target:
                word = hashed(pool[source] if source < _POOL else entropy[source])
                mixed = 0xCA01F9DD * pool[target] - 0x4973F715 * word & _MASK
                pool[target] = mixed ^ mixed >> 16
    hashed = _hasher(0x8B51F9DD, 0x58F38DED)
    return [hashed(pool[i % _POOL]) for i in range(count)]
