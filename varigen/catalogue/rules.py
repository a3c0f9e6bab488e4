"""Conditions on parameters, which may be single numbers or have a value in each row."""

from __future__ import annotations

from varigen.errors import ParameterError
from varigen.language.values import number_text
from varigen.lazy import Array, np


class BrokenRows(Exception):
    """Says which rows break a rule. Trying one of them alone gives the message."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows


def require(holds: Array | bool, problem: str, *values: Array | float) -> None:
    """The `values` fill the braces in `problem`. Write the condition so that NaN fails it."""
    if isinstance(holds, np.ndarray) and holds.ndim:
        if not holds.all():
            raise BrokenRows(~holds)
    elif not holds:
        raise ParameterError(problem.format(*(number_text(np.asarray(x).item()) for x in values)))
