"""A model as `simulate` runs it: at one setting of a sweep, for any formulas of its columns."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple

from varigen.catalogue.specs import CATALOGUE
from varigen.column import Type
from varigen.errors import ParameterError, VarigenWarning, option, quoted, warn
from varigen.language.operations import CONSTANTS
from varigen.language.parser import Node, Span, parse
from varigen.language.quoting import quoted_label, quoted_name
from varigen.language.state import RowNumber
from varigen.lazy import Array, np
from varigen.models.binding import ModelScope
from varigen.models.definitions import Definition, Statement
from varigen.models.plan import Plan, Variable
from varigen.models.planning import table_plan
from varigen.models.randomness import Randomness
from varigen.models.run import Run, Task
from varigen.models.tracing import is_summed
from varigen.stats.simulate.answers import Setting
from varigen.stats.simulate.reporter import Chunk, numbers_of
from varigen.stats.simulate.reports import Formula, substituted
from varigen.threads import in_order

Formulas = Mapping[str, Formula]  # of a row, by their text

ENDLESS = 1 << 62  # rows, for a run that must end by itself
_CHUNK_CELLS = 1 << 17
_PLANS_KEPT = 8
_no_notes = partial(warnings.catch_warnings, action="ignore", category=VarigenWarning)


class Block(NamedTuple):
    values: Mapping[str, Array]  # doubles by the text of their formula, with NaN for missing
    runs: Array | None  # of each row, from 0, if the model is run several times

    @classmethod
    def joined(cls, parts: Sequence[Block]) -> Block:
        if len(parts) == 1:
            return parts[0]
        values = {text: np.concatenate([p.values[text] for p in parts]) for text in parts[0].values}
        runs = [part.runs for part in parts if part.runs is not None]
        return cls(values, np.concatenate(runs) if runs else None)

    @property
    def size(self) -> int:
        return len(next(iter(self.values.values())))

    def rows(self, chosen: Array | slice) -> Block:
        values = {text: x[chosen] for text, x in self.values.items()}
        return Block(values, None if self.runs is None else self.runs[chosen])


def with_places(blocks: Iterable[Block]) -> Iterator[tuple[Block, Array]]:
    """Each block, and the place of each of its rows in its run, from 0."""
    run, done = 0, 0
    for block in blocks:
        if not block.size:
            continue
        places = np.arange(done, done + block.size)
        if block.runs is not None:
            places -= np.maximum.accumulate(np.where(np.diff(block.runs, prepend=run), places, 0))
            run = int(block.runs[-1])
        done = int(places[-1]) + 1
        yield block, places


class Feed:
    """A model's blocks, cut anew into chunks whose bounds depend on nothing but the values. Sums
    are then taken in one order, whatever the threads do."""

    def __init__(self, blocks: Iterator[Block], empty: Block, rows: int) -> None:
        """A chunk has at most so many `rows`, and spans at most so many runs."""
        self.blocks, self.held, self.most = blocks, empty, rows
        self.units = self.rows = 0  # that have been given out whole
        self.in_a_run = False

    def chunks(self, stop: int) -> Iterator[Chunk]:
        """Until so many units have been given out in all, or the rows run out."""
        while self.units < stop:
            limit = self.units + 1 if self.in_a_run else min(stop, self.units + self.most)
            self._fill(limit)
            chunk = self._of_rows(limit) if self.held.runs is None else self._of_runs(limit)
            if chunk.start == chunk.stop:
                return
            self.in_a_run = not chunk.ends_unit
            self.units = chunk.stop if chunk.ends_unit else chunk.start
            yield chunk

    def _fill(self, limit: int) -> None:
        parts, size = [self.held], self.held.size

        def is_enough(last: Block) -> bool:
            if last.runs is None:
                return size >= limit - self.units
            return size > self.most or bool(last.size and last.runs[-1] >= limit)

        while not is_enough(parts[-1]) and (block := next(self.blocks, None)) is not None:
            parts.append(block)
            size += block.size
        self.held = Block.joined([part for part in parts if part.size] or [self.held])

    def _take(self, rows: int) -> Block:
        taken, self.held = self.held.rows(slice(rows)), self.held.rows(slice(rows, None))
        self.rows += taken.size
        return taken

    def _of_rows(self, limit: int) -> Chunk:
        taken = self._take(limit - self.units)
        return Chunk(taken.values, self.units, self.units + taken.size)

    def _of_runs(self, limit: int) -> Chunk:
        runs, start = self.held.runs, self.units
        assert runs is not None
        if len(runs) > self.most:
            limit = min(limit, int(runs[self.most]))
        if limit == start:
            values, runs = self._take(self.most)
            return Chunk(values, start, start + 1, runs, is_piece=True, ends_unit=False)
        values, runs = self._take(int(np.searchsorted(runs, limit)))
        return Chunk(values, start, limit, runs, is_piece=self.in_a_run)


class Model(NamedTuple):
    statements: Sequence[Statement]
    options: Mapping[str, Any]  # as `table_plan` takes them, but for those below
    fixed: Setting  # by --set
    setting: Setting  # of the sweep
    randomness: Randomness
    n: int | str | None  # rows, or a formula for those of each run
    runs: float | None
    jobs: int
    plans: dict[str, Plan]  # the latest, since setting up a distribution may be slow
    warmup: int = 0
    labelled: frozenset[str] = frozenset()  # the swept names whose values are bare labels
    sums: Mapping[str, Node] = {}  # under --cumulative, what each column means in a report

    def at(self, setting: Setting) -> Model:
        return self._replace(setting=setting)

    def without_design(self) -> Model:
        return self._replace(randomness=self.randomness._replace(design=None))

    @property
    def names(self) -> list[str]:
        own = [entry.name for entry in self.statements if isinstance(entry, Definition)]
        return list(dict.fromkeys([*own, *self.fixed, *self.setting]))

    def _plan(self, formulas: Formulas, **changes: Any) -> Plan:
        options = {**self.options, "n": self.n, "runs": self.runs, **changes}
        setting = {k: quoted_label(x) if k in self.labelled else x for k, x in self.setting.items()}
        if (key := repr((setting, list(formulas), self.n, self.runs, changes))) not in self.plans:
            if len(self.plans) >= _PLANS_KEPT:
                self.plans.clear()
            extra = {
                f"\0{text}": (x.span, substituted(x.tree, self.sums))
                for text, x in formulas.items()
            }
            self.plans[key] = table_plan(
                self.statements,
                **options,
                settings={**self.fixed, **setting},
                extra=extra,
                fast=self.randomness.fast,
            )
        return self.plans[key]

    def plan(self, formulas: Formulas, **changes: Any) -> Plan:
        """It draws only what the formulas need. A plan must show some column; but not one that
        is set, which may be inf."""
        names = self.names
        needed = [name for formula in formulas.values() for name in formula.names(names)]
        keep = min([*needed, *names], key=lambda name: name in self.setting or name in self.fixed)
        return self._plan(formulas, keep=[keep], drop=None, idle_settings=True, **changes)

    def shown(self) -> list[Variable]:
        """The columns that `table` would write, but for those that are swept."""
        plan = self._plan({}, idle_settings=True)
        return [column for column in plan.shown if column.name not in self.setting]

    def with_labels(self, sweep: Sequence[Setting]) -> Model:
        """A name's values are labels if all are words, and one means nothing in a formula."""
        known = {*self.names, *CONSTANTS, *ModelScope.keywords}

        def are_labels(name: str) -> bool:
            values = [setting[name] for setting in sweep]
            if not all(isinstance(x, str) and x.isidentifier() for x in values):
                return False
            unknown = [x for x in values if x not in known and not CATALOGUE.is_distribution(x)]
            if 0 < len(unknown) < len(values):
                warn(f"the values of {name} are labels, since {quoted(unknown[0])} names nothing")
            return bool(unknown)

        return self._replace(labelled=frozenset(filter(are_labels, self.setting)))

    def with_running_sums(self) -> Model:
        """Reports then see the columns as `table --cumulative` writes them."""
        if self.options.get("where"):
            raise ParameterError(
                f"here {option('cumulative')} cannot take {option('where')}; "
                "write cumsum(if(TEST, x, 0)) in the model"
            )
        sums = {}
        for column in filter(is_summed, self.shown()):
            form = "if(isnull({0}), null, cumsum({0}))" if column.term.nullable else "cumsum({0})"
            text = form.format(quoted_name(column.name))
            sums[column.name] = parse(Span(text, option("cumulative")), CATALOGUE)
        if not sums:
            raise ParameterError(f"{option('cumulative')} needs a column of numbers")
        return self._replace(sums=sums)

    def checked(self, formulas: Formulas) -> Model:
        """With its seed chosen, so that every later run has the same."""
        self._plan(formulas)  # refuses a name that is set in vain
        if self.randomness.design_name and self.plan(formulas).has_state:
            raise ParameterError(
                f"{option('design')} spreads the rows evenly, which would distort a model whose "
                "rows use those before: drop it"
            )
        return self._replace(randomness=self.randomness._replace(seed=self.trial(formulas).seed))

    def trial(self, formulas: Formulas) -> Run:
        """A run to ask questions of, and not to draw from."""
        return Run(self.plan(formulas), self.n or 1, self.randomness)

    def types(self, formulas: Formulas) -> dict[str, Type]:
        extra = self.plan(formulas).extra
        return {text: x.term.type for text, x in zip(formulas, extra, strict=True)}

    def is_independent(self, formulas: Formulas) -> bool:
        """Whether the rows of a run are alike and independent, a design apart."""
        run = self.without_design().trial(formulas)
        return run.independent and not any(isinstance(part, RowNumber) for part in run.plan.parts)

    def ends(self, formulas: Formulas) -> bool:
        """Whether a run comes to an end by itself."""
        plan = self.plan(formulas)
        return bool(plan.ends or plan.until)

    def _chunk_rows(self, formulas: Formulas) -> int:
        width = len(formulas) + 3 if self.runs else len(formulas)  # runs bring their numbers
        return max(_CHUNK_CELLS // max(width, 2), 1024)

    def blocks(
        self, formulas: Formulas, units: int, rows: int = 0, **randomness: Any
    ) -> Iterator[Block]:
        """Of so many runs, or if there are none, rows. The warm-up comes on top, and is in them."""
        if self.runs:
            plan, n = self.plan(formulas, runs=units, numbered=True), self.n
        else:
            plan, n = self.plan(formulas), units + self.warmup
            if self.n is None and plan.until and n >= ENDLESS:
                n = None  # so that a run which never ends is refused
        # The trial has noted what there is to say of a design, for the count that was asked for.
        with _no_notes() if self.randomness.design else nullcontext():
            run = Run(plan, n, self.randomness._replace(**randomness))

        def block(task: Task) -> Block:
            columns = task()[len(plan.shown) :]
            values = dict(zip(formulas, map(numbers_of, columns), strict=False))
            return Block(values, columns[-2].values - 1 if self.runs else None)

        tasks = run.tasks(rows or self._chunk_rows(formulas), self.jobs)
        return in_order((partial(block, task) for task in tasks), self.jobs)

    def feed(self, formulas: Formulas, units: int, rows: int = 0, **randomness: Any) -> Feed:
        """The rows after the warm-up of each run."""
        blocks = self.blocks(formulas, units, rows, **randomness)
        if warmup := self.warmup:
            blocks = (
                block if places.min() >= warmup else block.rows(places >= warmup)
                for block, places in with_places(blocks)
            )
        empty = Block(dict.fromkeys(formulas, np.empty(0)), np.empty(0, int) if self.runs else None)
        return Feed(blocks, empty, rows or self._chunk_rows(formulas))
