"""A model is a setting with the method that draws it."""

from __future__ import annotations

import re
from copy import copy
from functools import cached_property
from typing import Any

from varigen.catalogue.arguments import Arguments, checked, gather
from varigen.catalogue.choice import checked_wishes, chosen_method
from varigen.catalogue.declaration import Distribution, Method
from varigen.catalogue.index import find
from varigen.catalogue.recipes import build_recipe
from varigen.catalogue.setting import Setting
from varigen.catalogue.targets import checked_targets
from varigen.catalogue.vectors import VECTORS
from varigen.errors import ParameterError, quoted
from varigen.language.values import Domain, interval
from varigen.methods.recipe import Recipe


def _hastened(value: Any) -> Any:
    """The parts of a mixture or a sum take their fast methods too."""
    if isinstance(value, Model):
        return value.hastened()
    return type(value)(map(_hastened, value)) if type(value) in (list, tuple) else value


class Model(Setting):
    fast = False

    def __init__(self, distribution: Distribution, arguments: Arguments) -> None:
        raw = gather(distribution, arguments)
        truncate = interval(raw["truncate"], "--truncate") if "truncate" in raw else None
        given, self.targets = checked(distribution, raw), checked_targets(distribution, raw)
        self.solved: dict[str, float] = {}
        if self.targets:
            from varigen.catalogue.solving import solve

            self.solved = solve(distribution, given, self.targets)
        super().__init__(distribution, given | self.solved, truncate)
        self.wishes = checked_wishes(self, raw.get("method"), raw.get("truncate_by"))

    def hastened(self) -> Model:
        """The same setting by its fastest exact method, unless a method was asked for."""
        model = copy(self)
        vars(model).pop("recipe", None)
        model.fast, model.values = True, {key: _hastened(x) for key, x in self.values.items()}
        return model

    @property
    def method(self) -> Method:
        return chosen_method(self, self.wishes, self.fast)

    @cached_property
    def recipe(self) -> Recipe:
        return build_recipe(self, self.method, self.wishes.truncate_by)


def build_model(spec: str, arguments: Arguments = (), where: str = "SPEC") -> Model:
    """From a name or a SPEC, and any further arguments."""
    if not isinstance(spec, str):
        raise ParameterError(f"{where} must be the name of a distribution or a SPEC")
    if re.fullmatch(r"[\w-]+", spec):
        return Model(find(spec), arguments)
    from varigen.catalogue.specs import read_spec

    distribution, own = read_spec(spec, where)
    return Model(distribution, [*own, *arguments])


class Part(Domain):
    """A numeric distribution as an ingredient of another."""

    metavar = "SPEC"
    description = "a SPEC such as normal(sd=2)"

    def parse(self, value: Any, flag: str) -> Model:
        text = super().parse(value, flag)
        try:
            model = build_model(text, where="SPEC")
            if (
                model.distribution.observe
                or model.recipe.labels
                or model.distribution.group == VECTORS
            ):
                raise ParameterError("a part must give independent numbers, one at a time")
        except ParameterError as error:
            raise ParameterError(f"{flag} {quoted(text, 40)}: {error}") from None
        return model
