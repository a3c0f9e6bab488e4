"""The likeliest parameters of one form: by its family's own estimator, or by the optimiser."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import NamedTuple

from varigen.errors import InputError, VarigenError
from varigen.laws.law import Law
from varigen.lazy import Array, np
from varigen.stats.fit.forms import NO_MAXIMUM, Form, Parameters
from varigen.stats.fit.likelihood import End, Likelihood, ParameterTransform, maximise, support_ends
from varigen.stats.fit.mixtures import collapsed, mixture_starts
from varigen.stats.fit.sample import Sample

LIKELIHOOD, SPACING = "maximum likelihood", "maximum spacing"
_GAPS = 1e-3, 0.03, 0.3, 3.0  # from a shift to the least value, in interquartile ranges
_TOUCHING = 1e-3  # of the gap between the two outermost values


class Effort(NamedTuple):
    thorough: bool  # as for a family that was asked for, and not one of many candidates
    goal: float = -math.inf  # a log-likelihood under which the fit is of no interest


class Estimate(NamedTuple):
    form: Form
    parameters: Parameters  # the free ones
    sample: Sample  # as this form sees it
    objective: Likelihood  # what was maximised
    loglik: float
    method: str = LIKELIHOOD
    closed_form: bool = False
    barred: bool = False  # it stopped short of a collapse, or of an unbounded likelihood


def _seen_by(form: Form, sample: Sample) -> Sample:
    """A rounded value stands for its interval where that matters: if the steps are coarse, or if
    the value is at an end of the support, where a density may be 0 or infinite."""
    if form.family.discrete:
        return sample
    if sample.coarse:
        return sample.all_cells
    cells = (sample.x == 0) & (form.zeros or (form.non_negative and sample.rounds_to_zero))
    starts_at_zero = form.placed and form.family.held.get("low") == 0 and sample.span[0] == 0
    if starts_at_zero and not (form.zeros or sample.rounds_to_zero) and len(sample.x) > 1:
        return sample.with_cells(sample.x == 0, zero_width=sample.x[1])
    if sample.rounding:
        ends = sample.x[[0, -1]]
        anchored = np.isin(ends, form.family.anchors(form.placed))
        cells[[0, -1]] |= anchored & ((ends != 0) | sample.rounds_to_zero)
    return sample.with_cells(cells)


def _closed_form(form: Form, sample: Sample) -> bool:
    return form.plain and not form.truncated and form.family.exact and sample.ordered is not None


def _placements(form: Form, x: Array, spread: float) -> list[Parameters]:
    names = form.family.placement
    if form.family.standardised:
        return [{name: float(np.median(x)) if name == "loc" else spread / 1.5 for name in names}]
    return [
        {name: float(x[-1] + gap if name == "high" else x[0] - gap) for name in names}
        for gap in spread * np.array(_GAPS)
    ]


def _covering(form: Form, sample: Sample, start: Parameters) -> Parameters:
    """A start that ignores a held shape may leave values outside the support: widen or move it."""
    likelihood, starts = Likelihood(form, sample.condensed), [start]
    for reach in 2.0 ** np.arange(1, 30, 2):
        if "scale" in start:
            starts.append(start | {"scale": start["scale"] * float(reach)})
        elif "loc" in start:
            moves = float(reach) * sample.spread, -float(reach) * sample.spread
            starts += [start | {"loc": start["loc"] + move} for move in moves]
    return next((each for each in starts if math.isfinite(likelihood(each))), start)


def _with_survivors_spread(sample: Sample) -> list[Array]:
    """Guesses at the whole sample, in which those that were still running last a little longer,
    or much longer. Left at their bounds they would pass for a component."""
    running = np.isinf(sample.high)
    return [
        replace(sample, high=np.where(running, sample.low + reach, sample.high)).typical
        for reach in (sample.span[1] - sample.span[0]) * np.array([0.2, 1, 4])
    ]


def starting_points(form: Form, recorded: Sample, thorough: bool) -> list[Parameters]:
    """The most promising first. InputError says why the family does not suit the values."""
    sample, family = _seen_by(form, recorded), form.family
    if sample.ordered is not None and _closed_form(form, sample):
        return [family.estimate(sample.ordered)]
    x, zeros = sample.typical, recorded.zeros / sample.n
    if family.discrete and sample.censored and sample.whole:  # they were spread over the intervals
        x = np.ceil(x)
    others = sample
    if form.zeros:
        rest = recorded.x != 0
        others = replace(recorded, x=recorded.x[rest], weights=recorded.weights[rest])
        if not zeros or len(others.all_weights) < 2:
            raise InputError("needs some zeros, and other values that differ")
        x = x if family.discrete else others.typical
    if form.components > 1:
        guesses = _with_survivors_spread(others) if np.isinf(others.high).any() else [x]
        ranked = zip_longest(*(mixture_starts(form, each, thorough) for each in guesses))
        starts = [form.joined(parts, zeros) for rank in ranked for parts in rank if parts]
        if not starts:
            raise InputError(NO_MAXIMUM)
        if len(guesses) > 1:
            starts.sort(key=Likelihood(form, sample.condensed), reverse=True)
        return starts
    if form.placed:
        placed = (family.estimate(x, **place) for place in _placements(form, x, sample.spread))
        likelihood = Likelihood(form, sample.condensed)
        start = max((form.joined([(1, own)], zeros) for own in placed), key=likelihood)
    else:
        start = form.joined([(1, family.estimate(x))], zeros / (1 + family.discrete))
    return [_covering(form, sample, start) if "shape" in family.held else start]


def pinned_ends(likelihood: Likelihood, parameters: Parameters) -> dict[str, End]:
    """The ends that are likeliest at the outermost value itself, as a uniform's are."""
    sample, pinned = likelihood.sample, {}
    for name, end in support_ends(likelihood.form, parameters, sample).items():
        near = end.limit + end.outward * 1e-3 * min(sample.spread, abs(end.limit) or 1) / sample.n
        if likelihood(parameters | {name: end.limit}) > likelihood(parameters | {name: near}):
            pinned[name] = end
    return pinned


