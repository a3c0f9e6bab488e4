"""Seconds as people count them."""

from __future__ import annotations

from datetime import datetime, timedelta

from varigen.column import DAY

UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": DAY}
# The round lengths under a day. Each divides the next.
ROUND_SECONDS = 1, 5, 15, 60, 300, 900, 1800, 3600, 3 * 3600, 6 * 3600, 12 * 3600


def unit_of_length(seconds: float) -> str:
    return next((name for name, size in reversed(UNITS.items()) if seconds >= 2 * size), "second")


def date_text(seconds: float) -> str:
    """Seconds since 1970 as a date and a time of day, if the calendar reaches so far."""
    try:
        text = (datetime(1970, 1, 1) + timedelta(seconds=seconds)).isoformat(" ", "microseconds")
    except OverflowError:
        return f"{seconds:.15g}"
    return text.rstrip("0").removesuffix(".")
