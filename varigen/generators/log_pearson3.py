"""The log-Pearson type III distribution."""

from __future__ import annotations

import math

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS, Distribution, Parameter
from varigen.generators import gamma, needs_spread, normal, positive, ranging
from varigen.language.values import Real
from varigen.laws.law import FormulaLaw, Law, transformed
from varigen.laws.named import GammaLaw, standard_normal
from varigen.laws.portable import Density, Place, Ratio, exponentiated
from varigen.lazy import Array, np
from varigen.methods.gammas import standard_gamma
from varigen.methods.recipe import NORMAL_REACH, Recipe, require_finite

distribution = Distribution(
    "log-pearson3",
    CONTINUOUS,
    "Annual floods, by the moments of their logarithms",
    aliases="lp3 logpearson3",
    keywords="log-Pearson type III, flood frequency, hydrology, peak flow, return period",
    density="log10 x = mu + sigma K, where K is a gamma moved to mean 0 and sd 1, with this skew",
    about="The logarithms are to base 10, as in flood studies. A skew of 0 gives a lognormal. "
    "A positive skew bounds the values below, and a negative one above.",
    parameters=[
        Parameter("mu", Real(-300, 300, "[]"), "the mean of log10 x", 0.0),
        Parameter("sigma", Real(1e-12, 30, "[]"), "the standard deviation of log10 x"),
        Parameter("skew", Real(-9, 9, "[]"), "the skewness of log10 x"),
    ],
    example="--mu 3.2 --sigma 0.25 --skew -0.3",
    probes=[
        *("mu=3.2,sigma=0.25,skew=-0.3", "sigma=0.1,skew=0.8", "sigma=0.3,skew=0"),
        *("sigma=0.2,skew=1e-5", "mu=1,sigma=0.2,skew=2.5", "sigma=0.5,skew=-2.5"),
    ],
)
_LN10 = 2.302585092994046
_LEAST_SKEW = 1e-7  # below it, the gamma's rounding would outweigh its skew


@distribution.resolver
def _resolve(mu: float, sigma: float, skew: float) -> dict[str, float]:
    """The moments of the natural logarithm."""
    skew = skew if abs(skew) >= _LEAST_SKEW else 0.0
    return {"mean": mu * _LN10, "sd": sigma * _LN10, "skew": skew}


def _pearson(skew: float) -> Law:
    """K is (G - shape) skew/2, for a gamma G of shape 4/skew^2."""
    shape, half = 4 / (skew * skew), skew / 2
    law = GammaLaw(shape)
    tails = (law.cdf, law.sf) if skew > 0 else (law.sf, law.cdf)
    ends = (law.lower_quantile, law.upper_quantile)[:: 1 if skew > 0 else -1]

    def variate(k: Array) -> Array:
        return np.maximum(shape + k / half, 0)

    return FormulaLaw(
        lambda k: tails[0](variate(k)),
        lambda k: tails[1](variate(k)),
        lambda k: law.log_density(variate(k)) - math.log(abs(half)),
        (-1 / half, math.inf) if skew > 0 else (-math.inf, -1 / half),
        (0.0, 1.0),
        quantiles=(lambda p: (ends[0](p) - shape) * half, lambda q: (ends[1](q) - shape) * half),
    )


@distribution.theory
def _law(mean: float, sd: float, skew: float) -> Law:
    def log_moment(order: int) -> float:
        """Of x / e^mean."""
        if (pull := order * sd * skew / 2) >= 1:
            return math.inf
        return -4 / skew**2 * kernel.log1pmx(-pull) if skew else (order * sd) ** 2 / 2

    first = np.exp(mean + log_moment(1))
    spread = np.expm1(log_moment(2) - 2 * log_moment(1)) if first < math.inf else math.inf
    return transformed(
        _pearson(skew) if skew else standard_normal(),
        lambda k: np.exp(mean + sd * k),
        lambda x: (np.log(x) - mean) / sd,
        lambda x: -np.log(x) - math.log(sd),
        (first, first * first * spread),
    )


@distribution.measure(ranging("skew", -4, 4))
def _measure(mean: float, sd: float, skew: float) -> Density:
    if not skew:
        return exponentiated(lambda k: -0.5 * k * k, 1 / sd).located(0.0, kernel.exp(mean))
    unit = 2 * sd / skew  # the gamma, over its mean, is 1 + ln z / unit
    bounded = abs(unit) < 200
    end = kernel.exp(-unit) if bounded else 0.0

    def formula(z: Place) -> Array:
        excess = z.relative(1).log() / unit
        ratio = Ratio(z.relative(end).log() / unit if bounded else 1 + excess, excess)
        return np.where(ratio.whole > 0, 4 / (skew * skew) * ratio.hump() - ratio.log(), -np.inf)

    support = (0.0, end) if bounded and skew < 0 else (end, math.inf)
    return Density(formula, support, [1.0], over=[0]).located(0.0, kernel.exp(mean))


@distribution.method("2.0 to 3.1", name="gamma")
def _by_gamma(mean: float, sd: float, skew: float) -> Recipe:
    """K = (G - v) skew/2, for a gamma G of shape v = 4/skew^2; with no skew, K is normal."""
    if skew:
        shape = 4 / (skew * skew)
        factor = standard_gamma(shape).then(lambda g: (g - shape) * (skew / 2))
        reach = (gamma.reach(shape) - shape) * skew / 2 if skew > 0 else min(-2 / skew, 15)
    else:
        factor, reach = normal.inversion(), NORMAL_REACH
    require_finite(kernel.exp(mean + sd * reach))
    return factor.then(lambda k: kernel.exp(mean + sd * k)).but(bounded=True)


@distribution.estimator(usual=False, exact=False)
def _estimate(x: Array) -> dict[str, float]:
    """The moments of the logarithms, with no more skew than leaves every value within the bound."""
    logs = np.log10(positive(x))
    needs_spread(logs[-1] > logs[0])
    mu, sigma = normal.estimate(logs).values()
    k = (logs - mu) / sigma
    skew = np.clip((k**3).mean(), max(-1.9 / k[-1], -1.9), min(-1.9 / k[0], 1.9))
    return {"mu": mu, "sigma": sigma, "skew": skew}
