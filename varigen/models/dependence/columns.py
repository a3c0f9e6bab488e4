"""Columns with rank correlations: those that a copula joins, and those that are series."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, cast

from varigen import kernel
from varigen.catalogue.declaration import CONTINUOUS
from varigen.engines.seeded import Pcg64
from varigen.engines.source import Replay, Source
from varigen.errors import ParameterError, option, quoted, warn
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, compiled, previous, select
from varigen.language.state import RowNumber, RunNumber
from varigen.language.terms import Carrying, ColumnValue, Rows, numbered_rows
from varigen.language.values import Real
from varigen.lazy import Array, np
from varigen.models.dependence.copulas import (
    Copula,
    elliptical_pair,
    score_correlation,
    t_cdf,
)
from varigen.models.dependence.correlations import (
    Joining,
    entries,
    joining,
    pair_name,
    require_column,
    shown_name,
)
from varigen.models.dependence.designs import DerivedSource, Sobol, share_out
from varigen.models.draws import Draw, FixedDraw, Total
from varigen.models.plan import Plan, Variable

CELLS = 4096  # equal parts of the uniform's range; a column is tried at the middle of each
_POINTS = 1 << 15
_LEAST_LOSS = 0.002  # about what a million rows can show
_MOST_PAIRS = 6
# At 1 or -1 a run would repeat its first value for ever, and so lose its marginal.
_STRENGTH = Real(-1, 1, "()", "a rank correlation above -1 and below 1")


class Member(NamedTuple):
    """A column that is one draw, or a monotone function of one."""

    name: str
    draw: FixedDraw
    falls: bool = False  # the column falls as its draw rises
    midranks: Array | None = None  # of its cells, from the least value up, if there are ties


def _only_draw(column: Variable, subject: str) -> FixedDraw:
    parts, draws = list(column.term.walk()), column.draws
    used = [quoted(part.name, 30) for part in parts if isinstance(part, ColumnValue)]
    if used:
        problem = f"is made from the column {used[0]}; put each draw in a column, and name those"
    elif any(draw.components for draw in draws):
        problem = "is a vector"
    elif not draws:
        problem = "has 0 draws"
    elif len(draws) > 1:
        problem = f"has {len(draws)} draws; give each a column of its own"
    elif column.term.type.kind == "text" or column.term.nullable:
        problem = "gives text or nulls, which have no rank; give its draw a column of its own"
    elif any(isinstance(part, RowNumber | RunNumber | Carrying | Total) for part in parts):
        problem = "uses row, cumsum, lag or total; give its draw a column of its own"
    else:
        assert isinstance(draws[0], FixedDraw)  # nothing is left that could vary its parameters
        return draws[0]
    raise ParameterError(f"{subject} must be one draw, or a function of one, but it {problem}")


class _Given(NamedTuple):
    """Stands for what traces a model's draws."""

    values: Symbol

    def fixed(self, draw: FixedDraw, rows: Rows) -> Symbol:
        return self.values


def _tried(column: Variable, draw: FixedDraw) -> Array:
    """The column's value in each of the cells."""
    drawn = draw.inverse.recipe.symbol(Replay((np.arange(CELLS) + 0.5) / CELLS))
    rows = numbered_rows({}, draws=_Given(drawn.symbol))
    return np.asarray(Machine(compiled([column.term.trace(rows).values])).run(CELLS).outputs[0])


def require_inversion(draw: Draw, column: Variable, flag: str) -> None:
    """`flag` is the option that needs it."""
    if obstacle := draw.obstacle():
        place = f"in {column.place}, " if column.place else ""
        raise ParameterError(
            f"{flag} needs inversion, with one uniform for each value, but {place}{obstacle}"
        )


def _member(column: Variable, flag: str) -> Member:
    subject = f"{flag}: {column.place or 'the formula'}"
    draw = _only_draw(column, subject)
    require_inversion(draw, column, flag)
    generator = column.generator
    if generator and generator.distribution.group == CONTINUOUS and generator.constant is None:
        return Member(column.name, draw)
    values = _tried(column, draw)
    with np.errstate(all="ignore"):
        steps, rounding = np.diff(values.astype(np.float64)), 1e-14 * np.abs(values[1:])
    rises, falls = (steps > rounding).any(), bool((steps < -rounding).any())
    if rises and falls:
        raise ParameterError(
            f"{subject} both rises and falls with its draw, so their ranks differ; "
            "give the draw a column of its own"
        )
    counts = np.unique(values, return_counts=True)[1]
    midranks = np.repeat(np.cumsum(counts) - (counts + 1) / 2, counts)
    return Member(column.name, draw, falls, midranks if len(counts) < CELLS else None)


def _pearson(x: Array, y: Array) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0


def _loss(pair: Sequence[Member], copula: Copula, exact: float) -> str:
    """How far ties lower a rank correlation, in words, if it matters. It is estimated on Sobol
    points, which are also tried without ties, to cancel their error."""
    points = [Sobol(Pcg64(0, place), place) for place in range(2 + len(copula.stream_names))]
    cells = [(u * CELLS).astype(np.int64) for u in copula.rows(points[:2], points[2:])(_POINTS)]
    tied = [c if m.midranks is None else m.midranks[c] for m, c in zip(pair, cells, strict=True)]
    with_ties = _pearson(*tied)
    reached = with_ties + exact - _pearson(*cells) if with_ties else 0.0
    if abs(exact) - abs(reached) >= _LEAST_LOSS:
        return f"from {exact:.3g} to about {reached:.3f}"
    return ""


