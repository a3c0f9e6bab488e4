"""The option table. An option is one row, in the module of its area.

Click's options, the API's keywords, their checks, help, completions and man pages all come from
the rows. Every command line imports some of them, so they import nothing that is slow.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from varigen.errors import ParameterError, flag, in_python, quoted, suggestion
from varigen.language.values import Domain, Repeated, Switch

P = ParamSpec("P")
R = TypeVar("R")

# Checked values by the option's name. One that was not given is None, or False for a switch.
Given = Mapping[str, Any]


class Option:
    """Its domain gets text from the shell and anything from Python. It must accept its own results,
    since a command hands its checked values to the function that Python calls too."""

    def __init__(
        self,
        flags: str,
        domain: Domain,
        help: str,
        section: str = "Options",
        *,
        metavar: str = "",
        choices: Sequence[str] = (),
        name: str = "",
        repeat: bool = False,
        hidden: bool = False,
    ) -> None:
        """The `name`, which is also Python's keyword, is by default that of the last flag.

        The `metavar`, and the `choices` that Tab offers, are by default the domain's. An option
        that may `repeat` gives its domain all its values at once.
        """
        self.flags, self.domain, self.help, self.section = flags.split(), domain, help, section
        self.name = name or self.flags[-1].lstrip("-").replace("-", "_")
        self.is_switch = isinstance(domain, Switch) and not metavar
        self.metavar = "" if self.is_switch else metavar or domain.metavar
        self.choices = choices or domain.choices
        self.repeat, self.hidden = repeat or isinstance(domain, Repeated), hidden

    def but(self, **changes: Any) -> Option:
        """The same row, for a command that shows it differently."""
        row = object.__new__(Option)
        vars(row).update(vars(self), **changes)
        return row

    @property
    def heading(self) -> str:
        return f"{', '.join(self.flags)} {self.metavar}".rstrip()

    def parse(self, value: Any) -> Any:
        if in_python():
            return self.domain.parse(value, self.name)
        long = flag(self.name)
        return self.domain.parse(value, long if long in self.flags else ", ".join(self.flags))


def is_given(value: object) -> bool:
    return value is not None and value is not False


def checked(rows: Iterable[Option], values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the values that these rows name, each parsed by its row. None is left out."""
    return {
        row.name: row.parse(values[row.name]) for row in rows if values.get(row.name) is not None
    }


def keywords_for(rows: Iterable[Option], given: Given) -> dict[str, Any]:
    """Those of these options that a command was given, to pass on to the function behind it."""
    return {row.name: given[row.name] for row in rows if is_given(given.get(row.name))}


def take(keywords: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: keywords.pop(name) for name in names if name in keywords}


def takes(*rows: Option, parameters: bool = False) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Gives a function these options as keywords, and checks them. None stands for the default.

    Other keywords that the function does not name are refused, unless it takes a distribution's
    `parameters`.
    """
    by_name = {row.name: row for row in rows}

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        code = function.__code__
        named = code.co_varnames[
            code.co_posonlyargcount : code.co_argcount + code.co_kwonlyargcount
        ]

        def hint_for(name: str) -> str:
            meant = "n" if name in ("size", "count") else name  # NumPy's word, and the flag's
            return suggestion(meant, (known for known in (*by_name, *named) if known != name))

        @wraps(function)
        def checking(*arguments: P.args, **keywords: P.kwargs) -> R:
            for name, value in list(keywords.items()):
                if name not in by_name:
                    if not parameters and name not in named:
                        raise ParameterError(f"unknown keyword {quoted(name)}{hint_for(name)}")
                elif value is None:
                    del keywords[name]
                else:
                    keywords[name] = by_name[name].parse(value)
            try:
                return function(*arguments, **keywords)
            except ParameterError as error:
                # A distribution knows only its own parameters, and the slip may be for an option.
                unknown = error.unknown_name or ""
                if unknown in keywords and (hint := hint_for(unknown)) and "?" not in str(error):
                    raise ParameterError(f"unknown keyword {quoted(unknown)}{hint}") from None
                raise

        return checking

    return decorate
