"""Measures made of other measures."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from varigen import kernel
from varigen.laws.portable.density import Atoms, Density, Measure, NoTableError
from varigen.laws.portable.survey import survey

_REMOTEST = (
    2048  # the logarithm of a part's total, beyond which its rounding would bend the weights
)


class Within(NamedTuple):
    whole: Measure
    low: float
    high: float

    def portions(self, low: float, high: float) -> Sequence[Density | Atoms]:
        return self.whole.portions(max(low, self.low), min(high, self.high))


class Blend:
    """A mixture, with positive weights on any scale."""

    def __init__(self, parts: Sequence[Measure], weights: Sequence[float]) -> None:
        self.parts, self.weights = parts, weights

    @cached_property
    def _log_shares(self) -> list[float]:
        wholes = [part.portions(-math.inf, math.inf) for part in self.parts]
        if not all(wholes):
            raise NoTableError
        log_totals = [survey(whole).log_total for whole in wholes]
        if max(map(abs, log_totals)) > _REMOTEST:
            raise NoTableError
        return [
            kernel.log(weight / max(self.weights)) - log_total
            for weight, log_total in zip(self.weights, log_totals, strict=True)
        ]

    def portions(self, low: float, high: float) -> Sequence[Density | Atoms]:
        return [
            portion.shared(log_share)
            for part, log_share in zip(self.parts, self._log_shares, strict=True)
            for portion in part.portions(low, high)
        ]
