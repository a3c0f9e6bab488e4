"""Showing results: a command's report, figure and verdict, and the pictures of a run.

A `report` is the name of a module of varigen.report, with `print_report` and `draw`. If it has a
verdict, its `for_ci` gives a title, cases and notes.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from importlib import import_module
from itertools import product
from typing import TYPE_CHECKING, Any

from varigen.cli.terminal import DONE, REJECTED, progress_bar
from varigen.errors import ParameterError, SamplingError, option
from varigen.options import Given, keywords_for
from varigen.options.statistics import CI_REPORTS, JSON, PLOT

if TYPE_CHECKING:
    from varigen.column import Column
    from varigen.laws.law import Law
    from varigen.methods.process import Timetable

    TasksOf = Callable[[int], Iterator[Callable[[], list[Column]]]]

Draw = Callable[[Any], None]
_BLOCK_ROWS = 1 << 14
REPORTS = [JSON, PLOT, *CI_REPORTS]
STATUSES = "The exit status is 0 for a pass, 1 for a rejection, and 2 on any error."


def _indented(facts: Any, margin: str) -> str:
    """As `indent=2` gives it, but through the compiled encoder, which does not indent."""
    import json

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


def require_rules_for_ci(given: Given) -> None:
    if (asked := list(keywords_for(CI_REPORTS, given))) and not given["fail_if"]:
        raise ParameterError(f"{option(asked[0])} reports a verdict: add {option('fail_if')}")


def _write_for_ci(report: str, result: Any, given: Given) -> None:
    from varigen.report.verdicts import write_reports

    if given["junit"] == given["markdown"]:
        raise ParameterError(f"{option('junit')} and {option('markdown')} need a file each")
    files = [given.get("file"), given.get("other_file")]
    inputs = [path for entry in files for path in (entry if isinstance(entry, tuple) else [entry])]
    for row, path in product(CI_REPORTS, filter(None, inputs)):
        with suppress(OSError):
            if given[row.name] and os.path.samefile(given[row.name], path):
                raise ParameterError(f"{option(row.name)} would write into the data, {path!r}")
    title, cases, notes = import_module(f"varigen.report.{report}").for_ci(result)
    write_reports(title, cases, given["junit"], given["markdown"], notes)


def announce(report: str, result: Any, given: Given, draw: Draw | None) -> int:
    """Presents a verdict, and gives its exit status."""
    with suppress(BrokenPipeError):  # `| head` must not turn a rejection into a pass
        if keywords_for(CI_REPORTS, given):
            _write_for_ci(report, result, given)
        present(report, result, given["json"], draw)
    return DONE if result else REJECTED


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
    from varigen.report.sample import PlotSummary, pictured_law, print_histograms
    from varigen.report.terminal import Series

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
