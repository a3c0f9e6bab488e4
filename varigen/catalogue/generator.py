"""A generator is a setting with the method that draws it."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

from varigen.catalogue.arguments import Arguments, checked, checked_targets, gather
from varigen.catalogue.declaration import VECTORS, Distribution, Method
from varigen.catalogue.index import find
from varigen.catalogue.setting import Setting, build_recipe
from varigen.errors import ParameterError, option, quoted
from varigen.language.values import Choice, Domain, interval
from varigen.lazy import NamedTuple
from varigen.methods.recipe import Recipe
from varigen.options.sampling import METHOD, TRUNCATE_BY


class MethodRequest(NamedTuple):
    """What the user asked for, if anything."""

    method: str | None
    truncate_by: str | None


def _asked_method(setting: Setting, asked: object) -> str | None:
    distribution, name = setting.distribution, None
    if asked is not None and str(asked).lower() != "auto":
        name = METHOD.but(domain=Choice(*distribution.method_names)).parse(asked)
    special = [p for p in distribution.parameters if p.methods and p.name in setting.given]
    for p in sorted(special, key=lambda p: len(p.methods)):
        name = name or p.methods[0]
        if name not in p.methods:
            own = " or ".join([option("method", p.methods[0]), *p.methods[1:]])
            raise ParameterError(f"{p.spelling} belongs to {own}, not {option('method', name)}")
    return name


def _checked_request(setting: Setting, method: object, truncate_by: object) -> MethodRequest:
    name = _asked_method(setting, method)
    if setting.truncate is None:
        if truncate_by is not None:
            raise ParameterError(f"{option('truncate_by')} needs {option('truncate', 'LO:HI')}")
        return MethodRequest(name, None)
    if setting.distribution.observe:
        raise ParameterError(
            f"{option('truncate')} does not apply to a process; {option('until')} ends it"
        )
    natural = "inversion" if name in (None, "inversion") else "rejection"
    way = TRUNCATE_BY.parse(truncate_by or natural)
    if way == "inversion" != natural:
        raise ParameterError(
            f"{option('truncate_by', way)} cannot use {option('method', name)}; drop one"
        )
    return MethodRequest(name, way)


def _chosen_method(setting: Setting, request: MethodRequest, fast: bool) -> Method:
    distribution = setting.distribution
    methods = distribution.methods
    if request.truncate_by == "inversion":
        return methods["inversion"]
    if request.method:
        return methods[request.method]
    for method in methods.values() if fast else ():
        if method.fast and all(limit.holds(setting.view) for limit in method.limits):
            return method
    automatic = distribution.choose(setting.view) if distribution.choose else None
    return methods[automatic or distribution.method_names[0]]


def _with_fast_parts(value: Any) -> Any:
    """The parts of a mixture or a sum take their fast methods too."""
    if isinstance(value, Generator):
        return value.with_fast_method()
    return type(value)(map(_with_fast_parts, value)) if type(value) in (list, tuple) else value


class Generator(Setting):
    fast = False

    def __init__(self, distribution: Distribution, arguments: Arguments) -> None:
        raw = gather(distribution, arguments)
        truncate = interval(raw["truncate"], option("truncate")) if "truncate" in raw else None
        given, self.targets = checked(distribution, raw), checked_targets(distribution, raw)
        self.solved: dict[str, float] = {}
        if self.targets:
            from varigen.catalogue.solving import solve

            self.solved = solve(distribution, given, self.targets)
        super().__init__(distribution, given | self.solved, truncate)
        self.request = _checked_request(self, raw.get("method"), raw.get("truncate_by"))

    def with_fast_method(self) -> Generator:
        """The same setting by its fastest exact method, unless a method was asked for."""
        generator = object.__new__(Generator)
        vars(generator).update(vars(self))
        vars(generator).pop("recipe", None)
        generator.fast, generator.values = (
            True,
            {key: _with_fast_parts(x) for key, x in self.values.items()},
        )
        return generator

    @property
    def method(self) -> Method:
        return _chosen_method(self, self.request, self.fast)

    @cached_property
    def recipe(self) -> Recipe:
        return build_recipe(self, self.method, self.request.truncate_by)


def build_generator(spec: str, arguments: Arguments = (), where: str = "SPEC") -> Generator:
    """From a name or a SPEC, and any further arguments."""
    if not isinstance(spec, str):
        raise ParameterError(f"{where} must be the name of a distribution or a SPEC")
    if re.fullmatch(r"[\w-]+", spec):
        return Generator(find(spec), arguments)
    from varigen.catalogue.specs import read_spec

    distribution, own = read_spec(spec, where)
    return Generator(distribution, [*own, *arguments])


class Part(Domain):
    """A numeric distribution as an ingredient of another."""

    metavar = "SPEC"
    description = "a SPEC such as normal(sd=2)"

    def parse(self, value: Any, flag: str) -> Generator:
        text = super().parse(value, flag)
        try:
            generator = build_generator(text, where="SPEC")
            if (
                generator.distribution.observe
                or generator.recipe.labels
                or generator.distribution.group == VECTORS
            ):
                raise ParameterError("a part must give independent numbers, one at a time")
        except ParameterError as error:
            raise ParameterError(f"{flag} {quoted(text, 40)}: {error}") from None
        return generator
