"""What `fit --joint` shows: a model file that explains itself in comments, and a figure."""

from __future__ import annotations

import sys
import textwrap
from typing import Any

from varigen.report.figure import draw_table
from varigen.report.terminal import counted, visible
from varigen.stats.fit.joint.model import JointResult, column_line, correlate_line

_WIDTH = 79
_SAME = 0.015  # correlations that are so close need no comment


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(visible(text), _WIDTH - 2)]


def print_model(text: str) -> None:
    """Labels reach a file exactly, and cannot command a terminal."""
    for line in text.removesuffix("\n").split("\n"):
        print(visible(line) if sys.stdout.isatty() else line)


def print_report(result: JointResult) -> None:
    lines = [
        *_comment(f"A model of {counted(result.n, 'row')} {result.source}. Save it, and run:"),
        f"#   varigen table --model FILE -n {result.n}",
    ]
    for name, marginal in result.columns.items():
        lines += ["", *_comment(marginal.about), column_line(name, marginal.short_formula)]
    if result.correlate:
        lines += ["", "# Rank correlations. Ties weaken them, so these may be above the table's."]
    elif len(result.correlation) > 1:
        lines += ["", "# No two columns have a rank correlation worth keeping."]
    for pair in result.correlate:
        lines.append(correlate_line(pair))
        if abs(pair.copula - pair.observed) > _SAME:
            lines[-1] += f"  # the table has {pair.observed:.2f}"
    if result.notes:
        lines += ["", *(line for note in result.notes for line in _comment(note))]
    print_model("\n".join(lines))


def draw(figure: Any, result: JointResult) -> None:
    laws = {name: marginal.law for name, marginal in result.columns.items()}
    draw_table(figure, f"{counted(result.n, 'row')} {result.source}", result.some_rows, laws)
