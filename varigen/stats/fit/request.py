"""What the user asked `fit` for, checked before any data is read."""

from __future__ import annotations

from typing import Any, NamedTuple

from varigen.catalogue.declaration import Distribution
from varigen.catalogue.index import distributions, find
from varigen.errors import ParameterError, option, quoted
from varigen.language.values import Assignment, Repeated, interval, items
from varigen.stats.fit.estimate import KINDS
from varigen.stats.fit.forms import WHOLE_LINE, Family, Form


def _chosen(family: Any, shift: bool, components: int) -> list[Distribution]:
    if shift and components > 1:
        raise ParameterError(
            f"{option('shift')} and {option('components')} are alternatives: give only one"
        )
    able, what = [d for d in distributions() if d.fitting], "be fitted"
    if shift:
        able, what = [d for d in able if Family(d, {}).placement], f"take {option('shift')}"
    if components > 1:
        able, what = [d for d in able if d.name in KINDS], f"take {option('components')}"
    if family is None:
        return able
    names = [
        name for entry in items(family, option("family")) for name in items(entry, option("family"))
    ]
    chosen = list(dict.fromkeys(find(str(name)) for name in names))
    if other := next((d for d in chosen if d not in able), None):
        known = ", ".join(d.name for d in able)
        raise ParameterError(f"{option('family')} {other.name} cannot {what}; these can: {known}")
    return chosen


def _held(chosen: list[Distribution], fix: Any) -> list[dict[str, Any]]:
    """For each family. A value that only some of them refuse is held as the refusal."""
    held: list[dict[str, Any]] = [{} for _ in chosen]
    for name, value in Repeated(Assignment()).parse(fix, option("fix")) if fix else []:
        having = [
            (own, p)
            for d, own in zip(chosen, held, strict=True)
            if (p := d.parameter(name)) and not p.hidden
        ]
        if not having:
            raise ParameterError(
                f"{option('fix')} {quoted(name)}: no family being fitted has that parameter"
            )
        refusals = []
        for own, parameter in having:
            if parameter.name in own:
                raise ParameterError(f"{option('fix')} {quoted(name)} is given twice: give it once")
            try:
                own[parameter.name] = parameter.domain.parse(value, f"{option('fix')} {name}")
            except ParameterError as refusal:
                own[parameter.name] = refusal
                refusals.append(refusal)
        if len(refusals) == len(having):
            raise refusals[0]
    return held


class Request(NamedTuple):
    forms: list[Form]
    named: bool  # the families were given
    free: bool  # nothing was said of the model, so shifts, mixtures and zeros may be tried
    negatives: bool  # a model may give them although the data has none
    significance: float
    seed: int

    @classmethod
    def of(
        cls,
        *,
        significance: float,
        seed: int,
        family: Any = None,
        fix: Any = None,
        shift: bool = False,
        components: int | None = None,
        zeros: bool = False,
        negatives: bool = False,
        truncate: Any = None,
    ) -> Request:
        chosen = _chosen(family, shift, components or 1)
        families = [Family(d, own) for d, own in zip(chosen, _held(chosen, fix), strict=True)]
        if shift and not (families := [each for each in families if each.placement]):
            raise ParameterError(
                f"{option('shift')} has nothing to estimate, since {option('fix')} holds it: "
                "drop one"
            )
        seen = WHOLE_LINE if truncate is None else interval(truncate, option("truncate"))
        forms = [Form(each, components or 1, shift, zeros, seen=seen) for each in families]
        free = family is None and components is None and not (shift or zeros)
        return cls(forms, family is not None, free, negatives, significance, seed)
