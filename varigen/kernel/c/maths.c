/* Elementary functions from exactly rounded operations only; elementary.py explains the formulas.
 *
 * A formula is one long chain of dependent steps, which a processor cannot overlap with the next.
 * So each is cut into stages, and each stage is a short loop over a chunk, with no branches, that
 * vectorises. The few arguments that the stages cannot take are then redone one by one. */
#include "kernel.h"

#include <math.h>

static const double LOG_SERIES[] = {0.666666666666667,  0.39999999999899505, 0.28571428625975487,
                                    0.2222221113479508, 0.18182889125261723, 0.15331721600556042,
                                    0.14616449685043406};
static const double EXP_SERIES[] = {
    0.5000000000000001,     0.16666666666666669,    0.041666666666624164,   0.008333333333330065,
    0.0013888888917196719,  0.00019841269863040545, 2.4801521322368692e-05, 2.7557268480310024e-06,
    2.7620075879983367e-07, 2.5100375832561234e-08};
static const double SIN_SERIES[] = {
    -5.16771278004997,      2.550164039877345,     -0.5992645293206478,    0.08214588659727676,
    -0.0073704303122948235, 0.0004662879326147481, -2.1742067342478005e-05};
static const double COS_SERIES[] = {
    -4.934802200544679,    4.058712126416765,    -1.3352627688538095,    0.23533063028399223,
    -0.025806887964701878, 0.001929493874894941, -0.00010370082971594627};
static const double CENTRE[2][8] = {
    {3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
     45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227},
    {1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751, 21213.794301586597,
     39307.89580009271, 28729.085735721943, 5226.495278852854}};
static const double NEAR_TAIL[2][8] = {
    {1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414},
    {1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851, 0.14810397642748008,
     0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09}};
static const double FAR_TAIL[2][8] = {
    {6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07},
    {1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615, 0.0007868691311456133,
     1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15}};

#define LN2_HIGH 0.6931471803691238
#define LN2_LOW 1.9082149292705877e-10
#define LOG2_E 1.4426950408889634
#define PI_HIGH 3.1415926218032837
#define PI_LOW 3.178650954705639e-08
#define SQRT_HALF_BITS UINT64_C(0x3fe6a09e667f3bcd)
#define CHUNK 256
#define EACH for (size_t i = 0; i < n; i++)

/* Estrin's scheme for 4, 7, 8 and 10 coefficients. */
INLINE double poly4(const double *c, double x) {
    return (c[0] + c[1] * x) + (c[2] + c[3] * x) * (x * x);
}
INLINE double poly7(const double *c, double x) {
    double x2 = x * x;
    return poly4(c, x) + ((c[4] + c[5] * x) + c[6] * x2) * (x2 * x2);
}
INLINE double poly8(const double *c, double x) {
    double x2 = x * x;
    return poly4(c, x) + poly4(c + 4, x) * (x2 * x2);
}
INLINE double poly10(const double *c, double x) {
    double x2 = x * x, x4 = x2 * x2;
    return poly8(c, x) + (c[8] + c[9] * x) * (x4 * x4);
}
INLINE double rational(const double c[2][8], double x) { return poly8(c[0], x) / poly8(c[1], x); }

INLINE double upper_half(double x) { return from_bits(bits_of(x) >> 27 << 27); }

/* These tests answer in the sign bit, so that an OR gathers them at every vector level. */
INLINE uint64_t not_positive_normal(double x) {
    return (bits_of(x) - bits_of(DBL_MIN)) | (bits_of(DBL_MAX) - bits_of(x));
}
INLINE uint64_t not_within(double x, double bound) { return bits_of(bound) - bits_of(fabs(x)); }
INLINE uint64_t is_zero(double x) { return bits_of(fabs(x)) - 1; }

#define REDO(any, test, careful) \
    if (RARELY((any) >> 63)) EACH if ((test) >> 63) out[i] = careful

/* The stages of the logarithm: x = 2^k (1 + f) and s = f/(2 + f); the series in s; the sum. */
typedef struct {
    double k, f, s;
} LogStart;

