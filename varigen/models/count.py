"""How many values a run is asked for."""

from __future__ import annotations

import math
import re
from typing import Any

from varigen.errors import ParameterError, quoted
from varigen.language.values import INT64_MAX, exact_whole

_POWERS = {"k": 3, "K": 3, "M": 6, "G": 9, "T": 12}


def parse_count(value: Any) -> float | None:
    """A whole number, infinity, or None if none was given."""
    if value is None:
        return None
    if str(value).strip().lower() in ("inf", "infinity"):
        return math.inf
    short = re.fullmatch(r"\s*([0-9.]+)([kKMGT])\s*", value) if isinstance(value, str) else None
    count = exact_whole(f"{short[1]}e{_POWERS[short[2]]}" if short else value)
    if count is None or not 0 <= count <= INT64_MAX:
        raise ParameterError(
            "-n, --count must be a whole number from 0 to 2^63-1, such as 500, 1e6, 10k, 2M or 1G, "
            f"or inf, not {quoted(value)}"
        )
    return count
