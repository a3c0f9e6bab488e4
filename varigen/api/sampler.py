"""A sampler that keeps its place, for programs that want a few values at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import length_hint
from typing import TYPE_CHECKING, Any, Self

from varigen.api.sample import DRAWING, checked_shape, formula_run, with_room
from varigen.errors import ParameterError, SamplingError
from varigen.io.write.frames import array_of
from varigen.lazy import Array, np
from varigen.methods.recipe import BLOCK
from varigen.options import takes
from varigen.options.files import READING_INPUTS
from varigen.options.sampling import SET

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from varigen.laws.law import Law

_MOST_AHEAD = 8192


class Sampler:
    """`next(sampler)` gives one value and `sampler.draw(n)` an array. In any mix they give the
    values of `varigen.sample`, whose keywords this takes. It pickles with its place."""

    @takes(*DRAWING, SET, *READING_INPUTS, parameters=True)
    def __init__(self, spec: str, /, **keywords: Any) -> None:
        if "runs" in keywords:
            raise ParameterError("a Sampler is one run; for several, use varigen.sample or stream")
        self._spec, self._keywords = spec, keywords
        self._looks_ahead = True
        self._start(0)

    def _start(self, position: int) -> None:
        has_list = self._keywords.get("uniforms") is not None
        self._run = run = formula_run(
            self._spec, None if has_list else math.inf, {**self._keywords}, open_ended=True
        )
        self.seed = self._keywords["seed"] = run.seed
        self._made, self._wanted = 0, BLOCK
        self._tasks = run.tasks(lambda: self._wanted)
        while run.is_counted and self._made < position:  # a task that is dropped skips its rows
            self._wanted = min(position - self._made, 32 * BLOCK)
            next(self._tasks)
            self._made += self._wanted
        self._hold(array_of(*with_room(run, 0)), 0)
        while self.position < position:
            self._take(min(position - self.position, BLOCK))

    def _hold(self, values: Array, listed: int) -> None:
        """The first `listed` become Python numbers, for `next` to hand out."""
        self._held, self._listed = values, listed
        self._ready: Iterator[Any] = iter(values[:listed].tolist())

    @property
    def _unused(self) -> Array:
        return self._held[self._listed - length_hint(self._ready) :]

    @property
    def position(self) -> int:
        """How many values it has given."""
        return self._made - len(self._unused)

    def _more(self, needed: int) -> Array | None:
        """Draws ahead, but a fault in a value that nobody has asked for is not yet an error."""
        ahead = min(self._made, _MOST_AHEAD) if self._looks_ahead else 0
        self._wanted = min(max(needed, ahead), BLOCK)
        try:
            task = next(self._tasks, None)
            values = array_of(*task()) if task else None
        except BaseException as stop:
            spare = isinstance(stop, SamplingError) and self._wanted > needed
            self._looks_ahead &= not spare
            self._start(self._made)
            if spare:
                return self._more(needed)
            raise
        self._made += 0 if values is None else len(values)
        return values

    def _take(self, n: int) -> Array:
        parts = [self._unused]
        have = len(parts[0])
        while have < n and (more := self._more(n - have)) is not None:
            parts.append(more)
            have += len(more)
        join = np.ma.concatenate if any(hasattr(x, "mask") for x in parts) else np.concatenate
        values = parts[0] if len(parts) == 1 else join(parts)
        self._hold(values[n:], 0)
        return values[:n]

    def _refill(self) -> Any:
        values = self._unused if len(self._unused) else self._more(1)
        if values is None:
            raise StopIteration
        # As many as were used the last time, and more: `draw` would waste any that are left.
        self._hold(values, min(2 * self._listed + 8, len(values)))
        return next(self._ready)

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Any:
        for value in self._ready:
            return value
        return self._refill()

    def draw(self, n: int | tuple[int, ...]) -> Array:
        """The next values, n of them or of this shape; fewer only when a process ends."""
        is_shape = isinstance(n, tuple | list)
        shape = checked_shape(n if isinstance(n, tuple | list) else [n])
        values = self._take(size := math.prod(shape))
        if is_shape and len(values) < size:
            raise SamplingError(f"the values ended after {len(values)}, short of n={shape}")
        return values.reshape((*shape, *values.shape[1:])).copy() if is_shape else values.copy()

    def __getstate__(self) -> dict[str, Any]:
        """Streams never change, so these open in any later release."""
        return {"spec": self._spec, "keywords": self._keywords, "position": self.position}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._spec, self._keywords, self._looks_ahead = state["spec"], state["keywords"], True
        for row in DRAWING:
            if row.is_switch and row.name in self._keywords:  # 1.1 took even "false" as true
                self._keywords[row.name] = bool(self._keywords[row.name])
        self._start(state["position"])

    def __repr__(self) -> str:
        return f"<varigen.Sampler of {self._run.plan.generator or self._spec} at {self.position}>"

    @property
    def _law(self) -> Law:
        generator = self._run.plan.generator
        if generator is None or generator.distribution.observe or self._run.cumulative:
            raise ParameterError(
                "only one distribution with fixed parameters has a theory; "
                "for a formula or a process, describe a sample"
            )
        return generator.law

    def _numeric_law(self) -> Law:
        if self._run.columns[0].type.is_label:
            raise ParameterError("these values are labels, which have no CDF, mean or variance")
        return self._law

    def cdf(self, x: ArrayLike) -> Any:
        """P(X <= x), of a number or an array."""
        points = np.asarray(x, np.float64)
        with np.errstate(all="ignore"):
            chances = self._numeric_law().cdf(
                np.nan_to_num(points, posinf=np.inf, neginf=-np.inf).ravel()
            )
        chances = np.where(np.isnan(points), np.nan, chances.reshape(points.shape))
        return chances if chances.ndim else chances.item()

    def quantile(self, p: ArrayLike) -> Any:
        """The least x with cdf(x) >= p. For 0 and 1 it is the end of the support."""
        law, chances = self._law, np.asarray(p, np.float64)
        if not ((chances >= 0) & (chances <= 1)).all():
            raise ParameterError("a quantile needs probabilities from 0 to 1")
        inside = (chances > 0) & (chances < 1)
        x = np.where(chances == 0, law.low, law.high).astype(np.float64)
        with np.errstate(all="ignore"):
            x[inside] = law.quantile(chances[inside])
        whole = (law.integer or law.labels) and (np.abs(x) < 2**63).all()
        found: Any = x.astype(np.int64) if whole else x
        found = np.asarray(np.array(law.labels)[found] if law.labels else found)
        return found if found.ndim else found.item()

    @property
    def mean(self) -> float:
        """Infinite or NaN where it does not exist, as is the variance."""
        return float(self._numeric_law().moments()[0])

    @property
    def variance(self) -> float:
        return float(self._numeric_law().moments()[1])
