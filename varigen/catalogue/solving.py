"""The parameters that meet some targets: by a closed form if one is declared, else by search."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from inspect import signature
from itertools import combinations, pairwise
from typing import Any

from varigen import kernel
from varigen.catalogue.arguments import level, places_among, spelt
from varigen.catalogue.declaration import REQUIRED, Distribution, Parameter
from varigen.catalogue.setting import Setting
from varigen.errors import ParameterError, VarigenError, ignoring_float_errors, warn
from varigen.kernel.machine import Machine
from varigen.kernel.program import compiled, constant
from varigen.language.values import POSITIVE, REAL, Real, Whole, number_text
from varigen.lazy import np

DIGITS = 9  # so that the last bits of a search, which vary by machine, do not reach the values


def closed_form(
    distribution: Distribution, known: Collection[str]
) -> Callable[..., dict[str, float]] | None:
    for form in distribution.closed_forms:
        with suppress(TypeError):
            signature(form).bind(**dict.fromkeys(known))
            return form
    return None


def _open_parameters(distribution: Distribution, given: Collection[str]) -> list[Parameter]:
    """The numeric ones that are neither given nor displaced by an alternative."""
    displaced = set()
    for sides in distribution.either:
        chosen = next((side for side in sides if set(side) & set(given)), sides[0])
        displaced |= {name for side in sides if side is not chosen for name in side}
    return [
        p
        for p in distribution.parameters
        if isinstance(p.domain, Real) or (isinstance(p.domain, Whole) and p.default is REQUIRED)
        if not p.methods
        if p.name not in given and p.name not in displaced
        if not p.extra or p.domain in (REAL, POSITIVE)
    ]


def _choices_of_unknowns(
    distribution: Distribution, given: Collection[str], targets: Mapping[str, float]
) -> list[list[Parameter]]:
    """The usual parameters, and for each target beyond them one that shifts or stretches."""
    free = _open_parameters(distribution, given)
    usual = [p for p in free if not p.extra]
    extras = [p for p in free if p.extra] if len(_open_parameters(distribution, ())) > 2 else []
    if whole := next((p for p in usual if isinstance(p.domain, Whole)), None):
        raise ParameterError(f"{whole.spelling} is a whole number, and is not solved for: give it")
    if not len(usual) <= len(targets) <= len(usual) + len(extras):
        names = ", ".join(p.spelling for p in usual) or "none"
        remedy = "add a target or a parameter" if len(targets) < len(usual) else "give fewer"
        raise ParameterError(
            f"{distribution.name} needs as many targets as it has free parameters, here "
            f"{len(usual)} ({names}), but has {len(targets)} ({spelt(targets)}): {remedy}"
        )
    return [[*usual, *more] for more in combinations(extras, len(targets) - len(usual))]


def _rounded(x: float, domain: Real, known: Mapping[str, float]) -> float:
    """More digits are kept only where nine would visibly miss the targets."""
    places = sorted(set(places_among(known))) or [known["sd"]]
    sizes = [known.get("sd") or math.inf, *(b - a for a, b in pairwise(places))]
    detail = min(sizes) if min(sizes) < math.inf else abs(places[0]) or 1.0
    if domain.low < 0:  # a solution of 0 comes out as noise, which has no first digit
        unit = detail if domain is REAL else detail / max(abs(places[0]), detail)
        x = round(x, 11 - math.floor(math.log10(unit)))
    sensitivity = max(min(map(abs, places)) / detail, 1 / (1 - x) if domain.high == 1 > x else 1)
    digits = DIGITS + max(math.ceil(math.log10(max(sensitivity, 1))) - 3, 0)
    return float(f"{x:.{min(digits, 17)}g}") + 0.0


def _by_closed_form(
    form: Callable[..., dict[str, float]], given: Mapping[str, Any], targets: Mapping[str, float]
) -> dict[str, float]:
    try:
        with ignoring_float_errors():
            return form(**given, **targets)
    except (ZeroDivisionError, OverflowError):  # NumPy goes on, to a value that a domain refuses
        with np.errstate(all="ignore"):
            return form(**given, **{name: np.float64(x) for name, x in targets.items()})


def _location_and_scale(
    distribution: Distribution,
    given: Mapping[str, Any],
    targets: Mapping[str, float],
    unknowns: list[Parameter],
) -> dict[str, float]:
    """Two percentiles fix a location and a scale, of the values or of their logarithms, with no
    search and no NumPy. It gives nothing if the unknowns are others, or a digit is in doubt."""
    inversion, levels = distribution.methods["inversion"], [level(name) for name in targets]
    domains = [p.domain for p in unknowns if isinstance(p.domain, Real)]
    is_line = len(domains) == 2 and domains[0].low < 0 == domains[1].low
    if not (is_line and all(levels) and inversion.build):
        return {}
    names, wanted = [p.name for p in unknowns], list(targets.values())

    def percentiles(*values: float) -> list[float]:
        assert inversion.build
        setting = Setting(distribution, {**given, **dict(zip(names, values, strict=True))})
        recipe: Any = inversion.build(**setting.values)
        program = compiled([recipe.of_uniform(constant(p)) for p in levels])
        return [float(output[0]) for output in Machine(program).run(1).outputs]

    axes: list[Callable[[float], float]] = [float, kernel.log]
    for axis in axes:
        with suppress(VarigenError, ArithmeticError), ignoring_float_errors():
            z0, z1, y0, y1 = map(axis, [*percentiles(0.0, 1.0), *wanted])
            scale = (y1 - y0) / (z1 - z0)
            line = domains[0].parse(y0 - scale * z0, names[0]), domains[1].parse(scale, names[1])
            pairs = zip(percentiles(*line), wanted, strict=True)
            if all(abs(axis(x) - axis(y)) <= 1e-13 * (y1 - y0) for x, y in pairs):
                error, known = 1e-13 * max(abs(y0), abs(y1), scale), {**given, **targets}
                is_sure = all(
                    _rounded(x - error, domain, known) == _rounded(x + error, domain, known)
                    for x, domain in zip(line, domains, strict=True)
                )
                return dict(zip(names, line, strict=True)) if is_sure else {}
    return {}


def solve(
    distribution: Distribution, given: Mapping[str, Any], targets: Mapping[str, float]
) -> dict[str, float]:
    """The parameters that are not given."""
    known = {**given, **targets}
    if form := closed_form(distribution, known):
        found = _by_closed_form(form, given, targets)
    else:
        choices = _choices_of_unknowns(distribution, given, targets)
        found = _location_and_scale(distribution, given, targets, choices[0])
        if not found:
            from varigen.catalogue.newton import search

            with np.errstate(all="ignore"):
                found = search(distribution, given, targets, choices)
    solved = {}
    # A shift is no surprise where it is all that is left to find, beside a scale.
    widened = len(targets) > 2 or any(p.name in found for p in distribution.usual_parameters)
    for p in distribution.parameters:
        if p.name in found and p.name not in given and isinstance(p.domain, Real):
            x = p.domain.parse(found[p.name], f"for {spelt(targets)}, {p.spelling}")
            solved[p.name] = _rounded(x, p.domain, known)
            if p.extra and p.domain is REAL and widened:
                warn(f"to meet every target, {p.spelling} is {number_text(solved[p.name])}")
    return solved
