"""How far to trust a fit: standard errors, 95% intervals, the digits worth printing, and a
bootstrap p-value that allows for the parameters having been estimated from the same values.

Where a full refit of each replicate is too slow, one step of Fisher scoring stands in for it. To
first order, a refit moves the fitted CDF along its derivatives by the parameters. So what is left
of a replicate's departure from the fit is the residual of a regression on those.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from itertools import combinations, islice
from typing import NamedTuple

from varigen.catalogue.generator import Generator
from varigen.errors import VarigenError
from varigen.laws.law import Law
from varigen.lazy import Array, np, special
from varigen.stats.fit.estimate import (
    MOST_NEGATIVE,
    Estimate,
    negative_share,
    pinned_ends,
    with_whole,
)
from varigen.stats.fit.forms import WEIGHT, Parameters
from varigen.stats.fit.likelihood import (
    End,
    Likelihood,
    ParameterTransform,
    extended_cdf,
    inverse_information,
    row_slopes,
    support_ends,
)
from varigen.stats.fit.nonparametric import EmpiricalCdf
from varigen.stats.fit.sample import LEAST_SIZE, Sample
from varigen.stats.judging import chance_source
from varigen.stats.rounding import Rounding

_Z = 1.959963984540054
_NEAR = 0.03  # standard errors, over which the curvature is measured
_BOUNDLESS = 20.0  # a standard error of this many e-folds or interquartile ranges says nothing
_AFFORDABLE = 0.05  # of log-likelihood, lost by dropping digits
_CELLS, _CENSORED_CELLS = 128, 48  # at whose edges a replicate is compared with its fit
_TAIL = 1e-4, 5e-4, 1.5e-3, 4e-3  # the levels of further edges, in each tail
_SINGULAR = 1e-6  # a direction this weak beside the strongest is left out of a regression
_REPLICATES = 199
LEAST_P_VALUE = 1 / (_REPLICATES + 1)
_LARGEST_REPLICATE = 5000
_ENOUGH = 30  # replicates as far off as the data: the p-value is then plainly not small
_HOPELESS = 1e-5  # a plain KS p-value under which no replicates are drawn

Move = tuple[Parameters, Parameters]


class Uncertainty(NamedTuple):
    errors: dict[str, float]  # NaN where the data do not settle the parameter
    intervals: dict[str, tuple[float, float]]
    # For each way in which a refit could move, the parameters a little to either side.
    moves: list[Move]


def _covariance(loglik: Callable[[Array], float], guess: Array) -> Array:
    """The inverse of the observed information, measured along the axes of a first guess.

    The guess stands where the likelihood has corners, as Laplace's has, or no true optimum.
    """
    values, vectors = np.linalg.eigh(guess)
    axes = (vectors * np.sqrt(values.clip(0))).T
    top = loglik(np.zeros(len(axes)))

    def bend(move: Array, step: float = _NEAR) -> float:
        return (2 * top - loglik(step * move) - loglik(-step * move)) / step**2

    information = np.diag([bend(axis) for axis in axes])
    if not np.allclose([bend(axis, 2 * _NEAR) for axis in axes], np.diag(information), 0.03):
        return guess
    for i, j in combinations(range(len(axes)), 2):
        both = bend(axes[i] + axes[j]) - information[i, i] - information[j, j]
        information[i, j] = information[j, i] = both / 2
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 1e-4):
        return guess
    return axes.T @ np.linalg.inv(information) @ axes


def _smooth(found: Estimate, at: ParameterTransform, result: Uncertainty) -> None:
    """Wald intervals, made on the scale of each link so that they stay inside the domain."""
    objective, size = found.objective, len(at.names)
    shares, origin = objective.weights / objective.weights.sum(), np.zeros(size)
    here = objective.terms(found.parameters)
    assert here is not None
    slopes = row_slopes(lambda point: objective.terms(at(point)), origin, here, shares)
    guess = inverse_information(slopes, shares) / found.sample.n

    def loglik(point: Array) -> float:
        terms = objective.terms(at(point))
        return -math.inf if terms is None else float((terms - here) @ objective.weights)

    covariance = _covariance(loglik, guess)
    steps = np.eye(size) * 1e-3 / np.sqrt(slopes**2 @ shares).clip(1)
    for step in steps:
        before, after = (at(side if loglik(side) > -math.inf else origin) for side in (-step, step))
        result.moves.append((before, after))
    for name, link in at.links.items():
        gradient = np.array([(at(step)[name] - at(-step)[name]) / 2 / step.sum() for step in steps])
        reach = math.sqrt(max((gradient / link.slope) @ covariance @ (gradient / link.slope), 0))
        if reach < _BOUNDLESS * max(1, abs(found.parameters[name] / link.slope) / 100):
            result.errors[name] = reach * abs(link.slope)
            low, high = sorted(link.value(sign * _Z * reach) for sign in (-1, 1))
            result.intervals[name] = low, high


def _at_end(found: Estimate, name: str, end: End, result: Uncertainty) -> None:
    """The gap from an end to the outermost value is exponential, at the likelihood's slope."""
    step = 0.01 * min(found.sample.spread, abs(end.limit) or math.inf) / min(found.sample.n, 1e6)
    outside = found.parameters | {name: end.limit + end.outward * step}
    fall = found.objective(found.parameters) - found.objective(outside)
    if 0 < fall < math.inf:
        result.errors[name] = step / fall
        low, high = sorted([end.limit, end.limit + end.outward * math.log(20) * step / fall])
        result.intervals[name] = max(low, found.form.family.domain(name).low), high