typedef struct {
    double whole, f, rest; /* ln x = whole + f + rest */
} LogParts;

INLINE LogStart log_start(double x, double exponent_bias) {
    uint64_t shifted = bits_of(x) + (ONE_BITS - SQRT_HALF_BITS);
    double k = from_bits(shifted >> 52 | bits_of(0x1p52)) - (0x1p52 + exponent_bias);
    double f = from_bits((shifted & FRACTION_MASK) + SQRT_HALF_BITS) - 1;
    return (LogStart){k, f, f / (2 + f)};
}

INLINE double log_series(double s) { return s * s * poly7(LOG_SERIES, s * s); }

INLINE LogParts log_parts(LogStart a, double series) {
    double half_square = 0.5 * a.f * a.f;
    double rest = (a.s * (half_square + series) + a.k * LN2_LOW) - half_square;
    return (LogParts){a.k * LN2_HIGH, a.f, rest};
}

INLINE double log_sum(LogParts p) { return p.whole + (p.f + p.rest); }

static LogParts any_log_parts(double x) {
    LogStart start = x < DBL_MIN ? log_start(x * 0x1p54, 1023 + 54) : log_start(x, 1023);
    return log_parts(start, log_series(start.s));
}

static double log_careful(double x) {
    if (!(x > 0 && x <= DBL_MAX)) return x == 0 ? -INFINITY : x > 0 ? INFINITY : NAN;
    return log_sum(any_log_parts(x));
}

typedef struct {
    _Alignas(64) double k[CHUNK];
    double f[CHUNK], s[CHUNK], series[CHUNK];
} Logs;

INLINE uint64_t start_logs(const double *restrict x, Logs *restrict logs, size_t n) {
    uint64_t odd = 0;
    EACH {
        LogStart start = log_start(x[i], 1023);
        logs->k[i] = start.k, logs->f[i] = start.f, logs->s[i] = start.s;
        odd |= not_positive_normal(x[i]);
    }
    EACH logs->series[i] = log_series(logs->s[i]);
    return odd;
}

INLINE LogParts parts_at(const Logs *logs, size_t i) {
    return log_parts((LogStart){logs->k[i], logs->f[i], logs->s[i]}, logs->series[i]);
}

INLINE void map_log(const double *restrict x, double *restrict out, size_t n) {
    Logs logs;
    uint64_t odd = start_logs(x, &logs, n);
    EACH out[i] = log_sum(parts_at(&logs, i));
    REDO(odd, not_positive_normal(x[i]), log_careful(x[i]));
}

INLINE double signed_by(int sign, double x) { return sign < 0 ? -x : x; }

/* sign ln(1 + sign x). For the uniforms of most engines the sum is exact, and nothing is lost. */
INLINE void map_log1p(const double *restrict x, int sign, double *restrict out, size_t n) {
    Logs logs;
    _Alignas(64) double sum[CHUNK];
    uint64_t odd = 0, inexact = 0;
    EACH {
        sum[i] = 1 + signed_by(sign, x[i]);
        inexact |= bits_of(signed_by(sign, x[i]) - (sum[i] - 1));
        odd |= is_zero(x[i]);
    }
    odd |= start_logs(sum, &logs, n);
    if (inexact) {
        EACH {
            LogParts p = parts_at(&logs, i);
            p.rest += (signed_by(sign, x[i]) - (sum[i] - 1)) / sum[i];
            out[i] = signed_by(sign, log_sum(p));
        }
    } else {
        EACH out[i] = signed_by(sign, log_sum(parts_at(&logs, i)));
    }
    REDO(odd, is_zero(x[i]) | not_positive_normal(sum[i]),
         x[i] == 0 ? x[i] : signed_by(sign, log_careful(sum[i])));
}

/* The stages of e^(x + low) = 2^k e^(high + low), with k in the last bits of `rounded`. */
typedef struct {
    double rounded, high, low;
} ExpStart;

