/* Elementary functions from exactly rounded operations only; twin.py explains the formulas.
 *
 * Each function comes in two parts. The quick one has no branches, so its loop vectorises, and
 * answers NaN for arguments it does not handle. The careful one redoes just those. */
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
#define CHUNK 1024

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
INLINE int is_positive_normal(double x) { return (x >= DBL_MIN) & (x <= DBL_MAX); }

typedef struct {
    double whole, f, rest; /* ln x = whole + f + rest */
} LogParts;

INLINE LogParts log_parts(double x, double exponent_bias) {
    uint64_t shifted = bits_of(x) + (ONE_BITS - SQRT_HALF_BITS);
    double k = from_bits(shifted >> 52 | bits_of(0x1p52)) - (0x1p52 + exponent_bias);
    double f = from_bits((shifted & FRACTION_MASK) + SQRT_HALF_BITS) - 1;
    double s = f / (2 + f), z = s * s, half_square = 0.5 * f * f;
    double rest = (s * (half_square + z * poly7(LOG_SERIES, z)) + k * LN2_LOW) - half_square;
    return (LogParts){k * LN2_HIGH, f, rest};
}

INLINE LogParts any_log_parts(double x) {
    return x < DBL_MIN ? log_parts(x * 0x1p54, 1023 + 54) : log_parts(x, 1023);
}

INLINE double log_quick(double x) {
    LogParts p = log_parts(x, 1023);
    return is_positive_normal(x) ? p.whole + (p.f + p.rest) : NAN;
}

static double log_careful(double x) {
    if (!(x > 0 && x <= DBL_MAX)) return x == 0 ? -INFINITY : x > 0 ? INFINITY : NAN;
    LogParts p = any_log_parts(x);
    return p.whole + (p.f + p.rest);
}

INLINE double log1p_quick(double x) {
    double sum = 1 + x;
    LogParts p = log_parts(sum, 1023);
    double result = p.whole + (p.f + (p.rest + (x - (sum - 1)) / sum));
    return ((sum > 0) & (x != 0)) ? result : NAN;
}

static double log1p_careful(double x) { return x == 0 ? x : log_careful(1 + x); }

/* e^(x + low) is the result times 2^k, with k in the last bits of *rounded. */
INLINE double exp_reduced(double x, double low, double *rounded) {
    *rounded = x * LOG2_E + ROUNDER;
    double k = *rounded - ROUNDER, high = x - k * LN2_HIGH;
    low -= k * LN2_LOW;
    double r = high + low;
    return 1 + (high + (low + r * r * poly10(EXP_SERIES, r)));
}

INLINE double exp_quick(double x, double low) {
    double rounded, reduced = exp_reduced(x, low, &rounded);
    return fabs(x) < 700 ? from_bits(bits_of(reduced) + (bits_of(rounded) << 52)) : NAN;
}

static double exp_careful(double x, double low) {
    if (!(fabs(x) < 750)) return x > 0 ? INFINITY : x < 0 ? 0 : NAN;
    double rounded, reduced = exp_reduced(x, low, &rounded);
    int k = (int)(rounded - ROUNDER), half = k / 2;
    return reduced * from_bits((uint64_t)(1023 + half) << 52) *
           from_bits((uint64_t)(1023 + k - half) << 52);
}

/* y ln x as the result plus *low. */
INLINE double scaled_log(LogParts p, double y, double *low) {
    double sum = p.whole + p.f, rest = ((p.whole - sum) + p.f) + p.rest;
    double head = upper_half(sum + rest), tail = (sum - head) + rest;
    double y_head = upper_half(y);
    double exact = y_head * head, small = (y - y_head) * head + y * tail;
    double product = exact + small;
    *low = (exact - product) + small;
    return product;
}

static double power_careful(double x, double y) {
    double rough = y * log_careful(x);
    if (y == 0 || x == 1) return 1;
    if (!(fabs(rough) < 750)) return exp_careful(rough, 0);
    double low, product = scaled_log(any_log_parts(x), y, &low);
    return exp_careful(product, low);
}

/* sin(pi x + quarters pi/2) */
INLINE double sine_quick(double x, uint64_t quarters) {
    double rounded = 2 * x + ROUNDER, r = x - 0.5 * (rounded - ROUNDER);
    double z = r * r, head = upper_half(r);
    double sine = head * PI_HIGH + ((r - head) * PI_HIGH + r * (PI_LOW + z * poly7(SIN_SERIES, z)));
    double cosine = 1 + z * poly7(COS_SERIES, z);
    uint64_t quadrant = bits_of(rounded) + quarters, odd = 0 - (quadrant & 1);
    uint64_t chosen = (bits_of(cosine) & odd) | (bits_of(sine) & ~odd);
    return fabs(x) < 0x1p49 ? from_bits(chosen ^ (quadrant >> 1 << 63)) + 0.0 : NAN;
}

