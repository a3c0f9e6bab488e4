"""A model is a distribution with checked parameters, a method and perhaps an interval."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from varigen.catalogue.declaration import REQUIRED, Distribution, Method, flag
from varigen.catalogue.index import find
from varigen.errors import ParameterError, quoted, suggestion
from varigen.io.read.options import DataFile, ReadOptions
from varigen.language.values import Choice, Domain, File, Repeated, interval, number_text
from varigen.lazy import np
from varigen.methods.recipe import Recipe
from varigen.methods.rejection import LEAST_ACCEPTANCE
from varigen.methods.transform import constant

if TYPE_CHECKING:
    from varigen.laws.law import Law

TRUNCATE_BY = Choice("inversion", "rejection")
Arguments = Iterable[tuple[str, Any]]


def _gather(distribution: Distribution, arguments: Arguments) -> dict[str, Any]:
    """The arguments under their canonical names."""
    general = ("method", "truncate", "truncate_by", *ReadOptions._fields)
    given: dict[str, Any] = {}
    for key, value in arguments:
        parameter = distribution.parameter(key)
        name = parameter.name if parameter else key.replace("-", "_")
        if not parameter and name not in general:
            own = [p.name for p in distribution.parameters if not p.hidden]
            hint = suggestion(name, [*own, *general]) or f"; it takes {', '.join(own) or 'none'}"
            raise ParameterError(f"{distribution.name} has no parameter {quoted(key)}{hint}")
        if value is None:
            continue
        if parameter and isinstance(parameter.domain, Repeated):
            given[name] = given.get(name, []) + parameter.domain.entries(value, parameter.flag)
        elif name in given:
            spellings = " or ".join(map(flag, parameter.names if parameter else [name]))
            raise ParameterError(f"{spellings} is given twice: give it once")
        else:
            given[name] = value
    return given


def _complete(distribution: Distribution, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter: as given, by default, or None if its alternative is in use."""
    values = {p.name: given.get(p.name, p.default) for p in distribution.parameters}
    instead: dict[str, str] = {}
    for sides in distribution.either:
        used = [side for side in sides if given.keys() & side]
        if len(used) > 1:
            first, second = (flag(next(n for n in side if n in given)) for side in used[:2])
            raise ParameterError(f"{first} and {second} are alternatives: give only one")
        chosen = (used or sides)[0]
        values.update({name: None for side in sides if side is not chosen for name in side})
        if not used:
            others = " or ".join(flag(side[0]) for side in sides[1:])
            instead.update(dict.fromkeys(chosen, f", or {others}"))
    for p in distribution.parameters:
        if values[p.name] is REQUIRED:
            raise ParameterError(
                f"{distribution.name} needs {p.flag} ({p.meaning}){instead.get(p.name, '')}\n"
                f"  for example: varigen {distribution.name} {distribution.example}"
            )
    return values


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray | list):
        entries = [_shown(entry) for entry in value[:6]] + ["..."] * (len(value) > 6)
        return f"[{','.join(entries)}]"
    if isinstance(value, tuple) and not isinstance(value, DataFile):
        return (":" if isinstance(value[0], float) else "=").join(map(_shown, value))
    return number_text(value) if isinstance(value, float) else str(value)


