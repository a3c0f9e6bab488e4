"""From a plan and its streams to one program."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any, cast

from varigen.column import DOUBLE
from varigen.engines.source import Antithetic, KeyedEngine, Source
from varigen.errors import ParameterError, noted, option
from varigen.kernel.assembler import is_reusable
from varigen.kernel.machine import Sources, as_traced
from varigen.kernel.program import (
    BOOL,
    WHOLE,
    Symbol,
    call,
    compiled,
    constant,
    previous,
    select,
)
from varigen.language.terms import Cells, Rows, Term, all_of, any_of, holds
from varigen.lazy import NamedTuple, np
from varigen.methods.recipe import Drawn, Transform
from varigen.methods.streams import Consecutive, Explainer, Keyed
from varigen.models.draws import Draw, FixedDraw, VaryingDraw, Way, refusing
from varigen.models.plan import Plan, Variable
from varigen.models.randomness import UniformSources

if TYPE_CHECKING:
    from varigen.models.dependence.draws import DependentDraws

LONGEST_RUN = 10**7  # rows, under --until, unless -n says otherwise
_TOO_LARGE = "passed 1.8e308, the largest double; use milder parameters"


class Draws(NamedTuple):
    """Traces the draws of some rows.

    A draw takes from its stream in row order, or else it is keyed: each of its uniforms is then a
    function of the run, the row and, within a total, the term.
    """

    tracer: Tracer
    is_keyed: bool
    terms: tuple[Symbol, ...] = ()  # the number of the term, in each total that it lies in
    repeats: Symbol | None = None  # within a total, how many terms the row has

    def _keyed(self, draw: Draw) -> Keyed:
        tracer = self.tracer
        if tracer.streams.replaying:
            raise ParameterError(
                f"{option('uniforms')} cannot serve {draw.name} on a cycle, where a row may take "
                "any number of them"
            )
        tracer.keyed.append(draw)
        keyed = Keyed.of(tracer.sources[draw], *tracer.counter, tracer.antithetic)
        for number in self.terms:
            keyed = keyed.term(number + 1)
        return keyed

    def _from_stream(self, draw: Draw, symbol: Callable[[Source, Explainer | None], Any]) -> Symbol:
        tracer = self.tracer
        source, explainer, name = tracer.sources[draw], tracer.explainer, tracer.names[draw]
        tracer.drawn[draw] = drawn = symbol(
            Antithetic(source) if tracer.antithetic else source,
            explainer.within(name) if explainer and name else explainer,
        )
        if self.repeats is None and isinstance(draw, FixedDraw):
            tracer.once_a_row.append(draw)
        return cast("Symbol", drawn.symbol)

    def fixed(self, draw: FixedDraw, rows: Rows) -> Symbol:
        tracer = self.tracer
        recipe = tracer.way(draw).recipe
        if draw in tracer.processes:
            return tracer.processes[draw]
        if draw in tracer.uniforms:
            assert isinstance(recipe, Transform)
            return cast("Symbol", recipe.of_uniform(tracer.uniforms[draw]))
        needs_stream = draw.components or (draw.is_process and rows.run is None)
        if self.is_keyed and not (needs_stream or draw in tracer.tied):
            with refusing(draw.name, rows):
                return recipe.keyed(self._keyed(draw), rows.first)
        return self._from_stream(draw, recipe.symbol)

    def varying(self, draw: VaryingDraw, rows: Rows, parameters: list[Any]) -> Symbol:
        is_keyed = self.is_keyed and draw not in self.tracer.tied
        with refusing(draw.name, rows):
            if is_keyed or (draw in self.tracer.cyclic and not draw.generator.inverts):
                return draw.generator.traced(parameters, self._keyed(draw))
            return self._from_stream(draw, partial(draw.generator.symbol, parameters))


def _draw_names(plan: Plan) -> dict[Draw, str]:
    """How --explain and --verbose tell each draw from all the others."""
    names, needed = {}, set(plan.draws)
    for formula in plan.formulas:
        draws, own = formula.draws, [formula.name] if len(plan.formulas) > 1 else []
        for place, draw in enumerate(draws, 1):
            if draw in needed:
                names[draw] = ": ".join([*own, f"draw {place}, {draw.name}"] if draws[1:] else own)
    return names


def _cyclic(plan: Plan) -> set[Term]:
    """The terms whose operands rest on their own column, through a lag."""
    if not any(getattr(part, "looks_ahead", False) for part in plan.parts):
        return set()
    return {
        part
        for column in plan.needed
        for part in column.term.walk()
        if part.draws_by_row and any(x is column for x in plan.sources(part.operands))
    }


class Tracer:
    """The program's outputs are the values of each column, followed by where they are missing if
    they can be; then which rows are kept, if not all; and last which end a run, if that varies."""

    def __init__(
        self,
        plan: Plan,
        length: float | None,
        streams: UniformSources,
        dependent: DependentDraws | None,
        explainer: Explainer | None,
        cumulative: bool,
    ) -> None:
        """The `length` is the most rows of a run, if -n is a count."""
        self.plan, self.streams, self.explainer = plan, streams, explainer
        self.antithetic = streams.randomness.antithetic
        self.is_common = streams.randomness.common or plan.runs is not None
        self.names, self.cyclic = _draw_names(plan), _cyclic(plan)
        self.ways = dependent.ways if dependent else {}
        self.tied = dependent.draws if dependent else set()
        self.uniforms: dict[Draw, Symbol] = {}  # of correlated draws, where those are traced
        self.drawn: dict[Draw, Any] = {}  # those that take from a stream, which counts its uniforms
        self.processes: dict[Draw, Symbol] = {}  # that end each run: then they give infinity
        self.keyed: list[Draw] = []
        self.once_a_row: list[Draw] = []
        self.columns: dict[str, Cells] = {}
        self.length = length
        rows = self._numbered()
        self._arrange(dependent, rows)
        outputs = self._outputs(rows, cumulative)
        while rows.deferred:
            rows.deferred.pop(0)()
        self.program = compiled(outputs, rows.checks)

    def way(self, draw: FixedDraw) -> Way:
        return self.ways.get(draw) or (draw.common if self.is_common else draw.usual)

    def _numbered(self) -> Rows:
        """A machine's origin counts the rows before its own, or where runs vary in length, the
        runs. The number of the row then lies on a cycle, which `_outputs` closes."""
        plan, earlier = self.plan, None  # the runs before this one
        self.before = index = Symbol("index", WHOLE)  # the rows of the run before this one
        is_open = plan.runs is not None and bool(plan.length or plan.until or plan.ends)
        if is_open:
            self.before = previous(WHOLE)
        elif plan.runs is not None:
            length = max(int(min(self.length or 1, 2**63 - 1)), 1)
            earlier = index // length
            self.before = index - earlier * length
        first, self.position, shift = self.before == 0, self.before + 1, plan.first_row - 1
        if is_open:
            begun = Symbol("accumulate", WHOLE, [first.astype(WHOLE), constant(False)])
            earlier = (Symbol("origin", WHOLE) - 1) + begun
        # Each instruction on a cycle is dear, so these are made once, and none in vain.
        self.counter = (
            0 if earlier is None else earlier,
            self.before + shift if shift else self.before,
        )
        row = self.position + shift if shift else self.position
        run, draws = None if earlier is None else earlier + 1, Draws(self, self.is_common)
        return Rows(self.columns.__getitem__, [], [], row, first, run, draws=draws)

    def _arrange(self, dependent: DependentDraws | None, rows: Rows) -> None:
        names, joined = (dependent.stream_names, dependent.joined) if dependent else ([], [])
        self.sources, shared = self.streams.sources(self.plan, names, joined)
        if not dependent:
            return
        if rows.run is not None:

            def keyed(source: Source) -> Keyed:
                return Keyed.of(source, *self.counter, self.antithetic)

            common = [keyed(source).uniform for source in shared]
            self.uniforms = dependent.uniforms(
                lambda draw: keyed(self.sources[draw]).uniform(), common, rows.first
            )
        elif dependent.design or self.explainer or self.antithetic or self.streams.replaying:
            self.sources = dependent.sources(self.sources, shared)
        else:  # the same uniforms as from those sources, sooner
            common = [Consecutive(source).uniform for source in shared]
            self.uniforms = dependent.uniforms(self._own_uniform, common, rows.first)

    def _own_uniform(self, draw: Draw) -> Symbol:
        streams = Consecutive(self.sources[draw])
        drawn = Drawn(streams.uniform(), streams)
        if draw in self.names:
            self.drawn[draw] = drawn
            self.once_a_row.append(draw)
        return drawn.symbol

    def _cells(self, formula: Variable, rows: Rows) -> Cells:
        rows, term = rows._replace(place=formula.place), formula.term
        values, missing = cells = term.trace(rows)
        if term.type.kind == "decimal":  # a DECIMAL of 64 bits holds no more
            too_long = (values >= 10**18) | (values <= -(10**18))
            rows.without(missing).refuse(too_long, "the decimal has over 18 digits")
        if term.type != DOUBLE or (isinstance(term, FixedDraw) and self.way(term).recipe.bounded):
            return cells
        if isinstance(term, FixedDraw):
            if term.components:
                wrong = call(lambda vectors: ~np.isfinite(vectors).all(axis=1), BOOL, values)
            else:
                wrong = ~(abs(values) < math.inf)
            rows.refuse(wrong, lambda: f"a value of {formula.generator} {_TOO_LARGE}")
            return cells
        problem = "the value is {}, not a finite number"
        rows.without(missing).refuse(~(abs(values) < math.inf), problem, values)
        return Cells(values + 0.0, missing)  # so that no -0.0 is written

    def _work_out(self, columns: Iterable[Variable], rows: Rows) -> None:
        for column in columns:
            if column.name not in self.columns:
                self.columns[column.name] = self._cells(column, rows)

    def _drawn_length(self, formula: Variable, rows: Rows) -> Symbol:
        """Its value in the first row of each run."""
        from varigen.language.operations import converted
        from varigen.language.state import held

        self._work_out(self.plan.sources([formula.term]), rows)
        rows = rows._replace(place=formula.place).where(rows.first)
        cells = formula.term.trace(rows)
        count = converted(rows, cells.filled(0), formula.term.type, DOUBLE)
        right = (count >= 0) & (count <= 2.0**53) & (count.astype(WHOLE) == count)
        rows.refuse(~right, "a run has a whole number of rows, 0 or more, not {}", count)
        return held(select(right, count, 0).astype(WHOLE), rows.first)

    def _is_over(self, rows: Rows) -> Symbol | None:
        """Where a process has had the last event of its run."""
        for draw in self.plan.draws if rows.run is not None else ():
            if isinstance(draw, FixedDraw) and draw.recipe.ends:
                self.processes[draw] = rows.draws.fixed(draw, rows)
        return any_of(*(times == math.inf for times in self.processes.values()))

    def _last(self, length: Symbol | None, over: Symbol | None, rows: Rows) -> Symbol | None:
        until, position = self.plan.until, self.position
        if not until and length is None and over is None:
            return None
        rows = rows._replace(place=until.place if until else "")
        passed = holds(until.term, rows) if until else None
        if passed is not None and length is None and over is None and self.length is None:
            problem = f"the run has not ended; give {option('n')} as a cap, or a larger one"
            rows.refuse(~passed & (position >= LONGEST_RUN), problem)
        elif length is None and self.length is not None and self.length < math.inf:
            length = constant(int(self.length))
        return any_of(passed, over, None if length is None else position >= length)

    def _outputs(self, rows: Rows, cumulative: bool) -> list[Symbol]:
        plan, length, over = self.plan, None, self._is_over(rows)
        rows = rows._replace(real=None if over is None else ~over)
        if plan.length:
            length = self._drawn_length(plan.length, rows)
            rows = rows._replace(real=all_of(rows.real, length > 0))
        self._work_out(plan.vital if plan.condition else (), rows)
        if plan.condition:
            passes = holds(plan.condition.term, rows._replace(place=plan.condition.place))
            rows = rows._replace(kept=passes)
        self._work_out(plan.needed, rows)
        last, kept = self._last(length, over, rows.all), all_of(rows.kept, rows.real)
        if last is not None and self.before.op == "previous":
            self.before.operands = (select(last, 0, self.position),)
        cells = [self.columns[column.name] for column in plan.shown]
        if cumulative:
            cells = [_summed(*pair, kept, rows) for pair in zip(plan.shown, cells, strict=True)]
        cells += [self._cells(formula, rows) for formula in plan.extra]
        outputs = []
        for formula, (values, missing) in zip(plan.outputs, cells, strict=True):
            outputs.append(values)
            if formula.term.nullable:
                outputs.append(constant(False) if missing is None else missing)
        self.filters, self.varies = kept is not None, last is not None
        return outputs + [flags for flags in (kept, last) if flags is not None]


def traced(
    plan: Plan,
    length: float | None,
    streams: UniformSources,
    dependent: DependentDraws | None,
    explainer: Explainer | None,
    cumulative: bool,
) -> tuple[Tracer, Sources]:
    """Tracing is most of a short run. So the plan keeps its latest program, if that took nothing
    from its streams while it was traced, and a later run puts its own streams in their places."""
    root, randomness = streams.root, streams.randomness
    if dependent or explainer or not isinstance(root, KeyedEngine):
        return Tracer(plan, length, streams, dependent, explainer, cumulative), as_traced
    ways = randomness.antithetic, randomness.common, randomness.replicate, {*randomness.redrawn}
    # After any note the program is traced anew, so that each run gives its own notes.
    key = root.name, ways, cumulative, plan.until and length, noted()
    known, tracer = plan.latest
    if known == key:
        return tracer, root.in_place_of
    tracer = Tracer(plan, length, streams, None, None, cumulative)
    if not (tracer.keyed or tracer.is_common) and is_reusable(tracer.program):
        plan.latest = key, tracer
    return tracer, as_traced


def is_summed(column: Variable) -> bool:
    """By --cumulative."""
    return column.term.type.kind in ("whole", "double", "decimal")


def _summed(column: Variable, cells: Cells, kept: Symbol | None, rows: Rows) -> Cells:
    """Over the rows that are kept."""
    from varigen.language.state import running_sum
    from varigen.methods.process import RunningSum

    if not is_summed(column):
        return cells
    what, terms = f"the running sum of {option('cumulative')}", cells.filled(0)
    if isinstance(column.term, Draw) and column.term.components:
        sums = call(RunningSum(), terms.dtype, terms)
        wrong = call(lambda vectors: ~np.isfinite(vectors).all(axis=1), BOOL, sums)
    else:
        terms = terms if kept is None else select(kept, terms, 0)
        sums = running_sum(terms, rows, f"{what} does not fit a 64-bit integer")
        wrong = ~(abs(sums) < math.inf)
    rows.refuse(wrong, f"{what} {_TOO_LARGE}")
    return Cells(sums, cells.missing)