def ends_in_a_pole(own: Parameters, law: Law) -> bool:
    """As a GEV and a generalized Pareto do at a shape under -1. The likelihood then grows without
    bound as that end nears the greatest value."""
    return own.get("shape", 0) < -1 and math.isfinite(law.high)


def _on_a_pole(law: Law, before: Law, x: Array) -> bool:
    """Whether an end that has moved is closing on a value, with a density that grows there."""
    for end, earlier, outermost in (law.low, before.low, x[:2]), (law.high, before.high, x[:-3:-1]):
        gap = outermost[0] - end
        if end != earlier and abs(gap) < _TOUCHING * np.ptp(outermost):
            near, further = law.log_density(outermost[0] + np.array([0, gap]))
            if near > further + 1e-3:
                return True
    return False


def _maximised(
    objective: Likelihood, start: Parameters, sample: Sample, effort: Effort
) -> Estimate:
    form, seen = objective.form, objective.sample
    pinned = pinned_ends(objective, start)
    start = start | {name: end.limit for name, end in pinned.items()}
    for name, end in support_ends(form, start, seen).items():
        if name not in pinned and (start[name] - end.limit) * end.outward <= 0:
            start[name] = end.limit + end.outward * 0.01 * min(seen.spread, abs(end.limit) or 1e300)
    at, first = (
        ParameterTransform(form, seen, start, pinned),
        form.family.law(form.parts(start)[0][1]),
    )

    def allowed(point: Array) -> bool:
        if form.components > 1:
            return not collapsed(objective, at(point))
        own = form.parts(at(point))[0][1]
        law = form.family.law(own)
        return len(seen.x) < 2 or not (ends_in_a_pole(own, law) or _on_a_pole(law, first, seen.x))

    optimum = maximise(
        lambda point: objective.terms(at(point)),
        objective.weights,
        len(at.names),
        effort.thorough,
        effort.goal + seen.log_widths,
        allowed,
    )
    barred = optimum.barred or (math.isfinite(optimum.loglik) and not allowed(optimum.point))
    loglik = optimum.loglik - seen.log_widths
    return Estimate(form, at(optimum.point), sample, objective, loglik, barred=barred)


