"""The columns of a table that one copula joins."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence

from varigen.engines.source import Source
from varigen.errors import ParameterError, option
from varigen.lazy import Array
from varigen.methods.matrices import leaders_of
from varigen.models.dependence.copula import coupled, parse_copula, scores_for
from varigen.models.dependence.members import member
from varigen.models.dependence.targets import (
    CORRELATION,
    Target,
    gathered,
    matrix_targets,
    parse_targets,
    possible,
)
from varigen.models.dependence.ties import note_ties
from varigen.models.draws import Draw
from varigen.models.plan import Dependence, Plan
from varigen.models.stand_ins import share_out


def _degrees(asked: Dependence) -> float:
    """The option overrules a model file."""
    written = [parse_copula(line.text, f"{line.place}: copula") for line in asked.copula_lines]
    if len(set(written)) > 1:
        raise ParameterError(f"{asked.copula_lines[-1].place}: a model has only one copula")
    if asked.copula is not None:
        return parse_copula(asked.copula, option("copula"))
    return written[0] if written else math.inf


def _layers(asked: Dependence, columns: list[str]) -> list[list[Target]]:
    """From the weakest up: a model file, --correlation, --correlate."""
    written = []
    for names, value, place in asked.correlate_lines:
        if len(names) < 2:
            raise ParameterError(
                f"{place}: correlate needs two columns, as in correlate a, b = 0.7"
            )
        written.append(Target(names, CORRELATION.parse(value, f"{place}: the number"), place))
    matrix = [] if asked.correlation is None else matrix_targets(asked.correlation, columns)
    return [written, matrix, parse_targets(asked.correlate)]


class Joint:
    def __init__(self, plan: Plan) -> None:
        asked, columns = plan.dependence, {column.name: column for column in plan.columns}
        self.df = _degrees(asked)
        ranks = gathered(_layers(asked, list(columns)), list(columns))
        if not ranks.names:
            what = option("nearest") if asked.nearest else "a copula"
            raise ParameterError(
                f"{what} is for correlated columns: name them, "
                f"as in {option('correlate', 'a,b=0.7')}"
            )
        self.members = [member(columns[name], option("correlate")) for name in ranks.names]
        scores, root = scores_for(possible(ranks, asked.nearest), self.df)
        note_ties(self.members, scores, self.df)
        leaders, self.groups, signs = leaders_of(scores)
        self.root, self.wanted = root[leaders], set(plan.draws)
        self.mirrored = [(sign < 0) != m.falls for sign, m in zip(signs, self.members, strict=True)]

    @property
    def shares_a_scale(self) -> bool:
        return self.df < math.inf

    def sources(
        self,
        own: Mapping[Draw, Source],
        shared: Sequence[Source],
        restratify: Callable[[list[Source]], list[Source]] = list,
    ) -> dict[Draw, Source]:
        """Columns at 1 or -1 get the very same uniform, or 1 minus it."""
        rows = coupled(self.root, self.df, [own[m.draw] for m in self.members], shared)
        leading = restratify(share_out(rows, len(self.root)))
        places = [place for place, m in enumerate(self.members) if m.draw in self.wanted]

        def dealt(count: int) -> list[Array]:
            uniforms = [source.take(count) for source in leading]
            taken = ((uniforms[self.groups[place]], self.mirrored[place]) for place in places)
            return [1 - u if mirrored else u.copy() for u, mirrored in taken]

        draws = [self.members[place].draw for place in places]
        return dict(zip(draws, share_out(dealt, len(places)), strict=True))