def _whole(found: Estimate, name: str, result: Uncertainty) -> None:
    """By the profile likelihood. The other intervals widen to what they are along it."""
    value, reached, limits = found.parameters[name], [], []
    for direction in -1, 1:
        last, step, growing = found, 1, True
        while 0 < step <= 100 * abs(value) + 100:
            other = with_whole(found, name, last.parameters[name] + direction * step)
            if other and other.loglik > found.loglik - _Z**2 / 2:
                last, step = other, step * 2 if growing else step // 2
            else:
                step, growing = step // 2, False
        reached.append(last.parameters)
        limits.append(direction * math.inf if step else last.parameters[name])
    result.intervals[name] = limits[0], limits[1]
    result.errors[name] = (limits[1] - limits[0]) / 2 / _Z
    if limits[0] == limits[1]:
        return
    if (other := with_whole(found, name, value + (1 if limits[1] > value else -1))) is not None:
        result.moves.append((found.parameters, other.parameters))
    for other_name, (low, high) in result.intervals.items():
        if other_name != name:
            along = [parameters[other_name] for parameters in reached]
            low, high = result.intervals[other_name] = min(low, *along), max(high, *along)
            result.errors[other_name] = (high - low) / 2 / _Z


def uncertainty(found: Estimate) -> Uncertainty:
    parameters, unknown = found.parameters, math.nan
    result = Uncertainty(
        dict.fromkeys(parameters, unknown), dict.fromkeys(parameters, (unknown, unknown)), []
    )
    ends = support_ends(found.form, parameters, found.objective.sample)
    touching = {name: end for name, end in ends.items() if parameters[name] == end.limit}
    for name, end in touching.items():
        _at_end(found, name, end, result)
    at = ParameterTransform(found.form, found.objective.sample, parameters, touching)
    if at.names:
        _smooth(found, at, result)
    for name, value in parameters.items():
        if isinstance(value, int):
            _whole(found, name, result)
    return result


def _rounded(value: float, error: float, more: int, outward: int) -> float:
    """To the second digit of its error, and `more`. An end of the support is rounded outwards."""
    if isinstance(value, int) or not value:
        return value
    size = min(error, abs(value) * 10) if error > 0 else abs(value) / 10
    decimals = 1 + more - math.floor(math.log10(size * 0.3) + 1)
    rounded = round(value, decimals)
    if (rounded - value) * outward < 0:
        rounded = round(rounded + outward * 10.0**-decimals, decimals)
    return rounded + 0.0


def shortened(found: Estimate, errors: dict[str, float], guarded: bool) -> Parameters:
    """With as few digits as leave the likelihood nearly as it is, and a `guarded` fit without
    negative values."""
    objective, parameters = found.objective, found.parameters
    outward = {name: end.outward for name, end in pinned_ends(objective, parameters).items()}
    least = objective(parameters) - _AFFORDABLE * len(parameters) - len(outward) / 4
    for more in range(8):
        short = {
            name: _rounded(value, errors[name], more, outward.get(name, 0))
            for name, value in parameters.items()
        }
        if weights := [name for name in short if found.form.own_name(name) == WEIGHT]:
            greatest = max(weights, key=short.__getitem__)
            short[greatest] = round(1 - sum(short[w] for w in weights if w != greatest), 15)
        if objective(short) > least and (
            not guarded or negative_share(found.form.law(short)) <= MOST_NEGATIVE
        ):
            return short
    return parameters


