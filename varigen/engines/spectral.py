"""The spectral test of an LCG, in exact arithmetic (Knuth, section 3.3.4).

Tuples of successive uniforms lie on the planes h.u = constant + k, for every whole vector h with
h1 + h2 a + h3 a^2 + ... = 0 modulo m. The shortest h gives the planes that are farthest apart.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from varigen.engines.lcg import Recurrence

Vector = list[int]

# Hermite's constant to the power of the dimension: no lattice has a longer shortest vector.
_HERMITE = {2: 4 / 3, 3: 2, 4: 4, 5: 8, 6: 64 / 3}


class Planes(NamedTuple):
    dimension: int
    nu_squared: int
    distance: float  # between neighbouring planes, which is 1 / nu
    merit: float  # nu, as a share of the most that the modulus allows
    normal: Vector


def _dot(a: Sequence[int], b: Sequence[int]) -> int:
    return sum(x * y for x, y in zip(a, b, strict=True))


def _gram_schmidt(basis: list[Vector]) -> tuple[list[list[Fraction]], list[Fraction]]:
    """How far each vector leans along the earlier orthogonal ones, and their squared lengths."""
    leans: list[list[Fraction]] = []
    squares: list[Fraction] = []
    for vector in basis:
        lean: list[Fraction] = []
        for j, square in enumerate(squares):
            shared = sum(lean[k] * leans[j][k] * squares[k] for k in range(j))
            lean.append((_dot(vector, basis[j]) - shared) / square)
        along = sum(x * x * square for x, square in zip(lean, squares, strict=True))
        leans.append(lean)
        squares.append(Fraction(_dot(vector, vector)) - along)
    return leans, squares


def _reduce(basis: list[Vector]) -> None:
    """Lenstra, Lenstra and Lovasz: makes the vectors short and nearly orthogonal, in place."""
    k = 1
    while k < len(basis):
        leans, squares = _gram_schmidt(basis[: k + 1])
        lean = leans[k]
        for j in reversed(range(k)):
            if times := round(lean[j]):
                basis[k] = [x - times * y for x, y in zip(basis[k], basis[j], strict=True)]
                for i, other in enumerate([*leans[j], Fraction(1)]):
                    lean[i] -= times * other
        if squares[k] >= (Fraction(3, 4) - lean[k - 1] ** 2) * squares[k - 1]:
            k += 1
        else:
            basis[k - 1], basis[k] = basis[k], basis[k - 1]
            k = max(k - 1, 1)


def shortest_vector(basis: list[Vector]) -> Vector:
    """Of a reduced basis. It tries every combination that is no longer than the first vector."""
    leans, squares = _gram_schmidt(basis)

    def combinations(later: list[int], room: Fraction) -> Iterator[list[int]]:
        j = len(basis) - len(later) - 1
        if j < 0:
            yield later
            return
        centre = -sum((z * leans[i][j] for i, z in enumerate(later, j + 1)), Fraction(0))
        reach = math.isqrt(int(room / squares[j])) + 1
        for z in range(math.floor(centre) - reach, math.ceil(centre) + reach + 1):
            if (left := room - (z - centre) ** 2 * squares[j]) >= 0:
                yield from combinations([z, *later], left)

    found = (z for z in combinations([], squares[0]) if any(z))
    vectors = ([_dot(z, axis) for axis in zip(*basis, strict=True)] for z in found)
    return max(vectors, key=lambda vector: (-_dot(vector, vector), vector))


def dual_bases(a: int, m: int) -> Iterator[list[Vector]]:
    """A reduced basis of the vectors h, in 2 dimensions, then 3, and so on up to 6."""
    basis = [[m]]
    for dimension in _HERMITE:
        added = [-pow(a, dimension - 1, m), *[0] * (dimension - 2), 1]
        basis = [*([*vector, 0] for vector in basis), added]
        _reduce(basis)
        yield basis


def spectral_modulus(recurrence: Recurrence) -> int:
    """With no increment, at most a quarter of the values below a power of two can occur."""
    _, c, m = recurrence
    return m // 4 if c == 0 and m >= 8 and m.bit_count() == 1 else m


def spectral_test(recurrence: Recurrence) -> list[Planes]:
    m, found = spectral_modulus(recurrence), []
    for normal in map(shortest_vector, dual_bases(recurrence.a, m)):
        t, square = len(normal), _dot(normal, normal)
        merit = (square**t / m**2 / _HERMITE[t]) ** (0.5 / t)
        found.append(Planes(t, square, 1 / math.sqrt(square), merit, normal))
    return found
