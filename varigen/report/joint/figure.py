"""The figure of `fit --joint`: the table by pairs, with each fitted family over its histogram."""

from __future__ import annotations

from typing import Any

from varigen.report.notes import counted
from varigen.report.pairs import draw_table
from varigen.stats.fit.joint.model import JointResult


def draw(figure: Any, result: JointResult) -> None:
    laws = {name: marginal.law for name, marginal in result.columns.items()}
    draw_table(figure, f"{counted(result.n, 'row')} {result.source}", result.some_rows, laws)
