"""Laws that are known only through a function, and are approximated by piecewise polynomials: a
density, which may have poles, steps, gaps or heavy tails; or a CDF that is dear to compute."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cache

from varigen.errors import ParameterError, option
from varigen.laws.law import Function, Law, least_reaching
from varigen.lazy import Array, interpolate, np, special

_FARTHEST = 1e300
_DEGREE = 8
_MOST_PANELS = 200_000


@cache
def _rule() -> tuple[Array, Array, Array]:
    """Chebyshev-Lobatto nodes on [0, 1], which include the ends and so never miss a step; and the
    maps from values there to the last two Chebyshev terms and to the powers of the integral."""
    series = np.polynomial.Chebyshev
    t = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
    to_series = np.linalg.inv(np.polynomial.chebyshev.chebvander(t, _DEGREE)).T
    to_powers = np.zeros((_DEGREE + 1, _DEGREE + 1))
    for k in range(_DEGREE + 1):
        to_powers[k, : k + 1] = series.basis(k, [0, 1]).convert(kind=np.polynomial.Polynomial).coef
    return (t + 1) / 2, to_series, to_powers / np.arange(1, _DEGREE + 2)


def panel_points(starts: Array, ends: Array) -> Array:
    """A row of nodes for each panel, just inside it."""
    points = starts[:, None] + (ends - starts)[:, None] * _rule()[0]
    return points.clip(np.nextafter(starts, ends)[:, None], np.nextafter(ends, starts)[:, None])


def panel_areas(values: Array, widths: Array) -> Array:
    _, to_series, to_powers = _rule()
    return np.maximum(values @ (to_series @ to_powers.sum(axis=1)), 0) * widths


class Antiderivative:
    """Of a non-negative function, as piecewise polynomials that are refined where it is rough."""

    def __init__(
        self,
        function: Function,
        edges: Array,
        tolerance: float = 1e-11,
        settled: tuple[Array, Array] | None = None,
    ) -> None:
        """`settled` marks panels not to be looked into, and gives the area of each."""
        _, to_series, to_powers = _rule()
        fixed, known = settled or (np.zeros(len(edges) - 1, bool), np.zeros(len(edges) - 1))
        flat = np.zeros((fixed.sum(), _DEGREE + 1))
        flat[:, 0] = known[fixed]
        done = [(edges[:-1][fixed], flat)]
        starts, ends = edges[:-1][~fixed], edges[1:][~fixed]
        total, panels, self.error = float(flat.sum()), len(edges), 0.0
        while len(starts):
            values = function(panel_points(starts, ends).ravel()).reshape(len(starts), -1)
            widths, series = ends - starts, values @ to_series
            areas, errors = panel_areas(values, widths), np.abs(series[:, -2:]).sum(axis=1) * widths
            middles = starts + widths / 2
            rough = (errors > tolerance * areas) & (errors > 1e-19 * (total + areas.sum()))
            rough &= widths > 64 * np.abs(np.spacing(middles))
            panels += rough.sum()
            good = ~rough if panels <= _MOST_PANELS else np.ones(len(rough), bool)
            done.append((starts[good], series[good] @ to_powers * widths[good, None]))
            total, self.error = total + areas[good].sum(), self.error + errors[good].sum()
            starts = np.append(starts[~good], middles[~good])
            ends = np.append(middles[~good], ends[~good])
        starts, powers = (np.concatenate(parts) for parts in zip(*done, strict=True))
        order = np.argsort(starts)
        self.edges, self._powers = np.append(starts[order], edges[-1]), powers[order].T.copy()
        self.areas, self._widths = np.maximum(self._powers.sum(axis=0), 0), np.diff(self.edges)
        self._before = np.append(0.0, np.cumsum(self.areas))
        self._after = np.append(np.cumsum(self.areas[::-1])[::-1], 0.0)
        self.total = float(self._before[-1])

    def _within(self, x: Array) -> tuple[Array, Array]:
        panel = np.searchsorted(self.edges[1:-1], x, side="right")
        t = ((x - self.edges[panel]) / self._widths[panel]).clip(0, 1)
        area = np.zeros(len(x))
        for coefficients in self._powers[::-1]:
            area += coefficients[panel]
            area *= t
        return panel, np.where(t < 1, area.clip(0, self.areas[panel]), self.areas[panel])

    def up_to(self, x: Array) -> Array:
        panel, area = self._within(x)
        return self._before[panel] + area

    def beyond(self, x: Array) -> Array:
        panel, area = self._within(x)
        return self._after[panel + 1] + (self.areas[panel] - area)

    def reaching(self, areas: Array) -> Array:
        """The least x with this much area before it."""
        areas = np.maximum(areas, 1e-19 * self.total)  # the first point that has any
        return least_reaching(self.up_to, areas, self.edges, self._before, integer=False)

    def leaving(self, areas: Array) -> Array:
        """The least x with no more than this much area beyond it."""
        return least_reaching(lambda x: -self.beyond(x), -areas, self.edges, -self._after, False)


def _ends() -> str:
    return f"{option('low')} and {option('high')}"


def _closest(anchor: float) -> float:
    """How near an anchor the mesh goes: nearer, the doubles are too sparse to integrate on."""
    return max(math.ulp(anchor) * 2**14, 2.0**-990)


def _mesh(low: float, high: float, anchors: list[float]) -> Array:
    """Panels that double in width away from each anchor, so that no scale is passed over."""
    ordinary = 2.0 ** np.arange(-16, 40, 1 / 16)
    points = [np.array([low, high, *anchors]), ordinary, -ordinary]
    if high - low < _FARTHEST:
        points.append(np.linspace(low, high, 1001))
    for anchor in {0.0, *anchors}:  # those from 0 reach every scale, even if 0 is outside
        steps = np.ldexp(_closest(anchor), np.arange(41 if anchor else 1990))
        points += [anchor + steps, anchor - steps]
    edges = np.unique(np.concatenate(points).clip(low, high))
    for anchor in anchors:  # leave the three panels on each side exactly as they were laid
        offset = np.abs(edges - anchor) / _closest(anchor)
        crowding = (offset < 4) & ~np.isin(offset, (0, 1, 2))
        edges = edges[~crowding | (edges == low) | (edges == high)]
    return edges


class DensityLaw(Law):
    def __init__(
        self,
        shape: Function,
        support: tuple[float, float],
        anchors: Iterable[float] = (),
        *,
        logarithmic: bool = False,
        tolerance: float = 1e-11,
        flag: str = "the density",
    ) -> None:
        """`shape` is a multiple of the density, or the logarithm of one. `anchors` are places
        where something narrow may happen."""
        self._shape, self._logarithmic, self.flag = shape, logarithmic, flag
        self.low, self.high = support
        low, high = max(self.low, -_FARTHEST), min(self.high, _FARTHEST)
        self.breaks = sorted({float(x) for x in (0, *support, *anchors) if low <= x <= high})
        with np.errstate(all="ignore"):
            edges = _mesh(low, high, list(self.breaks))
            settled, areas = self._survey(edges)
            self.integral = Antiderivative(self.checked, edges, tolerance, (settled, areas))
        total = self.integral.total
        if not 0 < total < math.inf:
            raise self._unintegrable(total)
        self.accuracy = max((self.integral.error + areas[settled].sum()) / total, 1e-15)
        if self.integral.error > 1e-4 * total:
            raise ParameterError(f"{flag} varies too quickly to integrate; narrow {_ends()}")

    def height(self, x: Array) -> Array:
        return np.exp(self._shape(x)) if self._logarithmic else self._shape(x)

    def checked(self, x: Array) -> Array:
        heights = self.height(x)
        if (wrong := ~((heights >= 0) & (heights < np.inf))).any():
            found, where = heights[wrong][0], x[wrong][0]
            raise ParameterError(
                f"{self.flag} is {'NaN' if np.isnan(found) else f'{found:g}'} at x = {where:g}, "
                f"but a density is a number and never negative; correct it, or {_ends()}"
            )
        return heights

    def _unintegrable(self, total: float) -> ParameterError:
        if total == 0:
            return ParameterError(
                f"{self.flag} is 0 wherever it was tried; bring {_ends()} near its mass"
            )
        return ParameterError(f"{self.flag} has no finite integral between {_ends()}")

    def _survey(self, edges: Array) -> tuple[Array, Array]:
        """The panels that quadrature must leave alone, and a first area for every panel."""
        points, widths = panel_points(edges[:-1], edges[1:]), np.diff(edges)
        heights = self.height(points.ravel()).reshape(points.shape)
        broken = np.asarray(~((heights >= 0) & (heights < np.inf)).all(axis=1))
        areas = np.where(broken, 0, panel_areas(heights, widths))
        settled, total = broken.copy(), areas.sum()
        if total == np.inf or (areas[np.abs(edges[1:]) > 1e290].sum() > 1e-9 * total):
            raise self._unintegrable(np.inf)
        for panel, inward in self._innermost(edges):
            near, far = areas[panel + inward], areas[panel + 2 * inward]
            if near > 0.505 * far > 0:  # a pole: its areas fall geometrically, if at all
                if near > 0.999 * far and near > 1e-9 * total:
                    raise self._unintegrable(np.inf)
                areas[panel] = near * near / (far - near) if near < far else near
                settled[panel], broken[panel] = True, False
        failing = np.flatnonzero(broken)
        for run in np.split(failing, np.flatnonzero(np.diff(failing) > 1) + 1):
            if len(run) and not self._harmless(edges, areas, run[0], run[-1] + 1):
                suspects = points[run].ravel()
                self.checked(suspects[np.argsort(np.abs(np.log(np.abs(suspects))))])
        return settled, areas

    def _innermost(self, edges: Array) -> list[tuple[int, int]]:
        """Each panel that touches an anchor, and the direction away from it."""
        places = np.searchsorted(edges, self.breaks).tolist()
        sides = [side for place in places for side in ((place, 1), (place - 1, -1))]
        return [
            (i, away)
            for i, away in sides
            if min(i, i + 2 * away) >= 0 and max(i, i + 2 * away) < len(edges) - 1
        ]

    def _harmless(self, edges: Array, areas: Array, first: int, last: int) -> bool:
        """Whether the formula fails only by overflow where there is no mass, as x^2*exp(-x) does
        at 1e200 and exp(-1/x)/x^2 at 1e-200."""
        start, end, total = edges[first], edges[last], areas.sum()
        if not total:
            return False
        if end == _FARTHEST:
            return bool(start >= 1 and areas[edges[1:] / start > 0.9].sum() < 1e-12 * total)
        if start == -_FARTHEST:
            return bool(end <= -1 and areas[edges[:-1] / end > 0.9].sum() < 1e-12 * total)
        quartiles = np.searchsorted(np.cumsum(areas), [total / 4, total * 3 / 4])
        spread = edges[quartiles[1] + 1] - edges[quartiles[0]]
        beside = areas[max(first - 1, 0) : last + 1].sum()
        return bool(end - start < 1e-4 * spread and beside < 1e-7 * total)

    def cdf(self, x: Array) -> Array:
        return self.integral.up_to(x) / self.integral.total

    def sf(self, x: Array) -> Array:
        return np.minimum(self.integral.beyond(x) / self.integral.total, 1)

    def lower_quantile(self, p: Array) -> Array:
        return self.integral.reaching(p * self.integral.total)

    def upper_quantile(self, q: Array) -> Array:
        return self.integral.leaving(q * self.integral.total)

    def log_density(self, x: Array) -> Array:
        logs = self._shape(x) if self._logarithmic else np.log(self._shape(x))
        inside = super().contains(x) & ~np.isnan(logs)
        return np.where(inside, logs - math.log(self.integral.total), -np.inf)

    def contains(self, x: Array) -> Array:
        inside = super().contains(x)
        if not self._logarithmic:
            doubtful = np.flatnonzero(inside & ~(self.height(x) > 0))
            near = 1e-9 * np.abs(x[doubtful]) + 1e-12
            start, end = x[doubtful] - near, x[doubtful] + near
            inside[doubtful] = (self.cdf(end) > self.cdf(start)) | (self.sf(end) < self.sf(start))
        return inside

    def moments(self) -> tuple[float, float]:
        mean, variance = super().moments()
        # A moment that exists owes next to nothing to the last 1e-12 of a tail.
        tail = np.array([1e-12])
        reach = max(self.upper_quantile(tail)[0] - mean, mean - self.lower_quantile(tail)[0])
        if 1e-12 * reach * reach < 1e-3 * variance:
            return mean, variance
        spread = np.ptp(self.quantile(np.array([0.1, 0.9])))
        return (mean if reach < 1e9 * spread else math.nan), math.nan


_MOST_KNOTS = 8000
_LOGIT_LIMIT = 34.0


class TabulatedLaw(Law):
    """Interpolates the logit of the CDF, on a scale that is logarithmic far from the centre."""

    exact_density = False

    def __init__(
        self,
        cdf: Function,
        support: tuple[float, float],
        moments: tuple[float, float],
        *,
        centre: float = 0.0,
        spread: float = 1.0,
        tolerance: float = 1e-9,
        seeds: Iterable[float] = (),
    ) -> None:
        self.low, self.high = support
        self.centre, self.spread, self._moments = centre, spread, moments
        with np.errstate(all="ignore"):
            t = self._first_knots(cdf, seeds)
            levels = self._levels(cdf, t)
            unsure, confirmed = np.arange(len(t) - 1), False
            for _ in range(200):
                middles = (t[unsure] + t[unsure + 1]) / 2
                middles = middles[(middles > t[unsure]) & (middles < t[unsure + 1])]
                found = self._levels(cdf, middles)
                errors = np.abs(special.expit(self._curve(t, levels)(middles)) - found)
                places = np.searchsorted(t, middles)
                t, levels = np.insert(t, places, middles), np.insert(levels, places, found)
                poor = np.searchsorted(t, middles[errors > tolerance])
                # A steep panel may pass at its middle by symmetry alone.
                steep = np.flatnonzero(np.diff(levels) > 0.02)
                unsure = np.unique(np.concatenate([poor - 1, poor, steep]))
                if not len(unsure) and not confirmed:  # or by luck: all are tried once more
                    unsure, confirmed = np.arange(len(t) - 1), True
                if not len(unsure) or len(t) > _MOST_KNOTS:
                    break
        self.accuracy = max(tolerance, float(errors.max(initial=0)))
        self._range, self._logit = (t[0], t[-1]), self._curve(t, levels)
        self.breaks = self._x(t[:: len(t) // 200 + 1]).tolist()

    def _x(self, t: Array) -> Array:
        return self.centre + self.spread * np.sinh(t)

    def _t(self, x: Array) -> Array:
        return np.arcsinh((x - self.centre) / self.spread)

    def _levels(self, cdf: Function, t: Array) -> Array:
        levels = cdf(self._x(t))
        if np.isnan(levels).any():
            raise ParameterError("the CDF cannot be computed at these parameters")
        return levels.clip(0, 1)

    def _first_knots(self, cdf: Function, seeds: Iterable[float]) -> Array:
        ends = self._t(np.array([max(self.low, -1e300), min(self.high, 1e300)])).clip(-700, 700)
        reach = []
        for sign, end in zip((-1, 1), ends, strict=True):
            t = sign * 1.0
            level = 1 if sign > 0 else 0
            while abs(t) < abs(end) and abs(self._levels(cdf, np.array([t]))[0] - level) > 1e-13:
                t += sign * max(1, abs(t) / 4)
            reach.append(np.clip(t, *ends))
        knots = np.append(np.linspace(reach[0], reach[1], 129), self._t(np.array([*seeds])))
        return np.unique(knots.clip(*reach))

    @staticmethod
    def _curve(t: Array, levels: Array) -> Function:
        logits = special.logit(np.maximum.accumulate(levels)).clip(-_LOGIT_LIMIT, _LOGIT_LIMIT)
        curve: Function = interpolate.PchipInterpolator(t, logits)
        return curve

    def _tail(self, x: Array, sign: int) -> Array:
        tail = special.expit(sign * self._logit(self._t(x).clip(*self._range)))
        return np.where(x <= self.low, sign < 0, np.where(x >= self.high, sign > 0, tail))

    def cdf(self, x: Array) -> Array:
        return self._tail(x, 1)

    def sf(self, x: Array) -> Array:
        return self._tail(x, -1)

    def lower_quantile(self, p: Array) -> Array:
        return super().lower_quantile(np.maximum(p, 1e-12))

    def upper_quantile(self, q: Array) -> Array:
        return super().upper_quantile(np.maximum(q, 1e-12))

    def log_density(self, x: Array) -> Array:
        step = 1e-6 * np.hypot(x - self.centre, self.spread)
        return np.log(np.maximum(self.cdf(x + step) - self.cdf(x - step), 0) / step) - math.log(2)

    def moments(self) -> tuple[float, float]:
        return self._moments
