"""Rejection: each attempt gives a candidate, which is kept or not."""

from __future__ import annotations

from collections.abc import Callable

from varigen.engines.source import Source
from varigen.errors import option
from varigen.kernel import sift
from varigen.lazy import Array, np
from varigen.methods.compound import started_parts
from varigen.methods.recipe import BLOCK, Avoid, Recipe, Sampler, Trace, listed, take_attempts

LEAST_ACCEPTANCE = 1e-4  # below it, a method refuses to start


class Rejection(Recipe):
    def __init__(
        self,
        attempt: Callable[[Array], tuple[Array, Array]],
        uniforms: int,
        acceptance: float,
        *,
        avoid: Avoid = "",
        values: int = 1,
        dtype: str = "float64",
    ) -> None:
        """`attempt` gives the candidates and which to keep; `acceptance` is its rate in theory."""
        self.attempt, self.uniforms, self.avoid, self.values = attempt, uniforms, avoid, values
        self.acceptance, self.dtype = acceptance, dtype
        self.cost = uniforms / values / acceptance

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return RejectionSampler(self, source, trace)


class CompoundRejection(Recipe):
    """Rejection in which an attempt takes a value from each part, on a source of its own."""

    def __init__(
        self,
        attempt: Callable[..., tuple[Array, Array]],
        parts: dict[str, Recipe],
        acceptance: float,
    ) -> None:
        self.attempt, self.parts, self.acceptance = attempt, parts, acceptance
        self.cost = sum(part.cost or 0 for part in parts.values()) / acceptance

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _CompoundRejectionSampler(self, source, trace)


class SiftingSampler(Sampler):
    """Hands out the kept candidates in order, and notices when none are kept any more."""

    acceptance = 1.0
    per_attempt = 1
    attempts = 0
    _fruitless = 0
    _kept: Array

    def propose(self, attempts: int) -> tuple[Array, Array, str] | None:
        """The candidates, which to keep, and what a trace says they came from."""
        raise NotImplementedError

    def batch(self, wanted: int) -> Array | None:
        needed = wanted / self.per_attempt / self.acceptance
        attempts = min(int(1.01 * needed) + 16 + self._fruitless, 2 * BLOCK)
        proposal = self.propose(1 if self.trace else attempts)
        if proposal is None:
            return None
        candidates, self._kept, taken = proposal
        self.attempts += len(self._kept)
        if self.trace:
            shown = self.recipe.finish(candidates.ravel().copy())
            self.trace.attempt(taken, self.recipe, shown, bool(self._kept[0]))
        values = sift(candidates, self._kept).ravel()
        self._fruitless = 0 if values.size else self._fruitless + len(self._kept)
        if self._fruitless > self.patience:
            raise self.starved(f"{self._fruitless} attempts in a row")
        return self.recipe.finish(values)

    @property
    def patience(self) -> float:
        """With good uniforms, so long a run of rejections has a chance below 1e-43."""
        return 1000 + 100 / self.acceptance

    @property
    def attempts_used(self) -> int:
        """Leaves out the attempts after the last value handed out."""
        if not self.attempts:
            return 0
        kept = np.flatnonzero(self._kept)
        handed_out = len(kept) - len(self.spare) // self.per_attempt
        return (
            self.attempts - len(self._kept) + (int(kept[handed_out - 1]) + 1 if handed_out else 0)
        )


class RejectionSampler(SiftingSampler):
    recipe: Rejection

    def __init__(self, recipe: Rejection, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.acceptance, self.per_attempt = recipe.acceptance, recipe.values

    def propose(self, attempts: int) -> tuple[Array, Array, str] | None:
        u = take_attempts(self.source, attempts, self.recipe.uniforms, self.recipe.avoid)
        if u is None:
            return None
        taken = listed(u.ravel().tolist()) if self.trace else ""
        return *self.recipe.attempt(u), taken

    @property
    def used(self) -> float:
        return self.attempts_used * self.recipe.uniforms


class _CompoundRejectionSampler(SiftingSampler):
    recipe: CompoundRejection
    block = 2 * BLOCK

    def __init__(self, recipe: CompoundRejection, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.acceptance, self.samplers = (
            recipe.acceptance,
            started_parts(recipe.parts, source, trace),
        )

    def propose(self, attempts: int) -> tuple[Array, Array, str] | None:
        drawn = [sampler.draw(attempts) for sampler in self.samplers]
        if not (complete := min(map(len, drawn))):
            return None
        return *self.recipe.attempt(*(values[:complete] for values in drawn)), "together"

    @property
    def used(self) -> float:
        share = self.attempts_used / max(self.attempts, 1)
        return share * sum(sampler.used for sampler in self.samplers)


class Discarding(Recipe):
    """The values of another recipe that lie in [low, high], as `share` of them do."""

    def __init__(self, inner: Recipe, low: float, high: float, share: float) -> None:
        self.inner, self.low, self.high, self.share = inner, low, high, share
        self.dtype, self.portable = inner.dtype, inner.portable
        self.cost = inner.cost and inner.cost / share

    def start(self, source: Source, trace: Trace | None = None) -> Sampler:
        return _DiscardingSampler(self, source, trace)


class _DiscardingSampler(SiftingSampler):
    recipe: Discarding

    def __init__(self, recipe: Discarding, source: Source, trace: Trace | None) -> None:
        super().__init__(recipe, source, trace)
        self.inner, self.acceptance = recipe.inner.start(source, trace), recipe.share

    def propose(self, attempts: int) -> tuple[Array, Array, str] | None:
        x = self.inner.draw(attempts)
        inside = (x >= self.recipe.low) & (x <= self.recipe.high)
        return (x, inside, option("truncate")) if len(x) else None

    @property
    def used(self) -> float:
        return self.inner.used * self.attempts_used / max(self.attempts, 1)
