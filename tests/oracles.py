"""Distribution functions that share nothing with varigen's own, and the test that uses them."""

import math

import mpmath
import numpy as np
from scipy import integrate, special, stats

from varigen.catalogue.generator import build_generator

NEARLY_NORMAL = 1e11  # a variance beyond which skewness cannot show


def normal(mean=0.0, sd=1.0, variance=None):
    return stats.norm(mean, math.sqrt(variance) if variance else sd).cdf


def lognormal(mu=0.0, sigma=1.0, mean=None, sd=None, loc=0.0):
    if mean:
        sigma = math.sqrt(math.log(1 + (sd / mean) ** 2))
        mu = math.log(mean) - sigma**2 / 2
    return stats.lognorm(sigma, loc, math.exp(mu)).cdf


def gamma(shape, scale=1.0, rate=None, loc=0.0):
    if shape > NEARLY_NORMAL:
        return normal(shape, math.sqrt(shape))
    return stats.gamma(shape, loc, 1 / rate if rate else scale).cdf


def beta(a, b, low=0, high=1):
    if min(a, b) < NEARLY_NORMAL:  # beyond it, SciPy's CDF is off by up to a half where a = b
        return stats.beta(a, b, low, high - low).cdf
    mean = a / (a + b)
    return normal(low + (high - low) * mean, (high - low) * math.sqrt(mean * b) / (a + b))


def chi_square(df, noncentrality=0.0, delta=0.0):
    shift = noncentrality or delta**2
    return stats.ncx2(df, shift) if shift else stats.chi2(df)


def over_mean_square(cdf, df, noncentrality, power):
    """Of X / (V/df)^power, by quadrature over the chi-square V."""
    root = np.geomspace(1e-7, math.sqrt(noncentrality + df) + 10, 1500)
    weights = root**2 * chi_square(df, noncentrality).pdf(root**2)
    return lambda x: cdf(np.outer(x, (root**2 / df) ** power)) @ weights / weights.sum()


def student_t(df, noncentrality=0.0, denominator_noncentrality=0.0, loc=0.0, scale=1.0):
    if noncentrality or denominator_noncentrality:
        return over_mean_square(normal(noncentrality), df, denominator_noncentrality, 0.5)
    return stats.t(df, loc, scale).cdf


def f(df1, df2, noncentrality1=0.0, noncentrality2=0.0):
    if noncentrality1 or noncentrality2:
        top = chi_square(df1, noncentrality1)
        return over_mean_square(lambda x: top.cdf(df1 * x), df2, noncentrality2, 1)
    return stats.betaprime(df1 / 2, df2 / 2, scale=df2 / df1).cdf


def precisely(formula):
    @np.vectorize
    def cdf(x):
        with mpmath.workdps(50):
            return float(formula(mpmath.mpf(x)))

    return cdf


def inverse_gaussian(mean=1.0, shape=1.0):
    def formula(x):
        root = mpmath.sqrt(shape / x)
        mirrored = mpmath.exp(mpmath.mpf(2) * shape / mean) * mpmath.ncdf(-root * (x / mean + 1))
        return mpmath.ncdf(root * (x / mean - 1)) + mirrored

    return precisely(formula)


def von_mises(kappa, mu=0.0):
    if kappa > 1e6:
        return normal(mu, kappa**-0.5)

    def area(x):
        return integrate.quad(lambda t: math.exp(kappa * (math.cos(t) - 1)), 0, x)[0]

    return np.vectorize(lambda x: 0.5 + area(x - mu) / area(math.pi) / 2)


def exponential_power(shape, loc=0.0, scale=1.0):
    def formula(x):
        z, a = (x - loc) / scale, 1 / mpmath.mpf(shape)
        return (1 + mpmath.sign(z) * mpmath.gammainc(a, 0, abs(z) ** shape, regularized=True)) / 2

    return precisely(formula)


def stable(**given):
    """Here varigen's law must serve; it is a quadrature that shares no formula with the sampler.
    test_laws.py ties both to SciPy and to the characteristic function."""
    return build_generator("stable", given.items()).law.cdf


def stretched(standard, low, high):
    return lambda x: standard((x / 4 - low / 4) / (high / 4 - low / 4))


def table(values, weights):
    if isinstance(values, list):  # labels count by their first appearance
        values = [list(dict.fromkeys(values)).index(label) for label in values]
    return lambda x: np.less_equal.outer(values, x).T @ weights / np.sum(weights)


def discrete(values, probs=None, weights=None):
    return table(values, next(w for w in (probs, weights, np.ones(len(values))) if w is not None))


def discrete_uniform(k=None, low=1, high=None):
    size = float((k or high) - low + 1)
    return lambda x: (np.floor(x) - float(low) + 1) / size


