"""The types of checked parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from varigen.io.read.options import DataFile
    from varigen.language.expression import Expression
    from varigen.lazy import Array

# None stands for an alternative that is not in use. The sequences are of labels, or of parts.
Value: TypeAlias = "float | str | Array | DataFile | Expression | Sequence[object] | None"
Checked: TypeAlias = "dict[str, Value]"


class Resolved:
    """The resolved parameters as attributes, for the rules that look at the numeric ones."""

    def __init__(self, values: Mapping[str, object]) -> None:
        vars(self).update(values)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...
