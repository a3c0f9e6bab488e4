"""The report of `compare` in the terminal."""

from __future__ import annotations

import math

from varigen.report.check.outcomes import notes_on, print_tests, print_verdict
from varigen.report.compare.wording import answer
from varigen.report.notes import counted, print_notes
from varigen.report.terminal import QUIET, STRONG, Page, grid, number, shortened
from varigen.stats.compare.verdict import CompareResult

_MOST_LABELS = 10
_PERCENTILE_NAMES: dict[float, str] = {0: "least", 50: "median", 100: "greatest"}


def _share(share: float) -> str:
    return f"{100 * share:.4g}%"


def _signed(change: float) -> str:
    return "+" * (change > 0) + number(change, 3)


def _digits(result: CompareResult) -> int:
    """Values far from 0, such as timestamps, differ only in their later digits."""
    middle = [x for row in result.percentiles or () if 5 <= row.percent <= 95 for x in row.values]
    spread = max(middle) - min(middle)
    shared = math.log10(max(map(abs, middle)) / spread) if 0 < spread < math.inf else 0
    return min(max(int(shared) + 4, 5), 15)


def _print_percentiles(page: Page, result: CompareResult) -> None:
    assert result.percentiles
    assert result.mean
    rows = [
        (_PERCENTILE_NAMES.get(row.percent, f"{row.percent:g}%"), row.values)
        for row in result.percentiles
    ]
    digits = _digits(result)
    table = grid("", "A", "B", "B - A")
    for name, (first, second) in [*rows, ("mean", result.mean)]:
        table.add_row(name, number(first, digits), number(second, digits), _signed(second - first))
    page.table(table)


def _print_labels(page: Page, result: CompareResult) -> None:
    assert result.counts
    table = grid("label", "A", "B", "share of A", "share of B", "B - A")
    for label, counts in list(result.counts.items())[:_MOST_LABELS]:
        first, second = (count / n for count, n in zip(counts, result.n, strict=True))
        shares = _share(first), _share(second), _signed(100 * (second - first)) + "%"
        table.add_row(shortened(label), *(f"{count:,}" for count in counts), *shares)
    page.table(table)
    if (rest := len(result.counts) - _MOST_LABELS) > 0:
        page.line((f"and {counted(rest, 'label')} that moved less", QUIET), indent=2)


def _where(result: CompareResult) -> str:
    at, shares = result.largest_difference.at, result.largest_difference.shares
    if shares[0] == shares[1]:
        return "Every value has the same share of A as of B."
    both = "{} of A and {} of B".format(*map(_share, shares))
    if isinstance(at, str):
        return f"They differ most in '{shortened(at)}', which is {both}."
    return f"They differ most at {number(at, _digits(result))}: {both} are at or under it."


def print_report(result: CompareResult) -> None:
    page = Page()
    page.line((f"{answer(result)}.", STRONG))
    for name, source, n in zip("AB", result.sources, result.n, strict=True):
        page.line(f"{name}: {counted(n)} {source}", indent=2)
    page.gap()
    print_tests(page, result.tests)
    page.gap()
    (_print_labels if result.counts else _print_percentiles)(page, result)
    page.gap()
    page.line(_where(result))
    print_notes(page, result.notes + notes_on(result.tests))
    page.gap()
    print_verdict(page, result)
