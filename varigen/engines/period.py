"""What number theory says of an LCG: its period, why that falls short of the full one, and the
spectral test (Knuth, section 3.3.4).

Tuples of successive uniforms lie on the planes h.u = constant + k, for every whole vector h with
h1 + h2 a + h3 a^2 + ... = 0 modulo m. The shortest h gives the planes that are farthest apart.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count
from math import gcd, lcm, prod
from typing import NamedTuple

from varigen.engines.lcg import LONGEST_TAIL, Recurrence

_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)  # enough for every n below 2^64


class Condition(NamedTuple):
    text: str
    holds: bool


class Period(NamedTuple):
    period: int
    tail: int  # values from the seed on that never come back
    full: int  # what a full period would be
    longest: int  # that any multiplier and seed give, with this modulus and increment
    conditions: list[Condition]


def _is_prime(n: int) -> bool:
    """Miller-Rabin, for n with no factor among the witnesses."""
    twos = ((n - 1) & (1 - n)).bit_length() - 1
    starts = (pow(witness, n - 1 >> twos, n) for witness in _WITNESSES)
    return all(x == 1 or any(pow(x, 1 << i, n) == n - 1 for i in range(twos)) for x in starts)


def _divisor(n: int) -> int:
    """Pollard's rho."""
    shifts, found = count(1), n
    while found == n:
        shift, slow, fast, found = next(shifts), 2, 2, 1
        while found == 1:
            slow = (slow * slow + shift) % n
            fast = ((fast * fast + shift) ** 2 + shift) % n
            found = gcd(slow - fast, n)
    return found


def factors(n: int) -> Counter[int]:
    if n == 1:
        return Counter()
    small = next((p for p in _WITNESSES if n % p == 0), None)
    if n == small or (small is None and _is_prime(n)):
        return Counter([n])
    divisor = small or _divisor(n)
    return factors(divisor) + factors(n // divisor)


def _cycle_length(recurrence: Recurrence, seed: int, primes: Counter[int]) -> int:
    # Modulo p^e the map's order divides p^e (p - 1): take from that multiple all that can go.
    multiple = sum((factors(p - 1) for p in primes), primes)
    length: int = prod(p**e for p, e in multiple.items())
    x = recurrence.jump(LONGEST_TAIL).step(seed)
    for p in multiple:
        while length % p == 0 and recurrence.jump(length // p).step(x) == x:
            length //= p
    return length


def _hull_dobell(recurrence: Recurrence, primes: Counter[int]) -> list[Condition]:
    a, c, m = recurrence
    common = gcd(c, m)
    missing = ", ".join(str(p) for p in sorted(primes) if (a - 1) % p)
    shared = f" (both divide by {common})" if common > 1 else ""
    exceptions = f" (not {missing})" if missing else ""
    return [
        Condition(f"c and m are coprime{shared}", common == 1),
        Condition(f"every prime of m divides a - 1{exceptions}", not missing),
        Condition("4 divides a - 1 if it divides m", m % 4 != 0 or (a - 1) % 4 == 0),
    ]


def _multiplicative(recurrence: Recurrence, seed: int, primes: Counter[int]) -> list[Condition]:
    a, _, m = recurrence
    totient = prod((p - 1) * p ** (e - 1) for p, e in primes.items())
    primitive = gcd(a, m) == 1 and _cycle_length(recurrence, 1, primes) == totient
    return [
        Condition("m is prime", m in primes),
        Condition("a is a primitive root of m", primitive),
        Condition("the seed is coprime to m", gcd(seed, m) == 1),
    ]


def _carmichael(primes: Counter[int]) -> int:
    """The greatest order of any multiplier."""
    orders = (2 ** (e - 2) if p == 2 < e else (p - 1) * p ** (e - 1) for p, e in primes.items())
    return lcm(*orders)


def find_period(recurrence: Recurrence, seed: int) -> Period:
    _, c, m = recurrence
    primes = factors(m)
    length = _cycle_length(recurrence, seed, primes)
    around, x, tail = recurrence.jump(length), seed % m, 0
    while around.step(x) != x:
        x, tail = recurrence.step(x), tail + 1
    if c:
        return Period(length, tail, m, m, _hull_dobell(recurrence, primes))
    return Period(
        length, tail, m - 1, _carmichael(primes), _multiplicative(recurrence, seed, primes)
    )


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
