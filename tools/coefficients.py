"""Derive the kernel's polynomial coefficients: near-minimax Chebyshev fits at 60 digits.

The values stand in elementary.py and c/maths.c of varigen/kernel. Seeded output depends on
them, so this script documents them; it is not a way to change them.
"""

import mpmath as mp

mp.mp.dps = 60


def series(term):
    return lambda z: mp.fsum(term(j) * z**j for j in range(45))


LARGEST_S = (mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)
HALF_LN2 = mp.log(2) / 2
FITS = {
    # ln((1 + s)/(1 - s)) = 2s + s z LOG(z), with z = s^2
    "LOG": (series(lambda j: mp.mpf(2) / (2 * j + 3)), [0, LARGEST_S**2], 7),
    # e^r = 1 + r + r^2 EXP(r)
    "EXP": (series(lambda j: 1 / mp.factorial(j + 2)), [-HALF_LN2, HALF_LN2], 10),
    # sin(pi r) = pi r + r z SIN(z), with z = r^2
    "SIN": (
        series(lambda j: mp.pi * (-(mp.pi**2)) ** (j + 1) / mp.factorial(2 * j + 3)),
        [0, 1 / 16],
        7,
    ),
    # cos(pi r) = 1 + z COS(z)
    "COS": (series(lambda j: (-(mp.pi**2)) ** (j + 1) / mp.factorial(2 * j + 2)), [0, 1 / 16], 7),
}

if __name__ == "__main__":
    for name, (function, interval, terms) in FITS.items():
        coefficients, error = mp.chebyfit(function, interval, terms, error=True)
        print(f"{name} = {tuple(float(c) for c in reversed(coefficients))}  # {float(error):.1e}")
