"""Where to start the search for a mixture, and when one of its components has collapsed."""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, product
from typing import NamedTuple

from varigen.errors import InputError
from varigen.language.values import number_text
from varigen.lazy import Array, np, special
from varigen.stats.fit.forms import Form, Parameters
from varigen.stats.fit.likelihood import Likelihood
from varigen.stats.fit.sample import Sample
from varigen.stats.ordered import distinct

_LEAST_SUPPORT = 2.5  # distinct values that a component accounts for
_BROAD, _PAIR = 0.25, 1.5  # at this share of the widest it is no spike, and two values will do
_MANY, _MUCH = 20, 0.1  # so many values, or such a share, are not close together by chance
_BLOCKS = 100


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
    """`claims` are the components' shares of each row.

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


def collapsed(likelihood: Likelihood, parameters: Parameters) -> bool:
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


def mixture_starts(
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