def _edges(law: Law, sample: Sample, levels: Array) -> Array:
    """Near these levels, at places where it is known how many values lie on each side."""
    edges = law.quantile(levels).astype(np.float64)
    if law.kind == "mixed":
        edges = np.append(edges, [-1e-15 * sample.spread, 0.0])
    if law.kind != "discrete" and (rounding := sample.telling_rounding):
        edges = rounding.cell(rounding.snap(np.append(edges, sample.x[0])))[1]
        edges = np.append(edges, rounding.cell(sample.x[[0, int(np.abs(sample.x).argmin())]])[0])
    return np.unique(edges[np.isfinite(edges)])


def _exact_upto(sample: Sample, edges: Array) -> Array:
    return np.append(0, np.cumsum(sample.weights))[np.searchsorted(sample.x, edges, "right")]


def _in_classes(sample: Sample) -> bool:
    """Whether no interval overlaps another or holds an exact value, as in a histogram."""
    apart = (sample.low[1:] >= sample.high[:-1]).all()
    return bool(
        apart and (_exact_upto(sample, sample.low) == _exact_upto(sample, sample.high)).all()
    )


def _by_cells(
    found: Estimate, sample: Sample, moves: list[Move], chance: np.random.Generator
) -> tuple[float, Array]:
    """A replicate is the counts in some cells, so its cost does not grow with the sample."""
    law, n = found.form.law(found.parameters), sample.n
    levels = np.concatenate([_TAIL, np.arange(1, _CELLS) / _CELLS, np.subtract(1, _TAIL[::-1])])
    edges = _edges(law, sample, levels)
    if sample.censored:
        row = np.searchsorted(sample.high, edges).clip(None, len(sample.high) - 1)
        inside = (edges > sample.low[row]) & (edges < sample.high[row])
        edges = np.concatenate([edges[~inside], sample.low[row[inside]], sample.high[row[inside]]])
        edges = np.unique(edges[np.isfinite(edges)])
    classed = np.append(0, np.cumsum(sample.counts))[np.searchsorted(sample.high, edges, "right")]
    fitted = np.maximum.accumulate(law.cdf(edges))
    observed = np.abs((_exact_upto(sample, edges) + classed) / n - fitted).max()
    if np.isnan(observed):
        return observed, np.zeros(_REPLICATES)
    chances = np.diff(fitted, prepend=0, append=1).clip(0)
    departures = chance.multinomial(n, chances / chances.sum(), _REPLICATES) / n - chances
    if moves:
        shifts = [found.form.law(b).cdf(edges) - found.form.law(a).cdf(edges) for a, b in moves]
        slopes = np.diff(shifts, prepend=0, append=0)
        scales = np.where(chances > 1e-12, chances**-0.5, 0)
        departures -= (departures * scales) @ np.linalg.pinv(slopes * scales, _SINGULAR) @ slopes
    # Where the fit has as many parameters as the data has cells, both are 0 but for rounding.
    return observed - 1e-3 / math.sqrt(n), np.abs(np.cumsum(departures, 1)).max(1)


