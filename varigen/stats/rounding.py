"""Recognising that values were rounded, and to what."""

from __future__ import annotations

from typing import Literal, NamedTuple

from varigen.lazy import Array, np

_EXAMINED = 20_000
_MOST_DIGITS = 12  # beyond them a double cannot show whether it was rounded


class Rounding(NamedTuple):
    kind: Literal["decimals", "significant", "float32"]
    digits: int = 0

    def step(self, x: Array) -> Array:
        """From x to the next rounded value away from zero."""
        if self.kind == "decimals":
            return np.full(len(x), 10.0**-self.digits)
        if self.kind == "float32":
            return np.spacing(np.abs(x).astype(np.float32)).astype(np.float64)
        decade = np.floor(np.log10(np.maximum(np.abs(x), 1e-290)) + 1e-13)
        return 10.0 ** (decade + 1 - self.digits)

    def snap(self, x: Array) -> Array:
        if self.kind == "decimals":
            return np.where(np.abs(x) < 1e16, np.round(x, self.digits), x)
        step = self.step(x)
        return np.where(np.isfinite(step), np.rint(x / step) * step, x)

    def cell(self, x: Array) -> tuple[Array, Array]:
        """The ends of the interval that rounds to each x."""
        outward, inward = self.step(x) / 2, self.step(x * (1 - 1e-7)) / 2
        return x - np.where(x < 0, outward, inward), x + np.where(x < 0, inward, outward)

    def __str__(self) -> str:
        if self.kind == "float32":
            return "single precision"
        if self.kind == "decimals" and not self.digits:
            return "whole numbers"
        unit = "decimal" if self.kind == "decimals" else "significant digit"
        return f"{self.digits} {unit}{'s' * (self.digits != 1)}"


def find_rounding(values: Array) -> Rounding | None:
    """The coarsest rounding that leaves all the values as they are."""
    x = values[:: len(values) // _EXAMINED + 1].astype(np.float64)

    def explains(rounding: Rounding) -> bool:
        for part in x[:20], x:
            size = np.abs(part)
            if (np.abs(rounding.snap(part) - part) > 1e-15 * size).any():
                return False
        return bool((rounding.step(x) > size / 10**_MOST_DIGITS).all())

    families = (
        [Rounding("decimals", digits) for digits in range(20)],
        [Rounding("significant", digits) for digits in range(1, _MOST_DIGITS)],
        [Rounding("float32")],
    )
    found = [r for family in families if (r := next(filter(explains, family), None))]
    return max(found, key=lambda rounding: np.median(rounding.step(x)), default=None)