class Model:
    def __init__(self, distribution: Distribution, arguments: Arguments) -> None:
        self.distribution = distribution
        raw = _gather(distribution, arguments)
        reading = ReadOptions.parse(raw)
        self.given: dict[str, Any] = {}
        for p in distribution.parameters:
            if p.name in raw:
                value = p.domain.parse(raw[p.name], p.flag)
                self.given[p.name] = (
                    DataFile(value, reading) if isinstance(p.domain, File) else value
                )
        self._all = _complete(distribution, self.given)
        shared = {p.name: self._all[p.name] for p in distribution.parameters if not p.methods}
        with np.errstate(all="ignore"):
            self.values = distribution.resolve(**shared)
        self._view = SimpleNamespace(**self.values)
        self.truncate = interval(raw["truncate"], "--truncate") if "truncate" in raw else None
        self._asked = self._asked_method(raw.get("method"))
        self.truncate_by = self._truncation_method(raw.get("truncate_by"))

    def _asked_method(self, asked: Any) -> str | None:
        distribution, name = self.distribution, None
        if asked is not None and str(asked).lower() != "auto":
            name = Choice(*distribution.method_names).parse(asked, "--method")
        special = [p for p in distribution.parameters if p.methods and p.name in self.given]
        for p in sorted(special, key=lambda p: len(p.methods)):
            name = name or p.methods[0]
            if name not in p.methods:
                raise ParameterError(
                    f"{p.flag} belongs to -m {' or '.join(p.methods)}, not -m {name}"
                )
        return name

    def _truncation_method(self, asked: Any) -> str | None:
        if self.truncate is None:
            if asked is not None:
                raise ParameterError("--truncate-by needs --truncate LO:HI")
            return None
        if self.distribution.observe:
            raise ParameterError("--truncate does not apply to a process; --until ends it")
        natural = "inversion" if self._asked in (None, "inversion") else "rejection"
        way = TRUNCATE_BY.parse(asked or natural, "--truncate-by")
        if way == "inversion" != natural:
            raise ParameterError(f"--truncate-by inversion cannot use -m {self._asked}; drop one")
        return way

    @property
    def constant(self) -> float | None:
        return self.distribution.constant(self._view)

    @property
    def method(self) -> Method:
        distribution = self.distribution
        if self.truncate_by == "inversion":
            return distribution.methods["inversion"]
        automatic = distribution.choose(self._view) if distribution.choose else None
        return distribution.methods[self._asked or automatic or distribution.method_names[0]]

    @cached_property
    def _conditioned(self) -> tuple[Law, float]:
        from varigen.laws.finite import FiniteLaw

        with np.errstate(all="ignore"):
            if self.constant is None:
                law = self.distribution.law(**self.values)
            else:
                law = FiniteLaw(np.array([self.constant]), np.ones(1))
            if self.truncate is None:
                return law, 1.0
            from varigen.laws.truncated import truncated

            return truncated(law, *self.truncate)

    @property
    def law(self) -> Law:
        return self._conditioned[0]

    @cached_property
    def recipe(self) -> Recipe:
        try:
            with np.errstate(all="ignore"):
                return self._truncated_recipe() if self.truncate else self._whole_recipe()
        except OverflowError:
            raise ParameterError(
                f"{self._flags()} can give values beyond 1.8e308, the largest double; "
                "use milder parameters"
            ) from None

    def _flags(self) -> str:
        shown = (f"{flag(name)} {_shown(value)}" for name, value in self.given.items())
        return " ".join([self.distribution.name, *shown])

    def _whole_recipe(self) -> Recipe:
        method = self.method
        if self.constant is not None:
            return constant(self.constant)
        if broken := next((limit for limit in method.limits if not limit.holds(self._view)), None):
            working = [
                other.name
                for other in self.distribution.methods.values()
                if other.exact and all(limit.holds(self._view) for limit in other.limits)
            ]
            remedy = f"; use -m {working[0]}" if working else ""
            raise ParameterError(f"{self._flags()}: -m {method.name} needs {broken.text}{remedy}")
        if method.build is None:
            from varigen.methods.truncation import by_quantile

            whole = self.distribution.law(**self.values) if self.truncate else self.law
            return by_quantile(whole).but(portable=False)
        own = {
            p.name: self._all[p.name]
            for p in self.distribution.parameters
            if method.name in p.methods
        }
        recipe = method.build(**self.values, **own)
        return recipe if method.portable else recipe.but(portable=False)

    def _truncated_recipe(self) -> Recipe:
        from varigen.methods.truncation import Discarding, by_quantile

        law, share = self._conditioned
        if self.truncate_by == "inversion":
            return by_quantile(law)
        if share < LEAST_ACCEPTANCE:
            raise ParameterError(
                f"--truncate keeps only {share:.2g} of the values, too few for rejection; "
                "use -m inversion with --truncate-by inversion"
            )
        assert self.truncate
        return Discarding(self._whole_recipe(), *self.truncate, share)

    def __str__(self) -> str:
        """For reading: long lists are cut short."""
        shown = {name: _shown(value) for name, value in self._all.items() if value is not None}
        for p in self.distribution.parameters:
            if p.name not in self.given and (p.methods or p.default is False):
                shown.pop(p.name, None)
        if self.truncate:
            shown["truncate"] = ":".join(map(number_text, self.truncate))
        return f"{self.distribution.name}({', '.join(map('='.join, shown.items()))})"


def build_model(spec: str, arguments: Arguments = (), where: str = "SPEC") -> Model:
    """From a name or a SPEC, and any further arguments."""
    if not isinstance(spec, str):
        raise ParameterError(f"{where} must be the name of a distribution or a SPEC")
    if re.fullmatch(r"[\w-]+", spec):
        return Model(find(spec), arguments)
    from varigen.language.spec import parse_spec

    parsed = parse_spec(spec, where)
    return Model(find(parsed.name), [*parsed.arguments, *arguments])


def build_columns(specs: Iterable[tuple[str, str]]) -> dict[str, Model]:
    """The models of a table, by name."""
    models: dict[str, Model] = {}
    for name, spec in specs:
        if not isinstance(name, str) or not name or name in models:
            raise ParameterError(f"each column needs a name of its own, not {quoted(name)}")
        try:
            models[name] = build_model(spec)
            _ = models[name].recipe
        except ParameterError as error:
            raise ParameterError(f"column {quoted(name, 30)}: {error}") from None
    if not models:
        raise ParameterError("a table needs a column, such as 'wait=exponential(rate=2)'")
    return models


class Part(Domain):
    """A numeric distribution as an ingredient of another."""

    metavar = "SPEC"
    description = "a SPEC such as normal(sd=2)"

    def parse(self, value: Any, flag: str) -> Model:
        text = super().parse(value, flag)
        try:
            model = build_model(text, where="SPEC")
            if model.distribution.observe or model.recipe.labels:
                raise ParameterError("a part must give independent numbers")
        except ParameterError as error:
            raise ParameterError(f"{flag} {quoted(text, 40)}: {error}") from None
        return model
