"""Sorting the keywords of a call."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from varigen.errors import ParameterError

if TYPE_CHECKING:
    pass

Progress = Callable[[int], None]


def take(keywords: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keywords.pop(name) for name in names if name in keywords}


def refuse_others(keywords: Mapping[str, Any]) -> None:
    if keywords:
        raise ParameterError(f"unknown keyword {next(iter(keywords))!r}")