INLINE ExpStart exp_start(double x, double low) {
    double rounded = x * LOG2_E + ROUNDER, k = rounded - ROUNDER;
    return (ExpStart){rounded, x - k * LN2_HIGH, low - k * LN2_LOW};
}

INLINE double exp_series(double r) { return r * r * poly10(EXP_SERIES, r); }
INLINE double exp_sum(double high, double low, double series) {
    return 1 + (high + (low + series));
}

static double exp_careful(double x, double low) {
    if (!(fabs(x) < 750)) return x > 0 ? INFINITY : x < 0 ? 0 : NAN;
    ExpStart a = exp_start(x, low);
    int k = (int)(a.rounded - ROUNDER), half = k / 2;
    return exp_sum(a.high, a.low, exp_series(a.high + a.low)) *
           from_bits((uint64_t)(1023 + half) << 52) * from_bits((uint64_t)(1023 + k - half) << 52);
}

#define EXP_REACH 700

/* e^(x + extra), where x is within reach. `extra` may be NULL. */
INLINE uint64_t quick_exps(const double *restrict x, const double *restrict extra,
                           double *restrict out, size_t n) {
    _Alignas(64) double rounded[CHUNK], high[CHUNK], low[CHUNK];
    uint64_t odd = 0;
    EACH {
        ExpStart a = exp_start(x[i], extra ? extra[i] : 0);
        rounded[i] = a.rounded, high[i] = a.high, low[i] = a.low;
        odd |= not_within(x[i], EXP_REACH);
    }
    EACH out[i] = exp_series(high[i] + low[i]);
    EACH out[i] =
        from_bits(bits_of(exp_sum(high[i], low[i], out[i])) + (bits_of(rounded[i]) << 52));
    return odd;
}

INLINE void map_exp(const double *restrict x, double *restrict out, size_t n) {
    uint64_t odd = quick_exps(x, NULL, out, n);
    REDO(odd, not_within(x[i], EXP_REACH), exp_careful(x[i], 0));
}

/* A power is e^(y ln x), with the logarithm and the product each carried in two doubles. */
typedef struct {
    double high, low;
} Pair;

INLINE Pair log_pair(LogParts p) {
    double sum = p.whole + p.f;
    return (Pair){sum, ((p.whole - sum) + p.f) + p.rest};
}

INLINE Pair scaled(Pair x, double y) {
    double head = upper_half(x.high + x.low), tail = (x.high - head) + x.low;
    double y_head = upper_half(y);
    double exact = y_head * head, small = (y - y_head) * head + y * tail, product = exact + small;
    return (Pair){product, (exact - product) + small};
}

static double power_careful(double x, double y) {
    double rough = y * log_careful(x);
    if (y == 0 || x == 1) return 1;
    if (!(fabs(rough) < 750)) return exp_careful(rough, 0);
    Pair product = scaled(log_pair(any_log_parts(x)), y);
    return exp_careful(product.high, product.low);
}

INLINE void map_power(const double *restrict x, const double *restrict y, double *restrict out,
                      size_t n) {
    Logs logs;
    _Alignas(64) double high[CHUNK], low[CHUNK];
    uint64_t odd = start_logs(x, &logs, n);
    EACH {
        Pair logarithm = log_pair(parts_at(&logs, i));
        high[i] = logarithm.high, low[i] = logarithm.low;
    }
    EACH {
        Pair product = scaled((Pair){high[i], low[i]}, y[i]);
        high[i] = product.high, low[i] = product.low;
    }
    odd |= quick_exps(high, low, out, n);
    REDO(odd, not_positive_normal(x[i]) | not_within(high[i], EXP_REACH),
         power_careful(x[i], y[i]));
}

/* The stages of sin(pi x + quarters pi/2): the rest after the nearest multiple of 1/2, its sine and
 * cosine, and the choice between them. */
INLINE double half_turns(double x) { return 2 * x + ROUNDER; }
INLINE double turn_rest(double x) { return x - 0.5 * (half_turns(x) - ROUNDER); }

