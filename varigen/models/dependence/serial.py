"""--autocorrelate: uniforms in which each has a rank correlation with the one before."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import Any

from varigen import kernel
from varigen.engines.source import Source
from varigen.errors import ParameterError, quoted
from varigen.kernel.dependence import autoregress
from varigen.language.values import Real
from varigen.lazy import Array, np
from varigen.models.dependence.cdf import t_cdf
from varigen.models.dependence.members import member
from varigen.models.dependence.ranks import score_correlation
from varigen.models.dependence.targets import entries, require_column
from varigen.models.dependence.ties import note_serial_ties
from varigen.models.draws import Draw
from varigen.models.plan import Column, Plan
from varigen.models.stand_ins import StandIn

_OPTION = "--autocorrelate"
# At 1 or -1 a run would repeat its first value for ever, and so lose its marginal.
_STRENGTH = Real(-1, 1, "()", "a rank correlation above -1 and below 1")


class Series(StandIn):
    """The normal CDF of a first-order autoregression, which is stationary from its first value."""

    def __init__(self, source: Source, memory: float) -> None:
        self.source, self.memory = source, memory
        self.last: float | None = None

    def take(self, n: int) -> Array:
        z = kernel.normal_quantile(self.source.take_inside(n, "01"))
        if not len(z):
            return z
        shocks = z * math.sqrt((1 - self.memory) * (1 + self.memory))
        if self.last is None:
            shocks[0], self.last = z[0], 0.0
        z = autoregress(shocks, self.memory, self.last)
        self.last = float(z[-1])
        return t_cdf(math.inf)(z)


def _asked(plan: Plan, autocorrelate: Any) -> Iterator[tuple[Column, Any]]:
    """R, or for a table NAME=R."""
    columns = {column.name: column for column in plan.columns}
    for entry in entries(autocorrelate):
        pair = entry.rsplit("=", 1) if isinstance(entry, str) else entry
        if plan.is_table and isinstance(pair, list | tuple) and len(pair) == 2:
            name = pair[0] if pair[0] in columns else str(pair[0]).strip().strip("`")
            require_column(name, columns, _OPTION)
            yield columns[name], pair[1]
        elif len(columns) == 1:
            yield plan.columns[0], entry
        else:
            raise ParameterError(
                f"{_OPTION} {quoted(entry)} must say which column it is for, as in NAME=0.8"
            )


def serial_draws(
    plan: Plan, autocorrelate: Any, joined: Collection[str]
) -> dict[Draw, Callable[[Source], Source]]:
    """For each draw that is a series, what makes its source from its own."""
    found: dict[Draw, Callable[[Source], Source]] = {}
    for column, value in _asked(plan, autocorrelate):
        spearman, chosen = _STRENGTH.parse(value, _OPTION), member(column, _OPTION)
        if chosen.draw in found:
            raise ParameterError(f"{_OPTION} is given twice for one column: give it once")
        if column.name in joined:
            raise ParameterError(f"{column.place} cannot take both {_OPTION} and --correlate")
        memory = float(score_correlation(np.array([spearman]), math.inf)[0])
        note_serial_ties(chosen, memory, plan.is_table)
        found[chosen.draw] = partial(Series, memory=memory)
    return found
