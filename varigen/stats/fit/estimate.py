"""The likeliest parameters of one form: by its family's own estimator, or by the optimiser, which
for a mixture starts from what the EM algorithm finds."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product, zip_longest
from typing import NamedTuple

from varigen.errors import InputError, VarigenError
from varigen.language.values import number_text
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.fit.forms import IMPOSSIBLE, NO_MAXIMUM, Form, Parameters
from varigen.stats.fit.likelihood import End, Likelihood, ParameterTransform, maximise, support_ends
from varigen.stats.fit.sample import Sample
from varigen.stats.ordered import distinct

MOST_NEGATIVE = 1e-6  # the share of negative values that a model of data with none may give
LIKELIHOOD, SPACING = "maximum likelihood", "maximum spacing"
_GAPS = 1e-3, 0.03, 0.3, 3.0  # from a shift to the least value, in interquartile ranges
_TOUCHING = 1e-3  # of the gap between the two outermost values
_LEAST_SUPPORT = 2.5  # distinct values that a component accounts for
_BROAD, _PAIR = 0.25, 1.5  # at this share of the widest it is no spike, and two values will do
_MANY, _MUCH = 20, 0.1  # so many values, or such a share, are not close together by chance
_BLOCKS = 100  # into which the values are merged for the EM algorithm


class _Kind(NamedTuple):
    """How a family fits weighted values. Arrays run over starts, components and values."""

    step: Callable[[Array, Array], tuple[Parameters, Array]]  # gives the log-densities too
    width: Callable[[Parameters], Array | float]  # of a component, beside those of the others
    positive: bool = True


def _mean(x: Array, weights: Array) -> Array:
    return (weights * x).sum(-1, keepdims=True)


def _normal(x: Array, weights: Array) -> tuple[Parameters, Array]:
    mean, unit = _mean(x, weights), x[-1] - x[0]
    squares = ((x - mean) / unit) ** 2
    variance = _mean(squares, weights)
    own = {"mean": mean, "sd": unit * np.sqrt(variance)}
    return own, squares * (-0.5 / variance) - 0.5 * np.log(variance)


def _lognormal(x: Array, weights: Array) -> tuple[Parameters, Array]:
    own, logs = _normal(np.log(x), weights)
    return {"mu": own["mean"], "sigma": own["sd"]}, logs


def _gamma(x: Array, weights: Array) -> tuple[Parameters, Array]:
    mean, log_x = _mean(x, weights), np.log(x)
    excess = np.log(mean) - _mean(log_x, weights)
    shape = (3 - excess + np.sqrt((excess - 3) ** 2 + 24 * excess)) / (12 * excess)  # within 1.5%
    scale = mean / shape
    logs = shape * (log_x - np.log(scale)) - x / scale - special.gammaln(shape)
    return {"shape": shape, "scale": scale}, logs


def _weibull(x: Array, weights: Array) -> tuple[Parameters, Array]:
    """The shape from the spread of the logarithms, and then the likeliest scale."""
    log_x = np.log(x)
    centred = log_x - _mean(log_x, weights)
    shape = np.pi / np.sqrt(6 * _mean(centred**2, weights))
    powers = (shape * centred).clip(None, 300)
    log_mean = np.log(_mean(np.exp(powers), weights))
    own = {"alpha": np.exp(_mean(log_x, weights) + log_mean / shape), "beta": shape}
    return own, np.log(shape) + powers - log_mean - np.exp(powers - log_mean)


def _exponential(x: Array, weights: Array) -> tuple[Parameters, Array]:
    rate = 1 / _mean(x, weights)
    return {"rate": rate}, np.log(rate) - rate * x


KINDS = {
    "normal": _Kind(_normal, lambda own: own.get("sd", 1.0), positive=False),
    "lognormal": _Kind(_lognormal, lambda own: own.get("sigma", 1.0)),
    "gamma": _Kind(_gamma, lambda own: own.get("shape", 1.0) ** -0.5),
    "weibull": _Kind(_weibull, lambda own: 1 / own.get("beta", 1.0)),
    "exponential": _Kind(_exponential, lambda _: 1.0),
}


def _sound(claims: Array, weights: Array, widths: Array, margin: float = 1.0) -> Array:
    """Whether no component has collapsed. `claims` are the components' shares of each row.

    Some few values lie close together in any sample, and a spike on them has a high likelihood.
    So the fewer different values a component rests on, the nearer it must be to the widest.
    """
    claimed = claims * weights
    count = claimed.sum(-1)
    spread_over = np.minimum(count, count**2 / (claimed**2).sum(-1))  # for repeated values
    support = np.maximum(claims.sum(-1), spread_over) / margin
    plenty = np.maximum(support / _MANY, count / weights.sum() / _MUCH).clip(1)
    wide = widths * support * plenty**2 >= widths.max(-1, keepdims=True)
    broad = widths >= _BROAD * margin * widths.max(-1, keepdims=True)
    return np.where(broad, support >= _PAIR, wide & (support >= _LEAST_SUPPORT)).all(-1)


def _collapsed(likelihood: Likelihood, parameters: Parameters) -> bool:
    form, sample = likelihood.form, likelihood.sample
    closed = np.append(np.ones(len(sample.x)), np.isfinite(sample.high - sample.low))
    claims = special.softmax(likelihood.by_component(parameters), axis=0)
    widths = [KINDS[form.family.name].width(own) for _, own in form.parts(parameters)]
    return not _sound(np.nan_to_num(claims * closed), likelihood.weights, np.array(widths))


def _groupings(x: Array, weights: Array, count: int, thorough: bool) -> Array:
    """Ways to deal the values out: side by side, at the widest gaps, and one around another."""
    level = (np.cumsum(weights) - weights / 2) / weights.sum()
    cuts = (0.03, 0.12, 0.3, 0.5, 0.7, 0.88, 0.97) if count == 2 else (0.08, 0.35, 0.65, 0.92)
    ways = [np.searchsorted(chosen, level) for chosen in combinations(cuts, count - 1)]
    gaps = np.sort(np.argsort(-np.diff(x)[2:-2])[: count - 1]) + 2
    ways.append(np.searchsorted(gaps, np.arange(len(x))))
    outwards = np.abs(2 * level - 1)
    ways += [np.searchsorted(rings[: count - 1], outwards) for rings in ((0.4, 0.8), (0.9, 0.98))]
    if count > 2:
        ways.append(np.where(outwards > 0.9, 2, level > 0.5))
    if thorough:  # the outermost pair by itself; and a narrow one inside a wide one
        rest = np.zeros(len(x), int) if count == 2 else level > 0.5
        ways += [np.where(pair, count - 1, rest) for pair in (x <= x[1], x >= x[-2])]
        for middle, reach in product(np.linspace(0.1, 0.9, 9), (0.06, 0.2)):
            inside = np.abs(level - middle) < reach
            rests = [np.zeros(len(x), int)] if count == 2 else [level > 0.3, level > 0.8]
            ways += [np.where(inside, count - 1, rest) for rest in rests]
    return np.array(ways)[:, None, :] == np.arange(count)[:, None]


def _mixture_starts(
    form: Form, values: Array, thorough: bool
) -> list[list[tuple[float, Parameters]]]:
    """The different optima that EM nears from many starts at once, the highest first."""
    kind, floor = KINDS[form.family.name], form.family.held.get("loc", 0.0)
    if kind.positive and values[0] <= floor:
        raise InputError(f"needs every value above {number_text(floor)}")
    points, running = distinct(values - floor)
    if len(points) < 3 * form.components:
        raise InputError("needs three different values for each component")
    blocks = Sample(points, np.diff(running, prepend=0.0)).in_blocks(_BLOCKS)
    x, weights = blocks.x, blocks.weights
    claims = _groupings(x, weights, form.components, thorough) + 1e-3 / len(x)
    rounds = 200 if thorough else 30
    for turn in range(rounds):
        sizes = _mean(claims, weights)
        own, logs = kind.step(x, claims * (weights / sizes))
        logs += np.log(sizes)
        top = logs.max(1, keepdims=True)
        densities = np.exp(logs - top)
        totals = densities.sum(1, keepdims=True)
        if turn < rounds - 1:  # a start that is about to collapse stays where it is
            following = densities / totals
            widths = np.broadcast_to(kind.width(own), sizes.shape)[..., 0]
            moving = _sound(following, weights, widths, margin=1.05)
            claims[moving] = following[moving]
    logliks = (top + np.log(totals))[:, 0] @ weights
    starts, seen = [], list[float]()
    for way in np.lexsort((-logliks, ~moving)):
        if np.isfinite(logliks[way]) and all(abs(logliks[way] - other) > 0.02 for other in seen):
            seen.append(logliks[way])
            parts = (
                (float(size), {name: float(value[way, j, 0]) for name, value in own.items()})
                for j, size in enumerate(sizes[way, :, 0])
            )
            starts.append([(size, form.family.free(part)) for size, part in parts])
    return starts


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
    """First guesses at the location and scale, or at the ends of the support."""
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


def _starting_points(form: Form, recorded: Sample, thorough: bool) -> list[Parameters]:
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
        ranked = zip_longest(*(_mixture_starts(form, each, thorough) for each in guesses))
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
    else:  # a discrete family gives some of the zeros itself
        start = form.joined([(1, family.estimate(x))], zeros / 2 if family.discrete else zeros)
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
    at = ParameterTransform(form, seen, start, pinned)
    first = form.family.law(form.parts(start)[0][1])

    def allowed(point: Array) -> bool:
        if form.components > 1:
            return not _collapsed(objective, at(point))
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
    """The best from these starts; by maximum spacing if the likelihood has no bound."""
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
    """Whether the law is far narrower, at the commonest value, than any gap between values."""
    x, weights = found.sample.x, found.sample.weights
    if len(recorded.x) < 2 or weights.max(initial=0) <= 1 or found.form.family.discrete:
        return False
    commonest = Sample(x[[weights.argmax()]], np.ones(1))
    terms = Likelihood(found.form, commonest).terms(found.parameters)
    return terms is not None and bool(terms[0] + np.log(np.diff(recorded.x).min()) > math.log(100))


def with_whole(found: Estimate, name: str, value: int) -> Estimate | None:
    """The best fit in which a whole parameter has another value, if there is one."""
    form, recorded = found.form.holding(**{name: value}), found.sample.recorded or found.sample
    with suppress(VarigenError):
        other = _estimate(form, recorded, _starting_points(form, recorded, False), Effort(False))
        return found._replace(
            parameters=found.parameters | other.parameters | {name: value}, loglik=other.loglik
        )
    return None


def _with_best_whole(found: Estimate, name: str) -> Estimate:
    """It steps each way, twice as far after each gain until one fails, and then ever less."""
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


def _estimate(form: Form, recorded: Sample, starts: list[Parameters], effort: Effort) -> Estimate:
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
        raise InputError(IMPOSSIBLE)
    if not found.closed_form and _is_a_spike(found, recorded):
        raise InputError("its likelihood has no maximum: it collapses onto a repeated value")
    return found


def negative_share(law: Law) -> float:
    return float(law.below(np.zeros(1))[0]) if law.low < 0 else 0.0


def estimate_form(
    form: Form,
    sample: Sample,
    thorough: bool,
    guarded: bool,
    goal: Callable[[Form, Parameters], float],
) -> Estimate:
    """If it is `guarded` and would give negative values, it starts at 0 or is truncated there.
    `goal` gives the log-likelihood under which a form is of no interest."""

    def from_starts(form: Form, starts: list[Parameters]) -> Estimate:
        return _estimate(form, sample, starts, Effort(thorough, goal(form, starts[0])))

    starts = _starting_points(form, sample, thorough)
    if not guarded:
        return from_starts(form, starts)
    # A start that is well below 0 is not worth finishing: the optimum will be as well.
    if negative_share(form.law(starts[0])) < 0.01:
        found = from_starts(form, starts)
        if negative_share(form.law(found.parameters)) <= MOST_NEGATIVE:
            return found
        starts = [found.parameters]
    if form.family.distribution.parameter("low") and "low" not in form.family.held:
        form = form.holding(low=0.0)
        return from_starts(form, _starting_points(form, sample, thorough))
    return from_starts(form._replace(non_negative=True), starts)
