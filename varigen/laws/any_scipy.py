"""Any law of scipy.stats, even one whose CDF SciPy sums or integrates anew for each value."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from varigen.errors import SamplingError
from varigen.laws.costly import CostlyInverse
from varigen.laws.named import ScipyLaw
from varigen.lazy import Array, np, special, stats

# These have a CDF of their own, but it takes an integral or a spline for each value.
_COSTLY = ("genhyperbolic", "geninvgauss", "irwinhall", "levy_stable", "studentized_range")
_MOST_MASSES = 1 << 22


class _Costly(ScipyLaw):
    @cached_property
    def _inverses(self) -> tuple[CostlyInverse, CostlyInverse]:
        place = self.low, self.high, self.placing.get("loc", 0.0), self.placing.get("scale", 1.0)
        return CostlyInverse(self.cdf, *place), CostlyInverse(lambda x: -self.sf(x), *place)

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
                "give --truncate an upper end"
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
            more = self._call(
                "pmf", self.low + np.arange(len(masses), min(2 * len(masses) + 64, size))
            )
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


def scipy_law(name: str, shapes: list[Any], placing: dict[str, float]) -> ScipyLaw:
    family = getattr(stats, name)
    discrete = isinstance(family, stats.rv_discrete)
    base = stats.rv_discrete if discrete else stats.rv_continuous

    def lacks(method: str) -> bool:
        return getattr(type(family), method) is getattr(base, method)

    kind = _Counts if discrete else ScipyLaw
    if discrete and lacks("_cdf"):
        kind = _Zipf if name == "zipf" else _Summed if lacks("_sf") else _ByUpperTail
    elif not discrete and lacks("_ppf") and (lacks("_cdf") or name in _COSTLY):
        kind = _Costly
    return kind(name, *shapes, **placing)
