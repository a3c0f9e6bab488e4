"""The period of an LCG by number theory, and why it falls short of the full one."""

from __future__ import annotations

from collections import Counter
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
