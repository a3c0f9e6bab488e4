"""Laws that SciPy knows. The commonest do without scipy.stats, which takes a second and 60 MB."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

from varigen import kernel
from varigen.laws.law import FormulaLaw, Law, least_reaching, symmetric
from varigen.lazy import Array, np, special, stats

_LARGE_SHAPE, _LARGE_SHAPES = 1e5, 1e7


class ScipyLaw(Law):
    def __init__(self, name: str, *shapes: float, **placing: float) -> None:
        # Not frozen: that costs a millisecond, which a bootstrap would pay thousands of times.
        self.family, self.shapes, self.placing = getattr(stats, name), shapes, placing
        self.low, self.high = map(float, self._call("support"))
        self.integer = isinstance(self.family, stats.rv_discrete)
        self.kind = "discrete" if self.integer else "continuous"
        # SciPy's own fallback solves for one value at a time.
        self._has_quantile = not self.integer and "_ppf" in vars(type(self.family))

    def _call(self, method: str, *x: Array) -> Any:
        with np.errstate(all="ignore"):
            return getattr(self.family, method)(*x, *self.shapes, **self.placing)

    def cdf(self, x: Array) -> Array:
        return np.clip(self._call("cdf", np.floor(x) if self.integer else x), 0, 1)

    def sf(self, x: Array) -> Array:
        return np.clip(self._call("sf", np.floor(x) if self.integer else x), 0, 1)

    def log_density(self, x: Array) -> Array:
        return self._call("logpmf" if self.integer else "logpdf", x)

    def _quantile(self, method: str, tail: Array, general: Any) -> Array:
        if not self._has_quantile:
            return general(tail)
        try:
            x = self._call(method, tail)
        except OverflowError:
            return general(tail)
        if (failed := ~np.isfinite(x)).any():
            x[failed] = general(tail[failed])
        return x

    def lower_quantile(self, p: Array) -> Array:
        return self._quantile("ppf", p, super().lower_quantile)

    def upper_quantile(self, q: Array) -> Array:
        return self._quantile("isf", q, super().upper_quantile)

    def solved_here(self) -> ScipyLaw:
        """For families whose quantile function in SciPy is slow or fails at extreme parameters."""
        self._has_quantile = False
        return self

    def moments(self) -> tuple[float, float]:
        mean, variance = self._call("stats")
        return float(mean), float(variance)


def standard_normal() -> Law:
    return symmetric(
        special.ndtr, lambda z: -z * z / 2 - kernel.HALF_LOG_TWO_PI, 1.0, special.ndtri
    )


def standard_exponential() -> Law:
    return FormulaLaw(
        lambda x: -np.expm1(-x),
        lambda x: np.exp(-x),
        np.negative,
        (0.0, math.inf),
        (1.0, 1.0),
        quantiles=(lambda p: -np.log1p(-p), lambda q: -np.log(q)),
    )


def gamma_tail(shape: Array | float, x: Array | float, upper: bool) -> Array:
    """The regularised incomplete gamma function, or its complement.

    At large shapes SciPy's loses the far lower tail, so Temme's uniform expansion stands in.
    """
    a, x = np.broadcast_arrays(np.atleast_1d(shape), x)
    large = a > _LARGE_SHAPE
    usual = special.gammaincc if upper else special.gammainc
    if not large.any():
        return usual(a, x)
    tail = np.empty(a.shape)
    tail[~large] = usual(a[~large], x[~large])
    a, excess = a[large], np.minimum((x[large] - a[large]) / a[large], 1e3)
    with np.errstate(all="ignore"):
        eta = np.sign(excess) * np.sqrt(-2 * kernel.log1pmx(excess))
        series = -1 / 3 + eta * (1 / 12 + eta * (-2 / 135 + eta / 864))
        first = np.where(np.abs(eta) < 1e-2, series, 1 / excess - 1 / eta)
        second = -1 / 540 - np.clip(eta, -1, 1) / 288
        z, sign = eta * np.sqrt(a), 1 if upper else -1
        correction = np.exp(-z * z / 2) / np.sqrt(math.tau * a) * (first + second / a)
    tail[large] = special.ndtr(-sign * z) + sign * correction
    return np.clip(tail, 0, 1)


def beta_tail(a: Array | float, b: Array | float, x: Array | float, upper: bool) -> Array:
    """The regularised incomplete beta function, or its complement.

    Where both shapes are large SciPy's fails, so the saddle-point formula of Lugannani and Rice
    (1980) stands in. Its error falls as the smaller shape to the power -3/2.
    """
    a, b, x = np.broadcast_arrays(np.atleast_1d(a), b, x)
    large, usual = np.minimum(a, b) > _LARGE_SHAPES, special.betaincc if upper else special.betainc
    if not large.any():
        return usual(a, b, x)
    tail = np.empty(a.shape)
    tail[~large] = usual(a[~large], b[~large], x[~large])
    a, b, x = a[large], b[large], x[large]
    with np.errstate(all="ignore"):
        excess, size = x * b - (1 - x) * a, np.sqrt(a / (a + b) * b)
        deviance = -a * kernel.log1pmx(excess / a) - b * kernel.log1pmx(-excess / b)
        z, sign = np.sign(excess) * np.sqrt(2 * deviance), -1 if upper else 1
        bend = np.where(np.abs(z) < 0.01, (b - a) / (a + b) / size / 3, 1 / z - size / excess)
        tail[large] = special.ndtr(sign * z) + sign * bend * np.exp(-deviance) / math.sqrt(math.tau)
    return np.clip(tail, 0, 1)


def _confirmed(law: Law, guesses: Array, u: Array) -> Array:
    """SciPy's inverses are quick, but at extreme shapes they are not always right."""
    margins = 1e-11 * np.minimum(guesses, law.high - guesses) + 4 * np.spacing(guesses) + 1e-300
    below, above = law.cdf(np.append(guesses - margins, guesses + margins)).reshape(2, -1)
    is_right = (below <= u * (1 + 1e-12)) & (above >= u * (1 - 1e-12)) & np.isfinite(guesses)
    if is_right.all():
        return guesses
    ends = np.array([0, min(law.high, 1e300)])
    return least_reaching(law.cdf, u, ends, np.array([0.0, 1.0]), integer=False)


