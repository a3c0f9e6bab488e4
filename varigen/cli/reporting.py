"""What the commands that report do with their results.

A `report` is a package of varigen.report, with a `text` and a `figure` module, loaded on use.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

from varigen.cli.command import Option
from varigen.cli.options import Given

Draw = Callable[[Any], None]
COUNTS = Option("--counts", "COLUMN", "for a tally: how many times each row was seen")


def chosen_figure(report: str, given: Given) -> Draw | None:
    """Refuses a figure that cannot be drawn, before the work is done."""
    if given["plot"] is None:
        return None
    from varigen.report.figure import figure_writer

    return figure_writer(given["plot"], import_module(f"varigen.report.{report}.figure").draw)


def present(report: str, result: Any, as_json: bool, draw: Draw | None) -> None:
    if draw:
        draw(result)
    if as_json:
        from varigen.report.json import print_json

        print_json(result.to_dict())
    else:
        import_module(f"varigen.report.{report}.text").print_report(result)
    sys.stdout.flush()
