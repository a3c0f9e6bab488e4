"""--no-replace: a draw becomes an urn that empties."""

from __future__ import annotations

from varigen.errors import ParameterError
from varigen.methods.urn import urn_of
from varigen.models.draws import Draw, FixedDraw
from varigen.models.plan import Plan


def _make_urn(draw: Draw, plan: Plan) -> int:
    if not isinstance(draw, FixedDraw) or draw not in plan.row_draws:
        raise ParameterError("--no-replace needs fixed parameters, and cannot be inside total")
    model = draw.model
    if not model.distribution.contents:
        raise ParameterError(
            "--no-replace is for discrete, discrete-uniform and empirical --kind resample, "
            f"not {draw.name}"
        )
    if model.wishes.method:
        raise ParameterError(f"--no-replace is a method of its own; drop -m {model.wishes.method}")
    urn = urn_of(*model.distribution.contents(**model.values), model.truncate)
    draw.use(urn, "no-replace")
    return urn.size


def urn_sizes(plan: Plan, by_option: bool) -> list[int]:
    """Makes an urn of each draw that asks for one. The option can only mean a lone draw."""
    if by_option:
        draws = [draw for column in plan.columns for draw in column.draws]
        if len(draws) != 1:
            raise ParameterError(
                f"--no-replace is for one draw, and here are {len(draws)}; put no_replace=true in "
                "a call, as in discrete-uniform(k=1e9,no_replace=true)"
            )
        draws[0].no_replace = True
    return [_make_urn(draw, plan) for draw in plan.draws if draw.no_replace]