def counts(law, mean, variance):
    return normal(mean - 0.5, math.sqrt(variance)) if variance > NEARLY_NORMAL else law.cdf


def binomial(trials, p):
    law = stats.poisson(trials * p) if p < 1e-15 else stats.binom(trials, p)
    return counts(law, trials * p, trials * p * (1 - p))


def hypergeometric(good, bad, draws):
    total = good + bad
    if total < 1e4:
        return lambda x: stats.hypergeom(total, good, draws).cdf(np.floor(x))
    if good < 10:
        return stats.binom(good, draws / total).cdf
    variance = draws * good * bad * (total - draws) / total**2 / (total - 1)
    skew = (bad - good) * (total - 2 * draws) / total**2 / math.sqrt(variance)

    def edgeworth(x):
        z = (np.floor(x) + 0.5 - draws * good / total) / math.sqrt(variance)
        return special.ndtr(z) - stats.norm.pdf(z) * skew * (z * z - 1) / 6

    return edgeworth


def trapezoidal(low, mode1, mode2, high):
    width = high - low
    return stats.trapezoid((mode1 - low) / width, (mode2 - low) / width, low, width).cdf


def skew_normal(shape, loc=0.0, scale=1.0):
    """By Owen's T: in the short tail of a large shape, SciPy's own CDF misses the mass."""

    def cdf(x):
        z = (x - loc) / scale
        return special.ndtr(z) - 2 * special.owens_t(z, shape)

    return cdf


def zipf(exponent, max=None):
    def head(k):
        if exponent == 1:
            return mpmath.harmonic(k)
        return mpmath.zeta(exponent) - (mpmath.zeta(exponent, k + 1) if k else 0)

    total = precisely(head)(max or 0)
    return precisely(lambda x: head(mpmath.floor(x)) / total if x >= 1 else 0)


def logarithmic(p):
    def formula(x):
        k, decay = int(x), -mpmath.log(p)
        head = sum(mpmath.mpf(p) ** j / j for j in range(1, min(k, 300) + 1))
        if k > 300:  # the midpoint rule, backwards
            head += mpmath.e1(300.5 * decay) - mpmath.e1((k + 0.5) * decay)
        return head / -mpmath.log1p(-p)

    return precisely(formula)


def empirical(values, kind="interpolate", low=None):
    if kind == "resample":
        return table(values, np.ones(len(values)))
    points = np.sort([*values, *[low] * (low is not None)])
    return lambda x: np.interp(x, points, np.linspace(0, 1, len(points)))


def scipy_law(name, param=()):
    return getattr(stats, name)(**{key: float(value) for key, value in param}).cdf


def mixture(part):
    total = sum(weight for weight, _ in part)
    return lambda x: sum(weight * oracle(model)(x) for weight, model in part) / total


def convolution(part):
    *others, last = part
    if len(others) == 2:
        return stats.irwinhall(3).cdf
    first, second = oracle(others[0]), oracle(last)
    if others[0].distribution.name == "poisson":
        k = np.arange(60)
        return lambda x: second(np.subtract.outer(x, k)) @ (first(k) - first(k - 1))
    edges = np.linspace(-40, 40, 80_001)
    return lambda x: first(np.subtract.outer(x, edges[1:] - 5e-4)) @ np.diff(second(edges))


DENSITIES = {
    "6*x*(1-x)": stats.beta(2, 2).cdf,
    "(x<1)+3*(x>2)": lambda x: np.interp(x, [0, 1, 2, 3], [0, 0.25, 0.25, 1]),
    "1/(1+x^2)": stats.cauchy.cdf,
    "x^2*exp(-x)": stats.gamma(3).cdf,
    "x^-1.5": stats.pareto(0.5).cdf,
    "1/sqrt(x*(1-x))": stats.arcsine.cdf,
    "exp(-x^2/2)": stats.halfnorm.cdf,
}

