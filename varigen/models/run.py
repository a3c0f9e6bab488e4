"""A run: a plan, a supply of uniforms and a count, giving blocks of values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from varigen.catalogue.model import Model
from varigen.errors import ParameterError, SamplingError
from varigen.io.read.options import ReadOptions
from varigen.kernel import backend
from varigen.lazy import Array, np
from varigen.methods.by_row import RanOut
from varigen.methods.cumulative import RunningSum
from varigen.methods.recipe import BLOCK, Trace
from varigen.models.count import parse_count
from varigen.models.evaluation import Evaluation
from varigen.models.plan import Plan, plan_of
from varigen.models.randomness import Randomness
from varigen.models.supply import Supply

# A condition is hopeless if it keeps nothing of so many rows in a row, or so many terms of totals.
PATIENCE, TRACED_PATIENCE, TERMS_PATIENCE = 10**7, 10**3, 10**8
_MOST_CELLS = 1 << 20  # in the arrays of one block of a model

Columns = list["Array"]


class Run:
    def __init__(
        self,
        plan: Model | Plan,
        count: Any,
        randomness: Randomness,
        *,
        cumulative: bool = False,
        trace: Trace | None = None,
        reading: ReadOptions | None = None,
        open_ended: bool = False,
    ) -> None:
        """An `open_ended` run has no count yet, and so cannot be refused for a count too large."""
        backend.check_request()
        asked = parse_count(count)
        if isinstance(plan, Model):
            plan = plan_of(plan, randomness.fast)
        self.plan, self.trace = plan, trace
        self.supply = Supply(randomness, reading or ReadOptions())
        self.seed, self.replaying = self.supply.seed, self.supply.replaying
        if self.replaying and not plan.draws:
            raise ParameterError("--uniforms has nothing to do here, since nothing is drawn")
        unasked = math.inf if plan.ends or self.replaying else 1
        self.limit = unasked if asked is None else asked
        self._until_used_up = asked is None and self.replaying
        self.arrangement = None
        if randomness.ties_rows or plan.dependence or any(d.no_replace for d in plan.draws):
            from varigen.models.arrangement import Arrangement

            open_ended = open_ended or plan.ends or self._until_used_up
            self.arrangement = Arrangement(plan, randomness, self.limit, open_ended, cumulative)
        self.evaluation = self._evaluation(trace)
        if cumulative and all(column.term.labels for column in plan.shown):
            raise ParameterError("--cumulative needs numbers, and these values are labels")
        self.cumulative = cumulative
        self._sums = [
            RunningSum() if cumulative and not c.term.labels else None for c in plan.shown
        ]
        self.endless = self.limit == math.inf and not (plan.ends or self.replaying)
        self.made = 0

    def _evaluation(self, trace: Trace | None) -> Evaluation:
        return Evaluation(self.plan, self.supply.sources(self.plan, self.arrangement), trace)

    @property
    def count(self) -> int | None:
        """How many rows there will be, if that is known."""
        return None if self.plan.ends or self.limit == math.inf else int(self.limit)

    @property
    def can_split(self) -> bool:
        """Whether its blocks can be finished in any order, by several threads."""
        watched = self.trace or self.supply.period.period < math.inf
        return not (self.plan.in_order or self.replaying or self.cumulative or watched)

    def _accumulated(self, columns: Columns) -> Columns:
        for place, running in enumerate(self._sums):
            if running:
                columns[place] = sums = running(columns[place])
                if not np.isfinite(sums[-1:]).all():
                    raise SamplingError(
                        "the running sum of --cumulative passed 1.8e308, the largest double; "
                        "use milder --parameters"
                    )
        return columns

    def _next(self, size: int, done: list[int]) -> Columns | None:
        """None if a replayed list ends within the block. The rows `done` are then gone over
        again, so that a smaller block can be tried."""
        try:
            return self.evaluation.next(size, self.limit - self.made)
        except RanOut:
            self.evaluation = self._evaluation(None)
            for earlier in done:
                self.evaluation.next(earlier, math.inf)
            return None

    def _give_up_if_hopeless(self, rows: int, terms: int) -> None:
        unused = self.replaying and not self.plan.row_draws and self.limit == math.inf
        if unused and self.evaluation.rows > PATIENCE:
            raise SamplingError("--uniforms: this formula does not use them up; give -n")
        patience = TRACED_PATIENCE if self.trace else PATIENCE
        if not (self.replaying or self.plan.ends) and (rows >= patience or terms >= TERMS_PATIENCE):
            raise SamplingError(
                f"--where kept {self.made} rows, and then none of {min(rows, patience):,}; "
                "loosen it, or draw from the tail with truncate=LO:HI"
            )

    def _blocks(self, sizes: Callable[[], int]) -> Iterator[Columns]:
        done: list[int] = []
        rows_then = terms_then = 0  # when a row was last kept
        most = math.inf
        while self.made < self.limit and (size := min(sizes(), most)):
            before = self.evaluation.rows
            # Under a condition the blocks grow with the run, so little is drawn in vain.
            wanted = int(min(size, max(self.limit - self.made, before * bool(self.plan.condition))))
            if (columns := self._next(wanted, done)) is None:
                most = wanted // 2
                continue
            done += [wanted] * self.replaying
            rows, terms = self.evaluation.rows, self.evaluation.terms
            self.made += len(columns[0])
            if self.supply.period.period < math.inf:
                self.supply.period.note(self.evaluation.used)
            if len(columns[0]):
                rows_then, terms_then = rows, terms
                yield self._accumulated(columns)
            if rows - before < wanted:
                if self.arrangement and self.made < self.limit and not self._until_used_up:
                    self.arrangement.require_enough(rows, self.made)
                break
            self._give_up_if_hopeless(rows - rows_then, terms - terms_then)
        gave_nothing = self.limit and not (self.made or self.plan.ends)
        if self.replaying and (gave_nothing or self.made < (self.count or 0)):
            wanted_text = f"-n asks for {self.count}" if self.count else "this method needs more"
            raise SamplingError(f"--uniforms ran out after {self.made} values, but {wanted_text}")

    def _bounded(self, size: int) -> int:
        return min(size, max(_MOST_CELLS // self.plan.width, 64)) if self.plan.is_table else size

    def blocks(self, size: int | Callable[[], int] = BLOCK) -> Iterator[Columns]:
        """A replay is drawn whole first: if it runs short, nothing has been printed."""
        blocks = self._blocks(size if callable(size) else partial(self._bounded, size))
        return iter(list(blocks)) if self.replaying else blocks

    def _reserved(self, size: int) -> Iterator[Callable[[], Columns]]:
        while self.made < self.limit:
            wanted = int(min(size, self.limit - self.made))
            self.made += wanted
            yield self.evaluation.reserve(wanted)

    def skip(self, rows: int) -> int:
        """Passes over the first rows without working them out, if it can. Says how many."""
        while self.can_split and self.made < rows:
            self.evaluation.reserve(size := min(rows - self.made, 32 * BLOCK))
            self.made += size
        return self.made

    def pieces(self, size: int) -> Iterator[Columns | Callable[[], Columns]]:
        """As blocks, but where it can it leaves the work to a call that any thread may make."""
        return self._reserved(self._bounded(size)) if self.can_split else self.blocks(size)

    def fillings(self, columns: Columns, size: int) -> Iterator[Callable[[], object]]:
        """Calls that between them put the run into these arrays. It must be one that can split."""

        def place(start: int, piece: Callable[[], Columns]) -> None:
            for column, values in zip(columns, piece(), strict=True):
                column[start : start + len(values)] = values

        size = size if self.plan.model else self._bounded(min(size, BLOCK))
        for start in range(0, len(columns[0]), size):
            if self.plan.model:
                yield self.evaluation.fill(columns[0][start : start + size], at_once=False)
            else:
                piece = self.evaluation.reserve(min(size, len(columns[0]) - start))
                yield partial(place, start, piece)

    def fill(self, columns: Columns) -> None:
        """Puts the whole run into these arrays, on this thread."""
        if self.plan.model and self.can_split:
            self.evaluation.fill(columns[0], at_once=True)()
            return
        start = 0
        for block in self.blocks():
            for column, values in zip(columns, block, strict=True):
                column[start : start + len(values)] = values
            start += len(block[0])
