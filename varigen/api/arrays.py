"""Gathering a run into arrays, on one thread or several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from varigen.errors import ParameterError
from varigen.language.values import Whole
from varigen.lazy import Array, np
from varigen.models.run import Run
from varigen.threads import in_order

MOST_JOBS = 64
_PIECE = 1 << 17  # rows for a thread at a time


def labelled(values: Array, labels: list[str] | None) -> Array:
    return np.array(labels)[values] if labels else values


def checked_shape(shape: Sequence[Any]) -> tuple[int, ...]:
    return tuple(Whole(0).parse(size, "each entry of n") for size in shape)


def whole_columns(run: Run, jobs: Any = None) -> list[Array]:
    if run.endless:
        raise ParameterError("n=inf does not fit in an array; use varigen.stream")
    jobs = 1 if jobs is None else min(Whole(1).parse(jobs, "jobs"), MOST_JOBS)
    terms = [column.term for column in run.plan.shown]
    try:
        columns = [np.empty((run.count or 0, *term.shape), term.dtype) for term in terms]
    except (MemoryError, ValueError):
        raise ParameterError(f"n={run.count} does not fit in memory; use varigen.stream") from None
    if run.count is None:
        columns = [np.concatenate(parts) for parts in zip(columns, *run.blocks(), strict=True)]
    elif jobs > 1 and run.can_split and run.count > _PIECE:
        list(in_order(run.fillings(columns, _PIECE), jobs))
    else:
        run.fill(columns)
    return [labelled(column, term.labels) for column, term in zip(columns, terms, strict=True)]
