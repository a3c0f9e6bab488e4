"""The measure of a density that a user wrote, of which nothing is known but its values."""

from __future__ import annotations

from varigen import kernel
from varigen.laws.integrated import DensityLaw
from varigen.laws.law import Function
from varigen.laws.portable.density import Density, Place
from varigen.laws.portable.table import quantile_table
from varigen.lazy import Array, np

_MOST_PEAKS = 100
_LN16 = 2.772588722239781


def _log_heights(pdf: Function, x: Array) -> Array:
    """The law has seen to it that the formula fails only where there is no mass."""
    heights = pdf(x)
    return kernel.log(np.where((heights > 0) & (heights < np.inf), heights, 0.0))


def _peaks(pdf: Function, low: float, high: float) -> list[float]:
    """The highest local maxima on a fine grid."""
    ordinary = np.ldexp(1 + np.arange(128) / 128, np.arange(-16, 40)[:, None]).ravel()
    even = low + (high - low) * (np.arange(8192) / 8192)  # NaN unless both ends are finite
    x = np.concatenate([-ordinary, ordinary, even])
    x = np.unique(x[(x > low) & (x < high)])
    logs = _log_heights(pdf, x)
    peaks = np.flatnonzero((logs[1:-1] > logs[:-2] + 1e-9) & (logs[1:-1] >= logs[2:])) + 1
    return [float(peak) for peak in x[peaks[np.argsort(-logs[peaks], kind="stable")[:_MOST_PEAKS]]]]


def _at_places(pdf: Function, place: Place) -> Array:
    """Beside a pole the doubles are too sparse, so its power carries the value on from the nearest
    double. The anchor itself is never tried: at a step its value belongs to one side only."""
    anchor = place.anchor
    step = np.nextafter(anchor, np.copysign(np.inf, place.offset[0])) - anchor
    x = np.where(place.value == anchor, anchor + step, place.value)
    power = (_log_heights(pdf, anchor + 16 * step) - _log_heights(pdf, anchor + step)) / _LN16
    power = np.where((power < -1e-3) & (power > -1), power, 0)
    return _log_heights(pdf, x) + power * kernel.log(place.offset / (x - anchor))


def formula_density(pdf: Function, law: DensityLaw) -> Density | None:
    """None unless its table agrees with the law, whose finer mesh may have found something more."""
    landmarks = [*law.breaks, *_peaks(pdf, law.low, law.high)]
    density = Density(lambda x: _at_places(pdf, x), (law.low, law.high), landmarks, opaque=True)
    if (table := quantile_table(density)) is None:
        return None
    u = np.arange(1, 128, 2) / 128
    x, slack = table(u), 1e-8 + 10 * law.accuracy
    step = 1e-11 * np.abs(x) + 1e-300
    agrees = (law.cdf(x - step) < u + slack) & (law.cdf(x + step) > u - slack)
    return density if agrees.all() else None
