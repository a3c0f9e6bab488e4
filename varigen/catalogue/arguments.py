"""From the arguments that a user gave to a distribution's checked parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from varigen.catalogue.declaration import REQUIRED, Distribution, flag
from varigen.catalogue.parameters import Checked, Value
from varigen.catalogue.targets import target_name
from varigen.errors import ParameterError, quoted, suggestion
from varigen.io.read.options import DataFile, ReadOptions
from varigen.language.values import File, Repeated
from varigen.lazy import np

Arguments = Iterable[tuple[str, Any]]


def gather(distribution: Distribution, arguments: Arguments) -> dict[str, Any]:
    """The arguments under their canonical names."""
    general = ("method", "truncate", "truncate_by", *ReadOptions._fields)
    given: dict[str, Any] = {}
    for key, value in arguments:
        parameter = distribution.parameter(key)
        target = None if parameter else target_name(distribution, key)
        name = parameter.name if parameter else target or key.replace("-", "_")
        if not parameter and not target and name not in general:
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


def complete(distribution: Distribution, given: Mapping[str, Value]) -> Checked:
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


def checked(distribution: Distribution, raw: Mapping[str, Any]) -> Checked:
    """The parameters among the gathered arguments, each parsed by its domain."""
    reading, given = ReadOptions.parse(raw), {}
    for p in distribution.parameters:
        if p.name in raw:
            value = p.domain.parse(raw[p.name], p.flag)
            given[p.name] = DataFile(value, reading) if isinstance(p.domain, File) else value
    return given


def resolved(distribution: Distribution, every: Mapping[str, Value]) -> dict[str, object]:
    """What the theory and the methods take, from the complete parameters."""
    shared = {p.name: every[p.name] for p in distribution.parameters if not p.methods}
    with np.errstate(all="ignore"):
        return distribution.resolve(**shared)
