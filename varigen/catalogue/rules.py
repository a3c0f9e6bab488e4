"""Conditions on parameters, which may be single numbers or have a value in each row.

Their texts are written before anyone knows how the caller spells an option. So {shape} stands for
that option, {} for the next value, and {shape=} for the option with the next value.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

from varigen.errors import ParameterError, option
from varigen.language.values import number_text
from varigen.lazy import Array, np


class Resolved:
    """The resolved parameters as attributes, for the rules that look at the numeric ones."""

    def __init__(self, values: Mapping[str, object]) -> None:
        vars(self).update(values)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...


def _as_in_formulas(name: str, value: str | None = None) -> str:
    return name if value is None else f"{name} {value}"


def _filled(text: str, values: Iterable[float] = (), spell: Callable[..., str] = option) -> str:
    numbers = map(number_text, values)

    def field(match: re.Match[str]) -> str:
        name, with_value = match.groups()
        if not name:
            return next(numbers)
        return spell(name, next(numbers) if with_value else None)

    return re.sub(r"\{(\w*)(=?)\}", field, text)


class Limit:
    """Part of the range in which a method is right and takes reasonable time."""

    def __init__(self, text: str, holds: Callable[[Resolved], bool]) -> None:
        """`holds` gets the resolved parameters as attributes."""
        self._text, self.holds = text, holds

    @property
    def text(self) -> str:
        return _filled(self._text)


class BrokenRows(Exception):
    """Says which rows break a rule, and can say why for any of them."""

    def __init__(self, rows: Array, explain: Callable[[int], str]) -> None:
        self.rows, self.explain = rows, explain


def require(holds: Array | np.bool | bool, problem: str, *values: Array | float) -> None:
    """Write the condition so that NaN fails it."""

    def explain(row: int) -> str:
        numbers = (np.asarray(x[row] if np.ndim(x) else x).item() for x in values)  # type: ignore[index]
        return _filled(problem, numbers, _as_in_formulas)

    if isinstance(holds, np.ndarray) and holds.ndim:
        if not holds.all():
            raise BrokenRows(~holds, explain)
    elif not holds:
        raise ParameterError(_filled(problem, values))
