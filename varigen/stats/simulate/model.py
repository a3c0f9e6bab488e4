"""A model as `simulate` runs it: at any setting, for any formulas of its columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from varigen.column import Column, Type
from varigen.errors import ParameterError, option
from varigen.language.state import Once, RowNumber
from varigen.lazy import np
from varigen.models.definitions import Definition, Statement
from varigen.models.plan import Plan
from varigen.models.planning import table_plan
from varigen.models.randomness import Randomness
from varigen.models.run import Run, Task
from varigen.stats.simulate.answers import Setting
from varigen.stats.simulate.chunks import Block, Feed, warmed_up
from varigen.stats.simulate.reporter import numbers_of
from varigen.stats.simulate.reports import Formula
from varigen.threads import in_order

Formulas = Mapping[str, Formula]  # of a row, by their text

ENDLESS = 1 << 62  # rows, for a run that must end by itself
_CHUNK_CELLS = 1 << 17
_PLANS_KEPT = 8


class Model(NamedTuple):
    statements: Sequence[Statement]
    options: Mapping[str, Any]  # as `table_plan` takes them, but for those below
    settings: Setting
    randomness: Randomness
    n: int | str | None  # rows, or a formula for those of each run
    runs: float | None
    jobs: int
    plans: dict[str, Plan]  # the latest, since setting up a distribution may be slow
    warmup: int = 0

    def names(self, setting: Setting) -> list[str]:
        return list(dict.fromkeys([*self._own_names(), *self.settings, *setting]))

    def _own_names(self) -> list[str]:
        return [entry.name for entry in self.statements if isinstance(entry, Definition)]

    def _plan(self, setting: Setting, formulas: Formulas, **changes: Any) -> Plan:
        options = {"n": self.n, "runs": self.runs, **changes}
        if (key := repr((setting, list(formulas), options))) not in self.plans:
            if len(self.plans) >= _PLANS_KEPT:
                self.plans.clear()
            self.plans[key] = table_plan(
                self.statements,
                **{**self.options, **options},
                settings={**self.settings, **setting},
                extra={f"\0{text}": (x.passage, x.tree) for text, x in formulas.items()},
                fast=self.randomness.fast,
            )
        return self.plans[key]

    def shown(self, setting: Setting) -> list[Column]:
        """The columns that `table` would write, but for those that are only being set."""
        plan = self._plan(setting, {})
        return [Column(x.name, x.term.type) for x in plan.shown if x.name not in setting]

    def checked(self, setting: Setting, formulas: Formulas) -> Model:
        """With its seed chosen, so that every later run has the same."""
        self._plan(setting, formulas)  # refuses a name that is set in vain
        plan = self.plan(setting, formulas)
        if self.randomness.design_name and plan.has_state:
            raise ParameterError(
                f"{option('design')} spreads the rows evenly, which would distort a model whose "
                "rows use those before: drop it"
            )
        seed = Run(plan, self.n or 1, self.randomness).seed
        return self._replace(randomness=self.randomness._replace(seed=seed))

    def plan(self, setting: Setting, formulas: Formulas, **changes: Any) -> Plan:
        """It draws only what the formulas need. A plan must show some column, and use every name
        that is set."""
        names, own = self.names(setting), self._own_names()
        needed = [name for formula in formulas.values() for name in formula.names(names)]
        keep = [*(needed or names)[:1], *(name for name in names if name not in own)]
        return self._plan(setting, formulas, keep=keep, drop=None, **changes)

    def types(self, setting: Setting, formulas: Formulas) -> dict[str, Type]:
        extra = self.plan(setting, formulas).extra
        return {text: x.term.type for text, x in zip(formulas, extra, strict=True)}

    def is_independent(self, setting: Setting, formulas: Formulas) -> bool:
        """Whether the rows of a run are alike and independent, a design apart."""
        plan = self.plan(setting, formulas)
        drifts = any(isinstance(part, RowNumber) for part in plan.parts)
        return not drifts and Run(plan, self.n or 1, self.without_design().randomness).independent

    def draws_once(self, setting: Setting, formulas: Formulas) -> bool:
        return any(isinstance(part, Once) for part in self.plan(setting, formulas).parts)

    def ends(self, setting: Setting, formulas: Formulas) -> bool:
        """Whether a run comes to an end by itself."""
        plan = self.plan(setting, formulas)
        return bool(plan.ends or plan.until)

    def random_groups(self, setting: Setting, formulas: Formulas) -> list[list[str]]:
        return Run(self.plan(setting, formulas), self.n or 1, self.randomness).random_groups

    def without_design(self) -> Model:
        return self._replace(randomness=self.randomness._replace(design=None))

    def _chunk_rows(self, formulas: Formulas) -> int:
        width = len(formulas) + 3 if self.runs else len(formulas)  # runs bring their numbers
        return max(_CHUNK_CELLS // max(width, 2), 1024)

    def blocks(
        self, setting: Setting, formulas: Formulas, units: int, rows: int = 0, **randomness: Any
    ) -> Iterator[Block]:
        """Of so many runs, or if there are none, rows. The warm-up comes on top, and is in them."""
        if self.runs:
            plan, n = self.plan(setting, formulas, runs=units, numbered=True), self.n
        else:
            plan, n = self.plan(setting, formulas), units + self.warmup
            if self.n is None and plan.until and n >= ENDLESS:
                n = None  # so that a run which never ends is refused
        run = Run(plan, n, self.randomness._replace(**randomness))

        def block(task: Task) -> Block:
            columns = task()[len(plan.shown) :]
            values = dict(zip(formulas, map(numbers_of, columns), strict=False))
            return Block(values, columns[-2].values - 1 if self.runs else None)

        tasks = run.tasks(rows or self._chunk_rows(formulas), self.jobs)
        return in_order((partial(block, task) for task in tasks), self.jobs)

    def feed(
        self, setting: Setting, formulas: Formulas, units: int, rows: int = 0, **randomness: Any
    ) -> Feed:
        """The rows after the warm-up."""
        blocks = warmed_up(self.blocks(setting, formulas, units, rows, **randomness), self.warmup)
        empty = Block(dict.fromkeys(formulas, np.empty(0)), np.empty(0, int) if self.runs else None)
        return Feed(blocks, empty, rows or self._chunk_rows(formulas))
