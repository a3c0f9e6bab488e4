"""A distribution with its parameters, for reading: long lists are cut short."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from varigen.catalogue.arguments import complete
from varigen.catalogue.declaration import Distribution, flag
from varigen.io.read.options import DataFile
from varigen.language.values import number_text
from varigen.lazy import np


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray | list):
        entries = [_shown(entry) for entry in value[:6]] + ["..."] * (len(value) > 6)
        return f"[{','.join(entries)}]"
    if isinstance(value, tuple) and not isinstance(value, DataFile):
        return (":" if isinstance(value[0], float) else "=").join(map(_shown, value))
    return number_text(value) if isinstance(value, float) else str(value)


def as_flags(distribution: Distribution, given: Mapping[str, Any]) -> str:
    shown = (f"{flag(name)} {_shown(value)}" for name, value in given.items())
    return " ".join([distribution.name, *shown])


def as_spec(
    distribution: Distribution, given: Mapping[str, Any], truncate: tuple[float, float] | None
) -> str:
    every = complete(distribution, given)
    shown = {name: _shown(value) for name, value in every.items() if value is not None}
    for p in distribution.parameters:
        if p.name not in given and (p.methods or p.tacit or p.default is False):
            shown.pop(p.name, None)
    if truncate:
        shown["truncate"] = ":".join(map(number_text, truncate))
    return f"{distribution.name}({', '.join(map('='.join, shown.items()))})"
