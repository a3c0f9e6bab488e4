"""The theory of a process's events, as a law that a picture can show."""

from __future__ import annotations

from varigen.laws.law import Law
from varigen.lazy import np
from varigen.methods.process import Timetable
from varigen.methods.rates import StepRate

_POINTS = 4001


def pictured_law(theory: Law | Timetable | None, last: float) -> Law | None:
    """Up to the `last` event, the others are spread as the rate is. Gaps have one law only if the
    rate is steady."""
    if not isinstance(theory, Timetable):
        return theory
    from varigen.laws.finite import PiecewiseLinearLaw
    from varigen.laws.law import Located
    from varigen.laws.named import standard_exponential

    rate = theory.rate
    if theory.gaps:
        steady = isinstance(rate, StepRate) and rate.rates.min() == rate.peak
        return Located(standard_exponential(), 0, 1 / rate.peak) if steady else None
    times = np.linspace(0, last, _POINTS)
    areas = rate.cumulative()(times)
    return PiecewiseLinearLaw(times, areas / areas[-1]) if areas[-1] > 0 else None
