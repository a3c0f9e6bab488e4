"""Draws that are not independent: designs, copulas, series and urns.

All but urns work by giving a draw other uniforms than its own, which it inverts.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import islice

from varigen.engines.source import Antithetic, Source
from varigen.errors import ParameterError, SamplingError, option, warn
from varigen.kernel.program import Symbol
from varigen.methods.permutation import urn_of
from varigen.models.dependence.columns import (
    Joint,
    Series,
    autocorrelated,
    autoregressions,
    require_inversion,
)
from varigen.models.dependence.designs import (
    MOST_DIMENSIONS,
    MOST_STRATA,
    Interleaved,
    Latin,
    Ranked,
    Sobol,
)
from varigen.models.draws import Draw, FixedDraw, Total, Way
from varigen.models.plan import Plan
from varigen.models.randomness import Randomness


def _urn(draw: Draw, plan: Plan) -> Way:
    totals = (part for part in plan.parts if isinstance(part, Total))
    flag = option("no_replace")
    if not isinstance(draw, FixedDraw) or any(draw in x.operands[1].walk() for x in totals):
        raise ParameterError(f"{flag} needs fixed parameters, and cannot be inside total")
    generator = draw.generator
    if not generator.distribution.contents:
        raise ParameterError(
            f"{flag} is for discrete, discrete-uniform and empirical "
            f"{option('kind', 'resample')}, not {draw.name}"
        )
    if method := generator.request.method:
        raise ParameterError(f"{flag} is a method of its own; drop {option('method', method)}")
    contents = generator.distribution.contents(**generator.values)
    return draw.way(urn_of(*contents, generator.truncate), "no-replace")


def _urns(plan: Plan, by_option: bool) -> dict[Draw, Way]:
    """The option can only mean a lone draw."""
    draws = [draw for column in plan.columns for draw in column.draws]
    if by_option and len(draws) != 1:
        raise ParameterError(
            f"{option('no_replace')} is for one draw, and here are {len(draws)}; put "
            "no_replace=true in a call, as in discrete-uniform(k=1e9,no_replace=true)"
        )
    asking = (d for d in plan.draws if d.no_replace or (by_option and d is draws[0]))
    return {draw: _urn(draw, plan) for draw in asking}


class _Design:
    """Each draw of the plan is a dimension."""

    def __init__(self, kind: str, plan: Plan, count: float, cumulative: bool) -> None:
        self.is_latin, self.option, self.count = kind == "lhs", option("design", kind), count
        self._require_fitting(plan)
        n = option("n")
        if self.is_latin and count > MOST_STRATA:
            raise ParameterError(
                f"{self.option} cuts each draw into {n} strata, so it needs a finite {n}, at most "
                f"2^44; {option('design', 'sobol')} can go on without end"
            )
        for formula in plan.formulas:
            for draw in formula.draws:
                require_inversion(draw, formula, self.option)
        if cumulative or plan.has_state:
            warn(f"running sums and lags combine rows, which {self.option} makes dependent")
        if not self.is_latin and count < math.inf and int(count).bit_count() > 1:
            below = 1 << int(count).bit_length() - 1
            warn(
                f"Sobol points are most even when {n} is a power of 2, such as {below} or "
                f"{2 * below}, and not {count}"
            )

    def _require_fitting(self, plan: Plan) -> None:
        if plan.condition:
            raise ParameterError(
                f"{self.option} cannot take {option('where')}: the rows that are left would not be "
                "spread evenly; use truncate=LO:HI, or filter afterwards"
            )
        for formula in plan.formulas:
            if any(isinstance(part, Total) for part in formula.term.walk()):
                place = f" in {formula.place}" if formula.place else ""
                raise ParameterError(
                    f"{self.option} needs the same draws in every row, as its dimensions, but "
                    f"total takes a varying number{place}"
                )
        if not any(column.draws for column in plan.columns):
            raise ParameterError(f"{self.option} has nothing to do here, since nothing is drawn")

    def _dimensions(self, sources: Sequence[Source]) -> list[Source]:
        """Each source randomises one."""
        if self.is_latin:
            return [Latin(source, int(self.count)) for source in sources]
        if len(sources) > MOST_DIMENSIONS:
            raise ParameterError(
                f"{self.option} has {MOST_DIMENSIONS} dimensions, too few for {len(sources)} "
                f"draws; use {option('design', 'lhs')}"
            )
        return [Sobol(source, dimension) for dimension, source in enumerate(sources)]

    def sources(
        self, own: Mapping[Draw, Source], shared: Sequence[Source]
    ) -> tuple[dict[Draw, Source], list[Source]]:
        """A vector takes a dimension for each of its uniforms."""
        widths = [
            round(d.inverse.recipe.uniforms) if isinstance(d, FixedDraw) and d.components else 1  # type: ignore[attr-defined]
            for d in own
        ]
        parts = [s.split(n) if n > 1 else [s] for n, s in zip(widths, own.values(), strict=True)]
        dimensions = iter(self._dimensions([*shared, *(s for part in parts for s in part)]))
        shared = list(islice(dimensions, len(shared)))
        groups = (list(islice(dimensions, width)) for width in widths)
        sources = (Interleaved(group) if len(group) > 1 else group[0] for group in groups)
        return dict(zip(own, sources, strict=True)), shared

    def restratified(self, leading: Sequence[Source], sources: Sequence[Source]) -> list[Source]:
        """Latin dimensions with the ranks of the `leading` uniforms."""
        pairs = zip(leading, sources, strict=False)
        return [Ranked(ranks, source, int(self.count), len(leading)) for ranks, source in pairs]


def _require_compatible(plan: Plan, randomness: Randomness, has_urn: bool) -> None:
    design, no_replace = option("design"), option("no_replace")
    has_design, has_series = randomness.design_name, randomness.autocorrelate is not None
    if has_design and (has_series or randomness.uniforms is not None):
        rival = option("autocorrelate" if has_series else "uniforms")
        raise ParameterError(f"{design} and {rival} are alternatives: give only one")
    if randomness.no_replace and (has_design or has_series):
        raise ParameterError(
            f"{randomness.ties_rows} needs inversion, with one uniform for each value, but "
            f"{no_replace} makes each value depend on the earlier ones"
        )
    if plan.runs is not None and (has_urn or has_design):
        raise ParameterError(
            f"{no_replace if has_urn else design} ties all the rows together, and so cannot "
            f"start afresh in each of {option('runs')}"
        )


class DependentDraws:
    def __init__(
        self, plan: Plan, randomness: Randomness, count: float, open_ended: bool, cumulative: bool
    ) -> None:
        """An `open_ended` run is one whose count is not yet known, and is given as infinite."""
        urns, kind = _urns(plan, randomness.no_replace), randomness.design_name
        _require_compatible(plan, randomness, bool(urns))
        self.urn_size = min((way.recipe.size for way in urns.values()), default=None)  # type: ignore[attr-defined]
        if self.urn_size is not None and count > self.urn_size and not open_ended:
            raise ParameterError(
                f"{option('no_replace')} has only {self.urn_size} values to draw, but "
                f"{option('n')} asks for {count}"
            )
        self.design = _Design(kind, plan, count, cumulative) if kind else None
        self.joint = Joint(plan) if plan.dependence else None
        members = self.joint.members if self.joint else []
        self.joined = [member.name for member in members]
        self.series = autoregressions(plan, randomness.autocorrelate, self.joined)
        self.stream_names = self.joint.copula.stream_names if self.joint else []
        inverted = [*(plan.draws if kind else ()), *(m.draw for m in members), *self.series]
        self.ways = {d: d.inverse for d in inverted if isinstance(d, FixedDraw)} | urns
        self.draws, self.antithetic = {*inverted, *urns}, randomness.antithetic

    def sources(self, own: Mapping[Draw, Source], shared: Sequence[Source]) -> dict[Draw, Source]:
        """`shared` has a source for each of the stream names."""
        sources, design = dict(own), self.design
        restratify: Callable[[list[Source]], list[Source]] = list
        if design and design.is_latin and self.joint:
            # Mixing would spoil the strata, so the copula draws freely and gives only the ranks.
            halves = {m.draw: sources.pop(m.draw).split(2) for m in self.joint.members}
            restratify = partial(design.restratified, sources=[b for _, b in halves.values()])
            sources = design.sources(sources, [])[0] | {d: a for d, (a, _) in halves.items()}
        elif design:
            sources, shared = design.sources(sources, shared)
        if self.joint and self.antithetic and not self.joint.copula.is_symmetric:
            # Each draw will take 1 - u, which would swap the tails. So that is undone here, and it
            # is the copula's inputs that are antithetic.
            inputs = {draw: Antithetic(source) for draw, source in sources.items()}
            joined = self.joint.sources(inputs, list(map(Antithetic, shared)), restratify)
            sources |= {draw: Antithetic(source) for draw, source in joined.items()}
        elif self.joint:
            sources |= self.joint.sources(sources, shared, restratify)
        return sources | {draw: Series(sources[draw], phi) for draw, phi in self.series.items()}

    def uniforms(
        self,
        own: Callable[[Draw], Symbol],
        shared: Sequence[Callable[[str], Symbol]],
        first: Symbol,
    ) -> dict[Draw, Symbol]:
        """As sources, but within the program, and afresh in the `first` row of each run. Each of
        the `shared` is told which ends to avoid."""
        made = {d: autocorrelated(own(d), phi, first) for d, phi in self.series.items()}
        if self.joint:
            inputs = [own(member.draw) for member in self.joint.members]
            common = [uniform(self.joint.copula.shared_avoid) for uniform in shared]
            made |= self.joint.uniforms(inputs, common)
        return made

    def require_enough(self, drawn: int, made: int) -> None:
        """For a run that stopped short after `drawn` rows, of which it kept `made`."""
        if drawn == self.urn_size:
            kept = f", of which {option('where')} kept {made}" if made < drawn else ""
            raise SamplingError(f"{option('no_replace')} has drawn all its {drawn} values{kept}")