def _optimised(form: Form, sample: Sample, starts: list[Parameters], effort: Effort) -> Estimate:
    objective = Likelihood(form, sample.condensed)
    found = [_maximised(objective, start, sample, effort) for start in starts]
    best = max(found, key=lambda e: (math.isfinite(e.loglik), not e.barred, e.loglik))
    best = best._replace(parameters=form.in_order(best.parameters))
    if best.barred and form.components == 1:
        spaced = Likelihood(form, sample.condensed.spaced())
        best = _maximised(spaced, starts[0], sample, effort._replace(goal=-math.inf))
        if not math.isfinite(best.loglik):
            raise InputError(NO_MAXIMUM)
        return best._replace(method=SPACING, loglik=objective(best.parameters), barred=False)
    if effort.thorough and sample.condensed is not sample:
        exact = _maximised(Likelihood(form, sample), best.parameters, sample, effort)
        return best._replace(parameters=exact.parameters, loglik=exact.loglik)
    return best


def _is_a_spike(found: Estimate, recorded: Sample) -> bool:
    x, weights, terms = found.sample.x, found.sample.weights, None
    if len(recorded.x) > 1 and weights.max(initial=0) > 1 and not found.form.family.discrete:
        commonest = Sample(x[[weights.argmax()]], np.ones(1))
        terms = Likelihood(found.form, commonest).terms(found.parameters)
    return terms is not None and bool(terms[0] + np.log(np.diff(recorded.x).min()) > math.log(100))


def with_whole(found: Estimate, name: str, value: int) -> Estimate | None:
    """The best fit in which a whole parameter has another value, if there is one."""
    form, recorded = found.form.holding(**{name: value}), found.sample.recorded or found.sample
    with suppress(VarigenError):
        other = estimate(form, recorded, starting_points(form, recorded, False), Effort(False))
        return found._replace(
            parameters=found.parameters | other.parameters | {name: value}, loglik=other.loglik
        )
    return None


def _with_best_whole(found: Estimate, name: str) -> Estimate:
    for direction in 1, -1:
        step, growing = 1, True
        while step:
            other = with_whole(found, name, found.parameters[name] + direction * step)
            if other and other.loglik > found.loglik + 1e-3:
                found, step = other, step * 2 if growing else step
            else:
                step, growing = step // 2, False
    return found


def _estimate_from(
    form: Form, sample: Sample, starts: list[Parameters], effort: Effort
) -> Estimate:
    if _closed_form(form, sample):
        objective = Likelihood(form, sample.condensed)
        ends = [starts[0][name] for name in support_ends(form, starts[0], sample)]
        poles = np.isposinf(form.law(starts[0]).log_density(np.array(ends))).any()  # as arcsine's
        method, loglik = SPACING if poles else LIKELIHOOD, objective(starts[0])
        return Estimate(form, starts[0], sample, objective, loglik, method, closed_form=True)
    found = _optimised(form, sample, starts[: 6 if effort.thorough else 1], effort)
    for name, value in starts[0].items():
        if isinstance(value, int):
            found = _with_best_whole(found, name)
    return found


def _misled_by_rounding(found: Estimate, cells: Sample) -> bool:
    """Whether the density at the values is a poor guide to the chances of their cells, as it is
    for a narrow hump, or at an edge on which several values have been rounded."""
    return abs(Likelihood(found.form, cells.condensed)(found.parameters) - found.loglik) > 1


def estimate(form: Form, recorded: Sample, starts: list[Parameters], effort: Effort) -> Estimate:
    if recorded.limits[0] >= recorded.limits[1] and len(starts[0]) > 1:
        raise InputError("one value could lie in every interval, so they show no spread")
    found = _estimate_from(form, _seen_by(form, recorded), starts, effort)
    in_doubt = recorded.telling_rounding and len(found.sample.x) and not form.family.discrete
    as_asked = effort.thorough and form.plain
    if (
        in_doubt
        and not as_asked
        and found.loglik > effort.goal
        and _misled_by_rounding(found, recorded.all_cells)
    ):
        found = _estimate_from(form, recorded.all_cells, starts, effort)
    if not math.isfinite(found.loglik):
        raise InputError("some of the values are impossible under it")
    if not found.closed_form and _is_a_spike(found, recorded):
        raise InputError("its likelihood has no maximum: it collapses onto a repeated value")
    return found
