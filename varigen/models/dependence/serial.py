"""--autocorrelate: uniforms in which each has a rank correlation with the one before."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from typing import Any

from varigen import kernel
from varigen.engines.source import Source
from varigen.errors import ParameterError, option, quoted
from varigen.kernel.machine import Machine
from varigen.kernel.program import DOUBLE, WHOLE, Symbol, argument, call, compiled, previous, select
from varigen.language.values import Real
from varigen.lazy import Array, np
from varigen.models.dependence.cdf import t_cdf
from varigen.models.dependence.members import member
from varigen.models.dependence.ranks import score_correlation
from varigen.models.dependence.targets import entries, require_column
from varigen.models.dependence.ties import note_serial_ties
from varigen.models.draws import Draw
from varigen.models.plan import Plan, Variable
from varigen.models.stand_ins import StandIn

# At 1 or -1 a run would repeat its first value for ever, and so lose its marginal.
_STRENGTH = Real(-1, 1, "()", "a rank correlation above -1 and below 1")


def autocorrelated(u: Symbol, memory: float, first: Symbol) -> Symbol:
    """The normal CDF of a first-order autoregression, which is stationary from its first value."""
    z, before = kernel.normal_quantile(u), previous(DOUBLE)
    shock = z * math.sqrt((1 - memory) * (1 + memory))
    before.operands = (select(first, z, memory * before + shock),)
    return call(t_cdf(math.inf), DOUBLE, *before.operands)


class Series(StandIn):
    def __init__(self, source: Source, memory: float) -> None:
        uniform = autocorrelated(argument(0, DOUBLE), memory, Symbol("index", WHOLE) == 0)
        self.source, self.machine = source, Machine(compiled([uniform]))

    def take(self, n: int) -> Array:
        u = self.source.take_inside(n, "01")
        return np.asarray(self.machine.run(len(u), [u]).outputs[0])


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


def memories(plan: Plan, autocorrelate: Any, joined: Collection[str]) -> dict[Draw, float]:
    """For each draw that is a series, the correlation of its scores."""
    found: dict[Draw, float] = {}
    flag = option("autocorrelate")
    for column, value in _asked(plan, autocorrelate):
        spearman, chosen = _STRENGTH.parse(value, flag), member(column, flag)
        if chosen.draw in found:
            raise ParameterError(f"{flag} is given twice for one column: give it once")
        if column.name in joined:
            raise ParameterError(
                f"{column.place} cannot take both {flag} and {option('correlate')}"
            )
        found[chosen.draw] = float(score_correlation(np.array([spearman]), math.inf)[0])
        note_serial_ties(chosen, found[chosen.draw], plan.is_table)
    return found
