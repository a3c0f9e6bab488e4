"""Any univariate distribution of scipy.stats.

The classes here serve those whose CDF SciPy sums or integrates anew for each value.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

from varigen.catalogue.declaration import BUILT, Distribution, Parameter
from varigen.errors import ParameterError, SamplingError, option, quoted, suggestion
from varigen.language.values import (
    EXTENDED_REAL,
    PROBABILITY,
    REAL,
    Assignment,
    Domain,
    Numbers,
    Repeated,
)
from varigen.laws.law import Law
from varigen.laws.named import ScipyLaw
from varigen.lazy import Array, np, special, stats

distribution = Distribution(
    "scipy",
    BUILT,
    "Any distribution in scipy.stats, by name",
    keywords="any other distribution",
    density="as SciPy defines it",
    about="Its speed and accuracy are SciPy's.",
    parameters=[
        Parameter("name", Domain(), "the name in scipy.stats", positional=True),
        Parameter("param", Repeated(Assignment()), "a shape, loc or scale; repeat it", None),
    ],
    example="skewnorm --param a=4 --param scale=2",
    probes=[
        "name=skewnorm,param=[a=4,scale=2]",
        "name=betabinom,param=[n=9,a=2,b=3]",
        "name=maxwell",
    ],
)

# These have a CDF of their own, but it takes an integral or a spline for each value.
_SLOW_CDFS = ("genhyperbolic", "geninvgauss", "irwinhall", "levy_stable", "studentized_range")
_MOST_MASSES = 1 << 22

_DEGREE = 16
_TOLERANCE = 1e-11  # relative to the tail's probability
_NOISE = 1e-7  # an error below this, which halving does not lessen, is the CDF's own
_WIDEST = 0.35  # in probability
_DEEPEST = 200


class _InterpolatedInverse:
    """Inverts a CDF that costs milliseconds a value, by polynomials fitted where they are needed.

    The pieces depend only on the CDF, so a quantile is the same whichever others are asked for.
    """

    def __init__(
        self, rising: Callable[[Array], Array], low: float, high: float, loc: float, scale: float
    ) -> None:
        """`rising` is a CDF, or minus its complement. Its bulk is sought from `loc` by `scale`."""
        self._rising, self._low, self._high, self._loc, self._scale = rising, low, high, loc, scale
        self._level, self._fit = cache(self._level_at), cache(self._fit_on)

    def _levels(self, x: Array) -> Array:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy's integrals complain of tails that vanish
            levels = self._rising(x)
        if np.isnan(levels).any():
            raise SamplingError(f"the CDF cannot be computed at {x[0]:g} with these parameters")
        return levels

    def _level_at(self, x: float) -> float:
        return float(self._levels(np.array([x]))[0])

    def _fit_on(self, low: float, high: float) -> Array:
        """Chebyshev coefficients."""
        nodes = np.polynomial.chebyshev.chebpts2(_DEGREE + 1)
        inner = self._levels(low + (high - low) * (nodes[1:-1] + 1) / 2)
        levels = [self._level(low), *inner, self._level(high)]
        return np.asarray(np.polynomial.chebyshev.chebfit(nodes, levels, _DEGREE))

    def _middle(self, low: float, high: float) -> float:
        if math.isfinite(high - low):
            return low + (high - low) / 2
        if low < self._loc < high:
            return self._loc
        end, sign = (low, 1) if math.isfinite(low) else (high, -1)
        return end + sign * max(self._scale, abs(end - self._loc))

    def _solve(self, targets: Array, low: float, high: float, before: float, depth: int) -> Array:
        """`before` is the error of the piece that this one is half of."""
        error, middle = math.inf, self._middle(low, high)
        if math.isfinite(high - low) and self._level(high) - self._level(low) <= _WIDEST:
            series = self._fit(low, high)
            error = float(np.abs(series[-2:]).sum())
            is_close = error <= _TOLERANCE * abs(series[0]) or before / 2 < error < _NOISE
            if is_close or error < 1e-17 or depth == _DEEPEST or not low < middle < high:
                return np.clip(low + (high - low) * (_root(series, targets) + 1) / 2, low, high)
        elif depth == _DEEPEST or not low < middle < high:
            raise SamplingError("SciPy's CDF is not exact enough this far into its tail")
        x, lower = np.empty(len(targets)), targets <= self._level(middle)
        for chosen, piece in (lower, (low, middle)), (~lower, (middle, high)):
            if chosen.any():
                x[chosen] = self._solve(targets[chosen], *piece, error, depth + 1)
        return x

    def __call__(self, targets: Array) -> Array:
        """The x at which `rising` reaches each target."""
        if not len(targets):
            return np.empty(0)
        return self._solve(targets, self._low, self._high, math.inf, 0)


def _root(series: Array, targets: Array) -> Array:
    """By halving [-1, 1], which needs the polynomial to be neither steep nor monotone."""
    t = np.zeros(len(targets))
    for halving in range(1, 53):
        t += np.where(np.polynomial.chebyshev.chebval(t, series) < targets, 1, -1) * 0.5**halving
    return t


class _Interpolated(ScipyLaw):
    @cached_property
    def _inverses(self) -> tuple[_InterpolatedInverse, _InterpolatedInverse]:
        place = self.low, self.high, self.placing.get("loc", 0.0), self.placing.get("scale", 1.0)
        upper = _InterpolatedInverse(lambda x: -self.sf(x), *place)
        return _InterpolatedInverse(self.cdf, *place), upper

    def lower_quantile(self, p: Array) -> Array:
        return self._inverses[0](p)

    def upper_quantile(self, q: Array) -> Array:
        return self._inverses[1](-q)


class _Counts(ScipyLaw):
    def quantile(self, u: Array) -> Array:
        x = super().quantile(u)
        if (np.abs(x) >= 2.0**63).any():
            raise SamplingError(
                f"a value of scipy.stats.{self.family.name} is past 2^63, the largest count; "
                f"give {option('truncate')} an upper end"
            )
        return x


class _ByUpperTail(_Counts):
    def cdf(self, x: Array) -> Array:
        return 1 - self.sf(x)


class _Zipf(_ByUpperTail):
    def sf(self, x: Array) -> Array:
        first_above = np.maximum(np.floor(x) - self.low + 2, 1)
        tail = special.zeta(self.shapes[0], first_above) / special.zeta(self.shapes[0], 1)
        return np.asarray(np.nan_to_num(tail))  # it is NaN where it underflows


class _Summed(_Counts):
    """Its masses are added up once, as far as they matter or there is room."""

    @cached_property
    def _tails(self) -> tuple[Array, Array]:
        """The CDF and its complement, from the value before the least."""
        masses, size = np.empty(0), min(self.high - self.low + 1, _MOST_MASSES)
        while len(masses) < size:
            places = np.arange(len(masses), min(2 * len(masses) + 64, size))
            more = self._call("pmf", self.low + places)
            masses = np.append(masses, more)
            if np.isnan(more).any():
                raise SamplingError(
                    f"SciPy cannot compute {self.family.name} with these parameters"
                )
            if more.sum() < 1e-20 and masses.sum() > 1 - 1e-9:
                break
        is_cut = len(masses) == _MOST_MASSES and masses[-1] > 1e-26
        rest = max(1 - masses.sum(), 0) if is_cut or masses.sum() < 0.5 else 0.0
        masses *= (1 - rest) / (masses.sum() or 1)
        above = np.append(np.cumsum(masses[::-1])[::-1], 0) + rest
        return np.append(0, np.cumsum(masses)).clip(0, 1), above.clip(0, 1)

    def _within(self, places: Array) -> Array:
        last = len(self._tails[1]) - 1
        if self._tails[1][last] > 0 and (places > last).any():
            raise SamplingError(
                f"scipy.stats.{self.family.name} has no formula for its CDF, and with these "
                f"parameters its values reach past the {last:,} masses that can be added up"
            )
        return np.clip(places, 0, last).astype(np.intp)

    def cdf(self, x: Array) -> Array:
        return self._tails[0][self._within(np.floor(x) - self.low + 1)]

    def sf(self, x: Array) -> Array:
        return self._tails[1][self._within(np.floor(x) - self.low + 1)]

    def _value(self, places: Array) -> Array:
        return np.maximum(self._within(places), 1) + (self.low - 1)

    def lower_quantile(self, p: Array) -> Array:
        return self._value(np.searchsorted(self._tails[0], p))

    def upper_quantile(self, q: Array) -> Array:
        return self._value(np.searchsorted(-self._tails[1], -q))


def _scipy_law(name: str, shapes: list[Any], placing: dict[str, float]) -> ScipyLaw:
    family = getattr(stats, name)
    discrete = isinstance(family, stats.rv_discrete)
    base = stats.rv_discrete if discrete else stats.rv_continuous

    def lacks(method: str) -> bool:
        return getattr(type(family), method) is getattr(base, method)

    kind = _Counts if discrete else ScipyLaw
    if discrete and lacks("_cdf"):
        kind = _Zipf if name == "zipf" else _Summed if lacks("_sf") else _ByUpperTail
    elif not discrete and lacks("_ppf") and (lacks("_cdf") or name in _SLOW_CDFS):
        kind = _Interpolated
    return kind(name, *shapes, **placing)


@distribution.resolver
def _resolve(name: str, param: list[tuple[str, Any]] | None) -> dict[str, object]:
    kinds = stats.rv_continuous, stats.rv_discrete
    family = getattr(stats, name, None) if name.isidentifier() and name[0] != "_" else None
    if not isinstance(family, kinds):
        import scipy.stats

        known = [word for word, value in vars(scipy.stats).items() if isinstance(value, kinds)]
        raise ParameterError(
            f"scipy.stats has no univariate distribution {quoted(name)}{suggestion(name, known)}"
        )
    discrete = isinstance(family, stats.rv_discrete)
    shapes = (family.shapes or "").replace(",", " ").split()
    allowed = [*shapes, "loc"] if discrete else [*shapes, "loc", "scale"]
    values: dict[str, Any] = {}
    for key, value in param or []:
        if key not in allowed or key in values:
            raise ParameterError(
                f"{option('param')} {quoted(key)}: {name} takes {', '.join(allowed)}, each once"
            )
        domain: Domain = EXTENDED_REAL if key in shapes else REAL
        if (name, key) == ("poisson_binom", "p"):  # the one shape that is a list
            domain = Numbers(PROBABILITY)
            value = value.strip("[] ") if isinstance(value, str) else value
        values[key] = domain.parse(value, f"{option('param')} {key}")
    if missing := [key for key in shapes if key not in values]:
        raise ParameterError(
            f"{name} needs {option('param')} {missing[0]}=VALUE; its shapes are {family.shapes}"
        )
    if discrete and not values.get("loc", 0.0).is_integer():
        raise ParameterError(f"{option('param')} loc must be whole, since {name} is discrete")
    try:
        law = _scipy_law(name, [values.pop(key) for key in shapes], values)
    except (ValueError, TypeError, IndexError):
        law = None
    if law is None or math.isnan(law.low):
        raise ParameterError(
            f"{option('param')}: these values are outside the domain of scipy.stats.{name}"
        )
    return {"law": law}


@distribution.theory
def _law(law: Law) -> Law:
    return law
