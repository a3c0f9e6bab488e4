"""A run: a plan, its streams and a count, giving blocks of columns."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

from varigen.catalogue.generator import Generator
from varigen.column import Column
from varigen.engines.source import KeyedEngine
from varigen.errors import ParameterError, SamplingError, option, warn
from varigen.kernel import backend
from varigen.kernel.machine import Machine, Result, machine_for_threads
from varigen.kernel.tables import sift
from varigen.lazy import Array, NamedTuple, np
from varigen.methods.recipe import BLOCK
from varigen.methods.streams import Explainer
from varigen.models.draws import Draw, FixedDraw
from varigen.models.plan import Plan, plan_of
from varigen.models.randomness import Randomness, UniformSources
from varigen.models.tracing import is_summed, traced
from varigen.options.sampling import COUNT
from varigen.threads import in_order

if TYPE_CHECKING:
    from varigen.options import Given

# A condition is hopeless if it keeps nothing of so many rows in a row, or so many terms of totals.
PATIENCE, EXPLAINED_PATIENCE, TERMS_PATIENCE = 10**7, 10**3, 10**8
_MOST_CELLS = 1 << 20  # in one block of a table
_FIRST_RUNS = 64  # are drawn alone, to learn how long a run is

Task = Callable[[], list[Column]]
Sizes = Callable[[], int]


class _Block(NamedTuple):
    columns: list[Column]
    rows: int  # that were drawn for it, kept or not
    runs: int  # that ended in it


def _count_to(flags: bytes, most: float) -> tuple[int, int]:
    """How many flags are set, up to `most`; and how many rows it takes to reach that, or all."""
    if (count := flags.count(1)) < most:
        return count, len(flags)
    from bisect import bisect_left

    return int(most), bisect_left(range(len(flags)), most, key=lambda n: flags.count(1, 0, n))


class Run:
    def __init__(
        self,
        plan: Generator | Plan,
        count: Any,
        randomness: Randomness,
        *,
        cumulative: bool = False,
        explainer: Explainer | None = None,
        reading: Given | None = None,
        open_ended: bool = False,
    ) -> None:
        """An `open_ended` run has no count yet, and so cannot be refused for a count too large.
        `reading` has the options for a file of uniforms."""
        backend.check_request()
        self.plan = plan = plan_of(plan, randomness.fast) if isinstance(plan, Generator) else plan
        self.explainer, self.cumulative = explainer, cumulative
        self.streams = UniformSources(randomness, reading)
        self.seed, self.replaying = self.streams.seed, self.streams.replaying
        self._require_fitting(randomness)
        self._length = asked = None if count is None or plan.length else COUNT.parse(count)
        self._until_used_up = asked is None and self.replaying
        may_end = bool(plan.ends or self.replaying or plan.until or plan.length)
        unasked = math.inf if may_end else 1
        # The most rows to keep, and to draw. With runs or --until, -n counts those that are drawn.
        self.limit: float = unasked if asked is None else asked
        self._most_drawn = math.inf
        if plan.runs is not None or plan.until:
            runs = 1 if plan.runs is None else plan.runs
            self.limit = self._most_drawn = self.limit * runs if self.limit and runs else 0
            if 2**63 <= self.limit < math.inf:
                raise ParameterError(f"{option('runs')} times {option('n')} is over 2^63-1 rows")
        self.endless = plan.runs == math.inf or (self.limit == math.inf and not may_end)
        self.dependent = None
        if randomness.ties_rows or plan.dependence or any(d.no_replace for d in plan.draws):
            from varigen.models.dependence.draws import DependentDraws

            open_ended = open_ended or plan.ends or self._until_used_up or bool(plan.until)
            self.dependent = DependentDraws(plan, randomness, self.limit, open_ended, cumulative)
        self.tracer, self._sources = traced(
            plan, self._length, self.streams, self.dependent, explainer, cumulative
        )
        self._machine = Machine(self.tracer.program, 0, self._sources)
        self._note_uniforms()
        self.columns = [Column(x.name, x.term.type) for x in plan.outputs]
        self.made = self.drawn = 0

    def _require_fitting(self, randomness: Randomness) -> None:
        plan = self.plan
        if self.replaying and not plan.draws:
            raise ParameterError(
                f"{option('uniforms')} has nothing to do here, since nothing is drawn"
            )
        if self.cumulative and not any(map(is_summed, plan.shown)):
            found = "labels" if plan.shown[0].term.type.is_label else "not"
            raise ParameterError(
                f"{option('cumulative')} needs numbers, and these values are {found}"
            )
        if randomness.common or plan.runs is not None:
            keyed = option("common" if plan.runs is None else "runs")
            if other := (self.replaying and "uniforms") or (self.explainer and "explain"):
                raise ParameterError(
                    f"{option(other)} follows a stream of uniforms, and {keyed} has none: drop one"
                )

    def _note_uniforms(self) -> None:
        tracer, root = self.tracer, self.streams.root
        if tracer.keyed and not isinstance(root, KeyedEngine):
            warn(f"here {root.option} only gives the keys of Philox, which draws")
        for draw in tracer.drawn if tracer.antithetic and not self.replaying else ():
            if tracer.way(draw).recipe.rejects if isinstance(draw, FixedDraw) else draw.obstacle():
                warn(
                    f"{draw.name} is drawn by rejection, whose values {option('antithetic')} does "
                    f"not mirror; add {option('common')} to both runs"
                )

    def used(self, draw: Draw) -> float:
        """The uniforms that a draw has taken from its stream."""
        return float(self.tracer.drawn[draw].used(self._machine))

    @property
    def fallbacks(self) -> list[str]:
        """What the kernel leaves to NumPy."""
        return list(dict.fromkeys(self._machine.fallbacks))

    @property
    def count(self) -> int | None:
        """How many rows there will be, if that is known."""
        plan = self.plan
        is_open = plan.ends or self.tracer.varies or (plan.runs is not None and plan.condition)
        return None if is_open or self.limit == math.inf else int(self.limit)

    @property
    def independent(self) -> bool:
        """Whether no row depends on another of its run."""
        is_tied = any(draw.is_process or draw.no_replace for draw in self.plan.draws)
        is_tied = is_tied or bool(self.streams.randomness.ties_rows)
        return not (self.plan.has_state or self.cumulative or is_tied)

    @property
    def random_groups(self) -> list[list[str]]:
        """The names of the columns that draw. Those that a copula joins are one group."""
        joined = self.dependent.joined if self.dependent else []
        names = [column.name for column in self.plan.needed if column.draws]
        groups = [[name] for name in names if name not in joined]
        return [*groups, list(joined)] if set(joined) & set(names) else groups

    def _block(self, result: Result, rows_left: float = math.inf, runs_left: float = 1) -> _Block:
        """Cut after the last row or run that is wanted; a fault beyond that does not count."""
        outputs, size, runs = list(result.outputs), result.rows, 0
        if self.tracer.varies:
            runs, size = _count_to(bytes(outputs.pop()), runs_left)
        kept = bytes(outputs.pop())[:size] if self.tracer.filters else None
        if kept is not None:
            kept = kept[: (size := _count_to(kept, rows_left)[1])]
        if result.fault and result.fault.row < size:
            raise SamplingError(result.fault.problem)
        columns, values = [], (x[:size] if kept is None else sift(x, kept) for x in outputs)
        for formula in self.plan.outputs:
            data = next(values)
            missing = np.asarray(next(values)) if formula.term.nullable else None
            columns.append(Column(formula.name, formula.term.type, data, missing))
        return _Block(columns, result.rows, runs)

    def _watch_period(self) -> None:
        if self.streams.period.period < math.inf:
            self.streams.period.note(sum(map(self.used, self.tracer.drawn)))

    def _deferred(self, sizes: Sizes, out: Sequence[Any]) -> Iterator[Task]:
        """Where the rows of each block are known beforehand."""
        # Whole keyed runs, or keyed rows with no state, need nothing of the blocks before them.
        run_length = math.inf if self.plan.runs is None else self._length or 1
        unit = 1 if self.independent else run_length
        is_free = self.tracer.is_common and not self.tracer.drawn and unit <= sizes()

        def finish(work: Callable[[], Result]) -> list[Column]:
            columns = self._block(work()).columns
            if self.tracer.filters:
                self.made += columns[0].size
            return columns

        while self.drawn < self.limit:
            size = max(sizes() // unit, 1) * unit if is_free else sizes()
            start, size = self.drawn, int(min(size, self.limit - self.drawn))
            room = [array[start : start + size] for array in out]
            self.drawn += size
            self.made += 0 if self.tracer.filters else size
            if is_free:
                own = Machine(self.tracer.program, start)
                yield partial(finish, partial(own.run, size, (), room))
            else:
                work = self._machine.reserve(size, room)
                self._watch_period()
                yield partial(finish, work)

    def _one_after_another(self, sizes: Sizes) -> Iterator[_Block]:
        """Where a block shows how many more rows are needed, or that there are none."""
        while (left := min(self.limit - self.made, self._most_drawn - self.drawn)) > 0:
            # Until a condition or a test is met, the blocks grow with the run: little is in vain.
            wanted = max(left, self.drawn) if self.plan.condition else left
            wanted = min(wanted, self.drawn // 8 + 4) if self.plan.until else wanted
            size = int(min(sizes(), wanted, self._most_drawn - self.drawn))
            result = self._machine.run(size)
            yield (block := self._block(result, self.limit - self.made))
            is_short = result.rows < size and self.made < self.limit and not block.runs
            if is_short and self.dependent and not self._until_used_up:
                self.dependent.require_enough(self.drawn, self.made)
            if result.rows < size or block.runs:
                return

    def _some_runs(self, first: int, runs: int, length: float, rows: int) -> Iterator[_Block]:
        machine, drawn = Machine(self.tracer.program, first), 0
        while runs:
            size = min(int(1.02 * length * runs) + 64 + drawn // 16, rows)
            yield (block := self._block(machine.run(size), runs_left=runs))
            runs, drawn = runs - block.runs, drawn + size

    def _varying_runs(self, rows: int, jobs: int) -> Iterator[_Block]:
        """Threads take groups of runs that fill about two blocks. What a group has beyond three is
        left to this thread, so that a long run takes no more memory."""
        total = self.plan.runs or 0
        first = int(min(total, _FIRST_RUNS)) if self.limit else 0
        yield from self._some_runs(0, first, 1, rows)
        length = max(self.drawn / max(first, 1), 1)
        step = max(int(1.9 * rows / length), 1)

        def begun(start: int) -> Iterator[_Block]:
            blocks = self._some_runs(start, int(min(step, total - start)), length, rows)
            return chain(list(islice(blocks, 3)), blocks)

        starts = range(first, int(min(total, 2**63 - 1)) if self.limit else 0, step)
        yield from chain.from_iterable(in_order((partial(begun, x) for x in starts), jobs))

    def _watched(self, blocks: Iterator[_Block]) -> Iterator[list[Column]]:
        """Counts the rows, and gives up on a run that cannot come to its end."""
        rows_then, terms_then = 0, 0.0  # when a row was last kept
        plan, patience = self.plan, EXPLAINED_PATIENCE if self.explainer else PATIENCE
        may_end = self.replaying or plan.ends or ((plan.runs or plan.until) and not self.endless)
        ended = 0  # runs
        for columns, rows, runs in blocks:
            ended += runs
            self.made, self.drawn = self.made + columns[0].size, self.drawn + rows
            self._watch_period()
            if columns[0].size:
                rows_then, terms_then = self.drawn, self._machine.terms
                yield columns
            unused = self.replaying and not self.tracer.once_a_row and self.limit == math.inf
            if unused and self.drawn > PATIENCE:
                raise SamplingError(
                    f"{option('uniforms')}: this formula does not use them up; give {option('n')}"
                )
            rows, terms = self.drawn - rows_then, self._machine.terms - terms_then
            if not may_end and (rows >= patience or terms >= TERMS_PATIENCE):
                raise SamplingError(
                    f"{option('where' if plan.condition else 'n')} kept {self.made} rows, and then "
                    f"none of {min(rows, patience):,}; loosen it, or draw from the tail with "
                    "truncate=LO:HI"
                )
        gave_nothing = self.limit and not (self.made or plan.ends or ended)
        if self.replaying and (gave_nothing or self.made < (self.count or 0)):
            wanted = (
                f"{option('n')} asks for {self.count}" if self.count else "this method needs more"
            )
            raise SamplingError(
                f"{option('uniforms')} ran out after {self.made} values, but {wanted}"
            )

    @property
    def is_counted(self) -> bool:
        """Whether the rows of each block are known beforehand, so that it can be made in place."""
        plan = self.plan
        is_watched = self.explainer or self.replaying
        urn = self.dependent.urn_size if self.dependent else None
        may_run_out = urn is not None and urn < self.limit
        selects = plan.condition and (plan.runs is None or self.endless)
        return not (is_watched or may_run_out or selects or plan.ends or self.tracer.varies)

    def tasks(
        self, rows: int | Sizes = BLOCK, jobs: int = 1, out: Sequence[Any] = ()
    ) -> Iterator[Task]:
        """Calls that each give a block of at most so many rows. Any thread may make them, in any
        order. If it `is_counted`, the blocks may be made in `out`, an array for each output."""
        most = max(_MOST_CELLS // (len(self.plan.needed) + len(self.plan.draws)), 64)
        sizes = rows if callable(rows) else partial(min, rows, most if self.plan.is_table else rows)
        if self.is_counted:
            if jobs > 1 and not self.drawn and self.limit > sizes():
                self._machine = machine_for_threads(self.tracer.program, 0, self._sources)
            return self._deferred(sizes, out)
        if self.plan.runs is not None and self.tracer.varies:
            blocks = self._watched(self._varying_runs(sizes(), jobs))
        else:
            blocks = self._watched(self._one_after_another(sizes))
        # A replay is drawn whole first: if it runs short, nothing has been printed.
        return (partial(list, block) for block in (list(blocks) if self.replaying else blocks))

    def blocks(self, rows: int = BLOCK) -> Iterator[list[Array]]:
        """Just the arrays, on this thread."""
        return ([column.values for column in task()] for task in self.tasks(rows))