INLINE double small_sine(double r) {
    double z = r * r, head = upper_half(r);
    return head * PI_HIGH + ((r - head) * PI_HIGH + r * (PI_LOW + z * poly7(SIN_SERIES, z)));
}

INLINE double small_cosine(double r) { return 1 + r * r * poly7(COS_SERIES, r * r); }

INLINE double by_quadrant(double x, uint64_t quarters, double sine, double cosine) {
    uint64_t quadrant = bits_of(half_turns(x)) + quarters, odd = 0 - (quadrant & 1);
    uint64_t chosen = (bits_of(cosine) & odd) | (bits_of(sine) & ~odd);
    return from_bits(chosen ^ (quadrant >> 1 << 63)) + 0.0;
}

static double sine_careful(double x, uint64_t quarters) {
    if (!(fabs(x) <= DBL_MAX)) return NAN;
    double near = fmod(x, 2), r = turn_rest(near);
    return by_quadrant(near, quarters, small_sine(r), small_cosine(r));
}

INLINE void map_sine(const double *restrict x, uint64_t quarters, double *restrict out, size_t n) {
    _Alignas(64) double r[CHUNK], sine[CHUNK];
    uint64_t odd = 0;
    EACH r[i] = turn_rest(x[i]), odd |= not_within(x[i], 0x1p48);
    EACH sine[i] = small_sine(r[i]);
    EACH out[i] = by_quadrant(x[i], quarters, sine[i], small_cosine(r[i]));
    REDO(odd, not_within(x[i], 0x1p48), sine_careful(x[i], quarters));
}

static double quantile_far_tail(double r, double u) {
    return copysign(r > DBL_MAX ? r : rational(FAR_TAIL, r - 5), u - 0.5);
}

INLINE void map_quantile_tail(const double *restrict u, double *restrict out, size_t n) {
    _Alignas(64) double r[CHUNK], above[CHUNK];
    uint64_t odd = 0;
    EACH above[i] = u[i] < 1 - u[i] ? u[i] : 1 - u[i];
    map_log(above, r, n);
    EACH r[i] = sqrt(-r[i]), odd |= not_within(r[i], 5);
    EACH above[i] = poly8(NEAR_TAIL[0], r[i] - 1.6);
    EACH out[i] = copysign(above[i] / poly8(NEAR_TAIL[1], r[i] - 1.6), u[i] - 0.5);
    REDO(odd, not_within(r[i], 5), quantile_far_tail(r[i], u[i]));
}

#define SPAN (4 * CHUNK)

/* The dearer tail formula runs on the 15% of a span that need it, packed together. */
INLINE void map_normal_quantile(int level, const double *restrict u, double *restrict out,
                                size_t n) {
    _Alignas(64) double packed[CHUNK], mapped[CHUNK];
    uint64_t place[SPAN], in_tail[SPAN / 64];
    EACH out[i] = poly8(CENTRE[0], 0.180625 - (u[i] - 0.5) * (u[i] - 0.5));
    EACH {
        double q = u[i] - 0.5;
        out[i] = q * (out[i] / poly8(CENTRE[1], 0.180625 - q * q));
        place[i] = not_within(q, 0.425);
    }
    pack_flags(level, place, n, in_tail);
    size_t count = sift(level, NULL, in_tail, n, place);
    for (size_t done = 0; done < count; done += CHUNK) {
        n = least_of(count - done, CHUNK);
        size_t padded = (n + 7) / 8 * 8; /* whole vectors, with no slow remainder */
        for (size_t i = 0; i < padded; i++) packed[i] = u[place[done + (i < n ? i : 0)]];
        map_quantile_tail(packed, mapped, padded);
        EACH out[place[done + i]] = mapped[i];
    }
}

