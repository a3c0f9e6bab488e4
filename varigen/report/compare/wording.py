"""What the report and the figure of `compare` both say."""

from __future__ import annotations

from varigen.stats.compare.verdict import CompareResult


def answer(result: CompareResult) -> str:
    beyond = f" by more than {result.tolerance:g}" * bool(result.tolerance)
    opening = "There is no evidence that the" if result.passed else "The"
    return f"{opening} distributions differ{beyond}"
