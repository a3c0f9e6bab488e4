"""The parameters that meet some targets: by a closed form if one is declared, else by search."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from inspect import signature
from itertools import combinations, pairwise, product
from typing import Any

from varigen import kernel
from varigen.catalogue.arguments import level, places_among, spelt
from varigen.catalogue.declaration import DISCRETE, REQUIRED, Distribution, Parameter
from varigen.catalogue.setting import Setting, quantile_function
from varigen.errors import ParameterError, VarigenError, flag, ignoring_float_errors, option, warn
from varigen.kernel.machine import Machine
from varigen.kernel.program import compiled, constant
from varigen.language.values import POSITIVE, REAL, Real, Whole, number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np

_TOLERANCE = 1e-7
_LEAST_SLOPE = 1e-6  # by which the targets must answer to any change of the parameters
_MOST_STARTS, _MOST_STEPS, _MOST_SECONDS = 6, 40, 8


def _sloped_counts(law: Law, levels: Array) -> Array:
    """Percentiles, with each step made a slope that has its count in the middle. The first and
    the last step have an edge that never moves, so they are measured by the other."""
    k = law.quantile(levels)
    below, upto = law.below(k), law.cdf(k)
    first, last = (1 - upto) / (1 - levels), 1 - below / levels
    inner = (levels - below) / (upto - below)
    return k - 0.5 + np.select([k == law.low, k == law.high], [first, last], inner)


def _percentiles(setting: Setting, levels: Array) -> Array:
    distribution = setting.distribution
    if distribution.group == DISCRETE:
        return _sloped_counts(setting.law, levels)
    if distribution.by_row is distribution.methods["inversion"]:  # a formula, so no SciPy
        return quantile_function(setting).at(levels)
    return setting.law.few_quantiles(levels)


class _Axis:
    """A parameter, stretched over the whole line."""

    def __init__(self, parameter: Parameter, places: list[float], spread: float) -> None:
        assert isinstance(parameter.domain, Real)
        self.name, self.domain = parameter.name, parameter.domain
        low, high = min(places), max(places)
        centre = (low + high) / 2
        self.unit, size = spread if self.domain is REAL else 1.0, abs(centre) or 1.0
        if self.domain is REAL:
            guesses = [centre, low - spread / 2, high + spread / 2, low - 4 * spread]
            first = {"low": 1, "high": 2}.get(self.name, 0)
            self.starts = [x / spread for x in guesses[first:] + guesses[:first]]
        elif self.domain.low < 0:
            self.starts = [0.1, -0.3, 2.0, -2.0, math.log(size)]
        elif self.domain.high <= 1:
            self.starts = [0.0, -3.0, 3.0, -9.0]
        else:
            guesses = [3.0, 1.0, 0.4, 20.0, spread, size, 1 / size, abs(low) / 2, 2 * abs(high)]
            self.starts = [math.log(x) for x in guesses if 0 < x < math.inf]

    def at(self, t: float) -> float:
        if self.domain.low < 0:
            return t * self.unit
        return 1 / (1 + math.exp(-t)) if self.domain.high <= 1 else math.exp(t)


class _Problem:
    def __init__(
        self,
        distribution: Distribution,
        given: Mapping[str, Any],
        targets: Mapping[str, float],
        unknowns: list[Parameter],
    ) -> None:
        self.distribution, self.given, self.targets = distribution, given, targets
        self.levels = np.array([p for name in targets if (p := level(name))])
        places = places_among({**given, **targets}) or [targets["sd"]]
        self.spread = targets.get("sd") or max(places) - min(places) or abs(places[0]) or 1.0
        self.axes = [_Axis(p, places, self.spread) for p in unknowns]
        # A law of sizes is nearly linear in its logarithms.
        shifts = any(axis.domain is REAL for axis in self.axes) or {"loc", "low"} & given.keys()
        self.in_logs = min(places) > 0 and not shifts and distribution.group != DISCRETE
        self.width = math.log1p(self.spread / min(places)) if self.in_logs else self.spread
        self.noise = 1e-15 * max(map(abs, places)) / self.spread
        self.deadline = time.process_time() + _MOST_SECONDS
        self._tried: dict[bytes, float] = {}
        self._standard: dict[str, Array] = {}

    def parameters(self, point: Array) -> dict[str, float]:
        return {axis.name: axis.at(t) for axis, t in zip(self.axes, point.tolist(), strict=True)}

    def setting(self, point: Array) -> Setting:
        found = self.parameters(point)
        for axis in self.axes:
            axis.domain.parse(found[axis.name], axis.name)
        return Setting(self.distribution, {**self.given, **found})

    def _placed(self, setting: Setting) -> Array:
        """Its percentiles, which are costly, and so are worked out once for each shape."""
        if "scale" not in setting.given:
            return _percentiles(setting, self.levels)
        shape: dict[str, Any] = {**setting.given, "scale": 1.0}
        scale, loc = setting.given["scale"], shape.pop("loc", 0.0)
        if (key := repr(shape)) not in self._standard:
            self._standard[key] = _percentiles(Setting(self.distribution, shape), self.levels)
        return np.asarray(loc + scale * self._standard[key])

    def reached(self, point: Array) -> dict[str, float]:
        setting = self.setting(point)
        values = self._placed(setting).tolist() if len(self.levels) else []
        if len(values) < len(self.targets):
            mean, variance = setting.law.moments()
            moments = {"mean": float(mean), "sd": math.sqrt(variance)}
            values += [moments[name] for name in list(self.targets)[len(values) :]]
        return dict(zip(self.targets, values, strict=True))

    def _features(self, values: Mapping[str, float]) -> list[float]:
        """The first percentile, the logarithms of the gaps after it, the mean and the sd."""
        places = [math.log(x) if self.in_logs else x for k, x in values.items() if k != "sd"]
        percentiles, mean = places[: len(self.levels)], places[len(self.levels) :]
        sizes = [b - a for a, b in pairwise(percentiles)] + [
            values[k] for k in values.keys() & {"sd"}
        ]
        return [x / self.width for x in percentiles[:1] + mean] + [math.log(x) for x in sizes]

    def misses(self, point: Array) -> Array | None:
        """None where the parameters are impossible."""
        if time.process_time() > self.deadline:
            return None
        try:
            misses = np.subtract(self._features(self.reached(point)), self._features(self.targets))
        except (VarigenError, ArithmeticError, ValueError):
            return None
        return misses if np.isfinite(misses).all() else None

    def badness(self, point: Array) -> float:
        if (key := point.tobytes()) not in self._tried:
            misses = self.misses(point)
            self._tried[key] = math.inf if misses is None else np.log1p(np.abs(misses)).sum()
        return self._tried[key]

    def met(self, point: Array) -> bool:
        if (misses := self.misses(point)) is None:
            return False
        counts = len(self.levels)
        if counts and self.distribution.group == DISCRETE:  # any point of the right step will do
            pairs = zip(self.reached(point).values(), self.targets.values(), strict=True)
            misses = np.array([(a - b) / self.spread for a, b in pairs])
            misses[:counts] *= np.abs(misses[:counts]) * self.spread > 0.499
        return bool(np.abs(misses).max() < _TOLERANCE + self.noise) and self._is_sharp(point)

    def _is_sharp(self, point: Array) -> bool:
        """Whether the percentiles are also met on the scale of the law that was found."""
        if self.distribution.group == DISCRETE or not len(self.levels):
            return True
        low, high, *reached = _percentiles(self.setting(point), np.r_[0.25, 0.75, self.levels])
        return all(
            abs(x - wanted) <= 1e-6 * (high - low + abs(x - low)) + 4e-16 * abs(x)
            for x, wanted in zip(reached, self.targets.values(), strict=False)
        )

    def fixed_support(self) -> tuple[float, float] | None:
        """If no unknown moves it."""
        try:
            laws = [self.setting(np.array([a.starts[i] for a in self.axes])).law for i in (0, 1)]
        except VarigenError:
            return None
        first, second = ((law.low, law.high) for law in laws)
        return first if first == second else None

    def _moment_starts(self) -> Iterator[Array]:
        """With the mean and sd of the normal law that has the same two percentiles."""
        in_logs = all(axis.domain.low >= 0 and axis.domain.high > 1 for axis in self.axes)
        if not (in_logs and len(self.levels) == len(self.targets) == 2):
            return
        (low, high), z = self.targets.values(), kernel.normal_quantile(self.levels)
        sd = (high - low) / (z[1] - z[0])
        for form in self.distribution.closed_forms:
            with suppress(TypeError, KeyError, VarigenError):  # it is not for these unknowns
                found = form(**self.given, mean=low - z[0] * sd, sd=sd)
                yield np.log([found[axis.name] for axis in self.axes])

    def starts(self) -> Iterator[Array]:
        """First the best that changing one guess at a time finds; last the best of all guesses."""
        point = np.array([axis.starts[0] for axis in self.axes])
        for place, axis in [*enumerate(self.axes)] * 2:
            chosen = np.arange(len(point)) == place
            point = min((np.where(chosen, t, point) for t in axis.starts), key=self.badness)
        yield point
        yield from self._moment_starts()
        every = map(np.array, product(*(axis.starts for axis in self.axes)))
        yield from sorted(every, key=self.badness)[:_MOST_STARTS]


def _slopes(problem: _Problem, point: Array, misses: Array) -> Array | None:
    columns = []
    for nudge in np.diag(np.maximum(max(1e-6, math.sqrt(problem.noise)), 1e-11 * np.abs(point))):
        for step in nudge, -nudge:
            if (moved := problem.misses(point + step)) is not None:
                columns.append((moved - misses) / step.sum())
                break
    return np.array(columns).T if len(columns) == len(point) else None


def _newton(problem: _Problem, point: Array) -> Array:
    """A step is halved until the next one would be shorter, a test that needs no weights."""
    misses = problem.misses(point)
    for _ in range(_MOST_STEPS):
        slopes = None if misses is None else _slopes(problem, point, misses)
        if misses is None or slopes is None or not np.linalg.cond(slopes) < 1e15:
            break
        step = np.linalg.solve(slopes, -misses)
        length = np.linalg.norm(step)
        if length < 1e-11:  # the error that is left is about the square of this
            return point + step
        for halvings in range(12):
            tried = point + step * min(1, 30 / length if length < 1e3 else 1) / 2**halvings
            misses = problem.misses(tried)
            if misses is not None and np.linalg.norm(np.linalg.solve(slopes, misses)) < length:
                point = tried
                break
        else:
            break
    return point


def _require_settled(problem: _Problem, point: Array) -> None:
    """A solution is an accident of the search if other parameters near it would do as well."""
    misses = problem.misses(point)
    assert misses is not None
    several = f"more than one {problem.distribution.name} has {spelt(problem.targets)}"
    if problem.distribution.group == DISCRETE:
        if np.abs(misses).max() > _TOLERANCE + problem.noise:
            warn(
                f"{several}, and another machine may find another; {flag('verbose')} shows this one"
            )
        return
    if (slopes := _slopes(problem, point, misses)) is None:
        return
    _, sizes, directions = np.linalg.svd(slopes)
    if sizes[-1] < _LEAST_SLOPE:
        loose = option(problem.axes[np.abs(directions[-1]).argmax()].name)
        raise ParameterError(
            f"{several}, since one target follows from the rest\n"
            f"  give {loose} or another percentile in its place"
        )


def _reason(problem: _Problem, nearest: Array) -> str:
    try:
        reached = {name: float(f"{x:.4g}") for name, x in problem.reached(nearest).items()}
    except (VarigenError, ArithmeticError, ValueError):
        return "its parameters allow no such law"
    if absent := [name for name, x in reached.items() if not math.isfinite(x)]:
        return f"its {absent[0]} does not exist"
    if any(abs(reached[name] - x) > 2 * problem.spread for name, x in problem.targets.items()):
        return "none comes near"
    return f"the nearest found has {spelt(reached)}"


def _refusal(problem: _Problem, reason: str) -> ParameterError:
    return ParameterError(
        f"no {problem.distribution.name} was found with {spelt(problem.targets)}: {reason}\n"
        "  change a target, or try another family"
    )


def search(
    distribution: Distribution,
    given: Mapping[str, Any],
    targets: Mapping[str, float],
    choices: list[list[Parameter]],
) -> dict[str, float]:
    """Tries each choice of unknowns in turn."""
    for name, x in targets.items():
        if distribution.group == DISCRETE and level(name) and x != int(x):
            raise ParameterError(f"{spelt({name: x})}: the percentiles of counts are whole numbers")
    failures: list[tuple[float, _Problem, Array]] = []
    for unknowns in choices:
        problem = _Problem(distribution, given, targets, unknowns)
        ends = len(choices) == 1 and problem.fixed_support()
        if ends and not all(ends[0] <= x <= ends[1] for x in places_among(targets)):
            low, high = map(number_text, ends)
            raise _refusal(problem, f"its values lie between {low} and {high}")
        for start in problem.starts():
            if problem.met(point := _newton(problem, start)):
                _require_settled(problem, point)
                return problem.parameters(point)
            failures.append((problem.badness(point), problem, point))
    _, problem, nearest = min(failures, key=lambda failure: failure[0])
    raise _refusal(problem, _reason(problem, nearest))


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
