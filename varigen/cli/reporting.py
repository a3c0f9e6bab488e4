"""Showing results: a command's report and figure, and the pictures of a run.

A `report` is the name of a module of varigen.report, with `print_report` and `draw`.
"""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib import import_module
from typing import TYPE_CHECKING, Any

from varigen.cli.terminal import progress_bar
from varigen.errors import ParameterError, SamplingError, option
from varigen.options import Given

if TYPE_CHECKING:
    from varigen.column import Column
    from varigen.laws.law import Law
    from varigen.methods.process import Timetable

    TasksOf = Callable[[int], Iterator[Callable[[], list[Column]]]]


def _indented(facts: Any, margin: str) -> str:
    """As `indent=2` gives it, but through the compiled encoder, which does not indent."""
    if not facts or not isinstance(facts, dict | list | tuple):
        return json.dumps(facts, allow_nan=False)
    inner, is_object = margin + "  ", isinstance(facts, dict)
    entries = facts.values() if isinstance(facts, dict) else facts
    if set(map(type, entries)) <= {float, int, str, type(None)}:
        text = json.dumps(facts, allow_nan=False, separators=("," + inner, ": "))[1:-1]
    else:
        keys = [f"{json.dumps(str(key))}: " if is_object else "" for key in facts]
        parts = (key + _indented(entry, inner) for key, entry in zip(keys, entries, strict=True))
        text = ("," + inner).join(parts)
    return f"{{{inner}{text}{margin}}}" if is_object else f"[{inner}{text}{margin}]"


def print_json(facts: Any) -> None:
    print(_indented(facts, "\n"))


Draw = Callable[[Any], None]
_BLOCK_ROWS = 1 << 14


def chosen_figure(report: str, given: Given) -> Draw | None:
    """Refuses a figure that cannot be drawn, before the work is done."""
    if given["plot"] is None:
        return None
    from varigen.report.figure import figure_writer

    return figure_writer(given["plot"], import_module(f"varigen.report.{report}").draw)


def present(report: str, result: Any, as_json: bool, draw: Draw | None) -> None:
    if draw:
        draw(result)
    if as_json:
        print_json(result.to_dict())
    else:
        import_module(f"varigen.report.{report}").print_report(result)
    sys.stdout.flush()


def wants_pictures(given: Given) -> bool:
    return bool(given["histogram"] or given["plot"] is not None)


def _writes_values(given: Given) -> bool:
    """They go to a file that is named; and beside a figure, down a pipe too."""
    if given["output"] not in (None, "-"):
        return True
    return not given["histogram"] and not sys.stdout.isatty()


def show_pictures(
    tasks: TasksOf,
    columns: Sequence[Column],
    theories: Sequence[Law | Timetable | None],
    given: Given,
    *,
    title: str,
    count: int | None,
    endless: bool,
    write: Callable[[TasksOf], None],
) -> None:
    """Draws the run, has `write` write it if it should, and pictures it."""
    from varigen.report.bars import Series
    from varigen.report.sample import PlotSummary, pictured_law, print_histograms

    flag = option("histogram" if given["histogram"] else "plot")
    if endless:
        raise ParameterError(
            f"{flag} would wait for ever with {option('n', 'inf')}; "
            f"give a count, as {option('n', '1e6')}"
        )
    if given.get("pace"):
        raise ParameterError(f"{flag} and {option('pace')} are alternatives: give only one")
    draw = chosen_figure("sample", given)
    summary = PlotSummary(columns, summaries=given["histogram"], rows=draw is not None)

    def watched(rows: int) -> Iterator[Callable[[], list[Column]]]:
        for task in tasks(rows):
            summary.add(block := task())
            yield block.copy

    if _writes_values(given):
        write(watched)
    else:
        with progress_bar("drawing", count) as show_progress:
            for _ in watched(_BLOCK_ROWS):
                show_progress(summary.n)
    if not summary.finish():
        raise SamplingError(f"{flag} has nothing to show: the run gave no values")
    laws = map(pictured_law, theories, summary.last_row)
    series = [Series(c.name, c.type, law) for c, law in zip(summary.columns, laws, strict=True)]
    if draw:
        draw((title, series, summary.sample))
    if given["histogram"]:
        print_histograms(title, series, summary.summaries, summary.n)
        sys.stdout.flush()
