"""What check, describe and fit do with their results."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from varigen.cli.options import Given

Draw = Callable[[Any], None]


def chosen_figure(given: Given) -> Draw | None:
    """Refuses a figure that cannot be drawn, before the work is done."""
    if given["plot"] is None:
        return None
    from varigen.report.figure import figure_writer

    return figure_writer(given["plot"])


def present(result: Any, as_json: bool, draw: Draw | None) -> None:
    if draw:
        draw(result)
    if as_json:
        from varigen.report.json import print_json

        print_json(result.to_dict())
    else:
        from varigen.report.results import print_result

        print_result(result)
    sys.stdout.flush()
