"""Wording that the reports share."""

from __future__ import annotations

from varigen.report.terminal import QUIET, Page
from varigen.stats.describe.summary import DEPENDENT


def counted(n: int) -> str:
    return f"{n:,} value{'s' * (n != 1)}"


def print_notes(page: Page, notes: list[str]) -> None:
    if notes:
        page.gap()
    for note in notes:
        page.line((note, "yellow" if note == DEPENDENT else QUIET))
