"""A distribution whose parameters change from row to row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, cast

from varigen.catalogue.arguments import (
    Arguments,
    checked,
    checked_targets,
    complete,
    gather,
    resolved,
    target_name,
)
from varigen.catalogue.declaration import Distribution, require
from varigen.catalogue.solving import closed_form
from varigen.catalogue.specs import numeric_domain
from varigen.engines.source import Source
from varigen.errors import ParameterError, option
from varigen.kernel.program import (
    BOOL,
    DOUBLE,
    REFUSE,
    WHOLE,
    Symbol,
    constant,
    only,
    select,
)
from varigen.language.values import Real, Whole
from varigen.methods.recipe import Drawn, Recipe, Transform
from varigen.methods.streams import ByRow, Consecutive, Explainer, Streams

Varying = Symbol | list[Symbol]  # a parameter, or a list of them


def _within(domain: Real | Whole, name: str, values: Varying) -> Varying:
    if isinstance(values, list):
        return [cast("Symbol", _within(domain, name, entry)) for entry in values]
    values = values.astype(WHOLE) if values.dtype == BOOL else values
    require(domain.holds(values), f"{name} must be {domain.description}, not {{}}", values)
    return values.astype(WHOLE if isinstance(domain, Whole) else DOUBLE)


class RowGenerator:
    def __init__(
        self, distribution: Distribution, fixed: Arguments, varying: Mapping[str, Varying]
    ) -> None:
        """`varying` has a symbol of the right type for each parameter that changes, or a list."""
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
        trial, _ = self._recipe(list(varying.values()), lambda *_: None)
        self.dtype, self.labels, self.type = trial.dtype, trial.labels, trial.type
        self.inverts = isinstance(trial, Transform)  # one uniform gives each value

    def _checked(self, name: str, values: Varying) -> Varying:
        domain = numeric_domain(self.distribution, name)
        assert domain
        return _within(domain, name, values)

    def _built(self, parameters: list[Varying]) -> Recipe:
        distribution = self.distribution
        given: dict[str, Any] = self._fixed | {
            name: self._checked(name, values)
            for name, values in zip(self._names, parameters, strict=True)
        }
        if self._solve:
            for name, solved in self._solve(**given).items():
                given[name] = self._checked(name, constant(solved))
            given = {name: value for name, value in given.items() if name not in self._targets}
        values = {
            name: constant(value) if isinstance(value, float | int) else value
            for name, value in resolved(distribution, complete(distribution, given)).items()
        }
        assert self.method.build
        return self.method.build(**values)

    def _recipe(
        self, parameters: list[Varying], refuse: Callable[..., None]
    ) -> tuple[Recipe, Symbol]:
        """And the rows whose parameters are sound. The others are refused."""
        sound = constant(True)

        def noting(wrong: Symbol, *how: Any) -> None:
            nonlocal sound
            sound = sound & ~wrong
            refuse(wrong, *how)

        outer = REFUSE.set(noting)
        try:
            return self._built(parameters), sound
        finally:
            REFUSE.reset(outer)

    def traced(self, parameters: list[Varying], streams: Streams) -> Symbol:
        """A row with a bad parameter is refused, and given 0."""
        recipe, sound = self._recipe(parameters, REFUSE.get())
        if self.inverts:  # every row takes its uniform, so that row i has the i-th
            return select(sound, recipe.traced(streams), 0)
        return only(sound, recipe.traced, streams)

    def symbol(
        self, parameters: list[Varying], source: Source, explainer: Explainer | None
    ) -> Drawn:
        streams = (Consecutive if self.inverts else ByRow)(source, explainer)
        return Drawn(self.traced(parameters, streams), streams)

    def of_uniform(self, parameters: list[Varying], u: Symbol) -> Symbol:
        recipe, sound = self._recipe(parameters, REFUSE.get())
        assert isinstance(recipe, Transform)
        return select(sound, recipe.of_uniform(u), 0)
