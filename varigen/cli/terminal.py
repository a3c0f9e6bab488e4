"""The exit statuses, and what goes to standard error: messages and a progress bar."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

DONE, REJECTED, FAILED, INTERRUPTED = 0, 1, 2, 130
_DELAY = 1.0  # seconds
_INTERVAL = 0.1


def say(message: str) -> None:
    """A line on standard error. If that is closed, the data still flows."""
    try:
        if sys.stderr:
            print(message, file=sys.stderr, flush=True)
    except OSError:
        pass


def _bar(title: str, total: float | None) -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeRemainingColumn

    count = [] if total == 100 else ["{task.completed:,.0f}"]  # it would repeat the percentage
    columns: list[Any] = [title, BarColumn(), TaskProgressColumn(), *count, TimeRemainingColumn()]
    bar = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    bar.add_task(title, total=total)
    return bar


@contextmanager
def progress_bar(
    title: str, total: float | None, shown: bool = True
) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with how much has been done. The bar appears only on a terminal,
    and only once the run has become long."""
    shown = shown and sys.stderr is not None and sys.stderr.isatty()
    due, bar = time.monotonic() + _DELAY, None
    with ExitStack() as stack:

        def show(done: int) -> None:
            nonlocal due, bar
            if shown and time.monotonic() >= due:
                bar = bar or stack.enter_context(_bar(title, total))
                bar.update(bar.task_ids[0], completed=done, refresh=True)
                due = time.monotonic() + _INTERVAL

        yield show
