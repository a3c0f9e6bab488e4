"""From the arguments that a user gave to a distribution's checked parameters and targets.

A target is what people know of a distribution in place of a parameter: a percentile, mean or sd.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

from varigen.catalogue.declaration import CONTINUOUS, DISCRETE, REQUIRED, Distribution
from varigen.errors import (
    ParameterError,
    ignoring_float_errors,
    in_python,
    option,
    quoted,
    suggestion,
)
from varigen.language.values import POSITIVE, REAL, File, Real, Repeated, number_text
from varigen.options import checked as checked_options
from varigen.options.files import READING_INPUTS, WHERE
from varigen.options.sampling import METHODS

if TYPE_CHECKING:
    from varigen.io.read import DataFile
    from varigen.language.binding import Expression
    from varigen.lazy import Array

Arguments = Iterable[tuple[str, Any]]
# None stands for an alternative that is not in use. The sequences are of labels, or of parts.
Value: TypeAlias = "float | str | Array | DataFile | Expression | Sequence[object] | None"
Checked: TypeAlias = "dict[str, Value]"

NAMED_TARGETS = {"median": "the median", "mean": "the mean", "sd": "the standard deviation"}
PERCENTILE = r"p[0-9]+(?:[._][0-9]+)?"


def takes_targets(distribution: Distribution) -> bool:
    named = distribution.group in (CONTINUOUS, DISCRETE)
    return named and any(isinstance(p.domain, Real) for p in distribution.parameters)


def target_name(distribution: Distribution, key: str) -> str | None:
    """Python spells p99.9 as p99_9. A parameter of the same name is not a target."""
    known = key in NAMED_TARGETS or (key[1:2].isdigit() and re.fullmatch(PERCENTILE, key))
    if known and takes_targets(distribution) and not distribution.parameter(key):
        return key.replace("_", ".")
    return None


def target_domain(name: str) -> Real:
    return POSITIVE if name == "sd" else REAL


def level(name: str) -> float | None:
    """The probability of a percentile."""
    if name in ("mean", "sd"):
        return None
    return 0.5 if name == "median" else float(f"{name[1:]}e-2")


def places_among(known: Mapping[str, Any]) -> list[float]:
    """Those of some parameters and targets that are points on the line of values."""
    points = "mean", "median", "loc", "low", "mode", "high"
    return [x for name, x in known.items() if name in points or re.fullmatch(PERCENTILE, name)]


def spelt(targets: Mapping[str, float]) -> str:
    return " ".join(option(name, number_text(value)) for name, value in targets.items())


def checked_targets(distribution: Distribution, raw: Mapping[str, Any]) -> dict[str, float]:
    """The percentiles come first, in rising order."""
    names = sorted((k for k in raw if target_name(distribution, k)), key=lambda k: level(k) or 1)
    targets = {name: target_domain(name).parse(raw[name], option(name)) for name in names}
    percentiles = [name for name in names if level(name) is not None]
    for name in percentiles:
        if not 0 < (level(name) or 0) < 1:
            raise ParameterError(
                f"{option(name)}: a percentile lies between 0 and 100, as in {option('p99.9')}"
            )
    for lower, higher in pairwise(percentiles):
        if level(lower) == level(higher):
            raise ParameterError(
                f"{option(lower)} and {option(higher)} are the same: give only one"
            )
        if targets[lower] >= targets[higher]:
            first, second = (spelt({name: targets[name]}) for name in (lower, higher))
            raise ParameterError(f"{second} must be above {first}")
    return targets


def reads_files(distribution: Distribution) -> bool:
    return any(isinstance(p.domain, File) for p in distribution.parameters)


def gather(distribution: Distribution, arguments: Arguments) -> dict[str, Any]:
    """The arguments under their canonical names."""
    general = [row.name for row in (*METHODS, *READING_INPUTS)]
    if reads_files(distribution):
        general.append(WHERE.name)
    given: dict[str, Any] = {}
    for key, value in arguments:
        parameter = distribution.parameter(key)
        target = None if parameter else target_name(distribution, key)
        name = parameter.name if parameter else target or key.replace("-", "_")
        if not parameter and not target and name not in general:
            own = [p.name for p in distribution.parameters if not p.hidden]
            hint = suggestion(name, [*own, *general]) or f"; it takes {', '.join(own) or 'none'}"
            error = ParameterError(f"{distribution.name} has no parameter {quoted(key)}{hint}")
            error.unknown_name = key
            raise error
        if value is None:
            continue
        if parameter and isinstance(parameter.domain, Repeated):
            given[name] = given.get(name, []) + parameter.domain.entries(value, parameter.spelling)
        elif name in given:
            spellings = " or ".join(map(option, parameter.names if parameter else [name]))
            raise ParameterError(f"{spellings} is given twice: give it once")
        else:
            given[name] = value
    return given


def _example(distribution: Distribution) -> str:
    if not in_python():
        return f"varigen {distribution.name} {distribution.example}"
    import shlex

    arguments, words = [repr(distribution.name)], iter(shlex.split(distribution.example))
    positional = (p.name for p in distribution.parameters if p.positional)
    values: dict[str, list[str]] = {}
    for word in words:
        name, value = (word[2:], next(words)) if word.startswith("--") else (next(positional), word)
        values.setdefault(name, []).append(value)
    arguments += [option(name, own if own[1:] else own[0]) for name, own in values.items()]
    return f"sample({', '.join(arguments)})"


def complete(distribution: Distribution, given: Mapping[str, Value]) -> Checked:
    """Every parameter: as given, by default, or None if its alternative is in use."""
    values = {p.name: given.get(p.name, p.default) for p in distribution.parameters}
    instead: dict[str, str] = {}
    for sides in distribution.either:
        used = [side for side in sides if given.keys() & side]
        if len(used) > 1:
            first, second = (option(next(n for n in side if n in given)) for side in used[:2])
            raise ParameterError(f"{first} and {second} are alternatives: give only one")
        chosen = (used or sides)[0]
        values.update({name: None for side in sides if side is not chosen for name in side})
        if not used:
            others = " or ".join(option(side[0]) for side in sides[1:])
            instead.update(dict.fromkeys(chosen, f", or {others}"))
    for p in distribution.parameters:
        if values[p.name] is REQUIRED:
            raise ParameterError(
                f"{distribution.name} needs {p.spelling} ({p.meaning}){instead.get(p.name, '')}\n"
                f"  for example: {_example(distribution)}"
            )
    return values


def checked(distribution: Distribution, raw: Mapping[str, Any]) -> Checked:
    """The parameters among the gathered arguments, each parsed by its domain."""
    reading, given = checked_options([*READING_INPUTS, WHERE], raw), {}
    for p in distribution.parameters:
        if p.name in raw:
            given[p.name] = p.domain.parse(raw[p.name], p.spelling)
            if isinstance(p.domain, File):
                from varigen.io.read import DataFile

                given[p.name] = DataFile.parse(given[p.name], reading)
    return given


def resolved(distribution: Distribution, every: Mapping[str, Value]) -> dict[str, object]:
    """What the theory and the methods take, from the complete parameters."""
    shared = {p.name: every[p.name] for p in distribution.parameters if not p.methods}
    with ignoring_float_errors():
        return distribution.resolve(**shared)
