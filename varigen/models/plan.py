"""A plan: the columns of a model, those to show, and what chooses and ends its rows.

It is never changed, so it can be run any number of times.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from varigen.catalogue.generator import Generator
from varigen.errors import ParameterError
from varigen.language.terms import Carrying, Term, mentioned
from varigen.lazy import NamedTuple
from varigen.models.draws import Draw, FixedDraw

LONE_NAME = "value"


class Variable(NamedTuple):
    """A column, or another formula of a model."""

    name: str
    term: Term
    place: str = ""  # how an error names it
    stream: str = ""  # the name of its streams, if that is not its own

    @property
    def draws(self) -> list[Draw]:
        """In the order of the text."""
        return sorted((t for t in self.term.walk() if isinstance(t, Draw)), key=lambda t: t.at)

    @property
    def generator(self) -> Generator | None:
        """If it is one distribution with fixed parameters, and nothing more."""
        return self.term.generator if isinstance(self.term, FixedDraw) else None


class Correlation(NamedTuple):
    """correlate a, b = 0.7"""

    names: list[str]
    value: str
    place: str


class Copula(NamedTuple):
    """copula t(df=4)"""

    text: str
    place: str


class Dependence(NamedTuple):
    """What the options and the model files say of a table's copula, as the user gave it."""

    correlate: Any = None
    correlation: Any = None
    copula: Any = None
    nearest: bool = False
    correlate_lines: Sequence[Correlation] = ()
    copula_lines: Sequence[Copula] = ()

    def __bool__(self) -> bool:
        is_list = isinstance(self.correlate, list | tuple | dict)
        pairs = len(self.correlate) if is_list else self.correlate is not None
        others = pairs, self.nearest, self.correlate_lines, self.copula_lines
        return self.correlation is not None or self.copula is not None or any(others)


class Plan:
    def __init__(
        self,
        columns: Sequence[Variable],
        *,
        is_table: bool,
        shown: Sequence[str] | None = None,
        extra: Sequence[Variable] = (),
        condition: Variable | None = None,
        runs: float | None = None,
        length: Variable | None = None,
        until: Variable | None = None,
        title: str = "",
        first_row: int = 1,
        dependence: Dependence | None = None,
    ) -> None:
        """The `extra` formulas follow the shown columns in each block. The `length` of a run is
        here only if it is not a plain count."""
        self.columns, self.is_table, self.title = columns, is_table, title
        self.condition, self.runs, self.length, self.until = condition, runs, length, until
        self.first_row, self.dependence = first_row, dependence or Dependence()
        self._by_name = {column.name: column for column in columns}
        self.shown = list(columns) if shown is None else [self._by_name[name] for name in shown]
        self.extra, controls = extra, [x for x in (condition, length, until) if x]
        self.outputs = [*self.shown, *extra]
        self.formulas = [*columns, *controls, *extra]
        self._require_no_vectors()
        # A process may end the run, even if its column is not shown.
        processes = [c for c in columns if any(map(_ends, c.draws))]
        self.needed = self.sources(x.term for x in (*controls, *extra))
        self.needed = self._closure(c.name for c in (*self.shown, *processes, *self.needed))
        self.parts = [part for x in (*self.needed, *controls, *extra) for part in x.term.walk()]
        carried = [part for part in self.parts if isinstance(part, Carrying)]
        # Faults in these count even in a row that the condition drops.
        self.vital = self.sources([*carried, *(x.term for x in controls)])
        self.draws = [part for part in self.parts if isinstance(part, Draw)]
        self.ends = any(map(_ends, self.draws))
        self.has_state = bool(carried)
        # A cache for tracing.traced: the settings of the latest run, and its tracer.
        self.latest: tuple[object, Any] = None, None

    def _require_no_vectors(self) -> None:
        for formula in self.formulas:
            for draw in formula.draws:
                is_alone = draw is formula.term and len(self.formulas) == 1 and not self.runs
                if draw.components and (self.is_table or not is_alone):
                    raise ParameterError(
                        f"{draw.name} gives a vector a row, so it cannot be in a table or a "
                        f"formula; run it alone, as varigen {draw.name}"
                    )

    def _closure(self, names: Iterable[str]) -> list[Variable]:
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += mentioned(self._by_name[name].term)
        return [column for column in self.columns if column.name in found]

    def sources(self, terms: Iterable[Term]) -> list[Variable]:
        """The columns that these rest on, in order."""
        return self._closure(name for term in terms for name in mentioned(term))

    @property
    def components(self) -> list[str] | None:
        """Their names, if the plan is one draw of vectors."""
        return self.draws[0].components if self.draws else None

    @property
    def generator(self) -> Generator | None:
        return None if self.is_table or self.until else self.shown[0].generator


def _ends(draw: Draw) -> bool:
    return isinstance(draw, FixedDraw) and draw.recipe.ends


def plan_of(generator: Generator, fast: bool = False) -> Plan:
    return Plan([Variable(LONE_NAME, FixedDraw(generator, fast))], is_table=False)
