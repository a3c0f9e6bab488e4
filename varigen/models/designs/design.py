"""A design for a plan: each of its draws is a dimension."""

from __future__ import annotations

import math
from collections.abc import Sequence

from varigen.engines.source import Source
from varigen.errors import ParameterError, warn
from varigen.models.designs.latin import MOST_STRATA, Latin, Ranked
from varigen.models.designs.sobol import MOST_DIMENSIONS, Sobol
from varigen.models.inverting import invert
from varigen.models.plan import Plan
from varigen.models.term import Carrying
from varigen.models.total import Total


class Design:
    def __init__(self, kind: str, plan: Plan, count: float, cumulative: bool) -> None:
        self.is_latin, self.option, self.count = kind == "lhs", f"--design {kind}", count
        self._require_fitting(plan)
        if self.is_latin and count > MOST_STRATA:
            raise ParameterError(
                "--design lhs cuts each draw into -n strata, so it needs a finite -n, at most "
                "2^44; --design sobol can go on without end"
            )
        for column in plan.columns:
            for draw in column.draws:
                invert(draw, column, self.option)
        if cumulative or any(isinstance(t, Carrying) for c in plan.needed for t in c.term.walk()):
            warn(f"running sums and lags combine rows, which {self.option} makes dependent")
        if not self.is_latin and count < math.inf and int(count).bit_count() > 1:
            below = 1 << int(count).bit_length() - 1
            warn(
                f"Sobol points are most even when -n is a power of 2, such as {below} or "
                f"{2 * below}, and not {count}"
            )

    def _require_fitting(self, plan: Plan) -> None:
        if plan.condition:
            raise ParameterError(
                f"{self.option} cannot take --where: the rows that are left would not be spread "
                "evenly; use truncate=LO:HI, or filter afterwards"
            )
        for column in plan.columns:
            if any(isinstance(part, Total) for part in column.term.walk()):
                raise ParameterError(
                    f"{self.option} needs the same draws in every row, as its dimensions, but "
                    f"total takes a varying number{f' in {column.place}' * bool(column.place)}"
                )
        if not any(column.draws for column in plan.columns):
            raise ParameterError(f"{self.option} has nothing to do here, since nothing is drawn")

    def dimensions(self, sources: Sequence[Source]) -> list[Source]:
        """Each source randomises one dimension."""
        if self.is_latin:
            return [Latin(source, int(self.count)) for source in sources]
        if len(sources) > MOST_DIMENSIONS:
            raise ParameterError(
                f"--design sobol has {MOST_DIMENSIONS} dimensions, too few for {len(sources)} "
                "draws; use --design lhs"
            )
        return [Sobol(source, dimension) for dimension, source in enumerate(sources)]

    def restratified(self, leading: Sequence[Source], sources: Sequence[Source]) -> list[Source]:
        """Latin dimensions with the ranks of the `leading` uniforms."""
        pairs = zip(leading, sources, strict=False)
        return [Ranked(ranks, source, int(self.count), len(leading)) for ranks, source in pairs]
