"""What results have in common."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from varigen.lazy import np

K = TypeVar("K")
V = TypeVar("V")


def _plain(value: Any) -> Any:
    if type(value) is float:  # by far the commonest
        return value if math.isfinite(value) else None
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(entry) for entry in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass
class Result:
    def to_dict(self) -> dict[str, Any]:
        """What --json prints: plain types, with None for a number that is not finite."""
        return {f.name: _plain(getattr(self, f.name)) for f in fields(self) if f.repr}


@dataclass
class Outcome(Result):
    """Of one test. If it could not be run, `skipped` says why and the rest is None."""

    statistic: float | None = None
    p_value: float | None = None
    df: int | None = None
    passed: bool | None = None
    p_method: str | None = None
    skipped: str | None = None
    note: str | None = None


def grouped(pairs: Iterable[tuple[K, V]]) -> dict[K, list[V]]:
    """The values of each key, all in the order in which they came."""
    groups: dict[K, list[V]] = {}
    for key, value in pairs:
        groups.setdefault(key, []).append(value)
    return groups


def listed(names: Iterable[str]) -> str:
    """The first three different ones, and how many more there are."""
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
    return ", ".join(names[:3]) + more
