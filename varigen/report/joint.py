"""What `fit --joint` shows: a model file that explains itself in comments, and a figure."""

from __future__ import annotations

import sys
import textwrap
from typing import Any

from varigen.errors import flag, option
from varigen.report.figure import draw_table
from varigen.report.terminal import counted, visible
from varigen.stats.fit.joint.model import JointResult, column_line, keep_lines

_WIDTH = 79


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(visible(text), _WIDTH - 2)]


def print_model(text: str) -> None:
    """Labels reach a file exactly, and cannot command a terminal."""
    for line in text.removesuffix("\n").split("\n"):
        print(visible(line) if sys.stdout.isatty() else line)


def print_report(result: JointResult) -> None:
    lines = [
        *_comment(f"A model of {counted(result.n, 'row')} {result.source}. Save it, and run:"),
        f"#   varigen table {flag('model')} FILE {option('n')} {result.n}",
        *_comment(
            f"It holds no row of the table, and no group of fewer than {result.min_group} rows. "
            "That is no guarantee of privacy: read it before you share it."
            if result.min_group > 1
            else "It may hold the labels and values of single rows."
        ),
    ]
    everything = result.lines or result.columns
    for name, line in everything.items():
        lines += ["", *_comment(line.about), column_line(name, line)]
    if keep := keep_lines(list(result.columns), list(everything)):
        lines += ["", "# The columns to write, in the table's order.", *keep]
    if result.notes:
        lines += ["", *(line for note in result.notes for line in _comment(note))]
    print_model("\n".join(lines))


def draw(figure: Any, result: JointResult) -> None:
    laws = {name: marginal.law for name, marginal in result.columns.items()}
    title = f"{counted(result.n, 'row')} {result.source}"
    draw_table(figure, title, result.some_rows, laws, result.correlation)
