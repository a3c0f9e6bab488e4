"""A plan: columns of terms, those of them to show, and a condition on the rows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from varigen.catalogue.model import Model
from varigen.errors import ParameterError
from varigen.models.draws import Draw, FixedDraw, fixed_draw
from varigen.models.term import Carrying, ColumnValue, Term

if TYPE_CHECKING:
    from varigen.language.model_file import Copula, Correlation

CONDITION = "--where"  # the name of the condition's streams
LONE_NAME = "value"


class Column(NamedTuple):
    name: str
    term: Term
    place: str = ""  # how an error names it

    @property
    def draws(self) -> list[Draw]:
        """In the order of the text."""
        return sorted((t for t in self.term.walk() if isinstance(t, Draw)), key=lambda t: t.at)

    @property
    def model(self) -> Model | None:
        """If it is one distribution with fixed parameters, and nothing more."""
        return self.term.model if isinstance(self.term, FixedDraw) else None


class Dependence(NamedTuple):
    """What the options and the model files say of a table's copula, as the user gave it."""

    correlate: Any = None
    correlation: Any = None
    copula: Any = None
    nearest: bool = False
    correlate_lines: Sequence[Correlation] = ()
    copula_lines: Sequence[Copula] = ()

    def __bool__(self) -> bool:
        pairs = (
            len(self.correlate)
            if isinstance(self.correlate, list | tuple | dict)
            else self.correlate is not None
        )
        others = pairs, self.nearest, self.correlate_lines, self.copula_lines
        return self.correlation is not None or self.copula is not None or any(others)


def _mentioned(terms: Iterable[Term]) -> set[str]:
    return {part.name for term in terms for part in term.walk() if isinstance(part, ColumnValue)}


class Plan:
    def __init__(
        self,
        columns: Sequence[Column],
        *,
        is_table: bool,
        shown: Sequence[str] | None = None,
        condition: Column | None = None,
        title: str = "",
        first_row: int = 1,
        dependence: Dependence | None = None,
    ) -> None:
        self.columns, self.is_table = columns, is_table
        self.condition, self.title = condition, title
        self.first_row, self.dependence = first_row, dependence or Dependence()
        by_name = {column.name: column for column in columns}
        self.shown = list(columns) if shown is None else [by_name[name] for name in shown]
        tests = [condition] if condition else []
        for column in (*columns, *tests):
            if vector := next(
                (d for d in column.draws if d.shape and (is_table or d is not column.term)), None
            ):
                raise ParameterError(
                    f"{vector.name} gives a vector a row, so it cannot be in a table or a formula; "
                    f"run it alone, as varigen {vector.name}"
                )
        processes = [c for c in columns if any(_is_process(draw) for draw in c.draws)]
        wanted = {c.name for c in (*self.shown, *processes)} | _mentioned(c.term for c in tests)
        self.needed = self._with_sources(wanted)
        parts = [part for column in (*self.needed, *tests) for part in column.term.walk()]
        carried = _mentioned(part for part in parts if isinstance(part, Carrying))
        # Faults in these count even in a row that the condition drops.
        self.vital = self._with_sources(carried | _mentioned(c.term for c in tests))
        repeated = {x for part in parts for term in part.repeated for x in term.walk()}
        self.draws = [part for part in parts if isinstance(part, Draw)]
        self.row_draws = [d for d in self.draws if isinstance(d, FixedDraw) and d not in repeated]
        self.ends = any(draw.recipe.ends for draw in self.row_draws)
        self.in_order = bool(tests) or self.ends or any(part.in_order for part in parts)
        # About how many arrays a block holds at once.
        self.width = len(self.needed) + len(self.draws) + max(len(p.operands) for p in parts)

    def _with_sources(self, names: set[str]) -> list[Column]:
        """These columns and all that they rest on, in order."""
        for column in reversed(self.columns):
            if column.name in names:
                names |= _mentioned([column.term])
        return [column for column in self.columns if column.name in names]

    @property
    def model(self) -> Model | None:
        return None if self.is_table else self.columns[0].model


def _is_process(draw: Draw) -> bool:
    """It may end the run, even if its column is not shown."""
    return isinstance(draw, FixedDraw) and draw.recipe.ends


def plan_of(model: Model, fast: bool = False) -> Plan:
    return Plan([Column(LONE_NAME, fixed_draw(model, fast))], is_table=False)