def _note_ties(members: Sequence[Member], joined: Joining) -> None:
    """Of many pairs, only those that are likely to lose most are looked at."""
    spreads = np.array(
        [1 if m.midranks is None else m.midranks.std() / (CELLS / 12**0.5) for m in members]
    )
    risks = np.triu(np.abs(joined.strengths) * (1 - spreads[:, None] * spreads), 1)
    likely = np.argsort(-risks, axis=None, kind="stable")[: np.count_nonzero(risks > 1e-4)]
    losses, tied = [], set()
    for first, second in (divmod(int(place), len(members)) for place in likely[:_MOST_PAIRS]):
        pair = members[first], members[second]
        if loss := _loss(pair, *joined.pair(first, second)):
            losses.append(f"{pair_name([m.name for m in pair], 0, 1)} {loss}")
            tied |= {m.name for m in pair if m.midranks is not None}
    if losses:
        names = ", ".join(shown_name(m.name) for m in members if m.name in tied)
        if len(likely) > _MOST_PAIRS:
            losses.append("and perhaps others")
        warn(f"ties in {names} lower the rank correlation that is reached: {'; '.join(losses)}")


class Joint:
    """The columns of a table that one copula joins."""

    def __init__(self, plan: Plan) -> None:
        joined, columns = joining(plan), {column.name: column for column in plan.columns}
        self.members = [_member(columns[name], joined.origin) for name in joined.names]
        self.copula, self._needed = joined.copula, set(plan.draws)
        # Which of the copula's uniforms each draw gets, and whether it gets 1 minus that.
        self._outputs = {
            m.draw: (output, mirrored != m.falls)
            for m, output, mirrored in zip(
                self.members, joined.outputs, joined.mirrored, strict=True
            )
        }
        self._width = max(joined.outputs) + 1
        _note_ties(self.members, joined)

    def uniforms(self, own: Sequence[Symbol], shared: Sequence[Symbol]) -> dict[Draw, Symbol]:
        made, outputs = self.copula.uniforms(own, shared), self._outputs.items()
        return {draw: 1 - made[i] if mirrored else made[i] for draw, (i, mirrored) in outputs}

    def sources(
        self,
        own: Mapping[Draw, Source],
        shared: Sequence[Source],
        restratify: Callable[[list[Source]], list[Source]],
    ) -> dict[Draw, Source]:
        rows = self.copula.rows([own[m.draw] for m in self.members], shared)
        outputs = restratify(share_out(rows, self._width))
        needed = {draw: output for draw, output in self._outputs.items() if draw in self._needed}

        def needed_rows(count: int) -> list[Array]:
            made = [source.take(count) for source in outputs]
            taken = [1 - made[i] if mirrored else made[i] for i, mirrored in needed.values()]
            # Two draws may share an output, and a draw may work on its uniforms in place.
            return [u.copy() for u in taken] if self._width < len(self.members) else taken

        return dict(zip(needed, share_out(needed_rows, len(needed)), strict=True))


def autocorrelated(u: Symbol, phi: float, first: Symbol) -> Symbol:
    """The normal CDF of a first-order autoregression, with the coefficient phi. It is stationary
    from its first value."""
    z, before = kernel.normal_quantile(u), previous(DOUBLE)
    shock = z * select(first, 1.0, math.sqrt((1 - phi) * (1 + phi)))
    before.operands = (select(first, 0.0, phi) * before + shock,)
    return cast("Symbol", t_cdf(math.inf)(before.operands[0]))


class Series(DerivedSource):
    def __init__(self, source: Source, phi: float) -> None:
        (u,) = source.uniforms(1, "01")
        self.machine = Machine(compiled([autocorrelated(u, phi, Symbol("index", WHOLE) == 0)]))

    def take(self, n: int) -> Array:
        return np.asarray(self.machine.run(n).outputs[0])


def _asked(plan: Plan, autocorrelate: Any) -> Iterator[tuple[Variable, Any]]:
    """R, or for a table NAME=R."""
    columns = {column.name: column for column in plan.columns}
    for entry in entries(autocorrelate):
        pair = entry.rsplit("=", 1) if isinstance(entry, str) else entry
        if plan.is_table and isinstance(pair, list | tuple) and len(pair) == 2:
            name = pair[0] if pair[0] in columns else str(pair[0]).strip().strip("`")
            require_column(name, columns, option("autocorrelate"))
            yield columns[name], pair[1]
        elif len(columns) == 1 or not plan.is_table:
            yield plan.shown[0], entry
        else:
            raise ParameterError(
                f"{option('autocorrelate')} {quoted(entry)} must say which column it is for, as in "
                "NAME=0.8"
            )


def autoregressions(plan: Plan, autocorrelate: Any, joined: Collection[str]) -> dict[Draw, float]:
    """For each draw that is a series, phi: the correlation of its scores at lag 1."""
    found: dict[Draw, float] = {}
    flag = option("autocorrelate")
    for column, value in _asked(plan, autocorrelate):
        spearman, chosen = _STRENGTH.parse(value, flag), _member(column, flag)
        if chosen.draw in found:
            raise ParameterError(f"{flag} is given twice for one column: give it once")
        if column.name in joined:
            raise ParameterError(
                f"{column.place} cannot take both {flag} and {option('correlate')}"
            )
        found[chosen.draw] = phi = float(score_correlation(np.array([spearman]), math.inf)[0])
        has_ties = chosen.midranks is not None
        if has_ties and (loss := _loss([chosen, chosen], *elliptical_pair(phi, math.inf))):
            place = f" in {shown_name(column.name)}" if plan.is_table else ""
            warn(f"ties{place} lower the rank correlation at lag 1 {loss}")
    return found