INLINE double quantile_near_tail(double u) {
    double r = sqrt(-log_quick(u < 0.5 ? u : 1 - u));
    return r <= 5 ? copysign(rational(NEAR_TAIL, r - 1.6), u - 0.5) : NAN;
}

static double quantile_far_tail(double u) {
    double r = sqrt(-log_careful(u < 0.5 ? u : 1 - u));
    return copysign(r > DBL_MAX ? r : rational(FAR_TAIL, r - 5), u - 0.5);
}

/* The narrow flag makes the compiler interleave four vectors, which hides their long latencies. */
#define MAP(x, out, n, quick, careful)                \
    do {                                              \
        uint16_t unhandled = 0;                       \
        for (size_t i = 0; i < n; i++) {              \
            double v = x[i], result = quick;          \
            out[i] = result;                          \
            unhandled |= result != result;            \
        }                                             \
        for (size_t i = 0; unhandled && i < n; i++) { \
            double v = x[i];                          \
            if (out[i] != out[i]) out[i] = careful;   \
        }                                             \
    } while (0)

/* The dearer tail formula runs on the 15% of the values that need it, packed together. */
INLINE void normal_quantile(int level, const double *restrict u, double *restrict out, size_t n) {
    double tail[CHUNK], mapped[CHUNK];
    uint64_t place[CHUNK];
    uint8_t in_tail[CHUNK];
    for (size_t i = 0; i < n; i++) {
        double q = u[i] - 0.5;
        out[i] = q * rational(CENTRE, 0.180625 - q * q);
        in_tail[i] = fabs(q) > 0.425;
    }
    size_t count = sift(level, NULL, in_tail, n, place), padded = (count + 31) / 32 * 32;
    for (size_t i = 0; i < count; i++) tail[i] = u[place[i]];
    for (size_t i = count; i < padded; i++)
        tail[i] = 0.05; /* whole vectors, with no slow remainder */
    MAP(tail, mapped, padded, quantile_near_tail(v), quantile_far_tail(v));
    for (size_t i = 0; i < count; i++) out[place[i]] = mapped[i];
}

/* Two short loops overlap better in the processor than one long chain of dependent steps. */
INLINE void power(const double *restrict x, double y, double *restrict out, size_t n) {
    double product[CHUNK], low[CHUNK];
    for (size_t i = 0; i < n; i++) {
        double high = scaled_log(log_parts(x[i], 1023), y, &low[i]);
        product[i] = is_positive_normal(x[i]) ? high : NAN;
    }
    MAP(product, out, n, exp_quick(v, low[i]), ((void)v, power_careful(x[i], y)));
}

INLINE void chunk(int level, int function, const double *restrict x, double y, double *restrict out,
                  size_t n) {
    switch (function) {
    case LOG: MAP(x, out, n, log_quick(v), log_careful(v)); break;
    case LOG1P: MAP(x, out, n, log1p_quick(v), log1p_careful(v)); break;
    case EXPONENTIAL_QUANTILE: MAP(x, out, n, -log1p_quick(-v), -log1p_careful(-v)); break;
    case EXP: MAP(x, out, n, exp_quick(v, 0), exp_careful(v, 0)); break;
    case POWER: power(x, y, out, n); break;
    case SINPI: MAP(x, out, n, sine_quick(v, 0), sine_quick(fmod(v, 2), 0)); break;
    case COSPI: MAP(x, out, n, sine_quick(v, 1), sine_quick(fmod(v, 2), 1)); break;
    case NORMAL_QUANTILE: normal_quantile(level, x, out, n); break;
    }
}

VECTORISED(chunk,
           (int level, int function, const double *restrict x, double y, double *restrict out,
            size_t n),
           (level, function, x, y, out, n))

/* Here alone, out may be x itself. */
void apply(int level, int function, const double *x, double y, double *out, size_t n) {
    double saved[CHUNK];
    for (size_t done = 0; done < n; done += CHUNK) {
        size_t count = n - done < CHUNK ? n - done : CHUNK;
        const double *from = x == out ? memcpy(saved, x + done, count * sizeof *x) : x + done;
        chunk_at[level](level, function, from, y, out + done, count);
    }
}
