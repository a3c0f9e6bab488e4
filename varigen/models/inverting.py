"""Making a draw take one uniform for each value, as copulas, series and designs need."""

from __future__ import annotations

from varigen.errors import ParameterError
from varigen.models.draws import Draw, FixedDraw, VaryingDraw
from varigen.models.plan import Column


def _obstacle(draw: Draw) -> str:
    if isinstance(draw, VaryingDraw):
        varying = f"{draw.name} is drawn by rejection when its parameters change from row to row"
        return "" if draw.model.inverts else varying
    assert isinstance(draw, FixedDraw)
    method, truncate_by = draw.model.wishes
    if draw.model.distribution.observe:
        return f"{draw.name} is a process, whose events depend on each other; draw its gaps"
    if draw.no_replace:
        return "--no-replace makes each value depend on the earlier ones"
    if "inversion" not in draw.model.distribution.methods:
        return f"{draw.name} is drawn by rejection"
    if method not in (None, "inversion"):
        return f"-m {method} is another method; drop it, or use -m inversion"
    return "--truncate-by rejection discards values; drop it" * (truncate_by == "rejection")


def invert(draw: Draw, column: Column, option: str) -> None:
    """`option` is what needs it."""
    if obstacle := _obstacle(draw):
        place = f"in {column.place}, " * bool(column.place)
        raise ParameterError(
            f"{option} needs inversion, with one uniform for each value, but {place}{obstacle}"
        )
    if isinstance(draw, FixedDraw):
        draw.invert()
