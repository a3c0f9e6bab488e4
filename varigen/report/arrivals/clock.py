"""Times and rates in the words that suit them."""

from __future__ import annotations

from varigen.language.values import number_text
from varigen.report.terminal import duration_text, number
from varigen.stats.clock import DAY, UNITS, date_text
from varigen.stats.fit.poisson_process import ArrivalsResult

_WEEKDAYS = "Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"


def length_text(result: ArrivalsResult, length: float) -> str:
    return duration_text(length) if result.unit == "s" else f"{length:.4g} {result.unit}".strip()


def rate_unit(result: ArrivalsResult) -> tuple[str, float]:
    """What rates are shown per, so that the mean rate is 1 or more; and its length."""
    if result.unit != "s":
        return result.unit or "unit of time", 1
    name = next((name for name, size in UNITS.items() if result.rate * size >= 1), "day")
    return name, UNITS[name]


def time_text(result: ArrivalsResult, time: float) -> str:
    """One of the command's times, as the log would show it."""
    if result.origin_date is None and not result.period:
        return number(result.origin + time, 13)
    if result.origin_date is None or time % 1 or (result.period or DAY) not in (DAY, 7 * DAY):
        return number_text(time)
    date, _, clock = date_text(result.origin + time).partition(" ")
    if all((result.origin + step.start) % 60 == 0 for step in result.steps):
        clock = clock.removesuffix(":00")
    if result.period:
        return clock if result.period == DAY else f"{_WEEKDAYS[int(time // DAY)]} {clock}"
    return f"{date} {clock}"
