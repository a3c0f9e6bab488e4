"""Conditions on parameters, which may be single numbers or have a value in each row.

Their texts are written before anyone knows how the caller spells an option. So {shape} stands for
that option, {} for the next value, and {shape=} for the option with the next value.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

from varigen.errors import ParameterError, option
from varigen.language.values import number_text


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


def require(holds: Any, problem: str, *values: Any) -> None:
    """Write the condition so that NaN fails it. If it is a symbol, its rows are refused."""
    from varigen.kernel.program import Symbol, refuse  # which --help does without

    if isinstance(holds, Symbol):
        refuse(~holds, lambda *shown: _filled(problem, shown, _as_in_formulas), *values)
    elif not holds:
        raise ParameterError(_filled(problem, values))
