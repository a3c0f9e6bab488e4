"""What `fit` makes of a column of labels: a table of how often each was seen."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from varigen.column import Column
from varigen.errors import InputError, option
from varigen.language.parser import LONGEST
from varigen.language.quoting import command_line, quoted_label
from varigen.language.values import number_text
from varigen.lazy import Array, np
from varigen.stats.describe import some_rows
from varigen.stats.fit.candidate import command_for
from varigen.stats.result import Result

_MOST_LABELS = 2000


@dataclass
class LabelsResult(Result):
    source: str
    n: int
    kind: str  # labels
    counts: dict[str, float]  # the commonest first
    command: str
    spec: str
    some_rows: list[Column] = field(repr=False)


def fit_labels(column: Column, counts: Array | None, source: str) -> LabelsResult:
    totals = np.bincount(column.values, counts)
    order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)]
    if not len(order):
        raise InputError("there are no values to fit")
    labels = [(column.type.labels or [])[code] for code in order]
    weights = ",".join(map(number_text, totals[order].tolist()))
    spec = f"discrete(values=[{','.join(map(quoted_label, labels))}],weights=[{weights}])"
    if len(labels) > _MOST_LABELS or len(spec) > LONGEST:
        raise InputError(
            f"the {len(labels):,} labels are too many, or too long, for a command; "
            f"{option('joint')} keeps the commonest in a model file"
        )
    command = command_for("discrete", [("values", ",".join(labels)), ("weights", weights)])
    plain = all(re.fullmatch(r"\w[\w./-]*", label) for label in labels)
    tallied = counts is not None and counts.dtype.kind == "i"
    return LabelsResult(
        source=source,
        n=int(totals.sum()) if tallied else column.size,
        kind="labels",
        counts=dict(zip(labels, totals[order].tolist(), strict=True)),
        command=command if plain else command_line(["varigen", spec]),
        spec=spec,
        some_rows=some_rows([column], counts),
    )
