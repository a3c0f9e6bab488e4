"""What the names in one formula can refer to."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from varigen.catalogue.index import distributions
from varigen.errors import ParameterError, quoted, suggestion
from varigen.language.functions import CONSTANTS, FUNCTIONS
from varigen.language.passage import Passage
from varigen.language.printing import quoted_name
from varigen.language.tree import Node
from varigen.models.term import Term

SPECIAL_FORMS = {"cumsum": range(1, 2), "lag": range(2, 3), "total": range(2, 3)}


class Scope(NamedTuple):
    passage: Passage
    columns: Mapping[str, Term]  # the earlier ones
    later: Collection[str] = ()  # this column and those after it
    fast: bool = False
    in_total: bool = False
    idle: bool = False  # within a branch that no row takes

    def error(self, at: int, problem: str) -> ParameterError:
        return self.passage.error(at, problem)

    def unknown_name(self, at: int, name: str) -> ParameterError:
        if name in self.later:
            return self.error(
                at, f"a formula can use only earlier columns, and {quoted(name)} is not yet defined"
            )
        if name in FUNCTIONS or name in SPECIAL_FORMS:
            return self.error(at, f"{name} is a function, to be written {name}(...),")
        if own := next(
            (n for n, term in self.columns.items() if name in (term.labels or ())), None
        ):
            return self.error(at, f'a label of {quoted(own)} needs quotes, as in "{name}",')
        known = [*self.columns, *CONSTANTS, "row", *(d.name for d in distributions())]
        spelt = {
            word.lower(): quoted_name(word) if word in self.columns else word for word in known
        }
        hint = suggestion(name, spelt).removeprefix(" (did you mean ").removesuffix("?)")
        hint = f" (did you mean {spelt[hint]}?)" if hint else ""
        return self.error(at, f"unknown name {quoted(name)}{hint}")

    def unknown_call(self, at: int, name: str) -> ParameterError:
        names = (word for d in distributions() for word in (d.name, *d.aliases))
        hint = suggestion(name, [*names, *FUNCTIONS, *SPECIAL_FORMS])
        if name in self.columns:
            hint = " (write * to multiply)"
        return self.error(at, f"unknown distribution or function {quoted(name)}{hint}")


Bind = Callable[[Node, Scope], Term]
