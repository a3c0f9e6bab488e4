"""Rejection: each attempt gives a candidate, which is kept or not."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from varigen.errors import option
from varigen.kernel.program import Symbol, only
from varigen.methods.recipe import Recipe
from varigen.methods.streams import Avoid, Streams

LEAST_ACCEPTANCE = 1e-4  # below it, a method refuses to start


class Rejection(Recipe):
    rejects = True

    def __init__(
        self,
        attempt: Callable[[Any], tuple[Any, Any]],
        uniforms: int,
        acceptance: float,
        *,
        avoid: Avoid = "",
        values: int = 1,
        dtype: str = "float64",
    ) -> None:
        """`attempt` gets a list of uniforms. It gives the candidate, or a list of several `values`,
        and whether to keep it. `acceptance` is its rate in theory."""
        self.attempt, self.uniforms, self.avoid, self.values = attempt, uniforms, avoid, values
        self.acceptance, self.dtype = acceptance, dtype
        self.cost = uniforms / values / acceptance

    def ingredients(self, streams: Streams) -> list[Symbol]:
        return streams.uniforms(self.uniforms, self.avoid)

    def traced(self, streams: Streams) -> Symbol:
        def attempt(own: Streams) -> tuple[list[Symbol], Symbol]:
            made, kept = self.attempt(self.ingredients(own))
            candidates = [self.finish(x) for x in (made if self.values > 1 else [made])]
            return own.explained(self, candidates, kept), kept

        return streams.accepted(attempt, self.acceptance, self.dtype)


class CompoundRejection(Rejection):
    """An attempt takes a value from each part, on a stream of its own, in place of uniforms."""

    def __init__(
        self, attempt: Callable[..., tuple[Any, Any]], parts: dict[str, Recipe], acceptance: float
    ) -> None:
        super().__init__(lambda values: attempt(*values), len(parts), acceptance)
        self.parts = parts
        self.cost = sum(part.cost or 0 for part in parts.values()) / acceptance

    def ingredients(self, streams: Streams) -> list[Symbol]:
        pairs = zip(self.parts.values(), streams.parts(*self.parts), strict=True)
        return [part.traced(own) for part, own in pairs]


class Discarding(Recipe):
    """The values of another recipe that lie in [low, high], as `share` of them do."""

    rejects = True

    def __init__(self, inner: Recipe, low: float, high: float, share: float) -> None:
        self.inner, self.low, self.high, self.share = inner, low, high, share
        self.dtype, self.portable = inner.dtype, inner.portable
        self.cost = inner.cost and inner.cost / share

    def traced(self, streams: Streams) -> Symbol:
        def attempt(own: Streams) -> tuple[list[Symbol], Symbol]:
            x = self.inner.traced(own)
            inside = (x >= self.low) & (x <= self.high)

            def outside() -> Symbol:
                return own.explained(self, [x], inside, f"outside {option('truncate')}")[0]

            # The inner method has shown the value, so only one that is discarded needs a line.
            return [self.finish(only(~inside, outside, otherwise=x) if own.trace else x)], inside

        return streams.accepted(attempt, self.share, self.dtype)
