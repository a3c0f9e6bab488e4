"""What the report and the figure of `compare` both say."""

from __future__ import annotations

from varigen.report.terminal import visible
from varigen.stats.compare.verdict import CompareResult


def answer(result: CompareResult) -> str:
    beyond = f" by more than {result.tolerance:g}" * bool(result.tolerance)
    opening = "There is no evidence that the" if result.passed else "The"
    return f"{opening} distributions differ{beyond}"


def short_label(label: str) -> str:
    label = visible(label)
    return label if len(label) <= 24 else label[:21] + "..."
