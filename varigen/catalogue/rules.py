"""Conditions on parameters, which may be single numbers or have a value in each row."""

from __future__ import annotations

from collections.abc import Callable

from varigen.errors import ParameterError
from varigen.language.values import number_text
from varigen.lazy import Array, np


class BrokenRows(Exception):
    """Says which rows break a rule, and can say why for any of them."""

    def __init__(self, rows: Array, explain: Callable[[int], str]) -> None:
        self.rows, self.explain = rows, explain


def require(holds: Array | np.bool | bool, problem: str, *values: Array | float) -> None:
    """The `values` fill the braces in `problem`. Write the condition so that NaN fails it."""

    def explain(row: int) -> str:
        numbers = (np.asarray(x[row] if np.ndim(x) else x).item() for x in values)  # type: ignore[index]
        return problem.format(*map(number_text, numbers))

    if isinstance(holds, np.ndarray) and holds.ndim:
        if not holds.all():
            raise BrokenRows(~holds, explain)
    elif not holds:
        raise ParameterError(explain(0))
