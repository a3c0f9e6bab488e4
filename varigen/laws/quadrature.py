"""The integral of a non-negative function as piecewise polynomials, refined where it is rough."""

from __future__ import annotations

from functools import cache

from varigen.laws.inverse import least_reaching
from varigen.laws.law import Function
from varigen.lazy import Array, np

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
            starts, ends = (
                np.append(starts[~good], middles[~good]),
                np.append(middles[~good], ends[~good]),
            )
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
