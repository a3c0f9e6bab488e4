"""A distribution whose parameters change from row to row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from varigen.catalogue.arguments import Arguments, checked, complete, gather, resolved
from varigen.catalogue.declaration import Distribution
from varigen.catalogue.rules import BrokenRows, require
from varigen.catalogue.solving import closed_form
from varigen.catalogue.specs import numeric_domain
from varigen.catalogue.targets import checked_targets, target_name
from varigen.errors import ParameterError, option
from varigen.language.values import Real, Whole
from varigen.lazy import Array, np
from varigen.methods.by_row import RowRecipe, RowStreams, values_by_row
from varigen.methods.recipe import Recipe

# Is told which rows are wrong, and how to say why for one of them.
Refuse = Callable[["Array", Callable[[int], str]], None]


def _within(domain: Real | Whole, name: str, values: Array) -> Array:
    """A list of parameters has a line for each entry."""
    for line in values if values.ndim > 1 else [values]:
        require(domain.holds(line), f"{name} must be {domain.description}, not {{}}", line)
    return values.astype(np.int64 if isinstance(domain, Whole) else np.float64, copy=False)


def _explained(broken: BrokenRows, served: Array, row: int) -> str:
    return broken.explain(int(np.searchsorted(served, row)))


class RowModel:
    def __init__(
        self, distribution: Distribution, fixed: Arguments, varying: Mapping[str, Array]
    ) -> None:
        """`varying` has an array of no rows for each parameter that changes."""
        self.distribution, changing = distribution, ", ".join(varying)
        if distribution.by_row is None:
            raise ParameterError(
                f"the parameters of {distribution.name} cannot change from row to row, as "
                f"{changing} does here; use if() to choose between fixed ones"
            )
        self.method = distribution.by_row
        raw = gather(distribution, [*fixed, *((key, "1") for key in varying)])
        self._names = [next(iter(gather(distribution, [(key, "1")]))) for key in varying]
        if raw.keys() & {"truncate", "truncate_by"}:
            raise ParameterError(
                f"truncate needs fixed parameters, but {changing} changes from row to row; "
                f"use {option('where')} or clip()"
            )
        if str(raw.get("method", "auto")).lower() not in ("auto", self.method.name):
            raise ParameterError(
                f"where {changing} changes from row to row, the only method is {self.method.name}"
            )
        self._targets = [name for name in raw if target_name(distribution, name)]
        raw = {name: value for name, value in raw.items() if name not in self._names}
        self._fixed = checked(distribution, raw) | checked_targets(distribution, raw)
        if special := [
            option(p.name) for p in distribution.parameters if p.methods and p.name in raw
        ]:
            raise ParameterError(f"{special[0]} needs fixed parameters")
        self._solve = self._targets and closed_form(distribution, [*self._fixed, *self._names])
        if self._targets and not self._solve:
            raise ParameterError(
                f"solving {distribution.name} for {' and '.join(map(option, self._targets))} needs "
                f"fixed values, but {changing} changes from row to row; give its parameters"
            )
        trial = self.recipe(list(varying.values()))
        self.dtype, self.labels = trial.dtype, trial.labels
        self.inverts = not isinstance(trial, RowRecipe)  # one uniform gives each value

    def _checked(self, name: str, values: Array) -> Array:
        domain = numeric_domain(self.distribution, name)
        assert domain
        return _within(domain, name, values)

    def recipe(self, columns: list[Array]) -> Recipe:
        """For these very rows. BrokenRows says which of them it cannot serve."""
        distribution, rows = self.distribution, columns[0].shape[-1]
        given = self._fixed | {
            name: self._checked(name, values)
            for name, values in zip(self._names, columns, strict=True)
        }
        if self._solve:
            for name, solved in self._solve(**given).items():
                given[name] = self._checked(name, np.broadcast_to(solved, rows))
            given = {name: value for name, value in given.items() if name not in self._targets}
        values = {
            name: np.broadcast_to(value, rows) if np.isscalar(value) else value
            for name, value in resolved(distribution, complete(distribution, given)).items()
        }
        assert self.method.build
        return self.method.build(**values)

    def draw(self, streams: RowStreams, columns: list[Array], refuse: Refuse) -> Array:
        """A row with a bad parameter is refused, and given 0."""
        rows = columns[0].shape[-1]
        served: Any = None
        while True:
            try:
                recipe = self.recipe(
                    columns if served is None else [c[..., served] for c in columns]
                )
                return values_by_row(recipe, streams, rows, served)
            except BrokenRows as broken:
                served = np.arange(rows) if served is None else served
                wrong = np.zeros(rows, bool)
                wrong[served[broken.rows]] = True
                refuse(wrong, partial(_explained, broken, served))
                served = served[~broken.rows]