class BetaLaw(FormulaLaw):
    def __init__(self, a: float, b: float) -> None:
        self.a, self.b = a, b
        mean, mild = a / (a + b), min(a, b) >= 0.1 and max(a, b) <= 1e6
        inverses = partial(special.betaincinv, a, b), partial(special.betainccinv, a, b)
        super().__init__(
            lambda x: beta_tail(a, b, x, upper=False),
            lambda x: beta_tail(a, b, x, upper=True),
            lambda x: special.xlogy(a - 1, x) + special.xlog1py(b - 1, -x) - special.betaln(a, b),
            (0.0, 1.0),
            (mean, mean * (b / (a + b)) / (a + b + 1)),
            quantiles=inverses if mild else None,
        )

    def few_quantiles(self, u: Array) -> Array:
        return _confirmed(self, special.betaincinv(self.a, self.b, u), u)


class GammaLaw(FormulaLaw):
    """Of scale 1."""

    def __init__(self, shape: float) -> None:
        self.shape = shape
        inverses = partial(special.gammaincinv, shape), partial(special.gammainccinv, shape)
        super().__init__(
            lambda x: gamma_tail(shape, x, upper=False),
            lambda x: gamma_tail(shape, x, upper=True),
            self._log_gamma_density,
            (0.0, math.inf),
            (shape, shape),
            quantiles=None if shape > _LARGE_SHAPE else inverses,
        )

    def few_quantiles(self, u: Array) -> Array:
        return _confirmed(self, special.gammaincinv(self.shape, u), u)

    def _log_gamma_density(self, x: Array) -> Array:
        a = self.shape - 1
        if a < 100:
            return special.xlogy(a, x) - x - math.lgamma(self.shape)
        spread = kernel.stirling_error(np.array([a])) + 0.5 * math.log(math.tau * a)
        near = a * kernel.log1pmx((x - a) / a)
        return np.where(x > a / 2, near, special.xlogy(a, x / a) + (a - x)) - spread


class FLaw(FormulaLaw):
    """The central F."""

    def __init__(self, df1: float, df2: float) -> None:
        self.df1, self.df2 = df1, df2
        lower, upper = partial(special.fdtr, df1, df2), partial(special.fdtrc, df1, df2)
        mean = df2 / (df2 - 2) if df2 > 2 else math.inf
        variance = math.inf if df2 <= 4 else 2 * mean * mean * (df1 + df2 - 2) / df1 / (df2 - 4)
        super().__init__(
            # Each tail from its own side: older versions of SciPy round the other one away.
            lambda x: np.where((q := upper(x)) < 0.1, 1 - q, lower(x)),
            lambda x: np.where((p := lower(x)) < 0.1, 1 - p, upper(x)),
            lambda x: stats.f.logpdf(x, df1, df2),
            (0.0, math.inf),
            (mean, variance),
        )

    def few_quantiles(self, u: Array) -> Array:
        a, b = self.df1 / 2, self.df2 / 2
        odds = special.betaincinv(a, b, u) / special.betainccinv(b, a, u)
        return _confirmed(self, odds * b / a, u)