INLINE void chunk(int level, int function, const double *restrict x, const double *restrict y,
                  double *restrict out, size_t n) {
    switch (function) {
    case LOG: map_log(x, out, n); break;
    case LOG1P: map_log1p(x, 1, out, n); break;
    case EXPONENTIAL_QUANTILE: map_log1p(x, -1, out, n); break;
    case EXP: map_exp(x, out, n); break;
    case POWER: map_power(x, y, out, n); break;
    case SINPI:
    case COSPI: map_sine(x, function == COSPI, out, n); break;
    case NORMAL_QUANTILE: map_normal_quantile(level, x, out, n); break;
    }
}

VECTORISED(chunk,
           (int level, int function, const double *restrict x, const double *restrict y,
            double *restrict out, size_t n),
           (level, function, x, y, out, n))

/* Here out may be x itself. POWER takes `exponents` values at y: one for all, or one for each. */
void apply(int level, int function, const double *x, const double *y, size_t exponents, double *out,
           size_t n) {
    _Alignas(64) double saved[SPAN], repeated[CHUNK];
    size_t step = function == NORMAL_QUANTILE ? SPAN : CHUNK;
    if (exponents == 1)
        for (size_t i = 0; i < least_of(n, CHUNK); i++) repeated[i] = *y;
    for (size_t done = 0; done < n; done += step) {
        size_t count = least_of(n - done, step);
        const double *from = x == out ? memcpy(saved, x + done, count * sizeof *x) : x + done;
        chunk_at[level](level, function, from, exponents > 1 ? y + done : repeated, out + done,
                        count);
    }
}

/* 2/pi times 2^1280, lowest word first, from the pi of elementary.py. */
static const uint64_t TWO_OVER_PI[22] = {
    0x924a73c7d670d0af, 0x56033046fc7870b5, 0x6bfb5fb11f8d5d08, 0x3d0739f78a5292ea,
    0x7527bac7ebe5f17b, 0x4f463f669e5fea2d, 0x6d367ecf27cb09b7, 0xef2f118b5a0a6d1f,
    0x1ff897ffde05980f, 0x9c845f8bbdf9283b, 0x3991d639835339f4, 0xe99c7026b45f7e41,
    0xe88235f52ebb4484, 0xfe1deb1cb129a73e, 0x06492eea09d1921c, 0xb7246e3a424dd2e0,
    0xfe5163abdebbc561, 0xdb6295993c439041, 0xfc2757d1f534ddc0, 0xa2f9836e4e441529};

/* Payne and Hanek's reduction. With |x| = c 2^q, only 256 bits of 2/pi matter: those above give
 * whole turns, and those below lie far under the last digit. */
double reduce_angle(double x, int64_t *quadrant) {
    if (!(fabs(x) >= 1e6 && fabs(x) <= DBL_MAX)) return (double)(*quadrant = 0);
    uint64_t c, turns[4];
    int start = 1280 - 254 - decompose(bits_of(x), &c), shift = start % 64;
    Wide sum = {0, 0};
    for (int k = 0; k < 4; k++) {
        const uint64_t *word = TWO_OVER_PI + start / 64 + k;
        sum = multiply_add(c, word[0] >> shift | word[1] << 1 << (63 - shift), (Wide){0, sum.high});
        turns[k] = sum.low;
    }
    /* The leading two bits count quadrants, and the rest is a signed fraction of one. */
    uint64_t nearest = (turns[3] + (SIGN_BIT >> 2)) >> 62, below = all_if(turns[3] >> 61 & 1);
    uint64_t high = (turns[3] << 2 | turns[2] >> 62) ^ below;
    uint64_t low = (turns[2] << 2 | turns[1] >> 62) ^ below;
    int zeros = leading_zeros(high | 1); /* no double lies within 2^-62 of a multiple of pi/2 */
    uint64_t leading =
        (high << zeros | low >> 1 >> (63 - zeros)) >> 1 | 1; /* odd, as bits follow */
    double r = (double)(int64_t)leading * from_bits((uint64_t)(1023 - 64 - zeros) << 52);
    *quadrant = (int64_t)((x < 0 ? 0 - nearest : nearest) & 3);
    return (below != 0) != (x < 0) ? -r : r;
}
