"""The primitives behind copulas and permutations, each with its twin."""

from __future__ import annotations

from typing import Any

from varigen.kernel import backend
from varigen.kernel.elementary import ONE_BITS, polynomial
from varigen.kernel.program import DOUBLE, Symbol
from varigen.lazy import Array, np

PIECE_TERMS, PIECES_AN_OCTAVE = 8, 64
FEISTEL_ROUNDS = 8


def matrix_product(left: Array, right: Array) -> Array:
    """left @ right for finite numbers, each sum taken in order, which BLAS does not promise."""
    shape = len(left), right.shape[1]
    if backend.native:
        out = np.empty(shape)
        arrays = (np.ascontiguousarray(matrix, np.float64) for matrix in (left, right))
        backend.native.matrix_product(backend.level, *arrays, len(right), out)
        return out
    out = np.zeros(shape)
    for weights, row in zip(left.T, right, strict=True):
        out += weights[:, None] * row
    return out


def symmetric_cdf(table: Array, x: Any) -> Any:
    """The CDF of a law symmetric about 0, as multiples of 2^-53, so that F(-x) is 1 - F(x) exactly.

    Each doubling of 1 + |x| is cut into 64 equal pieces. Row i of the table is the upper tail on
    piece i, a polynomial in s from -1/2 to 1/2. The last row serves for all beyond.
    """
    if isinstance(x, Symbol):
        return Symbol("symmetric_cdf", DOUBLE, [x.astype(DOUBLE)], np.ravel(table))
    x, table = np.ascontiguousarray(x, np.float64), table.reshape(-1, PIECE_TERMS)
    if backend.native:
        out = np.empty(x.shape)
        backend.native.symmetric_cdf(table, x, out)
        return out
    bits = (1 + np.abs(x)).view(np.int64)
    piece = np.minimum(bits - ONE_BITS >> 46, len(table) - 1)
    s = ((bits & (1 << 46) - 1) << 6 | ONE_BITS).view(np.float64) - 1.5
    tail = polynomial([term[piece] for term in table.T], s)
    return 0.5 + np.copysign((1 - tail) - 0.5, x)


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