ORACLES = {
    "uniform": lambda low=0, high=1: stretched(stats.uniform.cdf, low, high),
    "exponential": lambda rate=1, mean=None, scale=None, loc=0: (
        stats.gamma(1, loc, scale or mean or 1 / rate).cdf
    ),
    "weibull": lambda beta, alpha=1, loc=0: precisely(
        lambda x: -mpmath.expm1(-((max(x - loc, 0) / alpha) ** beta))
    ),
    "pareto": lambda shape, scale=1: lambda x: 1 - (scale / x) ** shape,
    "triangular": lambda low, mode, high: stretched(
        stats.triang((mode / 4 - low / 4) / (high / 4 - low / 4)).cdf, low, high
    ),
    "modulus": lambda: lambda x: 0.5 + x - x * np.abs(x) / 2,
    "maximum": lambda of: precisely(lambda x: x**of),
    "minimum": lambda of: precisely(lambda x: 1 - (1 - x) ** of),
    "laplace": lambda **given: stats.laplace(**given).cdf,
    "normal": normal,
    "lognormal": lognormal,
    "erlang": lambda k, rate=1, theta=0, mean=0: gamma(
        k, rate=k * theta or (k / mean if mean else rate)
    ),
    "gamma": gamma,
    "beta": beta,
    "chi-square": lambda **given: chi_square(**given).cdf,
    "student-t": student_t,
    "f": f,
    "cauchy": lambda **given: stats.cauchy(**given).cdf,
    "logistic": lambda **given: stats.logistic(**given).cdf,
    "gumbel": lambda **given: stats.gumbel_r(**given).cdf,
    "frechet": lambda shape, scale=1: lambda x: np.exp(-((scale / x) ** shape)),
    "log-logistic": lambda shape, scale=1, loc=0: stats.fisk(shape, loc, scale).cdf,
    "rayleigh": lambda scale: stats.chi(2, 0, scale).cdf,
    "inverse-gaussian": inverse_gaussian,
    "von-mises": von_mises,
    "pert": lambda low, mode, high: stretched(
        stats.beta(1 + 4 * (mode - low) / (high - low), 1 + 4 * (high - mode) / (high - low)).cdf,
        low,
        high,
    ),
    "exponential-power": exponential_power,
    "stable": stable,
    "gev": lambda shape, **given: stats.genextreme(-shape, **given).cdf,
    "generalized-pareto": lambda shape, **given: stats.genpareto(shape, **given).cdf,
    "skew-normal": skew_normal,
    "half-normal": lambda loc=0, scale=1: stats.chi(1, loc, scale).cdf,
    "arcsine": lambda low=0, high=1: stats.arcsine(low, high - low).cdf,
    "trapezoidal": trapezoidal,
    "log-pearson3": lambda sigma, skew, mu=0: (
        lambda x: stats.pearson3(skew, mu, sigma).cdf(np.log10(np.maximum(x, 1e-300)))
    ),
    "log-uniform": lambda low, high: precisely(
        lambda x: mpmath.log(x / low) / mpmath.log(mpmath.mpf(high) / low)
    ),
    "bernoulli": lambda p, values=(1, 0): table(values, [p, 1 - p]),
    "discrete-uniform": discrete_uniform,
    "discrete": discrete,
    "geometric": lambda p, start=0: lambda x: stats.geom(p, start - 1).cdf(np.floor(x)),
    "binomial": binomial,
    "poisson": lambda mean: counts(stats.poisson(mean), mean, mean),
    "negative-binomial": lambda successes, p: stats.nbinom(successes, p).cdf,
    "hypergeometric": hypergeometric,
    "zipf": zipf,
    "logarithmic": logarithmic,
    "empirical": empirical,
    "grouped": lambda edges, counts: stats.rv_histogram((counts, edges), density=False).cdf,
    "density": lambda pdf, **_: DENSITIES[str(pdf)],
    "mixture": mixture,
    "sum": convolution,
    "scipy": scipy_law,
}


def oracle(model):
    """The CDF for the parameters as they were given."""
    cdf = ORACLES[model.distribution.name](**model.given)
    if not model.truncate:
        return cdf
    first, last = cdf(np.nextafter(model.truncate, [-np.inf, model.truncate[1]]))
    return lambda x: np.clip((cdf(x) - first) / (last - first), 0, 1)


def telling_ranks(n):
    tail = np.unique(np.geomspace(1, n / 20, 9).astype(int))
    return np.unique([*tail, *(np.linspace(0.1, 0.9, 17) * n).astype(int), *(n + 1 - tail)])


def disagreements(sample, cdf):
    """The order statistics that are out of place, from the least to the greatest.

    F of the r-th of n values is a beta variable; a right sampler trips a bound once in 1e5 runs.
    Looking just below and above each value allows for jumps and for rounding to doubles.
    """
    n, ranks = len(sample), telling_ranks(len(sample))
    x = np.sort(sample)[ranks - 1].astype(float)
    step = np.maximum(2 * np.spacing(np.abs(x)), 1e-305)
    with np.errstate(all="ignore"):
        below, upto = cdf(x - step), cdf(x + step)
    least, most = stats.beta(ranks, n + 1 - ranks).interval(1 - 3e-7)
    right = np.isfinite(x) & (below <= most) & (upto >= least)  # so a NaN is wrong
    return [(int(r), float(value)) for r, value in zip(ranks[~right], x[~right], strict=True)]
