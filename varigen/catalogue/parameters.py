"""Resolved parameters."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING


class Resolved:
    """The resolved parameters as attributes, for the rules that look at the numeric ones."""

    def __init__(self, values: Mapping[str, object]) -> None:
        vars(self).update(values)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...
