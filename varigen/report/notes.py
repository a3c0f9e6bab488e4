"""Wording that the reports share."""

from __future__ import annotations

from varigen.report.terminal import QUIET, Page
from varigen.stats.describe.serial import NOT_INDEPENDENT


def counted(n: int, thing: str = "value") -> str:
    return f"{n:,} {thing}{'s' * (n != 1)}"


def print_notes(page: Page, notes: list[str], spaced: bool = True) -> None:
    if notes and spaced:
        page.gap()
    for note in notes:
        page.line((note, "yellow" if note.startswith(NOT_INDEPENDENT) else QUIET))
