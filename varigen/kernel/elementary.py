"""The elementary functions: their definitions in NumPy, and the way to the same in C.

Only operations that IEEE 754 rounds exactly appear, in a fixed order, so the results are the same
bits on every machine. c/maths.c repeats them step for step. Seeded output depends on every step.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache

from varigen.kernel import backend
from varigen.lazy import Array, np

# fmt: off
# From tools/coefficients.py.
LOG_SERIES = (
    0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508,
    0.18182889125261723, 0.15331721600556042, 0.14616449685043406)
EXP_SERIES = (
    0.5000000000000001, 0.16666666666666669, 0.041666666666624164, 0.008333333333330065,
    0.0013888888917196719, 0.00019841269863040545, 2.4801521322368692e-05, 2.7557268480310024e-06,
    2.7620075879983367e-07, 2.5100375832561234e-08)
SIN_SERIES = (
    -5.16771278004997, 2.550164039877345, -0.5992645293206478, 0.08214588659727676,
    -0.0073704303122948235, 0.0004662879326147481, -2.1742067342478005e-05)
COS_SERIES = (
    -4.934802200544679, 4.058712126416765, -1.3352627688538095, 0.23533063028399223,
    -0.025806887964701878, 0.001929493874894941, -0.00010370082971594627)

# Numerators and denominators of Wichura's algorithm AS 241 (Applied Statistics 37, 1988).
CENTRE = (
    (3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
     45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227),
    (1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751, 21213.794301586597,
     39307.89580009271, 28729.085735721943, 5226.495278852854))
NEAR_TAIL = (
    (1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414),
    (1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851, 0.14810397642748008,
     0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09))
FAR_TAIL = (
    (6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07),
    (1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615, 0.0007868691311456133,
     1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15))
# fmt: on

# The high parts end in zero bits, so that their products with short numbers are exact.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
PI_HIGH, PI_LOW = 3.1415926218032837, 3.178650954705639e-08
LOG2_E = 1.4426950408889634
SQRT_HALF_BITS, ONE_BITS = 0x3FE6A09E667F3BCD, 0x3FF0000000000000
SMALLEST_NORMAL = 2.2250738585072014e-308


def polynomial(coefficients: Sequence[float], x: Array) -> Array:
    """Estrin's scheme: neighbouring terms pair up into a polynomial in x squared."""
    terms: list[Array | float] = list(coefficients)
    while len(terms) > 1:
        paired = [a + b * x for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms = [*paired, *terms[2 * len(paired) :]]
        x = x * x if len(terms) > 1 else x
    return np.asarray(terms[0])


def upper_half(x: Array) -> Array:
    """The leading 26 bits of x: the product of two such numbers is exact."""
    return (x.view(np.int64) >> 27 << 27).view(np.float64)


def _log_parts(x: Array) -> tuple[Array, Array, Array]:
    """ln x = whole + f + rest, where x = 2^k (1 + f) and 1 + f lies between sqrt(1/2) and sqrt(2).

    With s = f/(2 + f), ln(1 + f) = 2 atanh s, rearranged so that the exact f leads.
    """
    subnormal = x < SMALLEST_NORMAL
    bias: Array | int = 1023
    if subnormal.any():
        x, bias = np.where(subnormal, x * float(1 << 54), x), np.where(subnormal, 1023 + 54, 1023)
    shifted = x.view(np.int64) + (ONE_BITS - SQRT_HALF_BITS)
    k = ((shifted >> 52) - bias).astype(np.float64)
    f = ((shifted & (1 << 52) - 1) + SQRT_HALF_BITS).view(np.float64) - 1
    s = f / (2 + f)
    z, half_square = s * s, 0.5 * f * f
    rest = (s * (half_square + z * polynomial(LOG_SERIES, z)) + k * LN2_LOW) - half_square
    return k * LN2_HIGH, f, rest


def _with_log_limits(x: Array, result: Array) -> Array:
    if (odd := ~((x > 0) & (x < np.inf))).any():
        result[odd] = np.select([x[odd] == 0, x[odd] > 0], [-np.inf, np.inf], np.nan)
    return result


def log(x: Array) -> Array:
    whole, f, rest = _log_parts(x)
    return _with_log_limits(x, whole + (f + rest))


def log1p(x: Array) -> Array:
    total = 1 + x
    whole, f, rest = _log_parts(total)
    lost = x - (total - 1)
    return np.where(x == 0, x, _with_log_limits(total, whole + (f + (rest + lost / total))))


def exp(x: Array, low: Array | float = 0.0) -> Array:
    """e^(x + low) = 2^k e^r, with |r| at most ln(2)/2."""
    moderate = np.abs(x) < 750
    k = np.rint(np.where(moderate, x, 0) * LOG2_E)
    high, low = x - k * LN2_HIGH, low - k * LN2_LOW
    r = high + low
    result = 1 + (high + (low + r * r * polynomial(EXP_SERIES, r)))
    half = k.astype(np.int64) // 2
    for exponent in half, k.astype(np.int64) - half:  # 2^k itself may not be a double
        result *= (exponent + 1023 << 52).view(np.float64)
    return np.where(moderate, result, np.maximum(x, 0) * np.where(x > 0, np.inf, 1))


def power(x: Array, y: Array) -> Array:
    """e^(y ln x) for x >= 0, with the logarithm and the product carried in two doubles."""
    whole, f, small = _log_parts(x)
    rough = y * _with_log_limits(x, whole + (f + small))
    total = whole + f
    rest = ((whole - total) + f) + small
    head = upper_half(total + rest)
    tail, y_head = (total - head) + rest, upper_half(y)
    exact, small = y_head * head, (y - y_head) * head + y * tail
    product = exact + small
    result = exp(np.where(np.abs(rough) < 750, product, rough), (exact - product) + small)
    return np.where((y == 0) | (x == 1), 1.0, result)


def _sine(x: Array, quarters: int) -> Array:
    """sin(pi x + quarters pi/2). Taking the nearest multiple of 1/2 off x is exact."""
    x = np.fmod(x, 2)
    halves = np.rint(2 * x)
    r = x - 0.5 * halves
    z, head = r * r, upper_half(r)
    sine = head * PI_HIGH + ((r - head) * PI_HIGH + r * (PI_LOW + z * polynomial(SIN_SERIES, z)))
    cosine = 1 + z * polynomial(COS_SERIES, z)
    quadrant = np.nan_to_num(halves).astype(np.int64) + quarters
    chosen = np.where(quadrant & 1, cosine, sine)
    return np.where(quadrant & 2, -chosen, chosen) + 0.0


def sinpi(x: Array) -> Array:
    return _sine(x, 0)


def cospi(x: Array) -> Array:
    return _sine(x, 1)


def _rational(coefficients: tuple[Sequence[float], Sequence[float]], x: Array) -> Array:
    return polynomial(coefficients[0], x) / polynomial(coefficients[1], x)


def normal_quantile(u: Array) -> Array:
    q = u - 0.5
    result = q * _rational(CENTRE, 0.180625 - q * q)
    in_tail = np.flatnonzero(np.abs(q) > 0.425)
    outer = u.take(in_tail)
    r = np.sqrt(-log(np.minimum(outer, 1 - outer)))
    size = _rational(NEAR_TAIL, r - 1.6)
    if (r > 5).any():
        size = np.select([r == np.inf, r > 5], [r, _rational(FAR_TAIL, r - 5)], size)
    result.put(in_tail, np.copysign(size, q.take(in_tail)))
    return result


def exponential_quantile(u: Array) -> Array:
    return -log1p(-u)


HUGE_ANGLE, PI_BITS = 1e6, 1200


@cache
def scaled_pi() -> int:
    """pi times 2^PI_BITS, by Machin's formula."""

    def arccot(n: int) -> int:
        return sum(
            (-1) ** k * ((1 << PI_BITS) // ((2 * k + 1) * n ** (2 * k + 1))) for k in range(270)
        )

    return 16 * arccot(5) - 4 * arccot(239)


def reduce_angle(x: Array) -> tuple[Array, Array]:
    """x/pi as quadrant/2 + r, modulo 2, with r rounded once. Only a finite angle of HUGE_ANGLE or
    more is reduced, and any other gives zeros."""
    pi, quadrant, r = scaled_pi(), np.zeros(len(x), np.int64), np.zeros(len(x))
    for i in np.flatnonzero((np.abs(x) >= HUGE_ANGLE) & np.isfinite(x)):
        numerator, denominator = float(x[i]).as_integer_ratio()
        whole, part = divmod((4 * numerator << PI_BITS) // denominator + pi, 2 * pi)
        quadrant[i], r[i] = whole % 4, (part - pi) / (4 * pi)
    return quadrant, r


# In the order of the enum in c/kernel.h.
_FUNCTIONS = log, log1p, exp, power, sinpi, cospi, normal_quantile, exponential_quantile
CODES = {function.__name__: code for code, function in enumerate(_FUNCTIONS)}


def apply(name: str, *operands: Array | float) -> Array:
    """One of these functions, on whichever backend is in use. The exponent of a power may be one
    number for all."""
    x, *exponents = (np.ascontiguousarray(operand, np.float64) for operand in operands)
    if not backend.native:
        with np.errstate(all="ignore"):
            return _FUNCTIONS[CODES[name]](x, *exponents)
    result = np.empty(x.shape)
    backend.native.apply(backend.level, CODES[name], x, exponents[0] if exponents else None, result)
    return result
