"""How a generator of vectors is declared. A row of its output is one vector."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Any, NoReturn

from varigen.catalogue.declaration import Distribution, Method, Parameter
from varigen.errors import ParameterError, quoted
from varigen.language.values import Domain, items

VECTORS = "Vectors"
MOST_COMPONENTS = 100_000


class _Names(Domain):
    metavar = "LIST"
    description = "a list of names"

    def parse(self, value: Any, flag: str) -> list[str]:
        names = [str(name) for name in items(value, flag)]
        name, times = Counter(names).most_common(1)[0]
        if times > 1 or "" in names:
            raise ParameterError(f"{flag}: each column needs a name of its own, not {quoted(name)}")
        return names


def column_names(names: list[str] | None, count: int) -> list[str]:
    if count > MOST_COMPONENTS:
        raise ParameterError(f"a vector has at most {MOST_COMPONENTS} components, not {count}")
    if names is not None and len(names) != count:
        raise ParameterError(f"--names has {len(names)} entries, but a row has {count} values")
    return names or [f"x{place}" for place in range(1, count + 1)]


class Vectors(Distribution):
    """Its resolver gives `names`, and its recipes give the values of one row after another.

    A method called inversion takes a fixed number of uniforms a row, and so can take a design.
    """

    def __init__(
        self, name: str, summary: str, *, parameters: Sequence[Parameter], **text: Any
    ) -> None:
        names = Parameter("names", _Names(), "the columns' names, in place of x1, x2, ...", None)
        super().__init__(name, VECTORS, summary, parameters=[*parameters, names], **text)
        self.law = self._no_law

    @property
    def methods(self) -> dict[str, Method]:
        return self._methods

    def _no_law(self, **_: Any) -> NoReturn:
        raise ParameterError(
            f"{self.name} gives vectors, and only single values have a CDF; take one column, "
            "and name its own distribution"
        )