def _by_multipliers(
    found: Estimate, sample: Sample, moves: list[Move], chance: np.random.Generator
) -> tuple[float, Array]:
    """Nothing says how a replicate would be censored. So each row keeps its own residual, the
    chance that it lies under an edge less the CDF there, and is multiplied by a normal."""
    law, n, rows = found.form.law(found.parameters), sample.n, sample.condensed
    first, last = law.cdf(np.array(sample.span))
    levels = np.linspace(first, last, _CENSORED_CELLS + 2)[1:-1]
    edges = _edges(law, sample, levels.clip(1e-12, 1 - 1e-12))
    fitted = law.cdf(edges)
    low, high = extended_cdf(law, rows.low)[:, None], extended_cdf(law, rows.high)[:, None]
    under = np.where(high > low, (fitted - low) / (high - low), rows.high[:, None] <= edges)
    under = under.clip(0, 1)
    observed = np.abs((_exact_upto(sample, edges) + rows.counts @ under) / n - fitted).max()
    roots = np.sqrt(rows.all_weights)[:, None]
    residuals = (np.vstack([rows.x[:, None] <= edges, under]) - fitted) * roots
    # A value at an end of the support may have a score only as the cell that it stands for.
    cells = rows if found.sample is sample else rows.with_cells(np.ones(len(rows.x), bool))
    moved = 0 if cells is rows else len(rows.low)  # such cells come after the other intervals
    likelihood, scores = Likelihood(found.form, cells), [np.full(len(roots), 1e-3)]
    for before, after in (map(likelihood.terms, move) for move in moves):
        if before is not None and after is not None:
            scores.append(np.roll(after - before, -moved))
    design = np.transpose(scores) * roots
    residuals -= design @ (np.linalg.pinv(design, _SINGULAR) @ residuals)
    # The rows' normals matter only through their sum at each edge, which has this covariance.
    root = np.asarray(np.linalg.qr(residuals, "r")) / math.sqrt(n * max(n - len(scores), 1))
    normals = chance.standard_normal((_REPLICATES, len(root)))
    return observed - 0.25 / n, np.abs(normals @ root).max(1)


def _rounded_like(x: Array, drawn: Array, law: Law, rounding: Rounding) -> Array:
    """But not onto an end of the support that the data keeps off: it could not be refitted."""
    rounded = rounding.snap(drawn)
    too_low = (rounded <= law.low) & (x[0] > law.low)
    too_high = (rounded >= law.high) & (x[-1] < law.high)
    return np.sort(np.where(too_low | too_high, drawn, rounded))


def _refitted_distances(found: Estimate, sample: Sample, seed: int) -> Iterator[float]:
    """Draws from the fit, rounds as the data is rounded, refits, and measures."""
    family, size = found.form.family, min(sample.n, _LARGEST_REPLICATE)
    model = Generator(family.distribution, family.complete(found.parameters).items())
    sampler = model.recipe.start(chance_source(2, seed))
    rounding = None if family.discrete else sample.telling_rounding
    for _ in range(3 * _REPLICATES):
        drawn = np.sort(sampler.draw(size).astype(np.float64))
        if rounding:
            drawn = _rounded_like(sample.x, drawn, model.law, rounding)
        try:
            law = family.law(family.estimate(drawn))
        except VarigenError:  # the data could be fitted, so only replicates that can are like it
            continue
        distance = EmpiricalCdf.of_values(drawn, rounding).distance(law, rounding)[0]
        yield distance * math.sqrt(size / sample.n)


def _p_value(observed: float, distances: Iterable[float], enough: int) -> tuple[float | None, int]:
    """It stops early as Besag and Clifford (1991) do."""
    reached = done = 0
    for done, distance in enumerate(islice(distances, _REPLICATES), 1):
        reached += bool(distance >= observed * (1 - 1e-9))
        if reached == enough:
            return reached / done, done
    return (reached + 1) / (done + 1) if done >= _ENOUGH else None, done


def bootstrap(
    found: Estimate, sample: Sample, distance: float, moves: list[Move], seed: int, thorough: bool
) -> tuple[float | None, int]:
    """The p-value, if there can be one, and the replicates that it took. `distance` is that of the
    fit from the sample as it was recorded."""
    if sample.informative < LEAST_SIZE:  # the replicates would have next to nothing to vary
        return None, 0
    if not sample.censored and special.kolmogorov(distance * math.sqrt(sample.n)) < _HOPELESS:
        return LEAST_P_VALUE, 0  # even the plain test, which is lenient to a fitted law, rejects it
    if found.closed_form and thorough:
        return _p_value(distance, _refitted_distances(found, sample, seed), _ENOUGH)
    # Each gives the sample's distance from the fit, and those of the replicates from their refits.
    linearised = _by_multipliers if sample.censored and not _in_classes(sample) else _by_cells
    observed, distances = linearised(found, sample, moves, np.random.default_rng(seed))
    if not np.isfinite(observed + distances.sum()):
        return None, 0
    return _p_value(observed, distances.tolist(), _REPLICATES)
